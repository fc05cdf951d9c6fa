"""`tdoa` in a city: fixes through clear links, the headline, what is measured, and the guided interface."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

import uavgym
from tests.flying import SEEDS, STYLES, configure, draw_actions, fly, make, make_vec, replay
from uavgym import City, InputError
from uavgym.experiments.contract import check_scenario
from uavgym.scenarios.tdoa.model import moves
from uavgym.scenarios.tdoa.positioning import make_formation

SMALL = {"preset": "city", "num_sensors": 1, "clear_shadowing": 0, "blocked_shadowing": 0}


def street(wall=51.5, **changes):
    """A sensor at (250, 250), and a wall 10 m north of it. At the default height, sight ends 19.7 m north."""
    heights = np.zeros((50, 50))
    heights[26, :] = wall
    problem = SMALL | {"city": City(heights, cell_size=10)} | changes
    known = {"sensors": [[250.0, 250.0]], "start": [250.0, 100.0], "goal": [250.0, 100.0]}
    return uavgym.sample("tdoa", 0, **problem) | known, problem


def visit(pose, problem, share=1.0):
    """A plan that flies to a pose at the sensor of `street`, hovers there, and flies back."""
    steps = configure("tdoa", **problem).num_steps
    progress = np.interp(np.arange(steps + 1), [0, 10, steps - 10, steps], [0, 1, 1, 0])[:, None, None]
    paths = [250, 100] + progress * np.add(pose, [0, 150])
    return {"paths": paths, "schedule": np.full((steps, 1), share)}


def hover(pose, problem):
    """The score of UAVs that stay in one pose, whatever constraints that breaks."""
    instance, problem = street(**problem, num_steps=1, max_speed=500)
    plan = {"paths": np.tile(np.add(pose, 250.0), (2, 1, 1)), "schedule": [[1.0]]}
    in_the_open = {"num_steps": 1, "num_sensors": 1, "num_uavs": len(pose)}
    bare = {key: instance[key] for key in ("sensors", "start", "goal")}
    return uavgym.score("tdoa", instance, plan, **problem), uavgym.score("tdoa", bare, plan, **in_the_open)


CLEAR = [[0, 19], [-20, -20], [20, -20]]
BLOCKED = [[0, 20.5], [-20, -20], [20, -20]]


def test_a_fix_needs_three_clear_links():
    clear, in_the_open = hover(CLEAR, {})
    assert (clear["objective"], clear["unlocated"]) == (approx(in_the_open["objective"]), 0)

    blocked, _ = hover(BLOCKED, {})
    assert (blocked["objective"], blocked["unlocated"]) == (1e6, 1)


def test_a_fix_leaves_out_a_blocked_uav_even_if_it_is_the_reference():
    four, _ = hover([[0, 25], *CLEAR], {"num_uavs": 4})
    three, _ = hover(CLEAR, {})
    assert four["objective"] == approx(three["objective"])


@pytest.mark.parametrize(("pose", "loss"), [(CLEAR, 0), (BLOCKED, 19)])
def test_the_rate_follows_the_link_from_the_discs_center(pose, loss):
    snr = 0.1 * 1e-6 / 1e-14 / (100**2 + pose[0][1] ** 2) / 10 ** (loss / 10)
    assert hover(pose, {})[0]["data"] == approx(1e6 * np.log2(1 + snr))


def test_the_headline_charges_for_a_lost_sensor_and_more_for_missing_data():
    instance, problem = street()
    served = uavgym.score("tdoa", instance, visit(CLEAR, problem), **problem)
    assert served["feasible"]
    assert served["charged_db"] == approx(10 * np.log10(served["objective"]))

    lost = uavgym.score("tdoa", instance, visit(np.zeros((3, 2)), problem), **problem)
    assert (lost["feasible"], lost["charged_db"]) == (True, approx(60))

    for uploaded in 0.99, 0.5, 0.0:
        plan = visit(CLEAR, problem, share=uploaded / served["data_ratio"])
        charged = uavgym.score("tdoa", instance, plan, **problem)["charged_db"]
        assert charged == approx(10 * np.log10(served["objective"] + 1e6 * (2 - uploaded)))


def test_a_flight_through_a_building_is_infeasible_and_costs():
    instance, problem = street(wall=130)
    flight = replay(make("tdoa", **problem), instance, visit(CLEAR, problem))
    assert flight.result["violations"]["buildings"] == approx(30)
    assert flight.result["charged_db"] > 60
    assert np.flatnonzero(flight.costs["cost_buildings"]).tolist() == list(range(9, 61))  # the wall is at 160 of 169 m


def test_a_sensor_indoors_is_refused():
    instance, problem = street()
    with pytest.raises(InputError, match=r"inside a building, the first at \(250, 265\)"):
        make("tdoa", **problem).reset(options={"instance": instance | {"sensors": [[250, 265]]}})


def test_the_observation_holds_the_links_and_remembers_them_by_sector():
    instance, problem = street()
    seen = replay(make("tdoa", **problem), instance, visit(BLOCKED, problem)).seen
    assert seen.clear[20, 0].tolist() == [0, 1, 1]
    assert seen.loss[20, 0] == approx((10 * np.log10(1 + 0.205**2) + 19) / 20, rel=1e-5)

    north, south = 3, 9
    assert seen.shadow[-1, 0] == approx(np.eye(12)[north] * (1 - 0.205), abs=1e-5)
    assert seen.sight[-1, 0, [north, south]] == approx([0.0345, 1], abs=1e-5)  # UAV 0 came in steps of 17.05 m


@pytest.mark.parametrize(
    ("pose", "matrix", "shift"),
    [
        ([0, 0, 0, 0, 0, 0], 0.7 * np.eye(2), [0, 0]),
        ([-1, 0.5, 0, -0.5, 0, 0], 0.4 * np.eye(2), [-7, -14]),
        ([0, 0, 0.5, 0, 0, 0], 0.35 * np.array([[3**0.5, -1], [1, 3**0.5]]), [0, 0]),
        ([0, 0, 0, -0.5, 0.5, 1], 0.4 * np.array([[0.8, -0.4], [-0.4, 1.2]]), [0, 0]),
    ],
)
def test_a_pose_is_a_linear_map_of_the_formation_in_the_frame_of_the_leg(pose, matrix, shift):
    instance, problem = street(wall=0)  # the leg leads north
    env = make("tdoa", interface="guided", **problem)
    flight = fly(env, np.tile([*pose, 0], (70, 1)), instance=instance)

    formation = make_formation(env.config)
    expected = (formation - formation.mean(axis=0)) @ matrix.T + shift + 250
    assert flight.plan["paths"][20] == approx(expected)


def test_stay_shares_out_the_spare_time():
    instance, problem = street(wall=0, num_sensors=2)
    instance["sensors"] = [[250, 200], [450, 200]]
    instance["goal"] = [450, 100]
    env = make("tdoa", interface="guided", **problem)

    def slots_at_the_first(stay):
        seen = fly(env, np.tile([0, 0, 0, 0, 0, 0, stay], (70, 1)), instance=instance).seen
        return 10 * seen.tries[seen.pending == 1].max()

    assert slots_at_the_first(-1) == approx(1)
    assert slots_at_the_first(0) == approx(slots_at_the_first(1) / 2, abs=2)


def test_no_reversal_and_no_move_of_one_sensor_shortens_the_guided_route():
    envs = make_vec("tdoa", 50, preset="city", interface="guided", threads=1)
    envs.reset(seed=0)
    route = envs._batch._states.route

    for points, stops in zip(route.points, route.stops, strict=True):
        assert (stops[0], sorted(stops), stops[-1]) == (0, list(range(7)), 6)
        for first, end in combinations(range(1, 7), 2):
            stretch = stops[first:end]
            for changed in stretch[::-1], np.roll(stretch, 1), np.roll(stretch, -1):
                other = np.concatenate([stops[:first], changed, stops[end:]])
                assert moves(points[other]).sum() > moves(points[stops]).sum() - 2e-3


@settings(max_examples=10)
@given(SEEDS, STYLES)
def test_the_guided_return_follows_the_headline_and_only_the_data_can_fall_short(seed, style):
    env = make("tdoa", preset="city", interface="guided")
    flight = fly(env, draw_actions(env, style, seed), seed)
    violations = flight.result["violations"]
    assert violations["energy"] == 0
    assert max(violations[name] for name in ("speed", "range", "start", "goal")) < 5.001e-3

    missing = np.maximum(1 - flight.result["data"] / 60e6, 0).mean()
    charged = 10 ** (flight.result["charged_db"] / 10) - 1e6 * missing
    assert flight.rewards.sum() == approx(np.log(2 * 8.3347 / charged) - 10 * missing, abs=1e-3)


@pytest.mark.parametrize("interface", ["direct", "guided"])
def test_the_contract_holds_on_a_loaded_map_with_roofs_above_the_uavs(interface):
    city = uavgym.generate_city("high-rise", size=600, cell_size=4)
    checks = "steps", "returns", "constraints", "seeding"
    check_scenario("tdoa", checks, preset="city", city=city, interface=interface, num_uavs=4, num_steps=25)
