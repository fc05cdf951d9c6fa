"""`capacity` against a plain scorer, its zones, its predictor and its shield."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

import uavgym
from tests.flying import SEEDS, STYLES, configure, draw_actions, fly, make, replay, samples
from tests.scenarios.capacity.plain import ENVIRONMENTS, SHAPES, centers, inside, suburban_dbm
from uavgym.core.layout import from_mapping
from uavgym.scenarios.capacity import zones
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.predictor import predict


def lone(user, **settings):
    """The score of one user of a lone UAV that is 100 m above (300, 300)."""
    settings |= {"zones_per_side": 1, "num_users": 1, "num_steps": 1}
    instance = {"users": [[user]], "history": [[user]] * 8}
    return uavgym.score("capacity", instance, {"positions": [[[300, 300, 100]]]}, **settings)


def test_one_user_under_a_lone_uav():
    assert lone([300, 300])["objective"] == pytest.approx(15.470535, abs=1e-6)


@pytest.mark.parametrize(("environment", "dbm"), list(zip(ENVIRONMENTS, [-68.7, -83.1, -87.3, -99.7], strict=True)))
def test_the_start_serves_a_corner(environment, dbm):
    assert lone([0, 0], environment=environment)["feasible"]
    assert lone([0, 0], environment=environment, min_rx_power_dbm=0)["shortfall_db"] == pytest.approx(-dbm, abs=0.05)


@pytest.mark.parametrize("interference", ["neighbors", "all"])
@pytest.mark.parametrize("shape", SHAPES)
def test_rewards_and_costs_against_a_plain_scorer(shape, interference):
    env = make("capacity", zone_shape=shape, interference=interference, position_noise=10, num_steps=4, reward="shaped")
    flight, grid = fly(env, draw_actions(env)), centers(shape)
    heard = np.isclose(cdist(grid, grid), 600) if interference == "neighbors" else ~np.eye(9, dtype=bool)
    for t, uavs in enumerate(flight.plan["positions"] + flight.instance["position_error"]):
        users = flight.instance["users"][t]
        ground, own = cdist(users, uavs[:, :2]), cdist(users, grid).argmin(axis=1)
        dbm = suburban_dbm(ground, uavs[:, 2])
        signal = dbm[np.arange(100), own]
        capacity = np.log2(1 + 10 ** (signal / 10) / ((10 ** (dbm / 10) * heard[own]).sum(axis=1) + 1e-10)).sum()
        shortfall = np.maximum(-70 - signal, 0).sum()
        assert flight.costs["cost"][t] == pytest.approx(shortfall / 4, rel=1e-9)
        assert flight.rewards[t] == pytest.approx((capacity - 5 * shortfall) / 4, rel=1e-9)
    assert flight.costs["cost"].sum() == pytest.approx(flight.result["shortfall_db"])


@pytest.mark.parametrize("side", [1, 2, 3, 6])
@pytest.mark.parametrize("shape", SHAPES)
def test_zone_geometry(shape, side):
    config, expected = configure("capacity", zone_shape=shape, zones_per_side=side), centers(shape, side)
    grid, record = zones.make_grid(config), config.record
    np.testing.assert_allclose(grid.centers, expected)
    for j, neighbors in enumerate(grid.neighbors):
        assert set(neighbors) - {-1} == set(np.flatnonzero(np.isclose(cdist(expected, expected)[j], 600)))
    points = np.random.default_rng(0).uniform(-400, 600 * side + 700, (1000, 2))
    held = inside(shape, points, side).any(axis=1)
    assert [zones.outside(record, *point) <= 0 for point in points] == held.tolist()
    assert [zones.locate(record, *p)[0] for p in points[held]] == cdist(points[held], expected).argmin(axis=1).tolist()


def test_a_user_on_an_edge_joins_the_lowest_zone():
    record = configure("capacity").record
    assert [zones.locate(record, x, y)[0] for x, y in [(600.0, 10.0), (1200.0, 600.0), (1800.0, 1800.0)]] == [0, 1, 8]


@pytest.mark.parametrize("length", [3, 4, 8, 25])
def test_predictor_is_a_least_squares_parabola(length):
    settings = {"history_length": length, "num_users": 6, "num_steps": 12}
    drawn = uavgym.sample("capacity", 0, **settings)
    instance = from_mapping(Instance, configure("capacity", **settings), drawn)
    track = np.concatenate([drawn["history"], drawn["users"]]).reshape(-1, 12)
    for t in range(13):
        expected = np.polyval(np.polyfit(np.arange(length), track[t : t + length], 2), length)
        np.testing.assert_allclose(predict(instance, t, np.empty((6, 2))).ravel(), expected, atol=1e-7)


def test_neither_observation_nor_shield_sees_the_future():
    env, instance = make("capacity", shield=True), uavgym.sample("capacity", 0)
    other = instance | {"users": np.concatenate([instance["users"][:5], uavgym.sample("capacity", 1)["users"][5:]])}
    first, second = (fly(env, draw_actions(env), instance=given) for given in (instance, other))
    np.testing.assert_array_equal(first.plan["positions"][:6], second.plan["positions"][:6])
    np.testing.assert_equal([block[:6] for block in first.seen], [block[:6] for block in second.seen])
    assert (first.seen.seen_users[6] != second.seen.seen_users[6]).any()


@pytest.mark.parametrize("block", ["seen_users", "predicted_users"])
@pytest.mark.parametrize("shape", SHAPES)
def test_observed_crowds(shape, block):
    env = make("capacity", zone_shape=shape, num_users=12, num_steps=2)
    flight, angles = fly(env, draw_actions(env), seed=1), np.radians(np.arange(0, 360, 45))
    users, expected = flight.instance["users"][0], np.zeros((9, 13))
    if block == "predicted_users":
        track = np.concatenate([flight.instance["history"][1:], [users]]).reshape(8, -1)
        users = np.polyval(np.polyfit(np.arange(8), track, 2), 8).reshape(-1, 2)
    homes = cdist(users, centers(shape)).argmin(axis=1)
    for j in set(homes):
        own = (users[homes == j] - centers(shape)[j]) / 300
        reach = (own @ [np.cos(angles), np.sin(angles)]).max(axis=0)
        expected[j] = [len(own) * 9 / 12, *own.mean(axis=0), *own.std(axis=0), *reach]
    assert len(set(homes)) < 9  # an empty zone is among them
    np.testing.assert_allclose(getattr(flight.seen, block)[1], expected, atol=1e-6)


@given(SEEDS, STYLES, st.sampled_from(SHAPES), st.booleans())
def test_uavs_keep_their_zones_and_speed_and_their_plans_replay(seed, style, shape, shield):
    env = make("capacity", zone_shape=shape, max_speed=12, shield=shield, num_users=20)
    flight = fly(env, draw_actions(env, style, seed), seed)
    positions, start = flight.plan["positions"], np.column_stack([centers(shape), np.full(9, 100)])
    assert inside(shape, positions[..., :2])[:, range(9), range(9)].all()
    assert np.linalg.norm(np.diff([start, *positions], axis=0), axis=-1).max() < 60 + 1e-9
    again = replay(make("capacity", zone_shape=shape, max_speed=12, num_users=20), flight.instance, flight.plan)
    np.testing.assert_allclose(again.plan["positions"], positions, rtol=0, atol=1e-3)


@given(SEEDS, STYLES, st.sampled_from(SHAPES), st.sampled_from(ENVIRONMENTS), st.sampled_from([5, 100]))
def test_shield_makes_a_static_plan_feasible_and_moves_no_uav_that_serves(seed, style, shape, environment, users):
    settings = {"zone_shape": shape, "environment": environment, "num_steps": 1, "num_users": users}
    env = make("capacity", shield=True, **settings)
    flight = fly(env, draw_actions(env, style, seed), seed)
    assert flight.result["feasible"]
    again = replay(env, flight.instance, flight.plan)
    np.testing.assert_allclose(again.plan["positions"], flight.plan["positions"], rtol=0, atol=1e-3)


@pytest.mark.parametrize("shape", SHAPES)
def test_users_stay_inside_and_evenly_spread(shape):
    users = samples("capacity", 60, zone_shape=shape)["users"]
    assert inside(shape, users).any(axis=-1).all()
    for t in 0, -1:
        assert stats.chisquare(inside(shape, users[:, t]).sum(axis=(0, 1))).pvalue > 1e-3
    assert np.linalg.norm(np.diff(users, axis=1), axis=-1).mean() == pytest.approx(31, abs=2)


def test_tracks_noise_and_errors():
    still = samples("capacity", 10, user_speed=0, user_acceleration=0, position_noise=5)
    assert np.sqrt(still["users"].var(axis=1, ddof=1).mean()) == pytest.approx(2, rel=0.02)
    assert stats.kstest(still["position_error"].ravel(), stats.uniform(-5, 10).cdf).pvalue > 1e-3
    first, second = samples("capacity", 20, user_acceleration=0, track_noise=0, zone_size=1e5)["history"].swapaxes(
        0, 1
    )[:2]
    assert stats.kstest(np.linalg.norm(second - first, axis=-1).ravel(), stats.uniform(0, 50).cdf).pvalue > 1e-3
    static = uavgym.sample("capacity", 0, num_steps=1)
    assert (static["history"] == static["users"]).all()


def test_a_user_outside_every_zone_is_refused():
    with pytest.raises(uavgym.InputError, match=r"at \(601, 5\) is outside every zone"):
        lone([601, 5])
