"""`adaptive` and `best` of `reliability` in a city."""

import numpy as np
import pytest
from pytest import approx

import uavgym
from tests.flying import configure
from tests.scenarios.reliability.plain import integrate
from tests.scenarios.reliability.test_city import SMOOTH, town
from uavgym import baselines
from uavgym.baselines.reliability.city import annealing
from uavgym.baselines.reliability.city.radio_map import RadioMap
from uavgym.scenarios.reliability import paper_instance


def result(name, instance, **settings):
    return uavgym.score("reliability", instance, baselines.solve("reliability", name, instance, **settings), **settings)


def test_slots_start_midway_between_knots():
    instance = paper_instance()
    accelerations = np.random.default_rng(0).normal(size=(60, 3)) * [1, 1, 0]
    positions, velocities = integrate(instance, accelerations)

    knots = annealing.to_knots(configure("reliability"), instance["start_position"], velocities)
    np.testing.assert_allclose((knots[1:] + knots[:-1]) / 2, positions[:, :2], atol=1e-9)


def test_a_measurement_tells_of_the_places_in_its_direction():
    config = configure("reliability", preset="city")
    xs, ys = np.array([40.0, 120.0, -120.0]), np.zeros(3)
    free = 2.75 * np.log(np.hypot(xs, 60))

    def blocked_shares(*measurements):
        radio_map = RadioMap(config, np.zeros((1, 2)), 60.0, xs, ys)
        for is_clear in measurements:
            radio_map.add(np.array([80.0, 0.0]), np.array([0.0 if is_clear else 19.0]), np.array([float(is_clear)]))
        return (radio_map.log_losses()[0] - free) / np.log(10**1.9)

    before, clear, blocked = blocked_shares(), blocked_shares(True), blocked_shares(False)
    assert clear[0] < 0.1 < before[0]  # nearer than a clear place
    assert blocked[1] > 0.9 > before[1]  # beyond a blocked one
    assert [clear[2], blocked[2]] == approx([before[2]] * 2, abs=0.02)  # on the other side


@pytest.mark.slow
def test_on_open_ground_the_annealing_matches_the_solver():
    settings = {"city": town(), **SMOOTH}
    annealed = result("best", paper_instance(**settings), **settings)
    threshold = paper_instance(**settings)["min_reliability"]
    solved = result("jom", paper_instance() | {"min_reliability": threshold})
    assert annealed["feasible"] and annealed["objective"] == approx(solved["objective"], rel=0.03)


@pytest.mark.slow
def test_the_more_a_method_knows_the_better_it_flies():
    instance = uavgym.sample("reliability", 0, preset="city")
    blind, tour, adaptive, best = (
        result(name, instance, preset="city") for name in ("jom", "tour", "adaptive", "best")
    )
    assert not blind["feasible"] and adaptive["feasible"] and best["feasible"]
    assert best["objective"] < adaptive["objective"] < tour["objective"] / 2


@pytest.mark.slow
def test_adaptive_flies_many_slots_in_stages_of_one_acceleration():
    settings = {"preset": "city", "num_steps": 122, "step_duration": 0.25}  # two slots to coast, and 40 stages of three
    instance = uavgym.sample("reliability", 0, **settings)
    plan = baselines.solve("reliability", "adaptive", instance, **settings)

    np.testing.assert_allclose(plan["accelerations"][:2], 0.0, atol=1e-9)
    stages = plan["accelerations"][2:].reshape(40, 3, 3)
    assert np.ptp(stages, axis=1).max() < 0.01 < np.ptp(stages)
    assert uavgym.score("reliability", instance, plan, **settings)["objective"] < (
        result("tour", instance, **settings)["objective"] / 2
    )
