"""The guided interface of `localization`, against hand-worked cases and the scorer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.flying import SEEDS, STYLES, draw_actions, fly, make
from uavgym.core.parallel import ParallelEnv

# The satellites lie to the south, so the frame's x axis points north and its y axis west.
WORLD = {
    "satellites": [[1400 + 1e5, 1500 - 4e5, 8e5], [1400 - 1e5, 1500 - 4e5, 8e5], [1400, 1500 - 3e5, 4e5]],
    "satellite_velocities": np.zeros((3, 3)),
    "no_fly_zones": [[2500, 2600, 100], [200, 200, 250]],
    "aoi_center": [1400, 1500],
    "aoi_velocity": [10, 0],
}


def fly_world(actions, instance=WORLD, **settings):
    """An episode of `actions`, given by step and UAV."""
    steps, uavs = np.shape(actions)[:2]
    env = make("localization", interface="guided", num_steps=steps, num_uavs=uavs, num_no_fly_zones=2, **settings)
    return fly(env, np.reshape(actions, (steps, -1)), instance=instance)


def test_the_zero_action_is_an_even_ring_that_follows_the_aoi():
    flight = fly_world(np.zeros((2, 4, 4)))
    ring = np.array([[1400, 2250, 350], [650, 1500, 350], [1400, 750, 350], [2150, 1500, 350]])
    assert_allclose(flight.plan["positions"], [ring, np.add(ring, [10, 0, 0])], atol=1e-6)
    assert_allclose(flight.plan["powers"], 0.0125)
    assert not flight.costs["cost"].any()


def test_the_ends_of_the_action():
    flight = fly_world([[[1, 1, 1, 0], [-1, 1, -1, 0]]])
    assert_allclose(flight.plan["positions"][0], [[100, 1500, 500], [1600, 1500, 200]], atol=1e-6)


def test_a_target_beyond_the_box_is_drawn_in_at_no_cost():
    flight = fly_world([[[1, 0.5, 0, 0]]], WORLD | {"aoi_center": [1000, 1500]})
    assert flight.plan["positions"][0, 0] == pytest.approx([0, 1500, 350], abs=2)
    assert flight.costs["cost"] == 0


@pytest.mark.parametrize(
    ("claims", "milliwatts"),
    [
        ([0, 0, 0, -1, -1], [12.5, 12.5, 12.5, 6.25, 6.25]),
        ([1, 0, -1, -1], [20, 15, 7.5, 7.5]),
        ([1, 0, -1], [20, 20, 10]),
        ([1, -1], [20, 20]),
    ],
)
def test_the_budget_is_shared_in_proportion_up_to_each_uavs_limit(claims, milliwatts):
    flight = fly_world([[[0, 0, 0, claim] for claim in claims]])
    assert_allclose(1e3 * flight.plan["powers"][0], milliwatts)
    assert flight.costs["cost_total_power"] == 0


def test_the_observation_by_hand():
    seen = fly_world([[[0.5, -0.25, 1, 0], [-0.5, 0.75, 0, 0]]]).seen
    assert_allclose([seen.elapsed, seen.placed], [[0, 1], [0, 1]])
    assert not seen.uavs[0].any()
    assert_allclose(seen.sectors[0], [[1, 0], [-1, 0]], atol=1e-6)
    assert_allclose(seen.corners[0], [1, 0], atol=1e-6)
    assert_allclose(seen.box_center, [[0, -100 / 1500], [0, -90 / 1500]], atol=1e-6)
    assert_allclose(seen.aoi_velocity[0], [0, -0.5], atol=1e-6)
    assert_allclose(seen.no_fly_zones[0], [[1.1, -1.1, 0.1], [-1.3, 1.2, 0.25]], atol=1e-6)
    assert_allclose(seen.satellites[0], [[-4 / 9, -1 / 9], [-4 / 9, 1 / 9], [-0.6, 0]], atol=1e-6)


def test_a_uav_on_its_target_sees_its_own_action():
    action = np.array([[0.5, -0.25, 1, 0], [-0.5, 0.75, 0, 0]])
    seen = fly_world([action], WORLD | {"aoi_velocity": [0, 0]}).seen
    assert_allclose(seen.uavs[1], action[:, :3], atol=1e-6)


def test_the_zone_with_the_nearest_rim_comes_first():
    zones = [[2400, 1500, 100], [200, 1500, 500]]
    seen = fly_world(np.zeros((1, 1, 4)), WORLD | {"no_fly_zones": zones}).seen
    assert_allclose(seen.no_fly_zones[0, :, 2], [0.5, 0.1])


def test_the_corners_tell_how_the_aoi_is_turned_in_the_frame():
    turn = np.exp(1j * np.pi / 8)
    satellites = np.array(WORLD["satellites"])
    ground = (satellites[:, :2] - WORLD["aoi_center"]) @ [1, 1j] * turn
    satellites[:, :2] = np.column_stack([ground.real, ground.imag]) + WORLD["aoi_center"]

    seen = fly_world(np.zeros((1, 1, 4)), WORLD | {"satellites": satellites}).seen
    assert_allclose(seen.corners[0], [0, -1], atol=1e-6)


def test_position_errors_stay_hidden():
    actions = np.full((2, 3, 4), 0.5)
    plain = fly_world(actions)
    shaken = fly_world(actions, WORLD | {"position_error": np.full((2, 3, 3), 80)})
    assert shaken.result["mean_speb"] != plain.result["mean_speb"]
    assert all(map(np.array_equal, shaken.seen, plain.seen))


def test_each_reward_is_the_fall_of_the_log_forecast():
    actions = np.random.default_rng(0).uniform(-1, 1, (3, 3, 4))
    flight = fly_world(actions, WORLD | {"aoi_velocity": [0, 0]}, max_speed=500)
    first, second, third = flight.result["satellite_speb"] - flight.result["alai_per_step"]
    forecasts = [1, first, (first + 2 * second) / 3, (first + second + third) / 3]
    assert_allclose(flight.rewards, -np.diff(np.log(forecasts)), rtol=1e-6)


@given(SEEDS, STYLES, st.integers(1, 10), st.integers(0, 4), st.sampled_from([0, 40]))
def test_every_plan_is_feasible_and_returns_minus_the_log_of_its_headline(seed, style, uavs, zones, noise):
    env = make("localization", interface="guided", num_uavs=uavs, num_no_fly_zones=zones, position_noise=noise)
    flight = fly(env, draw_actions(env, style, seed), seed)
    assert flight.result["feasible"]
    assert flight.rewards.sum() == pytest.approx(-np.log(flight.result["mean_speb"]), abs=1e-9)
    assert_allclose(flight.plan["powers"].sum(axis=1), min(0.02 * uavs, 0.05))


def test_the_discrete_options():
    env = make("localization", interface="guided", actions="discrete", num_steps=1, num_uavs=2, num_no_fly_zones=2)
    assert env.action_space.nvec.tolist() == [225, 225]

    chosen = fly(env, [[0, 45 * 4 + 9 * 1 + 3 * 2 + 1]], instance=WORLD)
    continuous = fly_world([[[0, 0, 0, 0], [2 / 3, -1 / 3, 1, -1]]])
    assert_allclose(chosen.plan["positions"], continuous.plan["positions"], atol=1e-3)
    assert make("localization", interface="guided", actions="discrete", num_uavs=1).action_space.n == 225


def test_each_agent_sees_its_own_position_and_sector_first():
    env = ParallelEnv("localization", interface="guided", num_uavs=4, num_no_fly_zones=0, aoi_speed=0)
    env.reset(seed=0)
    seen, *_ = env.step({f"uav_{j}": [j / 10, 0, 0, 0] for j in range(4)})
    assert_allclose(seen["uav_1"][2:5], [0.1, 0, 0], atol=1e-6)
    assert_allclose(seen["uav_1"][14:16], [0, 1], atol=1e-6)
