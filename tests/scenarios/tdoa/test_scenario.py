"""`tdoa` against plain linear algebra and Monte Carlo, and its shield and costs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import uavgym
from tests.flying import SEEDS, STYLES, configure, draw_actions, fly, make, replay, samples
from uavgym.physics.propulsion import rotary_wing
from uavgym.scenarios.tdoa import SCENARIO, estimator, model, paper_instance, positioning

FORMATION = np.array([[0.0, -25], [-30, 15], [30, 15]])
MISSIONS = st.sampled_from(
    [{}, {"num_steps": 34}, {"num_uavs": 6, "max_range": 200}, {"num_steps": 3, "area_size": 50}]
)


def differences(uavs, point):
    ranges = np.hypot(np.linalg.norm(uavs - point, axis=1), 100)
    return ranges[1:] - ranges[0]


def plain_bound(uavs, point, std=1.0, rho=0.5):
    """The inverse Fisher information, with the Jacobian by finite differences."""
    jacobian = (
        np.transpose([differences(uavs, point + d) - differences(uavs, point - d) for d in 1e-3 * np.eye(2)]) / 2e-3
    )
    noise = std**2 * ((1 - rho) * np.eye(len(uavs) - 1) + rho)
    return np.linalg.inv(jacobian.T @ np.linalg.solve(noise, jacobian))


@given(SEEDS, st.integers(3, 8), st.floats(0, 0.95))
def test_crlb_against_finite_differences(seed, count, rho):
    point, *uavs = np.random.default_rng(seed).uniform(-100, 100, (count + 1, 2))
    record = configure("tdoa", num_uavs=count, tdoa_correlation=rho, tdoa_std=2).record
    expected = min(np.trace(plain_bound(np.array(uavs), point, 2, rho)), 1e6)
    assert positioning.crlb(record, np.array(uavs), *point, 1e6) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("uavs", [[[5, 5]] * 3, [[0, 0], [10, 10], [-30, -30]], [[0, 0], [0, 0], [40, 0]]])
def test_degenerate_formations_give_the_cap(uavs):
    assert positioning.crlb(configure("tdoa").record, np.array(uavs, float), 20.0, 20.0, 1e6) == 1e6


def test_the_default_rotor():
    record = configure("tdoa").record
    speed = rotary_wing.endurance_speed(record)
    assert speed == pytest.approx(10.21, abs=6e-3)
    assert rotary_wing.power(record, np.array([0, speed, 30])) == pytest.approx([168.49, 126.01, 356.29], abs=6e-3)


@pytest.mark.parametrize("std", [0.1, 1, 3])
@pytest.mark.parametrize("uavs", [FORMATION, np.vstack([FORMATION, [0, 25]])], ids=["three", "four"])
def test_gauss_newton_attains_the_crlb(uavs, std):
    """Independent errors in the arrival times give the differences their correlation of one half."""
    config, sensor = configure("tdoa", num_uavs=len(uavs), tdoa_std=std), np.array([6.0, -5])
    arrivals = np.random.default_rng(0).normal(0, std / np.sqrt(2), (10_000, len(uavs)))
    measured = differences(uavs, sensor) + arrivals[:, 1:] - arrivals[:, :1]
    errors = estimator.locate(config, uavs, measured, np.zeros(2)) - sensor
    assert 0.95 < (errors**2).sum(axis=1).mean() / positioning.crlb(config.record, uavs, *sensor, 1e6) < 1.06


def test_the_drawn_ellipse_is_one_standard_deviation_magnified():
    config, sensor = configure("tdoa", num_steps=1, num_sensors=1), np.array([20.0, 10])
    instance = SCENARIO.instance(sensor[None], np.zeros(2), np.zeros(2), np.zeros(0))
    axes = Figure().add_subplot()
    SCENARIO.view(axes, config, instance, model.Plan(np.array([0 * FORMATION, FORMATION]), np.zeros((1, 1))), 1)
    offsets = (axes.lines[-1].get_xydata() - sensor) / 20
    np.testing.assert_allclose((offsets @ np.linalg.inv(plain_bound(FORMATION, sensor)) * offsets).sum(axis=1), 1, 1e-6)


def test_objective_is_the_best_slot_of_the_worst_point_of_each_disc():
    env = make("tdoa", num_steps=6, area_size=100, rim_points=5, num_sensors=2)
    flight, angles = fly(env, draw_actions(env)), 2 * np.pi * np.arange(5) / 5
    disc = np.vstack([[0, 0], 10 * np.column_stack([np.cos(angles), np.sin(angles)])])
    expected = [
        min(max(np.trace(plain_bound(uavs, point)) for point in sensor + disc) for uavs in flight.plan["paths"][1:-1])
        for sensor in flight.instance["sensors"]
    ]
    np.testing.assert_allclose(flight.result["crlb"], expected, rtol=1e-5)
    np.testing.assert_allclose(1e6 * np.exp(10 * (flight.seen.crlb[-1] - 1)), expected, rtol=1e-4)


@given(SEEDS, STYLES, MISSIONS)
def test_any_actions_keep_the_limits_and_end_at_the_goal(seed, style, settings):
    env = make("tdoa", **settings)
    flight = fly(env, draw_actions(env, style, seed), seed)
    paths, schedule = flight.plan.values()
    assert np.linalg.norm(np.diff(paths, axis=0), axis=-1).max() < 30 + 5.001e-3
    assert np.linalg.norm(paths - paths[:, :1], axis=-1).max() < env.config.max_range + 5.001e-3
    assert (paths[0] == flight.instance["start"]).all()
    assert (paths[-1] == flight.instance["goal"]).all()
    assert schedule.min() >= 0
    assert schedule.sum(axis=1).max() < 1 + 1e-12


@given(SEEDS, st.integers(3, 6), st.booleans())
def test_a_feasible_plan_passes_untouched(seed, count, flat_out):
    """UAV 0 wanders, or flies straight at full speed; the formation opens and closes as the speed allows."""
    rng = np.random.default_rng(seed)
    moves = np.full(40, 30 * np.exp(1j)) if flat_out else 20 * np.exp(1j * rng.normal(0, 0.5, 40).cumsum())
    opening = np.minimum(np.minimum(np.arange(41), np.arange(41)[::-1]) / 5, 1) * (not flat_out)
    offsets = np.append(0, 50 * np.exp(2j * np.pi * rng.random(count - 1)))
    points = np.append(0, moves.cumsum())[:, None] + opening[:, None] * offsets
    plan = {"paths": np.stack([points.real, points.imag], axis=-1), "schedule": rng.dirichlet(np.ones(5), 40)}
    instance = paper_instance() | {"goal": plan["paths"][-1, 0]}
    flown = replay(make("tdoa", num_uavs=count, num_steps=40), instance, plan).plan
    np.testing.assert_allclose(flown["paths"], plan["paths"], rtol=0, atol=1e-3)
    np.testing.assert_allclose(flown["schedule"], plan["schedule"], rtol=0, atol=1e-6)


@given(SEEDS, STYLES, st.sampled_from([10e3, 25e3, 40e3]), st.sampled_from([20e6, 90e6, 400e6]))
def test_costs_sum_to_the_true_excess_and_the_shaped_return_to_the_log_gain(seed, style, energy, data):
    env = make("tdoa", max_energy=energy, min_data_bits=data, reward="shaped")
    flight = fly(env, draw_actions(env, style, seed), seed)
    overspent = np.maximum(flight.result["energy"] / energy - 1, 0).sum()
    owed = np.maximum(1 - flight.result["data"] / data, 0).mean()
    assert [flight.costs["cost_energy"].sum(), flight.costs["cost_data"].sum()] == pytest.approx(
        [overspent, owed], abs=1e-9
    )
    gain = np.log(1e6 / flight.result["objective"])
    assert flight.rewards.sum() == pytest.approx(gain - 10 * (overspent + owed), abs=1e-8)
    np.testing.assert_allclose(flight.seen.energy_left[-1], 1 - flight.result["energy"] / energy, atol=1e-6)


def test_random_instances():
    drawn = samples("tdoa", 500)
    assert stats.kstest(drawn["sensors"].ravel(), stats.uniform(0, 1000).cdf).pvalue > 1e-3
    assert abs(np.corrcoef(drawn["sensors"][1:, 0, 0], drawn["sensors"][:-1, 0, 0])[0, 1]) < 0.15  # adjacent seeds
    assert (np.hstack([drawn["start"], drawn["goal"]]) == [0, 0, 1000, 0]).all()


def test_a_goal_out_of_reach_is_refused():
    with pytest.raises(uavgym.InputError, match="cannot cross the area"):
        uavgym.sample("tdoa", 0, num_steps=33)
    with pytest.raises(uavgym.InputError, match="990 m at most"):
        make("tdoa", num_steps=33).reset(options={"instance": paper_instance()})
