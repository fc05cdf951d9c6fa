"""The verdicts on exact and on sampled figures, and the standard errors behind them."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from uavgym.experiments.reproduction import Reading
from uavgym.experiments.reproduction.claims import about, always, always_positive, judge, measured, no_test, printed
from uavgym.experiments.reproduction.sampling import (
    Estimate,
    estimate,
    mean,
    median,
    percent_above,
    unpaired_difference,
)


def sampled(value, error, count=6):
    """Student's factor for six draws is 2.571."""
    return Estimate(np.array(value, float), np.array(error, float), count)


@pytest.mark.parametrize(
    ("readings", "verdict"),
    [
        ([about("gain", 24, "%", 30)], "reproduced"),
        ([about("gain", 36.1, "%", 30)], "partly"),
        ([about("gain", 20.1, "%", 30)], "partly"),
        ([about("gain", 40.1, "%", 30)], "not reproduced"),
        ([about("gain", np.nan, "%", 30)], "not reproduced"),
        ([always("cases", [True] * 7)], "reproduced"),
        ([always("cases", [True, True, False])], "partly"),
        ([always("cases", [True, False])], "not reproduced"),
        ([printed("a", 1.05, "", 1, 0.1), printed("b", 1.11, "", 1, 0.1)], "partly"),
        ([Reading("a", 1, low=0), Reading("only shown", np.nan)], "reproduced"),
        ([Reading("a", 1, high=0), Reading("only shown", 5)], "not reproduced"),
    ],
)
def test_verdicts(readings, verdict):
    claim = judge("a claim", *readings, cause="why")
    assert (claim.verdict, claim.cause) == (verdict, "" if verdict == "reproduced" else "why")


@pytest.mark.parametrize(
    ("reading", "text"),
    [
        (about("gain", 55.93, "%", 100), "gain: 55.9% [80 to 120]"),
        (printed("ALAI", 171.0811, "m²", 171.08, 0.01, digits=6), "ALAI: 171.081 m² [171.07 to 171.09]"),
        (printed("messages", 24, "", 48, 0), "messages: 24 [48]"),
        (Reading("change", -1e-12, "%", low=1), "change: 0% [≥ 1]"),
        (measured("gain", sampled(0.526, 0.67), "%", low=0), "gain: 0.526 ± 0.67% [≥ 0]"),
        (measured("spread", sampled(53, 4), "m", high=5), "spread: 53.0 ± 4.0 m [≤ 5]"),
        (always_positive("steps", sampled([3, 1], [1, 1])), "steps: 100% (50 to 100) [100]"),
        (always_positive("steps", sampled([3, -3], [1, 1])), "steps: 50.0% [100]"),
        (Reading("saving", np.nan, "%"), "saving: none"),
    ],
)
def test_a_reading_shows_its_tolerance(reading, text):
    assert str(reading) == text


@pytest.mark.parametrize(
    ("readings", "verdict"),
    [
        ([measured("gain", sampled(2.58, 1), low=0)], "reproduced"),
        ([measured("gain", sampled(2.56, 1), low=0)], "undecided"),
        ([measured("gain", sampled(-2.56, 1), low=0)], "undecided"),
        ([measured("gain", sampled(-2.58, 1), low=0)], "not reproduced"),
        ([measured("gain", sampled(2.56, 1, count=100), low=0)], "reproduced"),
        ([measured("loss", sampled(2.56, 1), high=0)], "undecided"),
        ([measured("loss", sampled(2.58, 1), high=0)], "not reproduced"),
        ([about("gain", sampled(30, 10), "%", 30)], "undecided"),
        ([about("gain", sampled(38, 0.5), "%", 30)], "partly"),
        ([measured("open", sampled(1, 1), low=0), measured("holds", 1, low=0)], "undecided"),
        ([measured("open", sampled(1, 1), low=0), measured("misses", -1, low=0)], "not reproduced"),
        ([always_positive("steps", sampled([3, 4], [1, 1]), sampled(5, 1))], "reproduced"),
        ([always_positive("steps", sampled([3, 4], [1, 1]), sampled(-1, 1))], "undecided"),
        ([always_positive("steps", sampled([3, 4], [1, 1]), sampled(-3, 1))], "partly"),
        ([always_positive("steps", sampled([3, 0], [1, 0]))], "not reproduced"),
    ],
)
def test_a_sampled_figure_is_judged_by_its_whole_interval(readings, verdict):
    assert judge("a claim", *readings).verdict == verdict


def test_an_undecided_claim_names_the_open_figure():
    claim = judge("a claim", measured("gain", sampled(1, 1), low=0), measured("loss", -1, high=0), cause="why")
    assert claim.cause == "The sample is too small to decide: gain."


@pytest.mark.parametrize("kind", ["calibrated", "vacuous"])
def test_a_row_that_is_no_test_earns_no_credit_but_can_miss(kind):
    agreeing = no_test(kind, "a claim", measured("gain", 1, low=0), reason="fitted")
    assert (agreeing.verdict, agreeing.cause) == (kind, "fitted")
    assert no_test(kind, "a claim", measured("gain", -1, low=0), reason="fitted").verdict == "not reproduced"


def test_the_error_of_a_mean_by_hand_and_its_interval_against_scipy():
    sample = np.array([1.0, 2.0, 6.0])
    for found in (mean(sample), estimate(lambda average: average, sample)):
        assert (found.value, found.error) == approx((3, (7 / 3) ** 0.5))
        assert found.interval() == approx(stats.ttest_1samp(sample, 0).confidence_interval())


def test_an_unpaired_difference_by_hand():
    found = unpaired_difference(sampled(5, 3, count=10), sampled(1, 4, count=100))
    assert (found.value, found.error, found.count) == (4, 5, 10)


def test_the_interval_of_a_paired_gain_covers_95_percent():
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(1000):
        base = rng.normal(100, 10, 6)
        least, most = estimate(percent_above, 1.2 * base + rng.normal(0, 3, 6), base).interval()
        covered.append(least <= 20 <= most)
    assert np.mean(covered) == approx(0.95, abs=0.02)


def test_the_error_of_a_median_is_near_its_spread_between_samples():
    medians = [median(sample) for sample in np.random.default_rng(0).normal(size=(300, 20))]
    assert np.mean([each.error for each in medians]) == approx(np.std([each.value for each in medians]), rel=0.15)
