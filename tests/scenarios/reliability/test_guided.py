"""The guided interface of `reliability`: its maps by hand, its shield, and its reward."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from tests.flying import SEEDS, STYLES, configure, draw_actions, fly, make
from tests.scenarios.reliability.plain import distances, integrate
from uavgym.scenarios.reliability import paper_instance, quadrature

ZERO = np.zeros((60, 2))
BITS_UNIT = 10e6 * 0.5 / 139
VECTORS = "base_stations", "start_position", "start_velocity", "goal_position", "goal_velocity"
SETTINGS = [{}, {"preset": "hard"}, {"epsilon": 0}, {"epsilon": 0.01}, {"max_acceleration": 2, "distance": 300}]


def guided(**settings):
    return make("reliability", interface="guided", **settings)


def easy(**changes):
    """The paper's instance with a threshold that the homeward flight meets, so that the shield stays idle."""
    return paper_instance() | {"min_reliability": 0.75} | changes


def transformed(instance, matrix):
    return instance | {key: instance[key] @ np.transpose(matrix) for key in VECTORS}


def test_the_zero_action_flies_homeward():
    """The velocity after j slots is c + a p^j + b q^(60 - j), fitted here once for the whole flight."""
    instance, slots = easy(), np.arange(61)
    decay = 0.5 / (20 / 9.8)
    basis = np.column_stack([np.ones(61), np.exp(-decay / 1.5 * slots), np.exp(-decay / 0.45 * (60 - slots))])
    conditions = [basis[0], basis[60], 0.25 * (basis[:-1] + basis[1:]).sum(axis=0)]
    expected = basis @ np.linalg.solve(conditions, [[1, 1, 0], [0, 1, 0], [400, 0, 0]])

    flight = fly(guided(), ZERO, instance=instance)
    np.testing.assert_allclose(integrate(instance, flight.plan["accelerations"])[1], expected, atol=1e-8)
    assert flight.plan["powers"] == approx(np.full(60, 10**-0.7))


@pytest.mark.parametrize(
    ("changes", "action", "push"),
    [
        ({}, [1, 0], [0.4, 0]),
        ({}, [-0.5, 1], [-0.2, 0.65]),
        ({"start_velocity": [1, -1, 0]}, [0, 1], [0, -0.65]),
        ({"goal_position": [0, 400, 50], "min_reliability": 0}, [1, 1], [0.65, 0.4]),
    ],
)
def test_an_action_adds_a_push_in_g(changes, action, push):
    plans = [fly(guided(), ZERO + held, instance=easy(**changes)).plan for held in (action, [0, 0])]
    assert plans[0]["accelerations"][0] - plans[1]["accelerations"][0] == approx(9.8 * np.array([*push, 0]))


def test_the_discrete_options_are_pushes():
    env = guided(actions="discrete")
    assert env.action_space.n == 15
    for option, action in (0, [0, 0]), (2, [0, 0.35]), (8, [-0.5, -0.7]):
        chosen, pushed = fly(env, [option] * 60), fly(guided(), ZERO + action)
        np.testing.assert_allclose(chosen.plan["accelerations"], pushed.plan["accelerations"], atol=1e-5)


def test_bits_are_filled_to_the_level_that_the_threshold_allows():
    instance = easy()
    plan = fly(guided(), ZERO, instance=instance).plan
    scales = distances(instance, plan) ** 2.75 * 10**-12.5 / plan["powers"]
    levels = (plan["bits"] + BITS_UNIT * np.log2(scales))[:50]  # the data runs out a little later
    assert levels == approx(np.full(50, levels[0]), abs=1e-3)

    # Sixty even slots that are full to this level just meet the threshold.
    users, even_scale = np.arange(1, 251), 2 ** ((levels[0] - 5e5) / BITS_UNIT)
    hazards = 60 * even_scale * (2 ** (users / 10) - 1)
    assert stats.poisson.pmf(users, 139) @ np.exp(-hazards) == approx(0.75, abs=1e-5)


@given(SEEDS, STYLES, st.sampled_from(SETTINGS))
def test_any_actions_give_a_feasible_plan(seed, style, settings):
    env = guided(**settings)
    flight = fly(env, draw_actions(env, style, seed), seed)
    assert max(flight.result["violations"].values()) < 1e-6
    assert flight.costs["cost"].sum() < 1e-10


def test_the_shield_steps_in_only_once_it_must():
    """The homeward flight misses the paper's threshold, but is flown for as long as a reserve remains."""
    free, shielded = (fly(guided(), ZERO, instance=instance) for instance in (easy(), paper_instance()))
    assert free.result["reliability"] < shielded.instance["min_reliability"]
    assert shielded.result["reliability"] == approx(shielded.instance["min_reliability"], abs=1e-3)

    untouched = np.isclose(free.plan["accelerations"], shielded.plan["accelerations"]).all(axis=1)
    assert untouched[:5].all() and not untouched.all()


def test_without_a_reserve_the_agent_flies_and_pays():
    free, hopeless = (fly(guided(), ZERO, instance=easy(min_reliability=least)) for least in (0.75, 0.9))
    np.testing.assert_allclose(hopeless.plan["accelerations"], free.plan["accelerations"])
    assert hopeless.costs["cost"].sum() == approx(0.9 - hopeless.result["reliability"])
    assert hopeless.rewards.sum() < free.rewards.sum() - 20


@pytest.mark.parametrize("preset", ["paper", "hard"])
def test_the_return_is_a_constant_less_the_energy(preset):
    env, unit = guided(preset=preset), 9.26e-4 * 10**3 + 2250 / 10
    flights = [fly(env, draw_actions(env, style), seed=3) for style in ("zero", "uniform", "held", "constant")]
    energies = np.array([flight.result["objective"] for flight in flights])
    returns = np.array([flight.rewards.sum() for flight in flights])

    assert np.ptp(energies) > 1000
    assert returns - returns[0] == approx((energies[0] - energies) / unit, abs=1e-6)


def test_the_first_observation():
    instance = easy()
    instance["base_stations"] = instance["base_stations"][[2, 0, 3, 1]]
    flight = fly(guided(), ZERO, instance=instance)
    seen = flight.seen
    np.testing.assert_allclose([seen.goal[0], seen.velocity[0]], [[1, 0], [0.1, 0.1]], atol=1e-7)
    np.testing.assert_allclose(100 * seen.stations[0], [[0, 0], [80, 40], [160, -30], [240, 30]], atol=1e-4)
    np.testing.assert_allclose(100 * seen.stations[-1][:, 0], [-80, 0, 0, 0], atol=1e-4)

    # The zero action flies the forecast, so its first stretch of four slots and its surplus can be worked out.
    offsets = integrate(instance, flight.plan["accelerations"])[0][:4] - [80, 40, 0]
    slopes = 2.75 * offsets[:, :2] / (offsets**2).sum(axis=1, keepdims=True)
    assert seen.loss_slopes[0][0] == approx(50 * slopes.mean(axis=0), rel=1e-5)
    ranges = distances(instance, flight.plan)
    capacity = flight.plan["bits"][0] + BITS_UNIT * 2.75 * np.log2(ranges[0] / ranges)
    assert 5 * np.sinh(seen.surplus[0]) == approx((capacity.sum() - 30e6) / BITS_UNIT, rel=1e-5)


def test_a_mirrored_world_looks_the_same():
    env, instance = guided(), paper_instance()
    actions = 0.5 * draw_actions(env)
    first = fly(env, actions, instance=instance)
    mirrored = fly(env, actions, instance=transformed(instance, np.diag([1, -1, 1])))

    assert mirrored.rewards == approx(first.rewards, abs=1e-6)
    for block, expected in zip(mirrored.seen, first.seen, strict=True):
        np.testing.assert_allclose(block, expected, atol=1e-5)


@given(SEEDS, st.sampled_from([{}, {"mean_users": 20}, {"mean_users": 240}, {"mean_users": 900, "max_users": 1300}]))
def test_the_quadrature_gives_the_whole_sum(seed, settings):
    config, rng = configure("reliability", **settings), np.random.default_rng(seed)
    users = np.arange(1, config.max_users + 1)
    weights = stats.poisson.pmf(users, config.mean_users)

    units = rng.uniform(0, rng.uniform(0.1, 25), 34) * (rng.random(34) < 0.9)
    scales = 10 ** rng.uniform(-4, 0) / 2**units
    terms = scales * (2 ** (users[:, None] * units / config.mean_users) - 1)
    earlier = terms[:, :10].sum(axis=1)

    found = quadrature.reliability(config.record, weights, earlier, np.log(scales[10:]), config.bits_unit * units[10:])
    assert found == approx(weights @ np.exp(-terms.sum(axis=1)), abs=1e-12)
