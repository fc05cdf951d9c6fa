"""`reliability` against Monte Carlo, hand-worked cases and linear programmes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linprog, minimize

import uavgym
from tests.flying import SEEDS, STYLES, configure, draw_actions, fly, make, replay, samples
from tests.scenarios.reliability.plain import distances, integrate
from uavgym.scenarios.reliability import fading, paper_instance, shield

CONFIG = configure("reliability")
LIMITS = st.sampled_from([{}, {"max_acceleration": 3}, {"max_acceleration": 200}, {"num_steps": 7, "distance": 30}])


def straight():
    """On the paper's instance: one velocity from the second slot to the last, at full power, with even bits."""
    instance, accelerations = paper_instance(), np.zeros((60, 3))
    first, final = instance["start_velocity"], instance["goal_velocity"]
    cruise = (np.array([800, 0, 0]) - (first + final) / 2) / 59
    accelerations[0], accelerations[-1] = 2 * (cruise - first), 2 * (final - cruise)
    return instance, {"accelerations": accelerations, "powers": np.full(60, 10**-0.7), "bits": np.full(60, 5e5)}


def test_the_straight_flight():
    instance, plan = straight()
    scales = distances(instance, plan) ** 2.75 * 10**-12.5 / plan["powers"]
    result = uavgym.score("reliability", instance, plan | {"bits": fading.water_fill(CONFIG.record, scales, 30e6)})
    assert result["objective"] == pytest.approx(23313, abs=0.5)
    assert result["reliability"] == pytest.approx(0.806326, abs=1e-6)
    assert [name for name, excess in result["violations"].items() if excess > 1e-6] == ["reliability"]


def test_energy_by_hand():
    """A slot at rest, charged at the speed floor, and one at 4.9 m/s."""
    settings = {"num_steps": 2, "distance": 3}
    instance = paper_instance() | {"start_velocity": [0, 0, 0], "goal_position": [4, 0, 50]}
    plan = {"accelerations": [[9.8, 0, 0], [0, 0, 0]], "powers": [0.1, 0.02], "bits": [0, 0]}
    propulsion = 9.26e-4 + 2 * 2250 + 9.26e-4 * 4.9**3 + 2250 / 4.9
    for physical, weight in (False, 1), (True, 0.5):
        result = uavgym.score("reliability", instance, plan, physical_energy=physical, **settings)
        assert result["objective"] == pytest.approx(weight * propulsion + 0.06)


@pytest.mark.parametrize(("users", "load"), [(139, 1), (3, 25)])
def test_reliability_against_monte_carlo(users, load):
    """Draw the contenders and a Rayleigh fade per slot; a flight succeeds if every slot's rate carries its bits."""
    (instance, plan), rng, trials = straight(), np.random.default_rng(0), 100_000
    plan |= {"powers": rng.uniform(0.1, 0.2, 60), "bits": load * rng.uniform(4.8e5, 5.2e5, 60)}
    contenders = rng.poisson(users, (trials, 1))
    gains = rng.rayleigh(np.sqrt(0.5), (trials, 60)) ** 2 * distances(instance, plan) ** -2.75
    carried = 0.5 * 10e6 / np.maximum(contenders, 1) * np.log2(1 + plan["powers"] * gains / 10**-12.5)
    successes = ((carried >= plan["bits"]) & (contenders > 0)).all(axis=1).sum()  # Eq. 9 starts at one user
    reliability = uavgym.score("reliability", instance, plan, mean_users=users)["reliability"]
    assert 0.3 < reliability < 0.95
    assert stats.binomtest(int(successes), trials, reliability).pvalue > 1e-3


def test_poisson_weights():
    config = CONFIG.replace(mean_users=2000, max_users=2500)
    weights = fading.fill_poisson(config.record, np.empty(2500))
    np.testing.assert_allclose(weights, stats.poisson.pmf(np.arange(1, 2501), 2000), rtol=1e-9, atol=1e-300)


@given(SEEDS, st.floats(1e5, 4e7))
def test_the_closed_form_bounds_every_schedule(seed, data):
    rng = np.random.default_rng(seed)
    scales = 10 ** rng.uniform(-7.5, -6, 60)
    filled, bound = fading.water_fill(CONFIG.record, scales, data), fading.closed_form(CONFIG, scales, data)
    for bits in filled, np.full(60, data / 60), data * rng.dirichlet(np.full(60, 1000)):
        assert fading.reliability(CONFIG.record, scales, bits) <= bound + 1e-12
    if filled.min() > 0:
        assert fading.reliability(CONFIG.record, scales, filled) > bound - 2e-3


@pytest.mark.parametrize("units", [0.5, 8, 100])
def test_water_filling_against_a_solver(units):
    scales = 10 ** np.random.default_rng(0).uniform(-2, 0, 12)
    filled = fading.water_fill(CONFIG.record, scales, units * CONFIG.bits_unit) / CONFIG.bits_unit
    total = {"type": "eq", "fun": lambda x: x.sum() - units}
    start, bounds = np.full(12, units / 12), [(0, None)] * 12
    optimum = minimize(lambda x: np.log(scales @ 2**x), start, bounds=bounds, constraints=total, tol=1e-14)
    assert optimum.success
    assert filled.sum() == pytest.approx(units)
    np.testing.assert_allclose(filled, optimum.x, atol=1e-4)


@given(SEEDS, st.integers(2, 25), st.sampled_from([1.0, 7.0, 30.0, 200.0]))
def test_shields_interval_against_a_linear_programme(seed, slots, acceleration):
    rng, record = np.random.default_rng(seed), CONFIG.replace(max_acceleration=acceleration).record
    first, final = rng.uniform(-20, 20, 2) * min(1, acceleration * slots / 60)
    way = 0.25 * slots * (first + final) + rng.uniform(-1, 1) * min(6 * slots, acceleration * slots**2 / 16)
    changes = np.diff(np.eye(slots + 1), axis=0)
    limits = {
        "A_ub": np.vstack([changes, -changes]),
        "b_ub": np.full(2 * slots, acceleration / 2),
        "A_eq": [np.abs(changes).sum(axis=0) / 4],
        "b_eq": [way],
        "bounds": [(first, first), *[(-20, 20)] * (slots - 1), (final, final)],
    }
    least, most = (linprog(sign * np.eye(slots + 1)[1], **limits) for sign in (1, -1))
    low, high = shield.velocity_range(record, slots, way, first, final)
    assert least.status == (0 if low <= high + 1e-9 else 2)
    if least.status == 0:
        assert (low, high) == pytest.approx((least.fun, -most.fun), abs=1e-7)


@given(SEEDS, STYLES, LIMITS)
def test_any_actions_keep_the_limits_and_end_in_the_goal_state(seed, style, settings):
    env = make("reliability", **settings)
    flight = fly(env, draw_actions(env, style, seed), seed)
    instance, (accelerations, powers, bits) = flight.instance, flight.plan.values()
    positions, velocities = integrate(instance, accelerations)
    assert np.abs(accelerations).max() < env.config.max_acceleration + 1e-8
    assert np.abs(velocities).max() < 20 + 1e-8
    np.testing.assert_allclose(positions[-1], instance["goal_position"], rtol=0, atol=1e-8)
    np.testing.assert_allclose(velocities[-1], instance["goal_velocity"], rtol=0, atol=1e-8)
    assert np.abs(10 * np.log10(1000 * powers)).max() < 23 + 1e-9
    assert bits.min() >= 0
    assert bits.sum() == pytest.approx(instance["data_bits"], rel=1e-12)


@given(SEEDS, st.floats(0.1, 30))
def test_a_feasible_plan_passes_untouched(seed, vigour):
    """The plan comes first, and the goal is put where it ends."""
    rng, instance = np.random.default_rng(seed), paper_instance()
    velocities = [instance["start_velocity"]]
    for change in rng.uniform(-0.5, 0.5, (60, 3)) * [vigour, vigour, 0]:
        velocities.append((velocities[-1] + change).clip(-20, 20))
    plan = {"accelerations": 2 * np.diff(velocities, axis=0), "powers": rng.uniform(1e-5, 0.199, 60)}
    plan["bits"] = 30e6 * rng.dirichlet(np.full(60, 1000))
    instance |= {"goal_position": integrate(instance, plan["accelerations"])[0][-1], "goal_velocity": velocities[-1]}
    flown = replay(make("reliability"), instance, plan).plan
    np.testing.assert_allclose(flown["accelerations"], plan["accelerations"], rtol=0, atol=1e-4)
    np.testing.assert_allclose([flown["powers"], flown["bits"]], [plan["powers"], plan["bits"]], rtol=1e-5)


@given(SEEDS, st.floats(0, 1))
def test_costs_sum_to_the_true_excess(seed, vigour):
    env = make("reliability", reward="shaped")
    flight = fly(env, vigour * draw_actions(env, seed=seed), seed)
    shortfall = flight.result["violations"]["reliability"]
    assert flight.costs["cost"].sum() == pytest.approx(shortfall, abs=1e-11)
    assert flight.costs["cost_failure"].sum() == pytest.approx(1 - flight.result["reliability"], abs=1e-11)
    assert flight.rewards.sum() == pytest.approx(-flight.result["objective"] / 1000 - 200 * shortfall)


def test_observation():
    instance, plan = straight()
    instance["base_stations"] = instance["base_stations"][[2, 0, 3, 1]]
    seen = replay(make("reliability"), instance, plan).seen
    np.testing.assert_allclose(400 * seen.stations[0], [[80, 40], [160, -30], [240, 30], [320, -40]], rtol=1e-6)
    np.testing.assert_allclose(100 * np.exp(seen.log_distance[:-1]), distances(instance, plan), rtol=1e-5)
    np.testing.assert_allclose(
        [seen.goal[0], seen.needed_velocity[0], seen.goal[-1]], [[1, 0], [2 / 3, 0], [0, 0]], atol=1e-6
    )
    scales = distances(instance, plan) ** 2.75 * 10**-12.5 / plan["powers"]
    hazards = scales.sum() * (2 ** (np.array([115, 139, 163]) / 10) - 1)
    np.testing.assert_allclose(np.exp(5 * seen.hazards[-1]), hazards, rtol=1e-4)


def test_the_papers_threshold():
    assert paper_instance(epsilon=0.1)["min_reliability"] == pytest.approx(0.9 * 0.874336)
    tour = paper_instance(epsilon=0, speed_floor=2)["min_reliability"]  # any other config falls back on the tour
    assert tour == pytest.approx(0.873148, abs=1e-6)


def test_random_instances():
    corridor, scattered = samples("reliability", 300), samples("reliability", 100, preset="hard")
    stations = corridor["base_stations"]
    for values, low, high in [
        (stations[..., 0] - [80, 160, 240, 320], -32, 32),
        (stations[..., 1], -60, 60),
        (scattered["base_stations"][..., :2] + [0, 200], 0, 400),
        (corridor["goal_position"][:, 1], -40, 40),
        (np.linalg.norm([corridor["start_velocity"], corridor["goal_velocity"]], axis=-1), 1, 2),
        (corridor["data_bits"], 27e6, 33e6),
    ]:
        assert stats.kstest(values.ravel(), stats.uniform(low, high - low).cdf).pvalue > 1e-3
    assert 0.65 < corridor["min_reliability"].min() < corridor["min_reliability"].max() < 0.92


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"goal_position": [600, 0, 50]}, "out of reach"),
        ({"goal_position": [400, 0, 60]}, "the flight is level"),
        ({"start_velocity": [21, 0, 0]}, "exceeds max_velocity"),
        ({"data_bits": 0}, "must be positive"),
        ({"min_reliability": 1.1}, "between 0 and 1"),
    ],
)
def test_senseless_instances_are_refused(change, message):
    with pytest.raises(uavgym.InputError, match=message):
        make("reliability").reset(options={"instance": paper_instance() | change})
