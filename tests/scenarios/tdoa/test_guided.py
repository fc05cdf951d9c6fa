"""The guided interface of `tdoa`: its maps by hand, its shield, and its reward."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize

from tests.flying import SEEDS, STYLES, configure, draw_actions, fly, make, make_vec
from uavgym.core.layout import split
from uavgym.physics.propulsion.rotary_wing import power
from uavgym.scenarios.tdoa import autopilot, guided

# Sensor 0 is the nearest to the start, and sensor 1 the farthest from the goal.
FORK = {"sensors": [[300, 0], [0, 400]], "start": [0, 0], "goal": [600, 0]}
NEAREST_FIRST = 300 + 500 + np.hypot(600, 400)
FARTHEST_FIRST = 400 + 500 + 300

MISSIONS = st.sampled_from(
    [
        {},
        {"preset": "hard"},
        {"max_energy": 13e3},
        {"num_steps": 34},
        {"num_uavs": 6, "max_range": 200, "num_sensors": 12},
        {"num_steps": 3, "area_size": 50, "num_sensors": 1, "min_data_bits": 1e6},
        {"num_steps": 40, "step_duration": 2.5, "max_speed": 22},
    ]
)


def fly_constant(instance, cut=0.0, switch=0.0, **settings):
    env = make("tdoa", interface="guided", num_sensors=len(instance["sensors"]), **settings)
    return fly(env, np.tile([cut, switch], (env.config.num_steps, 1)), instance=instance)


def distances(flight, point):
    """From the formation's centre at each waypoint."""
    return np.linalg.norm(flight.plan["paths"].mean(axis=1) - point, axis=1)


@pytest.mark.parametrize(("switch", "order"), [(0.0, [0, 1]), (0.5, [0, 1]), (0.51, [1, 0])])
def test_the_switch_sets_the_order_and_no_cut_passes_right_over_each_sensor(switch, order):
    flight = fly_constant(FORK, cut=-0.3, switch=switch)
    away = np.array([distances(flight, sensor) for sensor in FORK["sensors"]])
    assert away.min(axis=1) == approx(0, abs=1e-9)
    assert np.argsort(away.argmin(axis=1)).tolist() == order
    assert flight.result["crlb"] == approx(8.33, abs=0.01)


def test_the_first_observation_by_hand():
    record = configure("tdoa").record
    pace = optimize.brentq(lambda speed: power(record, speed) - 130, 11, 30)
    shortfall = NEAREST_FIRST - 100 * pace
    angles = np.array([np.arctan2(400, 300), np.arctan2(600, 400) - np.arctan2(300, 400)])
    sharpness = 2 * np.cos(angles / 2)

    seen = fly_constant(FORK, max_energy=13e3).seen
    assert seen.legs[0] == approx([0.3, 0.5])
    assert seen.sharpness[0] == approx(sharpness[0] / 2)
    assert seen.shortfall[0] == approx(shortfall / 1000, rel=1e-4)
    assert seen.stand_off[0] == approx(shortfall / sharpness.sum() / 250, rel=1e-4)
    assert seen.saving[0] == approx((NEAREST_FIRST - FARTHEST_FIRST) / 250)
    assert not seen.saving[1:].any()  # the other sensor is then the only choice
    assert [seen.time_left[0], seen.pending[0], seen.owed[0], seen.cut[0]] == [1, 1, 1, 0]


@pytest.mark.parametrize(("cut", "inside"), [(0.4, 100), (1.0, 150 * np.sqrt(2))])
def test_a_cut_halves_the_corner_and_stops_at_the_straight_way(cut, inside):
    corner = np.array([0, 300])
    flight = fly_constant({"sensors": [corner], "start": [0, 0], "goal": [300, 300]}, cut, max_speed=10)
    assert flight.seen.cut[:3] == approx(cut * np.array([0, 1 / 4, 7 / 16]))

    passed = flight.seen.pending.argmin()
    center = flight.plan["paths"][passed].mean(axis=0)
    if cut < 1:
        assert center == approx(corner + inside * np.array([1, -1]) / np.sqrt(2), abs=0.5)
    assert distances(flight, corner).min() == approx(inside, rel=0.05)


def test_the_formation_opens_before_it_leaves_a_sensor_at_the_start():
    flight = fly_constant({"sensors": [[5, 5]], "start": [0, 0], "goal": [600, 0]})
    assert flight.result["objective"] == approx(8.33, abs=0.01)


def test_a_slot_goes_to_the_best_rates_that_still_owe():
    record = configure("tdoa", step_duration=2).record
    rates = np.array([1.0, 9, 4, 2, 0.5])
    owed = np.array([50.0, 0, 2, 1, 50])
    shares = np.ones(5)
    autopilot.share_slot(record, rates, owed, shares)
    assert shares == approx([0.5, 0, 0.25, 0.25, 0])


@given(SEEDS, STYLES, MISSIONS)
def test_any_actions_keep_every_limit_that_the_straight_flight_keeps(seed, style, settings):
    env = make("tdoa", interface="guided", **settings)
    flight = fly(env, draw_actions(env, style, seed), seed)
    violations = flight.result["violations"]
    assert violations["energy"] == flight.costs["cost_energy"].sum() == 0
    assert max(violations[name] for name in ("speed", "range", "start", "goal")) < 5.001e-3
    assert violations["schedule"] < 1e-12


def test_the_energy_shield_spends_what_there_is():
    flight = fly_constant(FORK | {"goal": [1000, 0]}, max_energy=13e3)
    assert flight.result["feasible"]
    assert flight.result["energy"].max() == approx(13e3, rel=1e-4)


@given(SEEDS, st.sampled_from([20e6, 200e6]))
def test_the_return_ranks_the_plans_of_an_instance_by_objective_and_cost(seed, demand):
    env = make("tdoa", interface="guided", min_data_bits=demand)
    offsets = []
    for style in ("zero", "uniform", "held"):
        flight = fly(env, draw_actions(env, style, seed), seed)
        owed = np.maximum(1 - flight.result["data"] / demand, 0).mean()
        offsets.append(flight.rewards.sum() + np.log(flight.result["objective"]) + 10 * owed)
    assert offsets == approx([offsets[0]] * 3, abs=1e-8)


@pytest.mark.parametrize(("option", "cut", "switch"), [(0, 0, 0), (2, 0.3, 0), (4, 0, 1), (7, 0.6, 1)])
def test_a_discrete_option_flies_as_its_continuous_action(option, cut, switch):
    env = make("tdoa", interface="guided", actions="discrete", num_sensors=2)
    assert env.action_space.n == 8
    flown = fly(env, [option] * 100, instance=FORK).plan["paths"]
    np.testing.assert_allclose(flown, fly_constant(FORK, cut, switch).plan["paths"], atol=1e-3)


def test_the_observation_is_worth_reading():
    """A rule that reads it does far better than any fixed action, so the interface leaves something to learn."""
    envs = make_vec("tdoa", 64, interface="guided", threads=1)
    config = configure("tdoa")

    def mean_return(rule):
        observations, _ = envs.reset(seed=0)
        total = 0.0
        for _ in range(config.num_steps):
            actions = np.empty((64, 2))
            actions[:, 0], actions[:, 1] = rule(split(guided.Observation, config, observations))
            observations, rewards, *_ = envs.step(actions)
            total += rewards.mean()
        return total

    fixed = [(cut, switch) for cut in (0, 0.15, 0.3, 0.45) for switch in (0, 1)]
    best_fixed = max(mean_return(lambda seen, action=action: action) for action in fixed)
    assert mean_return(lambda seen: (seen.stand_off + 0.1, seen.saving > 0)) > best_fixed + np.log(2)


@pytest.mark.parametrize("num_steps", [1, 2, 20])
def test_stops_that_coincide_give_finite_figures(num_steps):
    instance = {"sensors": [[7, 7]] * 3, "start": [7, 7], "goal": [7, 7]}
    flight = fly_constant(instance, cut=0.5, switch=1.0, num_steps=num_steps, min_data_bits=1e6)
    assert flight.result["feasible"]
    assert np.isfinite(flight.rewards).all()
    assert all(np.isfinite(block).all() for block in flight.seen)
