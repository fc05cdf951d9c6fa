"""`capacity` in a city, against hand-made maps and the scorer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import uavgym
from tests.flying import SEEDS, STYLES, configure, draw_actions, fly, make
from tests.scenarios.capacity.plain import SHAPES
from uavgym.scenarios.capacity import SCENARIO
from uavgym.scenarios.capacity.city.summary import AGE, GAIN, HARMED, MISSED, OFFSET, SERVED
from uavgym.scenarios.cities.queries import roof_heights

SMALL = {"preset": "city", "zones_per_side": 2, "num_users": 24, "num_steps": 6}
LONE = {"preset": "city", "zones_per_side": 1, "clear_shadowing": 0, "blocked_shadowing": 0}


def wall(west, east, height):
    """A map of one zone, with one wall from south to north."""
    heights = np.zeros((30, 30))
    heights[:, west // 10 : east // 10] = height
    return uavgym.City(heights, cell_size=10)


def lone_flight(city, users, actions, **settings):
    """A lone UAV, which starts at (150, 150, 100), over resting users."""
    settings = LONE | {"city": city, "num_users": len(users), "num_steps": len(actions)} | settings
    instance = uavgym.sample("capacity", 0, **settings) | {"users": [users] * len(actions), "history": [users] * 8}
    return fly(make("capacity", **settings), np.array(actions, np.float32), instance=instance)


def lone_rate(distance, excess_db):
    loss_db = 20 * np.log10(4 * np.pi * 3.5e9 * distance / 299792458) + excess_db
    return np.log2(1 + 10 ** ((30 - loss_db + 100) / 10))


def test_a_wall_costs_its_user_19_db_and_the_observation_says_where():
    flight = lone_flight(wall(230, 240, 50), [[50, 150], [250, 150]], [[0, 0, 1]])
    clear, blocked = lone_rate(np.hypot(100, 100), np.array([1, 20]))
    assert flight.result["objective"] == approx(clear + blocked)

    rates = 2 * flight.seen.latest[1, 0]  # east, north, west and south
    assert rates[SERVED : SERVED + 4] == approx([blocked, 0, clear, 0], abs=2e-3)
    assert rates[MISSED : MISSED + 4] == approx([clear - blocked, 0, 0, 0], abs=2e-3)
    assert not rates[HARMED:].any()


def test_a_uav_stops_before_a_wall_and_climbs_until_it_is_over():
    actions = [[0, 0, -1]] + [[2 / 3, 0, -1]] * 4  # down to 30 m, and then towards x = 250
    flight = lone_flight(wall(200, 210, 45), [[50, 150]], actions)
    x, _, heights = flight.plan["positions"][:, 0].T

    assert 198 < x[1] <= 200 and heights[:2] == approx([30, 40])
    assert (x[-1], heights[-1]) == approx((250, 30), abs=1e-3)
    assert flight.result["violations"]["buildings"] == 0


def test_the_scorer_reports_a_flight_through_a_wall():
    settings = LONE | {"city": wall(200, 210, 45), "num_steps": 2}
    plan = {"positions": [[[150, 150, 30]], [[250, 150, 30]]]}
    result = uavgym.score("capacity", uavgym.sample("capacity", 0, **settings), plan, **settings)
    assert result["violations"]["buildings"] == approx(15) and not result["feasible"]


def test_a_uav_starts_beside_a_tower_at_its_centre():
    flight = lone_flight(wall(140, 170, 120), [[50, 150]], [[0, 0, 1]])
    assert 130 < 150 * (1 + flight.seen.uavs[0, 0, 0]) < 140
    assert flight.result["violations"]["buildings"] == 0


@given(SEEDS, STYLES, st.sampled_from(SHAPES), st.sampled_from(["direct", "guided"]))
def test_among_towers_users_stay_outdoors_and_uavs_keep_their_limits(seed, style, shape, interface):
    env = make("capacity", **SMALL, city="high-rise", zone_shape=shape, track_noise=2, interface=interface)
    flight = fly(env, draw_actions(env, style, seed), seed)

    assert not roof_heights(env.config, flight.instance["channel_draws"], flight.instance["users"]).any()
    assert max(flight.result["violations"][name] for name in SCENARIO.shielded) < 1e-9


def test_users_rest_or_walk_and_never_pass_a_wall():
    settings = LONE | {"city": wall(150, 160, 5), "user_speed": 10}  # a step can be five times as long as it is thick
    x = uavgym.sample("capacity", 0, **settings)["users"][..., 0]
    has_moved = np.ptp(x, axis=0) > 0
    assert not has_moved[:75].any() and has_moved[75:].sum() > 20  # a few are hemmed in
    assert ((x < 150).all(axis=0) | (x >= 160).all(axis=0)).all()


@pytest.mark.parametrize("layout", [{}, {"zone_shape": "hexagonal", "interference": "all", "min_rx_power_dbm": -60}])
def test_a_gain_is_what_the_scorer_gives_for_moving_that_uav_alone(layout):
    settings = SMALL | layout | {"num_steps": 1}
    env = make("capacity", **settings)
    start = fly(env, [np.tile([0, 0, 1], 4)])
    moved = fly(env, draw_actions(env))

    def headline(uav):
        positions = start.plan["positions"].copy()
        positions[0, uav] = moved.plan["positions"][0, uav]
        return SCENARIO.headline(uavgym.score("capacity", start.instance, {"positions": positions}, **settings))

    gains = np.array([headline(uav) for uav in range(4)]) - SCENARIO.headline(start.result)
    assert moved.seen.spots[1, :, GAIN] == approx(np.clip(gains / 6, -10, 10), abs=1e-5)
    assert (moved.seen.spots[1, :, AGE] == (gains <= 0)).all()
    assert 6 * moved.seen.latest[1, :, SERVED:MISSED].sum() == approx(moved.result["objective"])


def test_a_short_action_returns_to_the_best_place_so_far():
    """The user is in the east. The first try is ahead, which is east. The second is turned by the golden angle."""
    actions = [[0.55, 0, 0], [0.55, 0, 0], [0.1, 0, -0.1]]
    flight = lone_flight(wall(0, 10, 5), [[250, 150]], actions, interface="guided")

    angle = np.radians(137.5078)
    expected = [[180, 150], [180 + 30 * np.cos(angle), 150 + 30 * np.sin(angle)], [180, 150]]
    assert flight.plan["positions"][:, 0, :2] == approx(np.array(expected), abs=1e-3)
    assert np.linalg.norm(flight.seen.spots[:, 0, OFFSET : OFFSET + 2], axis=1) == approx([0, 0, 0.2, 0], abs=1e-5)


def test_the_guided_return_and_the_headline_differ_by_a_constant():
    env = make("capacity", **SMALL | {"num_steps": 20}, interface="guided")
    flights = [fly(env, draw_actions(env, style)) for style in ("zero", "uniform", "constant")]
    headlines = np.array([SCENARIO.headline(flight.result) for flight in flights])
    assert np.ptp([flight.rewards.sum() for flight in flights] - headlines) < 1e-8 < np.ptp(headlines)


def test_a_better_spot_is_paid_at_once_for_the_whole_episode():
    flight = lone_flight(wall(0, 10, 5), [[250, 150]], [[0.55, 0, 0], [0, 0, 0], [0, 0, 0]], interface="guided")
    gain = lone_rate(np.hypot(70, 100), 1) - lone_rate(np.hypot(100, 100), 1)
    assert flight.rewards == approx([gain, 0, 0], abs=1e-6)


def test_a_map_must_cover_the_hexagons_too():
    assert configure("capacity", **SMALL, zone_shape="hexagonal").city_area() == approx((0, 0, 750, 350 * np.sqrt(3)))
