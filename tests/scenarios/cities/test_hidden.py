"""Nothing that a policy sees, and no baseline that is not marked so, reads the map or the future.

Each test flies one instance on two maps. They agree under all that was measured in the first steps, and nowhere else.
"""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import ndimage

import uavgym
from tests.flying import configure, draw_actions, make
from uavgym import baselines
from uavgym.baselines.suite import get_suite
from uavgym.core.registry import get_scenario
from uavgym.physics.city import world

CELL = 5.0
SMALL = {
    "capacity": {"zones_per_side": 2, "num_users": 6, "num_steps": 8, "resting_share": 0.5},
    "reliability": {"num_steps": 20, "step_duration": 1.5},
    "tdoa": {"num_sensors": 3, "num_steps": 35, "step_duration": 2},
}
EARLY = {"capacity": 3, "reliability": 4, "tdoa": 7}  # steps
CAUSAL = [
    (scenario, name)
    for scenario in SMALL
    for name, baseline in get_suite(scenario).baselines.items()
    if not baseline.knows_map and name not in ("random", "constant")  # these two ignore even the observation
]


class Episode(NamedTuple):
    observations: np.ndarray
    actions: np.ndarray
    rewards: np.ndarray
    places: np.ndarray  # of the UAVs, from the start on


def fly_on(city, instance, scenario, settings, start_policy):
    env = make(scenario, city=city, **settings)
    draws = np.array(instance["channel_draws"])
    draws[world.DIGEST] = env.config.city_digest
    observation, _ = env.reset(seed=0, options={"instance": instance | {"channel_draws": draws}})

    policy = start_policy(env)
    observations, actions, rewards = [observation], [], []
    for _ in range(env.config.num_steps):
        actions.append(policy(observation))
        observation, reward, _, _, info = env.step(actions[-1])
        observations.append(observation)
        rewards.append([reward, info["cost"]])

    layouts = env._batch.episode(0)[:2]
    places = [get_scenario(scenario).uav_positions(env.config, *layouts, t) for t in range(len(observations))]
    return Episode(*map(np.array, (observations, actions, rewards, places)))


def ground_points(instance, steps):
    if "users" in instance:
        return np.vstack([*instance["history"], *instance["users"][:steps]])
    return instance.get("sensors", instance.get("base_stations"))[:, :2]


def other_city(city, instance, places, steps):
    """`city` where a link or a flight has been. Elsewhere its streets are built up, and its buildings are gone."""
    air = places[: steps + 1, :, :2].reshape(-1, 2)
    starts = np.vstack([ground_points(instance, steps), air])
    points = np.linspace(starts[:, None], air[None], 200) + instance["channel_draws"][[world.WINDOW_X, world.WINDOW_Y]]

    crossed = np.zeros(city.heights.shape, bool)
    crossed[(points[..., 1] // CELL).astype(int), (points[..., 0] // CELL).astype(int)] = True
    kept = ndimage.binary_dilation(crossed, np.ones((3, 3)))
    return uavgym.City(np.where(kept, city.heights, 45.0 * (city.heights == 0)), CELL)


def other_future(instance, steps):
    """Users who stop where they are."""
    if "users" not in instance:
        return instance
    return instance | {"users": instance["users"][np.minimum(np.arange(len(instance["users"])), steps - 1)]}


def require_same_start(scenario, settings, start_policy):
    city = uavgym.generate_city("dense-urban", seed=0, cell_size=CELL)
    instance = uavgym.sample(scenario, 3, city=city, **settings)
    steps = EARLY[scenario]

    first = fly_on(city, instance, scenario, settings, start_policy)
    changed = other_city(city, instance, first.places, steps)
    second = fly_on(changed, other_future(instance, steps), scenario, settings, start_policy)

    np.testing.assert_array_equal(first.observations[: steps + 1], second.observations[: steps + 1])
    np.testing.assert_array_equal(first.rewards[:steps], second.rewards[:steps])
    np.testing.assert_array_equal(first.actions[: steps + 1], second.actions[: steps + 1])
    return first, second


@pytest.mark.parametrize("interface", ["direct", "guided"])
@pytest.mark.parametrize("scenario", SMALL)
def test_observations_and_rewards_hold_only_what_was_measured(scenario, interface):
    def start_policy(env):
        actions = iter(draw_actions(env) / 2)
        return lambda observation: next(actions)

    settings = SMALL[scenario] | {"preset": "city", "interface": interface, "reward": "shaped"}
    first, second = require_same_start(scenario, settings, start_policy)
    assert not np.array_equal(first.observations, second.observations), "the change was never seen"


def require_blind(scenario, name):
    def start_policy(env):
        policy = baselines.make(name, env, 0)
        return lambda observation: policy.predict(observation)[0]

    config = configure(scenario, preset="city", **SMALL[scenario])
    interface = get_suite(scenario)[name].interface(config).interface_for(config)
    require_same_start(scenario, SMALL[scenario] | {"preset": "city"} | interface, start_policy)


@pytest.mark.parametrize(("scenario", "name"), CAUSAL)
def test_a_baseline_reads_neither_map_nor_future(scenario, name):
    require_blind(scenario, name)


@pytest.mark.parametrize("scenario", SMALL)
def test_best_is_caught_reading_the_map(scenario):
    with pytest.raises(AssertionError, match="not equal"):
        require_blind(scenario, "best")
