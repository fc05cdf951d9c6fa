"""Scores by hand, and the coverage of the suite's interval by simulation."""

import numpy as np
import pytest

from uavgym.core.registry import get_scenario
from uavgym.experiments.protocol.scores import Figures, credit, gap, interquartile_mean, scores, suite_score


def test_a_score_runs_from_the_naive_mean_to_that_of_best():
    figures = Figures(runs=np.array([[2.0, 8], [0, 0], [9, 13]]), naive=np.array([1.0, 3]), best=np.array([7.0, 9]))
    np.testing.assert_allclose(scores(figures), [0.5, -1 / 3, 1.5])


ENERGY = get_scenario("reliability").headline
SAVINGS = get_scenario("gathering").headline
CRLB = get_scenario("tdoa").headline
CRLB_DB = get_scenario("tdoa").variant_for({"city": "urban"}).headline


def test_an_infeasible_plan_gains_nothing_over_the_naive_one_and_keeps_a_worse_figure():
    values = np.array([[10.0, 10, 1000]])
    valid = np.array([[True, False, False]])
    naive = np.full((1, 3), 100.0)
    np.testing.assert_allclose(credit(ENERGY, values, valid, naive), [[-10, -100, -1000]])
    np.testing.assert_allclose(credit(SAVINGS, values, valid, naive), [[10, 10, 100]])
    np.testing.assert_allclose(credit(CRLB, values, valid, naive), -np.log([[10, 100, 1000]]))


@pytest.mark.parametrize(
    ("headline", "own", "best", "share"),
    [
        (ENERGY, [11, 13], [10, 10], 0.2),
        (SAVINGS, [3, 5], [5, 5], 0.2),
        (CRLB, [10, 40], [10, 10], 1),  # the geometric mean is 20
        (CRLB_DB, [10, 30], [10, 10], 9),
    ],
)
def test_the_gap_is_a_share_of_best(headline, own, best, share):
    runs, best = (credit(headline, np.array([values], float), True, np.ones(1)) for values in (own, best))
    assert gap(headline, Figures(runs, None, best[0])) == pytest.approx(share)


@pytest.mark.parametrize(
    ("values", "mean"),
    [([100, 2, 4, -50], 3), ([1, 3, 5, 7, 100, 17], (0.5 * 3 + 5 + 7 + 0.5 * 17) / 3), ([6], 6)],
)
def test_the_interquartile_mean_is_that_of_exactly_the_middle_half(values, mean):
    assert interquartile_mean(np.array(values, float)) == pytest.approx(mean)


def simulate(rng, num_runs, num_instances):
    """14 tasks whose runs differ by luck, and in which all runs find the same instances hard."""
    tasks = []
    for level in np.linspace(0.5, 1.0, 14):
        runs = level + rng.normal(0, 0.08, (num_runs, 1)) + rng.normal(0, 0.3, num_instances)
        tasks.append(Figures(runs, rng.normal(0, 0.1, num_instances), rng.normal(1, 0.1, num_instances)))
    return tasks


@pytest.mark.slow
def test_the_interval_covers_the_figure_of_endless_runs_and_instances(monkeypatch):
    monkeypatch.setattr("uavgym.experiments.protocol.scores._RESAMPLES", 200)
    rng = np.random.default_rng(0)
    truth = 0.75  # by symmetry
    intervals = [suite_score(simulate(rng, 5, 100)) for _ in range(60)]
    assert np.mean([low <= truth <= high for _, low, high in intervals]) >= 0.88

    spread = np.std([point for point, _, _ in intervals])
    assert np.mean([high - low for _, low, high in intervals]) < 1.4 * 2 * 1.96 * spread


def test_tasks_on_the_same_instances_are_no_further_evidence():
    task = simulate(np.random.default_rng(0), 1, 100)[0]
    assert suite_score([task] * 4) == pytest.approx(suite_score([task]))
