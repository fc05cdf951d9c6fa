"""Averages with 95% intervals that hold at small counts. docs/statistics.md gives their measured coverage.

The methods work along the last axis, so that a simulation can try many samples at once. NaN marks an end that
cannot be had.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import scipy  # it loads `stats` on first use, which a worker never makes

from uavgym.core.layout import Array

Average: TypeAlias = Literal["mean", "median", "rate"]

FEWEST_FOR_MEDIAN = 5  # the range of 5 values holds the median 93.75% of the time, and that of 4 only 87.5%
_MISS = 0.025  # the chance that the truth lies beyond one end


class Interval(NamedTuple):
    """An average, and the ends of its interval, for each sample."""

    point: Array
    low: Array
    high: Array


class Estimate(NamedTuple):
    """An average and the ends of its interval. Each is None where it cannot be had."""

    point: float | None
    low: float | None = None
    high: float | None = None


def estimate(values: Array, average: Average = "mean") -> Estimate:
    """The mean over training runs of each run's average over instances, with its 95% interval.

    Args:
        values: A row for each training run and a column for each instance. NaN is left out.
        average: How a run's instances are summed up. A "rate" is the mean of values between 0 and 1.

    Example:
        >>> estimate(np.array([[3.0, 1.0, 4.0, 9.0, 5.0]]), "median")
        Estimate(point=4.0, low=1.0, high=9.0)
    """
    samples = [run[~np.isnan(run)] for run in values]
    method = METHODS[average]
    with np.errstate(invalid="ignore"):  # an infinite value has no spread
        runs = [method(sample) for sample in samples if sample.size]
        if not runs:
            return Estimate(None)
        point, low, high = map(float, pool(Interval(*np.transpose(runs))))

    # Equal values do not show how far the next one may lie, which a mean depends on.
    shows_no_spread = average == "mean" and low == high
    if shows_no_spread or not np.isfinite([low, high]).all():
        return Estimate(point)
    if average == "rate":
        return Estimate(point, max(low, 0.0), min(high, 1.0))
    return Estimate(point, low, high)


def mean_interval(values: Array) -> Interval:
    """Student's t interval, lengthened towards the longer tail by the transformation of Hall (1992).

    A small sample of a skewed figure tends to lack the rare far values, so its mean and its spread are too small
    together. Student's interval alone then misses on that side.
    """
    count = values.shape[-1]
    mean = values.mean(axis=-1)
    if count < 2:
        return _without_ends(mean)

    spread = np.where(np.ptp(values, axis=-1) == 0, 0.0, values.std(axis=-1))  # not the mean's rounding error
    standard_error = spread / np.sqrt(count - 1)

    student = scipy.stats.t.isf(_MISS, count - 1)
    skewnesses = _plausible_skewnesses(values, mean, spread)
    below = _skewed_quantile(student, skewnesses, count).max(axis=0)
    above = _skewed_quantile(student, -skewnesses, count).max(axis=0)
    return Interval(mean, mean - below * standard_error, mean + above * standard_error)


def median_interval(values: Array) -> Interval:
    """The sign test's interval, as in `scipy.stats.quantile_test`: two of the values, whatever their distribution."""
    count = values.shape[-1]
    median = np.median(values, axis=-1)
    if count < FEWEST_FOR_MEDIAN:
        return _without_ends(median)

    rank = max(int(scipy.stats.binom.ppf(_MISS, count, 0.5)), 1)  # counted from either end, from 1
    ordered = np.sort(values, axis=-1)
    return Interval(median, ordered[..., rank - 1], ordered[..., -rank])


def rate_interval(values: Array) -> Interval:
    """The interval of Clopper and Pearson (1934), as in `scipy.stats.binomtest`, but a tie may count as a half."""
    count = values.shape[-1]
    successes = values.sum(axis=-1)
    failures = count - successes

    low = np.where(successes == 0, 0.0, scipy.stats.beta.ppf(_MISS, successes, failures + 1))
    high = np.where(failures == 0, 1.0, scipy.stats.beta.isf(_MISS, successes + 1, failures))
    return Interval(successes / count, low, high)


METHODS = {"mean": mean_interval, "median": median_interval, "rate": rate_interval}


def pool(runs: Interval) -> Interval:
    """The mean of several training runs' averages, with an interval for new runs on new instances.

    The luck of training and the luck of the instances are independent, so on each side their margins add as squares
    (Zou and Donner, 2008). All runs flew the same instances, so more runs do not shrink the instances' margin.
    """
    if runs.point.shape[-1] == 1:
        return Interval(*(part[..., 0] for part in runs))

    training = mean_interval(runs.point)
    point = training.point
    below = np.hypot(point - training.low, point - runs.low.mean(axis=-1))
    above = np.hypot(training.high - point, runs.high.mean(axis=-1) - point)
    return Interval(point, point - below, point + above)


def _plausible_skewnesses(values: Array, mean: Array, spread: Array) -> Array:
    """Three skewnesses, stacked, for which an interval should hold: none, the sample's, and one that its sign suggests.

    A figure that spreads widely but never changes sign leans away from zero, even if the sample does not show it.
    It is given the skewness of the gamma distribution with its mean and spread.
    """
    has_one_sign = values.min(axis=-1) * values.max(axis=-1) >= 0
    with np.errstate(divide="ignore", invalid="ignore"):
        observed = np.mean((values - mean[..., None]) ** 3, axis=-1) / spread**3
        suggested = np.where(has_one_sign, 2 * spread / mean, 0.0)
    return np.where(spread == 0, 0.0, [np.zeros_like(mean), observed, suggested])


def _skewed_quantile(quantile: float, skewness: Array, count: int) -> Array:
    """Where a quantile of the t statistic moves under skewness: the inverse of Hall's cubic."""
    shift = skewness / (6 * np.sqrt(count))
    root = np.cbrt(1 + 6 * shift * (quantile - shift))
    return 3 * (quantile - shift) / (root**2 + root + 1)  # (root - 1) / (2 shift), in a form that holds at shift = 0


def _without_ends(point: Array) -> Interval:
    missing = np.full_like(point, np.nan)
    return Interval(point, missing, missing)
