"""The six-value step."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import uavgym
from tests.flying import draw_actions, fly, make, make_vec
from uavgym.core.registry import BUILT_IN
from uavgym.wrappers import SeparateCost, VectorSeparateCost

COSTLY = {"num_steps": 3, "min_rx_power_dbm": -50}  # every step of `capacity` then has a cost


@pytest.mark.parametrize("scenario", BUILT_IN)
def test_the_cost_comes_third_and_the_rest_is_unchanged(scenario):
    env, plain = SeparateCost(gym.make(BUILT_IN[scenario])), make(scenario)
    np.testing.assert_equal(env.reset(seed=1), plain.reset(seed=1))
    for action in draw_actions(plain, "held"):
        observation, reward, cost, *rest = env.step(action)
        np.testing.assert_equal((observation, reward, *rest), plain.step(action))
        assert type(cost) is float
        assert cost == rest[-1]["cost"]


def test_rewards_sum_to_the_objective_and_costs_to_the_shortfall():
    env = gym.make(SeparateCost(gym.make("uavgym/Capacity-v0", **COSTLY)).spec)  # the spec carries the wrapper
    env.reset(seed=0)
    totals = np.sum([env.step(action)[1:3] for action in draw_actions(env.unwrapped)], axis=0)
    result = uavgym.score("capacity", env.unwrapped.instance, env.unwrapped.plan, **COSTLY)
    assert result["shortfall_db"] > 0
    assert totals == pytest.approx([result["objective"], result["shortfall_db"]])


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("native", [True, False])
def test_a_batch_keeps_each_cost_beside_its_reward(mode, native):
    """The second episode starts a step late, so that one ends while the other runs."""
    modes = {"autoreset_mode": mode}
    keywords = modes if native else {"vectorization_mode": "sync", "vector_kwargs": modes}
    envs, single = VectorSeparateCost(make_vec("capacity", 2, **keywords, **COSTLY)), make("capacity", **COSTLY)
    actions = np.zeros(envs.action_space.shape, np.float32)
    envs.reset(seed=0)
    steps = [envs.step(actions)]
    envs.reset(seed=[None, 7], options={"reset_mask": np.array([False, True])})
    steps += [envs.step(actions), envs.step(actions)]
    assert steps[-1][3].tolist() == [True, False]
    if mode is AutoresetMode.DISABLED:
        envs.reset(options={"reset_mask": steps[-1][3]})
    steps.append(envs.step(actions))
    rewards, costs = (np.array([step[i] for step in steps]) for i in (1, 2))
    for b, seed in enumerate([0, 7]):
        expected = fly(single, draw_actions(single, "zero"), seed)
        assert (expected.costs["cost"] > 0).all()
        np.testing.assert_array_equal(costs[b : b + 3, b], expected.costs["cost"])
        np.testing.assert_array_equal(rewards[b : b + 3, b], expected.rewards)
    assert (costs[3, 0] == 0) == (mode is AutoresetMode.NEXT_STEP)


def test_the_wrong_wrapper_names_the_right_one():
    with pytest.raises(uavgym.InputError, match="use VectorSeparateCost"):
        SeparateCost(make_vec("capacity", 2))
    with pytest.raises(uavgym.InputError, match="use SeparateCost"):
        VectorSeparateCost(make("capacity"))
