"""The baselines of `tdoa`: the figures of an independent implementation, and the convex steps of `bcd-pso`."""

from functools import partial
from itertools import permutations

import numpy as np
import pytest
from pytest import approx

import uavgym
from tests.baselines.shared import check_experiment, differences, measured
from uavgym import baselines
from uavgym.baselines.tdoa import bcd, knots, orders, pso, sca, schedule, slopes, tour
from uavgym.experiments.reproduction.experiment import ConfiguredScenario
from uavgym.experiments.reproduction.running import experiments
from uavgym.scenarios.tdoa import link, model, paper_instance
from uavgym.scenarios.tdoa.positioning import make_disc

data, LAB, PAPER = partial(measured, "tdoa"), ConfiguredScenario("tdoa"), paper_instance()


@pytest.mark.slow
@pytest.mark.parametrize("experiment", experiments("tdoa"))
def test_experiment(experiment):
    check_experiment("tdoa", experiment, quick=experiment == "other_layouts")


@pytest.mark.slow
def test_random_instances():
    found = data("observation_points")
    assert len(found["feasible"]) == 20 and found["feasible"].all()
    assert 9.5 <= np.median(found["objective"]["bcd-pso"]) <= 12
    assert found["seconds"].sum(axis=1) == approx(100)
    assert found["seconds"].min() >= 14 and found["seconds"].max() <= 32
    assert (np.ptp(found["data"], axis=1) < 1e-4 * found["data"].min(axis=1)).all()
    assert (np.array(found["offsets"]) > 49).mean() > 0.9


@pytest.mark.slow
def test_mission_times():
    assert data("duration")["data_ratio"] == approx([3.52, 8.75, 18.68], rel=0.03)
    assert data("duration")["closest"].mean(axis=1) == approx([151, 0, 0], abs=5)


@pytest.mark.slow
def test_energy_limits():
    found = data("energy")
    assert found["kilojoules"] == [15, 20, 25, 35, 500, 700] and all(found["feasible"])
    assert found["lengths"][:4] == approx([1553, 2012, 2310, 2364], rel=0.03)
    assert found["data_ratio"][:4] == approx([7.48, 8.30, 8.68, 8.75], rel=0.03)
    assert 9.5 <= found["objective"][2] <= 11.5 and 8.5 <= found["data_ratio"][2] <= 8.8
    assert found["data_ratio"][4] == approx(found["data_ratio"][5], rel=1e-4)


@pytest.mark.slow
def test_one_sensor():
    found = data("observation_points")
    assert np.sort(found["formation"][1:], axis=0) == approx(np.array([[-16.1, 37.5], [33.1, 47.3]]), rel=0.01)
    assert found["lone_crlb"] == approx(21.22, rel=0.01)
    assert data("error")["by_distance"][[0, 1, 2, 3, 5, 7, 9]] == approx([2.9] * 4 + [3.18, 3.70, 4.51], rel=0.02)


@pytest.mark.slow
def test_the_error_goes_as_the_root_of_the_variance():
    per_metre = data("error")["by_noise"] / np.sqrt(data("error")["variances"])
    assert per_metre == approx(per_metre[0, 0], rel=0.03)
    plan = LAB.fly("tour", PAPER)["plan"]
    assert LAB.score(PAPER, plan, tdoa_std=3)["rmse"] == approx(3 * LAB.score(PAPER, plan)["rmse"])


@pytest.mark.parametrize(("kilojoules", "toured", "best"), [(25, 9.24, 8.32), (20, 18.8, 10.3), (15, 1201, 98.8)])
def test_beyond_the_paper(kilojoules, toured, best):
    assert LAB.fly("tour", PAPER, max_energy=1e3 * kilojoules)["objective"] == approx(toured, rel=0.01)
    assert LAB.fly("best", PAPER, max_energy=1e3 * kilojoules)["objective"] == approx(best, rel=0.03)


@pytest.mark.parametrize(("uavs", "rho"), [(3, 0.5), (3, 0.0), (4, 0.5), (6, 0.9)])
def test_no_formation_beats_the_bound(uavs, rho):
    lone, settings = {"sensors": [[15, 0]], "start": [0, 0], "goal": [0, 0]}, {"num_sensors": 1, "num_uavs": uavs}
    settings |= {"tdoa_correlation": rho, "uncertainty_radius": 0}
    found = pso.place(*LAB.layouts(lone, **settings), np.zeros((101, 2)), np.random.default_rng(0), 50, 200)[2][-1]
    assert found / 3 < baselines.bound("tdoa", lone, **settings) <= found
    assert baselines.bound("tdoa", PAPER) == approx(7.93, abs=0.005)


def convex_energy(config, guess, path):
    """The least energy that the constraints linearised at `guess` allow for `path`."""
    import cvxpy as cp

    points, (_, *limits, energy) = sca._flight(config, guess)
    problem = cp.Problem(cp.Minimize(energy.args[0]), [*limits, points == path / 100])
    return problem.solve(cp.CLARABEL) * config.max_energy


@pytest.mark.parametrize("seed", range(3))
def test_the_energy_tangent_is_tight_and_a_bound(seed):
    config, rng = LAB.layouts(PAPER, num_steps=40)[0], np.random.default_rng(seed)
    guess = rng.uniform(-15, 15, (41, 2)).cumsum(axis=0)
    other = guess + rng.uniform(-3, 3, guess.shape)
    assert convex_energy(config, guess, guess) == approx(model.energy(config, guess), rel=1e-5)
    assert 1.001 < convex_energy(config, guess, other) / model.energy(config, other) < 2


@pytest.mark.parametrize("exponent", [2.0, 2.6])
def test_the_rate_tangent_is_tight_and_a_bound(exponent, monkeypatch):
    """With one sensor, the objective of the convex step is its data over that on the path at hand."""
    settings = {"num_sensors": 1, "path_loss_exponent": exponent}
    config, instance = LAB.layouts(LAB.sample(0, **settings), **settings)
    path, rng = tour.straight_paths(config, instance)[:, 0].copy(), np.random.default_rng(0)
    monkeypatch.setattr(sca, "_solution", lambda problem, points, guess: (problem, points))
    problem, points = sca.improve_path(config, instance, path, np.ones((100, 1)))

    def slack(spread):
        other = path + spread * rng.normal(size=path.shape)
        points.value = other / 100
        true, now = (link.rates(config.record, instance, p[:, None].copy()).sum() for p in (other, path))
        return true / now - problem.objective.value

    assert slack(0) == approx(0, abs=1e-12)
    assert 0 <= slack(0.01) < 1e-8  # of second order, so the slopes agree too
    assert slack(200) > 1e-3


def test_a_convex_step_never_lowers_the_data_and_keeps_the_limits():
    config, instance = LAB.layouts(LAB.sample(2))
    path, ratios = tour.straight_paths(config, instance)[:, 0].copy(), []
    for _ in range(5):
        shares, ratio = schedule.max_min(config, instance, path[:, None].copy())
        path, ratios = sca.improve_path(config, instance, path, shares), [*ratios, ratio]
        assert model.moves(path).max() <= 30.001 and model.energy(config, path) <= 25e3 * (1 + 1e-5)
    assert (np.diff(ratios) > 0).all()
    assert bcd.lead_path(config, instance, bcd.Options(first_path="straight", rounds=4))[1] == approx(ratios)


@pytest.mark.parametrize(("broken", "budgets"), [(0, [25e3]), (1, [25e3, 24e3])])
def test_the_swarm_runs_again_if_the_repair_spoils_its_points(broken, budgets, monkeypatch):
    asked, place, repaired = [], pso.place, bcd._repaired
    monkeypatch.setattr(pso, "place", lambda config, *rest: asked.append(config.max_energy) or place(config, *rest))
    monkeypatch.setattr(bcd, "_repaired", lambda *given: given[1] if len(asked) <= broken else repaired(*given))
    result = LAB.fly("bcd-pso", LAB.sample(0, area_size=400), options={"rounds": 0})
    assert asked == budgets and result["feasible"] and result["objective"] < 11


def test_the_schedule_by_hand():
    """UAV 0 waits: each sensor gets time in inverse proportion to its rate."""
    instance = {"sensors": [[0, 0], [600, 0]], "start": [0, 0], "goal": [0, 0]}
    rates = 1e6 * np.log2(1 + 1e7 / (np.array([10, 610]) ** 2 + 100**2))
    shares, ratio = schedule.max_min(*LAB.layouts(instance, num_sensors=2), np.zeros((101, 3, 2)))
    assert shares.sum(axis=0) == approx(100 * rates[::-1] / rates.sum())
    assert ratio == approx(100 / (1 / rates).sum() / 20e6)


@pytest.mark.parametrize(("blocks", "loss"), [(1, 0.04), (10, 0.005)])
def test_blocks(blocks, loss):
    exact, rounded = (LAB.trials("tour", 5, options={"blocks": count}) for count in (None, blocks))
    counts = rounded["schedule"] * blocks
    assert counts == approx(counts.round()) and counts.sum(axis=2) == approx(blocks)
    assert np.abs(rounded["schedule"] - exact["schedule"]).max() < 1 / blocks
    assert 1 - loss <= (rounded["data_ratio"] / exact["data_ratio"]).mean() < 1


def test_the_heuristic_order_is_near_the_shortest(monkeypatch):
    def length(instance, order):
        return model.moves(orders.route(instance, np.array(order))).sum()

    instances = [LAB.layouts(LAB.sample(seed))[1] for seed in range(10)]
    shortest = np.array([min(length(i, order) for order in permutations(range(5))) for i in instances])
    assert [length(i, orders.shortest_orders(i, 1)[0]) for i in instances] == approx(shortest)
    monkeypatch.setattr(orders, "_MOST_ENUMERATED", 0)
    heuristic = [orders.shortest_orders(i, 1)[0] for i in instances]
    assert (np.sort(heuristic) == range(5)).all()
    assert np.mean(list(map(length, instances, heuristic)) / shortest) < 1.03


@pytest.mark.parametrize("name", ["tour", "best"])
def test_a_reserve_is_left_unspent(name):
    full, frugal = (
        uavgym.score("tdoa", PAPER, baselines.solve("tdoa", name, PAPER, options={"reserve": share}))["energy"].max()
        for share in (0, 0.2)
    )
    assert full > 22e3
    assert frugal == approx(20e3, rel=0.02) and frugal < 20e3 + 2


def test_a_centred_tour_observes_better():
    plans = (baselines.solve("tdoa", "tour", PAPER, options={"centered": c}, max_energy=35e3) for c in (True, False))
    centred, plain = (uavgym.score("tdoa", PAPER, plan)["objective"] for plan in plans)
    assert centred < 0.97 * plain


def test_best_without_random_headings_ignores_its_seed():
    first, second = (baselines.solve("tdoa", "best", PAPER, seed, {"orders": 1, "headings": 0}) for seed in (0, 1))
    np.testing.assert_array_equal(first["paths"], second["paths"])
    assert uavgym.score("tdoa", PAPER, first)["objective"] == approx(8.32, rel=0.01)


def test_the_slopes_of_the_knots_against_differences():
    config, instance = LAB.layouts(PAPER, num_uavs=4)
    route, disc = orders.route(instance, np.arange(5)), make_disc(config)
    stops = knots.Programme(config, route).first_guess(1.0)
    stops += np.random.default_rng(0).uniform(-3, 3, stops.shape)

    def blocks(stops):
        """The rows of the second leg, and the spare energy."""
        leg_values, leg_slopes, spare, spare_slopes = slopes.legs(config.record, stops)
        knot_values, knot_slopes = slopes.knots(config.record, disc, route, stops)
        jacobian = np.vstack([leg_slopes[1], knot_slopes[1], spare_slopes[:, 1:3].reshape(4, -1)])
        return np.concatenate([leg_values[1], knot_values[1], spare]), jacobian

    expected = differences(lambda nudged: blocks(nudged)[0], stops, 1e-4)[:, 1:3]
    assert blocks(stops)[1] == approx(expected.reshape(len(expected), -1), rel=1e-4, abs=1e-6)


def test_ten_times_the_sensors_converge_on_a_mission_long_enough_for_them():
    settings = {"num_sensors": 50, "num_steps": 300, "max_energy": 75e3}
    config, instance = LAB.layouts(LAB.sample(0, **settings), **settings)
    programme = knots.Programme(config, orders.route(instance, orders.shortest_orders(instance, 1)[0]))
    end = programme.solve(programme.first_guess(0.0))
    assert end.converged and end.iterations < 60
    assert np.exp(end.value / slopes.SCALE) == approx(8.32, rel=0.01)  # each sensor has the best formation
