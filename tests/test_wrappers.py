"""The six-value step."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from stable_baselines3 import A2C

import uavgym
from tests.flying import draw_actions, fly, make, make_vec
from uavgym.core.registry import BUILT_IN
from uavgym.experiments import evaluate
from uavgym.wrappers import LocalMap, SeparateCost, VectorSeparateCost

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


def test_a_local_map_shows_the_heights_around_each_uav():
    heights = np.zeros((60, 60))
    heights[33, 28] = 24.4  # from 280 to 290 m in x, and from 330 to 340 m in y
    heights[15, 45] = 400
    env = gym.make("uavgym/Gathering-v0", city=uavgym.City(heights, cell_size=10), num_uavs=2)
    env = LocalMap(env, size=8, cell_size=10)

    seen, _ = env.reset(seed=0)
    assert seen in env.observation_space
    assert np.argwhere(seen["map"]).tolist() == [[0, 7, 2], [1, 7, 2]]  # both start at (300, 300)
    assert seen["map"].max() == 24

    seen, *_ = env.step(np.array([0, 0, 0, 0, 0.5, -0.5, 0, 0]))  # the second goes to (450, 150)
    assert np.argwhere(seen["map"]).tolist() == [[0, 7, 2], [1, 4, 4]]
    assert seen["map"][1, 4, 4] == 255
    np.testing.assert_array_equal(seen["vector"], env.unwrapped._batch.rows.observations[0])


def test_a_model_that_reads_a_local_map_is_evaluated_as_it_flies_by_hand():
    settings = {"city": uavgym.City(np.arange(3600).reshape(60, 60) % 47, cell_size=10), "num_uavs": 2, "num_steps": 2}
    env = LocalMap(gym.make("uavgym/Gathering-v0", **settings), size=36)
    model = A2C("MultiInputPolicy", env, seed=0)
    rows = evaluate("gathering", [model], episodes=2, bound=False, **settings).episodes

    for row in rows:
        seen, _ = env.reset(seed=row["seed"])
        for _ in range(2):
            seen, *_ = env.step(model.predict(seen, deterministic=True)[0])
        assert row["objective"] == env.unwrapped._batch.result(0)["objective"] > 0


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (lambda: LocalMap(gym.make("uavgym/Gathering-v0")), "plays in a city"),
        (lambda: LocalMap(gym.make("uavgym/Localization-v0")), "plays in a city"),
        (lambda: LocalMap(gym.make_vec("uavgym/Gathering-v0", 2, city="urban")), "one environment"),
        (lambda: LocalMap(gym.make("uavgym/Gathering-v0", city="urban"), size=0), "size"),
        (lambda: LocalMap(gym.make("uavgym/Gathering-v0", city="urban"), cell_size=-1), "cell_size"),
    ],
)
def test_a_local_map_refuses_what_it_cannot_show(wrap, message):
    with pytest.raises(uavgym.InputError, match=message):
        wrap()
