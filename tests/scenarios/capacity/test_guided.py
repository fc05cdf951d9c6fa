"""The guided interface of `capacity`, against hand-worked cases and the scorer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq

import uavgym
from tests.flying import SEEDS, STYLES, configure, draw_actions, fly, make
from tests.scenarios.capacity.plain import ENVIRONMENTS, SHAPES, centers, inside, suburban_dbm
from uavgym.scenarios.capacity import SCENARIO, shield, zones

PAIR = [[100, 330], [560, 330]]  # 230 m either side of (330, 330)


def guided(**settings):
    return make("capacity", interface="guided", **settings)


def one_step(users, action, **settings):
    """The flight of a lone UAV over resting users."""
    env = guided(zones_per_side=1, num_steps=1, num_users=len(users), **settings)
    return fly(env, [np.array(action)], instance={"users": [users], "history": [users] * 8})


def serving_height(ground):
    return brentq(lambda height: suburban_dbm(ground, height) + 70, 30, 100)


@pytest.mark.parametrize(("climb", "share"), [(-1, 0), (0, 1 / 16), (0.5, 81 / 256), (1, 1)])
def test_an_action_is_a_shift_from_the_centroid_and_a_climb_from_the_serving_height(climb, share):
    lowest = serving_height(np.hypot(230 + 50, 100))
    position = one_step(PAIR, [0.5, -1, climb]).plan["positions"][0, 0]
    assert position == approx([380, 230, lowest + share * (100 - lowest)], abs=0.02)


def test_a_shift_stops_at_the_edge_of_the_zone():
    assert one_step([[580, 300]], [1, 0, -1]).plan["positions"][0, 0] == approx([600, 300, 30])


def test_the_centroid_is_that_of_the_coming_step():
    history = [[[100 + 20 * t, 200]] for t in range(8)]
    env = guided(zones_per_side=1, num_steps=1, num_users=1)
    flight = fly(env, [np.array([0, 0, -1])], instance={"users": [[[500, 500]]], "history": history})
    assert flight.plan["positions"][0, 0] == approx([260, 200, 30], abs=1e-3)


def test_the_observation():
    seen = one_step(PAIR, [0, 0, 0], max_speed=100).seen
    height = serving_height(230) * 15 / 16 + 100 / 16
    assert seen.crowds[0, 0] == approx([0, 0.3, 0.3, (height - 65) / 35], abs=1e-3)
    assert seen.reaches[0, 0] == approx((np.array([230, 230 / np.sqrt(2), 0, 230 / np.sqrt(2)] * 2) - 300) / 100)
    assert seen.uavs[:, 0] == approx(np.array([[-0.3, -0.3, 1], [0, 0, (height - 65) / 35]]), abs=1e-3)
    assert seen.time_left.tolist() == [1, 0] and seen.borders.all()


def test_discrete_options():
    lowest = serving_height(230)
    places = {option: one_step(PAIR, option, actions="discrete").plan["positions"][0, 0] for option in (0, 3, 17, 47)}
    assert places[0] == approx(one_step(PAIR, [0, 0, 0]).plan["positions"][0, 0])
    assert places[3][:2] == approx([330, 370])
    assert places[17] == approx([330, 330, lowest + 0.8**4 * (100 - lowest)], abs=0.02)
    assert places[47] == approx([230, 330, 100])
    assert guided(actions="discrete").action_space.nvec.tolist() == [51] * 9


@pytest.mark.parametrize("settings", [{}, {"preset": "hard"}, {"zone_shape": "hexagonal", "position_noise": 5}])
def test_the_return_is_the_lead_in_the_headline_over_the_zero_action(settings):
    env = guided(**settings)
    zero = SCENARIO.headline(fly(env, draw_actions(env, "zero")).result)
    for style in "zero", "uniform", "corners", "constant":
        flight = fly(env, draw_actions(env, style))
        assert flight.rewards.sum() == approx(SCENARIO.headline(flight.result) - zero, abs=1e-8)
        assert flight.costs["cost"].sum() == approx(flight.result["shortfall_db"])


def test_under_a_speed_limit_the_return_and_the_headline_differ_by_a_constant():
    env = guided(max_speed=5)
    flights = [fly(env, draw_actions(env, style)) for style in ("zero", "uniform", "constant")]
    assert np.ptp([flight.rewards.sum() - SCENARIO.headline(flight.result) for flight in flights]) < 1e-8


@given(SEEDS, STYLES, st.sampled_from(SHAPES), st.sampled_from(ENVIRONMENTS), st.sampled_from([5, 100]))
def test_any_action_serves_resting_users(seed, style, shape, environment, users):
    env = guided(zone_shape=shape, environment=environment, num_steps=1, num_users=users)
    assert fly(env, draw_actions(env, style, seed), seed).result["feasible"]


@given(SEEDS, STYLES, st.sampled_from(SHAPES))
def test_uavs_keep_their_zones_heights_and_speed(seed, style, shape):
    env = guided(zone_shape=shape, max_speed=12, num_users=20)
    positions = fly(env, draw_actions(env, style, seed), seed).plan["positions"]
    start = np.column_stack([centers(shape), np.full(9, 100)])

    assert inside(shape, positions[..., :2])[:, range(9), range(9)].all()
    assert (abs(positions[..., 2] - 65) < 35 + 1e-9).all()
    assert np.linalg.norm(np.diff([start, *positions], axis=0), axis=-1).max() < 60 + 1e-9


def test_neither_observation_nor_action_sees_the_future_or_the_position_errors():
    env = guided(position_noise=5)
    instance, other = (uavgym.sample("capacity", seed, position_noise=5) for seed in (0, 1))
    changed = other | {"history": instance["history"]}
    changed["users"][:5] = instance["users"][:5]

    first, second = (fly(env, draw_actions(env), instance=world) for world in (instance, changed))
    np.testing.assert_array_equal(first.plan["positions"][:6], second.plan["positions"][:6])
    np.testing.assert_equal([block[:6] for block in first.seen], [block[:6] for block in second.seen])
    assert (first.seen.crowds[6] != second.seen.crowds[6]).any()


@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_the_table_of_serving_heights_agrees_with_the_search_on_the_law(environment):
    config = configure("capacity", interface="guided", environment=environment, zones_per_side=8, num_users=400)
    grid = zones.make_grid(config)
    rng = np.random.default_rng(0)
    crowds = zones.group_by_zone(config.record, rng.uniform(0, 4800, (400, 2)))
    searched = np.column_stack([grid.centers + rng.uniform(-200, 200, (64, 2)), np.full(64, 30.0)])
    looked_up = searched.copy()

    shield.cover_grouped(config.record, np.empty(0), grid, *crowds, searched, shield.LEVEL_BISECTIONS)
    shield.cover_from_floor(config.record, grid, *crowds, looked_up)
    assert looked_up == approx(searched, abs=1e-9) and np.ptp(searched[:, 2]) > 0
