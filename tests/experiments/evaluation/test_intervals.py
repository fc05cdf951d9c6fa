import numpy as np
import pytest
from scipy import optimize, stats

from tests.experiments.episodes import as_stored
from uavgym.experiments.evaluation.intervals import METHODS, estimate, pool

T2, T4 = 4.302652730, 2.776445105  # Student's 97.5% quantiles at 2 and 4 degrees of freedom, from a printed table


def of(*runs, average="mean"):
    return estimate(np.array(runs, float), as_stored(average))


def test_a_symmetric_mean_has_students_interval():
    margin = T4 * np.sqrt(10 / 5)  # the variance is 40 / 4
    assert of([-3, -1, 1, 3, 5]) == pytest.approx((1, 1 - margin, 1 + margin))
    assert of([-2, 0, 2, 4, 6]) == pytest.approx((2, 2 - margin, 2 + margin))
    assert of([-0.1, 5.9]) == pytest.approx((2.9, 2.9 - 12.706205 * 3, 2.9 + 12.706205 * 3))


SKEWED = [-0.1, 0.1, 0.2, 0.3, 0.3, 0.4, 0.5, 0.6, 0.9, 1.1, 1.2]


@pytest.mark.parametrize(
    ("values", "skewness"),
    [
        ([-1, 0, 1, 3, 12], stats.skew([-1, 0, 1, 3, 12])),
        (SKEWED, stats.skew(SKEWED)),
        ([12, 14, 16, 18, 20], 2 * np.sqrt(8) / 16),  # of one sign, so as skewed as a gamma distribution
        ([0, 2, 4, 6, 8], 2 * np.sqrt(8) / 4),
    ],
)
def test_a_skewed_mean_reaches_to_where_halls_cubic_meets_students_quantile(values, skewness):
    count, mean = len(values), np.mean(values)
    student = stats.t.ppf(0.975, count - 1)

    def cubic(truth):
        t = (mean - truth) / np.std(values, ddof=1)
        return np.sqrt(count) * (t + skewness * t**2 / 3 + skewness**2 * t**3 / 27 + skewness / (6 * count))

    low = stats.ttest_1samp(values, 0).confidence_interval().low
    high = optimize.brentq(lambda truth: cubic(truth) + student, mean, 1000)
    assert of(values) == pytest.approx((mean, low, high))
    assert of(np.negative(values)) == pytest.approx((-mean, -high, -low))


@pytest.mark.parametrize("count", [6, 8, 9, 12, 17, 20, 100])
def test_a_median_has_the_interval_of_scipys_quantile_test(count):
    values = np.random.default_rng(count).lognormal(size=count)
    assert of(values, average="median") == (np.median(values), *stats.quantile_test(values).confidence_interval())


def test_a_median_of_five_has_their_range_and_one_of_four_has_nothing():
    assert of([3, 1, 4, 9, 5], average="median") == (4, 1, 9)
    assert of([3, 1, 4, 9], average="median") == (3.5, None, None)
    assert of([7] * 6, average="median") == (7, 7, 7)


@pytest.mark.parametrize(("wins", "count"), [(0, 5), (1, 5), (4, 5), (5, 5), (1, 1), (7, 20), (99, 100)])
def test_a_rate_has_the_interval_of_scipys_binomial_test(wins, count):
    expected = stats.binomtest(wins, count).proportion_ci()
    assert of(np.arange(count) < wins, average="rate") == pytest.approx((wins / count, *expected))


def test_half_a_win_lies_between_none_and_one():
    none, half, one = (of([first, 0, 0, 0, 0], average="rate") for first in (0, 0.5, 1))
    assert all(a < b < c for a, b, c in zip(none, half, one, strict=True))
    none, half, one = (of([first, 1, 1, 1, 1], average="rate") for first in (0, 0.5, 1))
    assert all(a < b < c for a, b, c in zip(none, half, one, strict=True))


def test_no_interval_is_given_where_none_can_be_had():
    assert of([3]) == of([2], [3], [4]) == (3, None, None)
    assert of([0.1] * 7)[1:] == of([0.1] * 7, [0.1] * 7, [0.1] * 7)[1:] == (None, None)
    assert of([1, 2, np.inf]) == (np.inf, None, None)
    assert of([1, 2, 3, 4, np.inf], average="median") == (3, None, None)
    assert of([np.nan, np.nan]) == (None, None, None)


def test_nan_is_left_out():
    assert of([1, np.nan, 2, 6]) == of([1, 2, 6], [np.nan] * 3) == of([1, 2, 6])


def test_pooled_runs_add_the_margins_of_training_and_instances_as_squares():
    instances = np.array([-4, -2, 0, 2, 4])
    margin = np.hypot(T2 * 3 / np.sqrt(3), T4 * np.sqrt(2))
    assert of(instances - 2.5, instances + 0.5, instances + 3.5) == pytest.approx((0.5, 0.5 - margin, 0.5 + margin))


def test_pooled_medians_keep_their_two_sides_apart():
    instances = np.array([-1, 0, 0, 2, 20])
    training = T2 * 3 / np.sqrt(3)
    expected = (2, 2 - np.hypot(training, 1), 2 + np.hypot(training, 20))
    assert of(instances - 1, instances + 2, instances + 5, average="median") == pytest.approx(expected)


def test_runs_that_do_not_vary_with_the_instance_still_vary_with_the_training():
    assert of([1, 1], [2, 2], [6, 6]) == pytest.approx(of([1, 2, 6]))
    assert of([1, 1], [7, 7]) == pytest.approx(of([1, 7]))


def test_equal_runs_do_not_narrow_the_interval():
    values = np.random.default_rng(1).normal(size=50)
    assert of(*[values] * 5) == pytest.approx(of(values))


@pytest.mark.parametrize("average", METHODS)
@pytest.mark.parametrize("runs", [1, 3])
def test_many_samples_at_once_give_what_each_gives_alone(average, runs):
    samples = np.random.default_rng(0).normal(1, 1, (12, runs, 6))
    if average == "rate":
        samples = (samples > np.linspace(-3, 5, 12)[:, None, None]).astype(float)

    together = np.transpose(pool(METHODS[average](samples)))
    if average == "rate" and runs > 1:
        together = together.clip(0, 1)
    np.testing.assert_allclose(together, [estimate(sample, average) for sample in samples])


def test_a_pooled_rate_stays_a_share():
    assert of([1, 1, 1, 1], [0, 0, 0, 0], [1, 1, 0, 0], average="rate") == (0.5, 0, 1)
