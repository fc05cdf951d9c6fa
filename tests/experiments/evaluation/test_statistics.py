import numpy as np
import pytest

from uavgym.core.registry import get_scenario
from uavgym.experiments.evaluation.statistics import estimate, summarise


def rows(policy, energies, feasible=None, run=""):
    plain = {"policy": policy, "run": run, "cost": 0.0, "shaped_return": 0.0, "seconds": 1.0, "warning": ""}
    return [
        plain | {"objective": e, "headline": e, "feasible": ok, "violation_reliability": 0.0 if ok else 0.5}
        for e, ok in zip(energies, feasible or [True] * len(energies), strict=True)
    ]


def summary(scenario, *groups, bounds=None):
    everything = [row for group in groups for row in group]
    return {s["policy"]: s for s in summarise(get_scenario(scenario), everything, "paper", bounds)}


def test_the_interval_of_a_mean_is_near_the_normal_one_and_repeats():
    values = np.random.default_rng(0).normal(5, 2, (1, 400))
    point, low, high = estimate(values)
    assert point == pytest.approx(values.mean())
    assert (high - low) / 2 == pytest.approx(1.96 * values.std() / 20, rel=0.08)
    assert estimate(values) == (point, low, high)


def test_a_median_ignores_the_tail():
    point, low, high = estimate(np.array([[1.0] * 10 + [2.0] * 11 + [1e6]]), "median")
    assert (point, low, high) == (2, 1, 2)


def test_pooling_resamples_the_runs_too():
    rng = np.random.default_rng(0)
    luck = np.array([-1.0, -0.5, 0.0, 0.5, 1.0])[:, None]
    _, low, high = estimate(luck + rng.normal(0, 0.01, (5, 200)))
    assert (high - low) / 2 == pytest.approx(1.96 * luck.std() / np.sqrt(5), rel=0.1)


def test_equal_runs_do_not_narrow_the_interval():
    values = np.random.default_rng(1).normal(size=(1, 50))
    (_, low, high), (_, pooled_low, pooled_high) = estimate(values), estimate(values.repeat(5, axis=0))
    assert pooled_high - pooled_low == pytest.approx(high - low, rel=0.1)


def test_one_episode_has_no_interval():
    assert estimate(np.array([[3.0]])) == (3.0, None, None)
    assert estimate(np.array([[np.nan, np.nan]])) == (None, None, None)


def test_a_hand_worked_comparison():
    own = rows("own", [90.0, 210.0, 300.0, 10.0, 500.0], [True, True, True, False, True])
    paper = rows("paper", [100.0, 200.0, 300.0, 400.0, 450.0], [True, True, True, True, False])
    best = rows("best", [90.0, 140.0, 200.0, 300.0, 400.0])
    s = summary("reliability", own, paper, best, bounds=np.full(5, 50.0))["own"]
    assert (s["headline"], s["feasible"], s["pairs"], s["difference"]) == (222, 0.8, 3, 0)
    assert s["win_rate"] == pytest.approx((1 + 0 + 0.5 + 0 + 1) / 5)  # the cheap infeasible plan loses
    assert s["gap_to_best"] == pytest.approx((0 + 0.5 + 0.5 + 0.25) / 4)
    assert s["gap_to_bound"] == pytest.approx((40 + 160 + 250 + 450) / 4)
    assert (s["max_violation_reliability"], s["mean_violation_reliability"]) == (0.5, 0.1)


def test_pairing_removes_the_spread_between_instances():
    energies = np.random.default_rng(0).normal(13_000, 1000, 30)
    s = summary("reliability", rows("own", energies - 5), rows("paper", energies))["own"]
    assert (s["difference_low"], s["difference_high"]) == pytest.approx((-5, -5))
    assert s["headline_high"] - s["headline_low"] > 300


def test_a_headline_that_charges_for_violations_compares_infeasible_plans():
    s = summary("capacity", rows("own", [500.0, 400.0], [False, False]), rows("paper", [450.0, 300.0]))["own"]
    assert (s["win_rate"], s["difference"]) == (1, 75)
