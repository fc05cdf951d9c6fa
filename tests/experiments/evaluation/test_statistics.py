from dataclasses import replace

import numpy as np
import pytest

from tests.experiments.episodes import COST, GAIN, MEDIAN_COST, MEDIAN_GAIN, OUTAGE, results_of, rows
from uavgym.core.errors import InputError
from uavgym.core.scenario import Metric

T2 = 4.302652730  # Student's 97.5% quantile at 2 degrees of freedom


@pytest.fixture
def summary(add_toy):
    def summarise(*runs, headline=COST, objective=None, beside=(), bounds=None):
        add_toy(headline=headline, objective=objective or replace(headline, average="mean"), beside=beside)
        return results_of(*runs, bounds=bounds).summary

    return summarise


def test_every_figure_of_one_policy(summary):
    columns = {"objective": [-1, 1, 3], "cost": [0, 0, 6], "shaped_return": [1, 1, 7], "seconds": [1, 2, 9]}
    own = rows("own", [-5, 5, 15], [1, 0, 1], warning=["", "slow", "stuck"], **columns)
    assert summary(own)["own"] == pytest.approx(
        {"policy": "own", "problem": "", "runs": 1, "episodes": 3, "failed": 0, "error": "", "note": ""}
        | {"objective": 1, "objective_low": 1 - T2 * 2 / 3**0.5, "objective_high": 1 + T2 * 2 / 3**0.5}
        | {"headline": 5, "headline_low": 5 - T2 * 10 / 3**0.5, "headline_high": 5 + T2 * 10 / 3**0.5}
        | {"feasible": 2 / 3, "feasible_low": 0.09429932, "feasible_high": 0.975 ** (1 / 3)}
        | {"cost": 2, "shaped_return": 3, "seconds": 4, "solver_warnings": 2}
        | {"mean_violation_stride": 0.5 / 3, "max_violation_stride": 0.5}
    )


def test_a_hand_worked_comparison(summary):
    own = rows("own", [90, 210, 300, 10, 500, 7], [1, 1, 1, 0, 1, 0])
    paper = rows("paper", [100, 180, 300, 400, 450, 8], [1, 1, 1, 1, 0, 0])
    rival = rows("rival", [95, 215, 305, 400, 505, 9])
    best = rows("best", [90, 140, 200, 300, 400, 6], [0, 1, 1, 1, 1, 1])
    s = summary(own, paper, rival, best, bounds=[50, 60, np.nan, 50, 50, 1])["own"]

    assert (s["pairs"], s["difference"]) == (3, pytest.approx(20 / 3))
    assert s["win_rate"] == pytest.approx((1 + 0 + 0.5 + 0 + 1 + 0.5) / 6)  # the cheap infeasible plans do not win
    assert (s["rival_pairs"], s["rival_difference"], s["rival_win_rate"]) == (4, -5, pytest.approx(4 / 6))
    assert s["gap_to_best"] == pytest.approx((0.5 + 0.5 + 0.25) / 3)
    assert s["gap_to_bound"] == pytest.approx((40 + 150 + 450) / 3)
    assert "mean_difference" not in s and "beaten_in_mean_by" not in s


def test_where_higher_is_better_the_signs_turn(summary):
    own, paper, best = rows("own", [3, -6, 1, 9]), rows("paper", [1, -7, 0, 10]), rows("best", [4, -4, 0, 12])
    s = summary(own, paper, best, headline=GAIN, bounds=[5, 0, 4, 14])["own"]
    assert (s["difference"], s["win_rate"], s["gap_to_bound"]) == (0.75, 0.75, 4)
    assert s["gap_to_best"] == pytest.approx((0.25 + 0.5 + 0.25) / 3)  # there is no share of zero


def test_a_headline_in_db_has_its_gap_in_db_and_no_interval_for_the_objective(summary):
    s = summary(rows("own", [3, 12, 50]), rows("best", [0, 10, 10]), headline=replace(COST, unit="dB m²"))["own"]
    assert (s["gap_to_best"], s["objective_low"]) == (15, None)


def test_the_gap_to_the_bound_is_in_the_objective(summary):
    own = rows("own", [1, 1, 1], objective=[7, 8, 0])
    assert summary(own, headline=MEDIAN_COST, objective=GAIN, bounds=[10] * 3)["own"]["gap_to_bound"] == 3


def test_a_reference_is_compared_with_the_others_only(summary):
    s = summary(rows("paper", [1, 2]), rows("rival", [2, 4]), rows("best", [1, 1]))
    assert (s["paper"]["rival_difference"], s["rival"]["difference"]) == (-1.5, 1.5)
    assert "difference" not in s["paper"] and "rival_difference" not in s["rival"] and "gap_to_best" not in s["best"]


def test_figures_that_differ_by_rounding_tie(summary):
    own = rows("own", [1e6 * (1 - 0.9e-9), 1e6 * (1 - 1.1e-9), 1e-12, np.inf])
    s = summary(own, rows("paper", [1e6, 1e6, 2e-12, np.inf]))["own"]
    assert (s["win_rate"], s["pairs"]) == ((0.5 + 1 + 1 + 0.5) / 4, 4)


def test_two_infeasible_plans_tie(summary):
    s = summary(rows("own", [1, 9], [0, 0]), rows("paper", [5, 5], [0, 0]), headline=MEDIAN_COST)["own"]
    assert (s["win_rate"], s["pairs"], s["difference"], s["mean_difference"]) == (0.5, 0, None, None)


def test_five_wins_of_five_are_no_certainty(summary):
    s = summary(rows("own", [1] * 5), rows("paper", [2] * 5))["own"]
    assert (s["win_rate_low"], s["win_rate_high"]) == pytest.approx((0.025 ** (1 / 5), 1))


def test_pairing_removes_the_spread_between_instances(summary):
    s = summary(rows("own", [998.5, 4999.5, 9000.5]), rows("paper", [1000, 5000, 9000]))["own"]
    assert (s["difference_low"], s["difference_high"]) == pytest.approx((-0.5 - T2 / 3**0.5, -0.5 + T2 / 3**0.5))


def test_a_headline_that_charges_for_violations_compares_infeasible_plans(summary):
    own, paper = rows("own", [500, 400, 1], [0, 0, 1]), rows("paper", [450, 300, 1], [1, 0, 1])
    s = summary(own, paper, headline=replace(GAIN, penalised=True))["own"]
    assert (s["win_rate"], s["difference"]) == (2.5 / 3, 50)


def test_a_pooled_agent_is_paired_run_by_run(summary):
    first, second = rows("own", [1, 2, 9], run="0"), rows("own", [3, 8, 100], [1, 1, 0], run="1")
    s = summary(first, second, rows("paper", [4, 4, 4]))["own"]
    assert (s["runs"], s["episodes"], s["headline"], s["pairs"]) == (2, 3, (4 + 37) / 2, 5)
    assert (s["difference"], s["win_rate"]) == ((0 + 1.5) / 2, 0.5)


def test_a_pooled_agent_is_no_reference(summary):
    pooled = rows("best", [1, 2], run="0") + rows("best", [7, 8], run="1")
    assert "gap_to_best" not in summary(rows("own", [3, 4]), pooled)["own"]


def test_under_a_median_the_differences_and_gaps_are_medians(summary):
    own, paper, best = rows("own", [1, 2, 33]), rows("paper", [2, 4, 6]), rows("best", [1, 1, 1])
    s = summary(own, paper, best, headline=MEDIAN_COST)["own"]
    assert (s["headline"], s["objective"], s["difference"], s["mean_difference"]) == (2, 12, -1, 8)
    assert s["gap_to_best"] == 1


@pytest.mark.parametrize(
    ("headline", "count", "tail"),
    [(MEDIAN_COST, 10, 10), (MEDIAN_COST, 11, 10.5), (MEDIAN_COST, 3, 3), (MEDIAN_GAIN, 30, 2)],
)
def test_the_tail_is_the_mean_of_the_worst_tenth(summary, headline, count, tail):
    values = np.random.default_rng(0).permutation(count) + 1.0
    assert summary(rows("own", values), headline=headline)["own"]["tail"] == tail


@pytest.mark.parametrize(("headline", "sign"), [(MEDIAN_COST, 1), (MEDIAN_GAIN, -1)])
def test_a_better_mean_counts_only_the_feasible_plans_of_its_owner(summary, headline, sign):
    values = {"own": [1, 1, 5], "twin": [1, 1, 5], "cheat": [2, 2, 0], "steady": [2, 2, 2.5]}
    runs = [rows(name, sign * np.array(own), [1, 1, name != "cheat"]) for name, own in values.items()]
    s = summary(*runs, headline=headline)
    assert [s[name]["beaten_in_mean_by"] for name in values] == ["steady", "steady", "", ""]


def test_a_pooled_agents_mean_is_over_all_its_runs(summary):
    pooled = rows("own", [1, 1, 1], run="0") + rows("own", [1, 1, 9], run="1")
    s = summary(pooled, rows("steady", [2, 2, 2]), headline=MEDIAN_COST)
    assert (s["own"]["beaten_in_mean_by"], s["steady"]["beaten_in_mean_by"], s["own"]["tail"]) == ("steady", "", 9)


@pytest.mark.parametrize(("objective", "low"), [(COST, None), (MEDIAN_COST, 0)])
def test_a_heavy_tailed_mean_has_no_interval(summary, objective, low):
    s = summary(rows("own", range(6)), headline=MEDIAN_COST, objective=objective)["own"]
    assert (s["objective"], s["objective_low"]) == (2.5, low)


def test_figures_beside_the_headline(summary):
    delay = Metric("round trip", "", "lower", {"delay": 2.0})
    unstored = Metric("jitter", "ms", "lower", {"jitter": 1.0})
    own = rows("own", [1, 2, 3], outage=[0.25, 0.5, 0.75], delay=[-0.5, 0.5, 1.5])
    s = summary(own, rows("none", [1, 2, 3], outage=0.0, delay=1), beside=(OUTAGE, delay, unstored))

    assert [s["own"][f"mean_outage{end}"] for end in ("", "_low", "_high")] == [0.5, 0, 1]
    assert (s["own"]["mean_round_trip"], s["own"]["mean_round_trip_low"]) == pytest.approx((1, 1 - T2 * 2 / 3**0.5))
    assert (s["none"]["mean_outage"], s["none"]["mean_outage_low"]) == (0, None)
    assert "mean_jitter" not in s["own"]


def test_one_episode_has_figures_and_none_has_no_summary(summary):
    assert summary(rows("own", [1], outage=0.5), beside=(OUTAGE,))["own"]["mean_outage"] == 0.5
    assert results_of().summary == {}


@pytest.mark.parametrize(
    ("columns", "error"),
    [
        ({"error": ["", "first", "second"]}, "first"),
        ({"headline": [1, np.nan, np.nan]}, "its plan scores NaN"),
        ({"objective": [1, np.nan, np.nan]}, "its plan scores NaN"),
    ],
)
def test_a_policy_that_fails_anywhere_has_no_figures_and_is_no_reference(summary, columns, error):
    s = summary(rows("paper", [1, 2, 3], **columns), rows("own", [1, 2, 3]))
    assert (s["paper"]["failed"], s["paper"]["error"]) == (2, error)
    assert "headline" not in s["paper"] and "difference" not in s["own"]


def test_policies_are_compared_within_their_problem(summary):
    hard = {"problem": "wind=strong"}
    runs = rows("own", [9], **hard), rows("rival", [7], **hard), rows("paper", [1]), rows("best", [1])
    s = summary(*runs, bounds=[0])
    assert (s["own"]["problem"], s["own"]["rival_difference"], s["paper"]["gap_to_bound"]) == ("wind=strong", 2, 1)
    assert not {"difference", "gap_to_best", "gap_to_bound"} & s["own"].keys()
    assert "rival_difference" not in s["paper"]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (rows("other", [1, 2], scenario="tdoa"), "other flew tdoa"),
        (rows("other", [1, 2], scenario="wind"), "other flew wind"),
        (rows("other", [1, 2], seed=[1, 0]), "same seeds"),
        (rows("other", [1]), "same seeds"),
        (rows("own", [1, 2], run="1", problem="wind=strong"), "different problems"),
        (rows("other", [1, 2], problem=["wind=strong", ""]), "different problems"),
    ],
)
def test_rows_that_do_not_belong_together_are_refused(summary, other, cause):
    with pytest.raises(InputError, match=cause):
        summary(rows("own", [1, 2]), other)
