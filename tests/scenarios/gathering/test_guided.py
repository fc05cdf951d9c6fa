"""The guided interface of `gathering`, against hand-worked cases."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.flying import SEEDS, STYLES, draw_actions, fly, make, replay
from tests.scenarios.gathering.plain import plain_power

# Their centre is (300, 300) and their RMS radius 100 m. The heavier one lies north, so "across" points west.
PAIR = {"devices": [[300, 350], [300, 100]], "demands": [8, 2]}
LONE_UAV = {"num_uavs": 1, "num_devices": 2, "num_steps": 1}


def guided(**settings):
    return make("gathering", interface="guided", **settings)


@pytest.mark.parametrize(
    ("action", "orbit"),
    [
        ([0, 0, 0, 0], [300, 300, 100, 100]),
        ([1, 0, 0, 0], [300, 425, 100, np.hypot(100, 125)]),
        ([0, 0.4, 0, 0], [280, 300, 100, np.hypot(100, 20)]),
        ([-0.4, -1, 0, -1], [425, 280, 100, 50]),
        ([0, 0, -1, 0.5], [300, 300, 100, 150]),
        ([0, 0, 0.5, -0.5], [300, 300, 120, 87.5]),
        ([0, 0, 1, 1], [300, 300, 180, 300]),
    ],
)
def test_an_action_is_relative_to_the_circle_that_fits_the_group(action, orbit):
    flight = fly(guided(**LONE_UAV), [action], instance=PAIR)
    assert flight.plan["orbits"][0, 0] == approx(orbit)


def test_the_ceiling_is_where_half_of_the_savings_are_lost():
    at_100, at_180, at_190 = 0.05 - plain_power(0, np.array([100, 180, 190]))
    assert at_190 < at_100 / 2 < at_180

    strong = fly(guided(max_power=1.0, **LONE_UAV), [[0, 0, 1, 0]], instance=PAIR)
    assert strong.plan["orbits"][0, 0, 2] == approx(300)


def test_a_shift_stops_at_the_edge_and_the_radius_follows_it():
    at_the_edge = {"devices": [[20, 350], [20, 100]], "demands": [8, 2]}
    flight = fly(guided(**LONE_UAV), [[0, 1, 0, 0]], instance=at_the_edge)
    assert flight.plan["orbits"][0, 0] == approx([0, 300, 100, np.hypot(100, 20)])


def test_the_observation():
    """UAV 0 gets the lone device, which has the least demand. Its frame has the least unit, and points east."""
    instance = {"devices": [*PAIR["devices"], [1100, 900]], "demands": [8, 2, 5]}
    env = guided(num_uavs=2, num_devices=3, num_steps=2, area_size=1200, capacity=20, freshness=0.5)
    seen = fly(env, np.zeros((2, 8)), instance=instance).seen

    assert seen.time_left == approx([1, 0.5, 0])
    assert seen.groups[0] == approx(np.array([[1 / 6, 0.25], [1 / 3, 0.5]]))
    assert seen.middle[0] == approx(np.array([[-5 / 6, -0.5], [0.5, -0.5]]))
    assert seen.parts[0, 0] == approx(np.array([[0, 0, 0, 0.25], [0, 0, 0, 0], [0, 0, 0, 0]]))
    assert seen.parts[0, 1] == approx(np.array([[0.5, 0, 0, 0.4], [-2, 0, 0, 0.1], [0, 0, 0, 0]]))


def test_the_priority_grows_while_devices_wait():
    """The tightest orbit passes over the heavier device, and leaves the other, a fifth of the demand, out of reach."""
    env = guided(**LONE_UAV | {"num_steps": 2}, freshness=0.5)
    seen = fly(env, [[0, 0, 0, -1]] * 2, instance=PAIR).seen
    assert seen.priority[:, 0] == approx([0, 0.1, 0.2])


def test_the_reward_is_the_share_of_the_energy_that_is_saved():
    flight = fly(guided(**LONE_UAV, capacity=20), [[0, 0, 0, 0]], instance=PAIR)
    saved = 0.4 * (0.05 - plain_power(50, 100)) + 0.1 * (0.05 - plain_power(100, 100))
    assert flight.rewards == approx([saved / 0.05])


def test_discrete_options():
    env = guided(**LONE_UAV, actions="discrete")
    first, last = (fly(env, [option], instance=PAIR).plan["orbits"][0, 0] for option in (0, 89))
    usual = np.linalg.norm([100, 125, 61.25])

    assert env.action_space.n == 90
    assert guided(actions="discrete").action_space.nvec.tolist() == [90] * 3
    assert first == approx([300, 300, 100, 100])
    assert last == approx([238.75, 425, 139.2, usual + 0.49 * (300 - usual)])


@given(SEEDS, STYLES, st.sampled_from(["ideal", "auto", "agent"]), st.sampled_from([0, 0.5]), st.sampled_from([2, 90]))
def test_any_actions_fly_a_feasible_plan_whose_savings_are_the_return(seed, style, scheduling, freshness, devices):
    settings = {"preset": "hard", "num_devices": devices, "capacity": 60, "num_steps": 2, "freshness": freshness}
    env = guided(scheduling=scheduling, **settings)
    flight = fly(env, draw_actions(env, style, seed), seed)

    assert flight.result["feasible"]
    assert ("phases" in flight.plan) == (scheduling != "ideal")
    assert flight.rewards.sum() == approx(2 * flight.result["objective"] / (3 * 34 * 0.05))


@pytest.mark.parametrize("scheduling", ["ideal", "auto"])
def test_the_association_is_that_of_the_direct_interface(scheduling):
    """Which is the one that `mes-ilb-orbits` gets."""
    settings = {"preset": "hard", "num_steps": 3, "freshness": 0.5, "scheduling": scheduling}
    env = guided(association="agent", **settings)
    flight = fly(env, 0.5 * draw_actions(env))
    direct = replay(make("gathering", **settings), flight.instance, flight.plan)

    np.testing.assert_array_equal(direct.plan["association"], flight.plan["association"])
