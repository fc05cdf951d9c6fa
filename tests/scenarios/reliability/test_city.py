"""`reliability` in a city: what the UAV measures, what it pays, and how its bits are paced."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import uavgym
from tests.flying import configure, draw_actions, fly, make
from tests.scenarios.reliability.plain import integrate
from uavgym import InputError, baselines
from uavgym.experiments.contract import check_scenario
from uavgym.scenarios.reliability import pacing, paper_instance

BITS_UNIT = 10e6 * 0.5 / 139
SMOOTH = {"clear_shadowing": 0, "blocked_shadowing": 0}
SHORT = {"num_steps": 16, "distance": 100, "data_bits": 2e6}
ZERO = np.zeros((60, 2))


def town(*blocks):
    """Open ground, but for blocks of (west, east, south, north, height). The scenario's area just fits on it."""
    heights = np.zeros((40, 60))
    for west, east, south, north, height in blocks:
        heights[(south + 200) // 10 : (north + 200) // 10, (west + 100) // 10 : (east + 100) // 10] = height
    return uavgym.City(heights, cell_size=10, origin=(-100, -200))


WALL = town((60, 70, 0, 80, 40))  # it hides the paper's first station, at (80, 40), from the start


def test_the_uav_measures_every_link():
    settings = {"city": WALL, **SMOOTH}
    env = make("reliability", **settings)
    flight = fly(env, draw_actions(env, "zero"), instance=paper_instance(**settings))
    stations = flight.instance["base_stations"]
    positions, _ = integrate(flight.instance, flight.plan["accelerations"])

    clear = np.array([WALL.line_of_sight(np.tile([x, y, 1.5], (61, 1)), positions) for x, y, _ in stations]).T
    assert clear[0].tolist() == [False, True, False, True] and clear[:, 0].any()
    np.testing.assert_array_equal(flight.seen.clear, clear)
    np.testing.assert_allclose(20 * flight.seen.excess, 19 * ~clear, atol=1e-4)

    # The nearest station is blocked, so the second serves.
    assert 100 * np.exp(flight.seen.log_distance[0]) == approx(np.linalg.norm([160, 30, 50]))
    offsets = (positions - stations[0])[clear[:, 0], :2]
    assert 100 * flight.seen.sightings[-1, 0] == approx(max(offsets, key=np.linalg.norm), abs=1e-3)


@pytest.mark.parametrize("interface", ["direct", "guided"])
def test_a_flight_through_a_building_is_charged(interface):
    settings = {"city": town((380, 390, -200, 200, 58))}
    instance = paper_instance(**settings)
    assert instance["start_position"][2] == instance["goal_position"][2] == 58 + 5  # raised, so that the tour clears it

    instance["start_position"][2] = instance["goal_position"][2] = 50
    env = make("reliability", interface=interface, **settings)
    flight = fly(env, draw_actions(env, "zero"), instance=instance | {"min_reliability": 0})
    assert flight.result["violations"]["buildings"] == approx(8) and not flight.result["feasible"]
    assert flight.costs["cost"].max() == approx(0.08)


def test_a_station_indoors_is_refused():
    instance = paper_instance(city=WALL)
    instance["base_stations"][0] = 65, 40, 0
    with pytest.raises(InputError, match="base_stations lie inside a building"):
        make("reliability", city=WALL).reset(options={"instance": instance})


def test_a_tables_station_leaves_a_building_unless_it_is_on_the_roof(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y,height\n100,20,0\n300,-20,200\n")
    (given,), _ = uavgym.read_instances("reliability", tmp_path / "sites.csv")
    instances, settings = uavgym.read_instances(
        "reliability", tmp_path / "sites.csv", seeds=range(8), city="dense-urban"
    )

    moves = np.array([instance["base_stations"] - given["base_stations"] for instance in instances])
    assert moves[:, 0].any() and np.abs(moves).max() < 30 and not moves[:, 1].any()
    for instance in instances:
        plan = baselines.solve("reliability", "tour", instance, **settings)
        assert uavgym.score("reliability", instance, plan, **settings)["violations"]["buildings"] == 0


@pytest.mark.parametrize("city", ["urban", "high-rise"])
def test_the_tour_meets_the_threshold_without_the_map(city):
    settings = {"preset": "city", "city": city}
    for seed in range(10):
        instance = uavgym.sample("reliability", seed, **settings)
        plan = baselines.solve("reliability", "tour", instance, **settings)
        assert uavgym.score("reliability", instance, plan, **settings)["feasible"]


@pytest.mark.parametrize("interface", ["direct", "guided"])
def test_a_building_ahead_changes_nothing_until_it_blocks_a_link(interface):
    flights = []
    for city in town(), town((330, 340, -60, -20, 45)):  # the second hides the last station from the goal
        env = make("reliability", city=city, interface=interface, reward="shaped")
        instance = paper_instance(city=city) | {"min_reliability": 0.8}
        flights.append(fly(env, 0.1 * draw_actions(env), instance=instance))

    unaware = (flights[0].seen.clear == flights[1].seen.clear).all(axis=1).argmin()
    assert unaware > 40
    np.testing.assert_array_equal(flights[0].rewards[: unaware - 1], flights[1].rewards[: unaware - 1])
    for first, second in zip(flights[0].seen, flights[1].seen, strict=True):
        np.testing.assert_array_equal(first[:unaware], second[:unaware])


def test_the_guided_return_is_a_constant_less_the_energy_and_the_price_of_a_miss():
    env, unit = make("reliability", preset="city", interface="guided"), 9.26e-4 * 10**3 + 2250 / 10
    instance = uavgym.sample("reliability", 0, preset="city") | {"min_reliability": 0.2}
    flights = [fly(env, ZERO + action, instance=instance) for action in ([0, 0], [0.2, 0], [0, 1], [-1, 0])]
    assert {flight.result["feasible"] for flight in flights} == {True, False}

    constants = []
    for flight in flights:
        shortfall = flight.result["violations"]["reliability"]
        constants.append(
            flight.rewards.sum() + flight.result["objective"] / unit + 360 * (shortfall > 0) + 20 * shortfall
        )
    assert constants == approx([constants[0]] * 4)


def reliability_of(scales, bits):
    users = np.arange(1, 251)
    hazards = (2 ** (users[:, None] * bits / 5e6) - 1) @ scales
    return stats.poisson.pmf(users, 139) @ np.exp(-hazards)


def test_paced_bits_come_near_to_those_that_know_the_future():
    record = configure("reliability").record
    scales = 2e-7 * 80 ** np.random.default_rng(0).integers(2, size=60).astype(float)
    guesses = np.full(60, np.log(2e-7))
    foreseen = 5e5 - BITS_UNIT * (np.log2(scales) - np.log2(scales).mean())
    most = reliability_of(scales, foreseen)

    bits = pacing.paced_bits(record, scales, guesses, 0.98 * most, 30e6)
    assert bits.sum() == approx(30e6) and reliability_of(scales, bits) >= 0.98 * most

    later = np.where(np.arange(60) < 30, scales, 1e-9)
    np.testing.assert_array_equal(pacing.paced_bits(record, later, guesses, 0.98 * most, 30e6)[:30], bits[:30])


def test_a_hopeless_threshold_does_not_leave_the_data_to_the_last_slot():
    scales = np.full(60, 2e-6)
    bits = pacing.paced_bits(configure("reliability").record, scales, np.log(scales), 0.999, 30e6)
    assert bits.sum() == approx(30e6) and np.abs(bits - 5e5).max() < 4.5 * BITS_UNIT


@pytest.mark.parametrize("channel", ["uma-av", "umi-av", "rma-av"])
def test_the_map_decides_the_state_of_a_3gpp_link(channel):
    """A building that blocks a link changes its loss, and no other link's."""
    flights = []
    for city in town(), town((60, 70, 0, 80, 49)):
        env = make("reliability", city=city, channel=channel)
        flights.append(fly(env, draw_actions(env, "zero"), instance=paper_instance(city=city, channel=channel)))
    open_field, built = (flight.seen for flight in flights)

    blocked = built.clear == 0
    assert open_field.clear.all() and 10 < blocked.sum() < 200
    np.testing.assert_array_equal(built.excess != open_field.excess, blocked)


@pytest.mark.slow
def test_the_contract_holds_under_a_3gpp_channel():
    checks = ["steps", "returns", "constraints", "seeding", "batch", "copies"]
    check_scenario("reliability", checks, preset="city", channel="uma-av", antenna="sector", **SHORT)
