"""The city of an instance, against the figures of an exact grid, a fine map, and hand-worked cases."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import uavgym
from tests.flying import fly, make
from uavgym import City, InputError
from uavgym.core.registry import get_scenario
from uavgym.extend import kernel
from uavgym.physics.channels.link import own_loss_db
from uavgym.scenarios.cities.queries import intrusion, move_outdoors, roof_heights, sights

GRIDS = json.loads((Path(__file__).parents[2] / "vectors" / "city.json").read_text())["itu_grid"]["cities"]


def world(city, seed=0, **settings):
    """A config of `gathering`, whose area is 600 m wide, and the draws of one of its instances."""
    settings |= {"city": city, "num_devices": 1}
    instance = uavgym.sample("gathering", seed, **settings)
    return get_scenario("gathering").configure(**settings), instance["channel_draws"]


def tower(height=150.0):
    """A map of the size of the area, with one building from 200 to 300 m in x and from 100 to 200 m in y."""
    heights = np.zeros((6, 6))
    heights[1, 2] = height
    return City(heights, cell_size=100, origin=(5000, -70))


@kernel
def losses(config, draws, grounds, airs):
    values = np.empty(len(grounds))
    for i in range(len(grounds)):
        values[i] = own_loss_db(config, draws, grounds[i], airs[i])
    return values


@pytest.mark.parametrize("name", GRIDS)
def test_a_generated_city_has_its_kinds_roofs_and_share_of_clear_links(name):
    config, draws = world(name.replace("_", "-"))
    rng = np.random.default_rng(0)
    places = rng.uniform(-1e5, 1e5, (40_000, 2))  # so far apart that no two share a building
    roofs = roof_heights(config, draws, places)
    assert (roofs > 0).mean() == pytest.approx(GRIDS[name]["alpha"], abs=0.01)
    assert stats.kstest(roofs[roofs > 0], "rayleigh", (0, GRIDS[name]["gamma_m"])).pvalue > 0.001

    ground = np.column_stack([places, np.full(len(places), 1.5)])[roofs == 0]
    headings = np.exp(2j * np.pi * rng.random(len(ground)))
    for point in GRIDS[name]["points"]:
        way = headings * 298.5 / np.tan(np.radians(point["elevation_deg"]))
        air = ground + np.column_stack([way.real, way.imag, np.full(len(way), 298.5)])
        share = point["los_share"]
        variance = point["standard_error"] ** 2 + share * (1 - share) / len(air)
        assert sights(config, draws, ground, air).mean() == pytest.approx(share, abs=4 * variance**0.5)


@pytest.mark.parametrize("city", ["dense-urban", uavgym.generate_city(size=700)], ids=["generated", "loaded"])
def test_the_depth_below_the_roofs_is_that_of_many_points_along_the_way(city):
    config, draws = world(city)
    rng = np.random.default_rng(1)
    ends = rng.uniform([0, 0, 0], [150, 150, 60], (120, 2, 3))
    ends[:20, 1, 2] = ends[:20, 0, 2]  # level flights
    ends[20:30, 1, :2] = ends[20:30, 0, :2]  # vertical ones

    points = np.linspace(ends[:, 0], ends[:, 1], 4000)
    sampled = np.maximum(roof_heights(config, draws, points) - points[..., 2], 0).max(axis=0)
    walked = np.array([intrusion(config.record, draws, a, b) for a, b in ends])
    assert 30 < np.count_nonzero(walked) < 110
    np.testing.assert_allclose(walked, sampled, atol=0.02)


def test_each_seed_has_its_own_city_with_streets_in_its_own_direction():
    places = np.random.default_rng(0).uniform(0, 600, (500, 2))
    first, again, other = (roof_heights(*world("urban", seed), places) for seed in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert set(first) & set(other) == {0}
    assert 0.3 < ((first > 0) != (other > 0)).mean() < 0.55  # independent places would differ in 2 × 0.3 × 0.7


def test_windows_are_plain_shifts_that_spread_over_the_whole_map():
    city = City(np.random.default_rng(0).choice([0, 0, 10, 20], (100, 70)), cell_size=10, origin=(-300, 40))
    corners = np.array([world(city, seed)[1][1:3] for seed in range(60)])
    assert stats.kstest(corners[:, 0], "uniform", (-300, 100)).pvalue > 0.001
    assert stats.kstest(corners[:, 1], "uniform", (40, 400)).pvalue > 0.001

    config, draws = world(city)
    rng = np.random.default_rng(1)
    ground = rng.uniform([0, 0, 1.5], [600, 600, 2], (300, 3))
    air = rng.uniform([0, 0, 200], [600, 600, 400], (300, 3))
    shift = [*draws[1:3], 0]
    np.testing.assert_array_equal(sights(config, draws, ground, air), city.line_of_sight(ground + shift, air + shift))


def test_the_loss_is_the_clear_law_and_more_behind_a_building():
    config, draws = world(tower(), clear_shadowing=0, blocked_shadowing=0, blocked_loss=17)
    grounds = np.array([[150.0, 150, 0], [150, 250, 0], [150, 250, 0]])
    airs = np.array([[450.0, 150, 400], [450, 250, 400], [150, 250, 0]])  # the first meets the wall at a height of 68 m

    at_1_m = 20 * np.log10(4 * np.pi * 2e9 / 299_792_458) + 3
    clear = at_1_m + 20 * np.log10(500)
    np.testing.assert_allclose(losses(config.record, draws, grounds, airs), [clear + 17, clear, at_1_m], atol=0.01)


@pytest.mark.parametrize(("height", "deviation"), [(0.0, 1.41), (1000.0, 2.24)], ids=["clear", "blocked"])
def test_the_shadowing_has_its_deviation_and_fades_with_a_move_of_either_end(height, deviation):
    config, draws = world(tower(height))
    grounds = np.array([[150.0, 120, 0], [150, 120, 0], [150, 157, 0]])
    airs = np.array([[450.0, 120, 100], [450, 157, 100], [450, 120, 100]])

    keys = np.random.default_rng(0).random(4000)
    values = np.array([losses(config.record, np.array([key, *draws[1:]]), grounds, airs) for key in keys])
    np.testing.assert_allclose(values.std(axis=0), deviation, rtol=0.05)
    np.testing.assert_allclose(np.corrcoef(values.T)[0, 1:], np.exp(-1), atol=0.05)


def test_a_point_indoors_moves_to_the_nearest_street_in_the_area():
    config, draws = world(tower())
    assert move_outdoors(config.record, draws, 150.0, 150.0) == (150, 150)
    x, y = move_outdoors(config.record, draws, 290.0, 150.0)
    assert x > 300 and np.hypot(x - 290, y - 150) < 13

    config, draws = world(City([[9, 0]], cell_size=300))
    x, y = move_outdoors(config.record, draws, 1.0, 300.0)  # the open ground beyond the map is nearer
    assert 0 <= x <= 600 and 0 <= y <= 600 and roof_heights(config, draws, np.array([x, y])) == 0

    with pytest.raises(InputError, match="no open ground"):
        world(City([[9]], cell_size=1000))


def test_devices_stand_outdoors_and_a_users_own_must():
    config = get_scenario("gathering").configure(city="dense-urban")
    instance = uavgym.sample("gathering", 3, city="dense-urban")
    assert not roof_heights(config, instance["channel_draws"], instance["devices"]).any()

    open_world = uavgym.sample("gathering", 3)
    stayed = (instance["devices"] == open_world["devices"]).all(axis=1)
    np.testing.assert_array_equal(stayed, roof_heights(config, instance["channel_draws"], open_world["devices"]) == 0)
    with pytest.raises(InputError, match=rf"{(~stayed).sum()} of the instance's devices lie inside a building"):
        make("gathering", city="dense-urban").reset(options={"instance": instance | open_world})


@pytest.mark.parametrize(("height", "depth"), [(150.0, 50.0), (99.0, 0.0)])
def test_an_orbit_through_a_building_has_a_cost_and_is_infeasible(height, depth):
    env = make("gathering", city=tower(height), num_uavs=1, num_steps=1, num_devices=20)
    flight = fly(env, [[0.0, -0.5, -1, -1]], seed=0)  # 50 m round (300, 150), at a height of 100 m
    assert flight.costs["cost"].sum() == flight.result["violations"]["buildings"] == depth
    assert flight.result["feasible"] == (depth == 0)
