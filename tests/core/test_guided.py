"""The core of the guided interface, worked by hand on the toy."""

from dataclasses import replace

import numpy as np
import pytest
from gymnasium.spaces import Discrete, MultiDiscrete

from tests import toy
from tests.flying import fly, make, make_vec
from uavgym import InputError, baselines
from uavgym.core.actions import DiscreteActions
from uavgym.core.guided import Choice

FAR = {"target": 3.0}


@pytest.fixture(autouse=True)
def guided_toy(add_toy):
    add_toy(**toy.GUIDED)


def test_a_guided_episode_writes_the_scenarios_plan_and_prices_its_cost():
    flight = fly(make("toy", interface="guided", num_steps=4), [[1.0], [0.25], [0.5], [0.0]], instance=FAR)
    assert flight.plan["moves"].tolist() == [1, 0.5, 0.75, 0]
    assert flight.seen.distance.tolist() == [3, 2, 1.5, 0.75, 0.75]
    assert flight.rewards.tolist() == [-2, -1.5, -0.75 - 0.5 * 0.25, -0.75 - 0.5 * 0.25]
    assert flight.result["objective"] == 5


def test_the_papers_reward_can_still_be_had():
    env = make("toy", interface="guided", reward="paper", num_steps=3)
    assert fly(env, [[1.0]] * 3, instance=FAR).rewards.tolist() == [-2, -1, 0]


def test_a_discrete_action_is_its_row_of_the_table():
    envs = make_vec("toy", 4, interface="guided", actions="discrete", instances=[{"target": 0.5}])
    assert envs.single_action_space == Discrete(4)
    envs.reset()
    envs.step([0, 1, 2, 3])
    assert [plan["moves"].item() for plan in envs.plans] == [0, 0.25, 0.5, -0.5]


def test_several_choices_set_their_own_places():
    actions = DiscreteActions(4, [Choice([3, 0], [[0, 0], [0.3, -0.3]]), Choice(1, [0, 0.5, 1])])
    assert actions.space() == MultiDiscrete([2, 3])
    assert actions.decode("it", np.array([[1, 2], [0, 1]])).tolist() == [[-0.3, 1, 0, 0.3], [0, 0.5, 0, 0]]

    own = actions.part(np.array([2, 1]))
    assert own.space() == Discrete(3)
    assert own.decode("it", np.array(2)).tolist() == [0, 1]


@pytest.mark.parametrize("action", [4, -1, 0.5, np.inf, np.nan, [1]])
def test_an_action_outside_the_discrete_space_is_refused(action):
    with pytest.raises(InputError, match="the action"):
        fly(make("toy", interface="guided", actions="discrete"), [action])


def test_what_a_scenario_lacks_is_named(add_toy):
    with pytest.raises(InputError, match="needs interface='guided'"):
        make("toy", actions="discrete")
    with pytest.raises(InputError, match="must derive from GuidedConfig"):
        add_toy(guided=toy.GUIDED["guided"])

    add_toy(**toy.GUIDED | {"guided": replace(toy.GUIDED["guided"], choices=None)})
    with pytest.raises(InputError, match="no discrete actions"):
        make("toy", interface="guided", actions="discrete")

    add_toy(config=toy.GuidedToyConfig)
    with pytest.raises(InputError, match="no guided interface"):
        make("toy", interface="guided")


@pytest.mark.parametrize("actions", ["continuous", "discrete"])
def test_constant_finds_the_best_fixed_action(actions):
    """With no fence in reach, that is the full pace. A fence at 2 m makes any approach to a far target infeasible."""
    settings = {"interface": "guided", "actions": actions}
    unfenced = baselines.solve("toy", "constant", FAR, fence=10, **settings)
    assert unfenced["moves"] == pytest.approx([1, 1, 1, 0, 0, 0], abs=0.02)

    fenced = baselines.solve("toy", "constant", FAR, **settings)
    assert fenced["moves"].sum() <= 2


def test_constant_gives_up_on_hopeless_actions_and_still_finds_the_same(monkeypatch):
    from uavgym.baselines import constant
    from uavgym.core.engine.batch import Batch

    steps = []
    step = Batch.step

    def counted_step(batch, mask=None):
        steps[-1] += 0 if mask is None else mask.sum()
        return step(batch, mask)

    def search(standard_errors):
        monkeypatch.setattr(constant, "_CLEARLY", standard_errors)
        constant._best_action.cache_clear()
        steps.append(0)
        return baselines.solve("toy", "constant", FAR)["moves"].tolist()

    monkeypatch.setattr(Batch, "step", counted_step)
    assert search(constant._CLEARLY) == search(1e99)
    assert steps[0] < 0.9 * steps[1]


def test_constant_sees_validation_instances_only(monkeypatch):
    from uavgym.core.engine.batch import Batch

    seen = set()
    reset = Batch.reset

    def watched_reset(batch, mask=None, seeds=None, instance=None):
        seen.update(seeds or ())
        reset(batch, mask, seeds, instance)

    monkeypatch.setattr(Batch, "reset", watched_reset)
    baselines.solve("toy", "constant", FAR, options={"episodes": 3, "trials": 2})
    assert seen == {2**61, 2**61 + 1, 2**61 + 2}
