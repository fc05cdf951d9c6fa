"""The baselines of `tdoa` in a city."""

import numpy as np
import pytest
from pytest import approx

import uavgym
from tests.scenarios.tdoa.test_city import street
from uavgym import baselines
from uavgym.baselines.tdoa.horizons import NUM_BEARINGS, Belief, chance_of_sight


def scored(name, instance, **problem):
    return uavgym.score("tdoa", instance, baselines.solve("tdoa", name, instance, **problem), **problem)


def test_beside_a_wall_adaptive_comes_near_best_and_the_tour_does_not():
    instance, problem = street(wall=95, num_steps=20)
    instance["sensors"] = [[250, 258]]  # sight ends 2.1 m north
    tour, adaptive, best = (scored(name, instance, **problem) for name in ("tour", "adaptive", "best"))

    assert adaptive["feasible"] and best["feasible"]
    assert baselines.bound("tdoa", uavgym.sample("tdoa", 0)) < best["objective"]
    assert best["objective"] < adaptive["objective"] < 1.5 * best["objective"] < tour["objective"]


@pytest.mark.parametrize("name", ["straight", "tour"])
def test_a_blind_plan_is_that_of_open_ground(name):
    instance, problem = street(wall=95, num_sensors=2)
    instance["sensors"] = [[250, 258], [100, 280]]
    bare = {key: instance[key] for key in ("sensors", "start", "goal")}

    in_the_city = baselines.solve("tdoa", name, instance, **problem)
    in_the_open = baselines.solve("tdoa", name, bare, preset="city", city=None, num_sensors=2)
    assert in_the_city["schedule"] == approx(in_the_open["schedule"])


def test_every_horizon_that_is_drawn_agrees_with_the_measured_links():
    belief = Belief(100.0)
    belief.update(np.array([[40.0, 0], [0, 10]]), np.array([True, False]))
    horizons = belief.draw(np.random.default_rng(0), 64, trust=1.0)
    assert horizons[0].min() >= 40
    assert horizons[NUM_BEARINGS // 4].max() < 10


def test_the_chance_of_sight_is_the_share_of_horizons_that_hold_every_uav():
    horizons = np.full((NUM_BEARINGS, 4), 50, np.float32)
    horizons[0, 0] = 29  # east
    horizons[NUM_BEARINGS // 2, :2] = 19  # west
    assert chance_of_sight(horizons, np.array([[30.0, 0], [-20, 0], [0, 49]]), np.empty(4, bool)) == 0.5


@pytest.mark.parametrize(
    "changes",
    [
        {"num_steps": 1, "num_sensors": 1, "area_size": 20, "min_data_bits": 1e5},
        {"num_steps": 20, "num_sensors": 9, "num_uavs": 5, "area_size": 100, "min_data_bits": 1e6},
        {"num_steps": 17, "num_sensors": 2, "max_energy": 1e4, "min_data_bits": 1e6},  # no time for a detour
    ],
)
def test_odd_missions_get_feasible_plans(changes):
    problem = {"preset": "city", **changes}
    instance = uavgym.sample("tdoa", 3, **problem)
    for name in "adaptive", "best":
        assert scored(name, instance, **problem)["feasible"]
