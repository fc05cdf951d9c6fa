"""Figures that come from a sample, with their standard errors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from uavgym.core.layout import Array

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """A figure, or an array of figures, from `count` independent draws. Indexing picks among the figures."""

    value: Array
    error: Array  # the standard error
    count: int

    def __getitem__(self, index: int) -> "Estimate":
        return Estimate(self.value[index], self.error[index], self.count)

    def interval(self) -> tuple[Array, Array]:
        """The ends of Student's confidence interval."""
        margin = stats.t.ppf((1 + CONFIDENCE) / 2, self.count - 1) * self.error
        return self.value - margin, self.value + margin


def estimate(statistic: Callable[..., ArrayLike], *samples: Array) -> Estimate:
    """A function of the means of paired samples, with its standard error by the jackknife.

    Args:
        statistic: Takes the mean of each sample.
        samples: Each has a row for each draw. Rows of the same number share their instance or seed.
    """
    count = len(samples[0])
    totals = [sample.sum(axis=0) for sample in samples]
    value = statistic(*(total / count for total in totals))

    replicates = []
    for left_out in range(count):
        means = [(total - sample[left_out]) / (count - 1) for total, sample in zip(totals, samples, strict=True)]
        replicates.append(statistic(*means))

    error = np.sqrt(count - 1) * np.std(np.array(replicates), axis=0)
    return Estimate(np.asarray(value), error, count)


def mean(sample: Array) -> Estimate:
    """The mean of the rows."""
    return Estimate(sample.mean(axis=0), stats.sem(sample, axis=0), len(sample))


def median(sample: Array) -> Estimate:
    """The median, with the standard error of Maritz and Jarrett. The jackknife fails for a median."""
    (error,) = stats.mstats.mjci(sample, prob=[0.5])
    return Estimate(np.asarray(np.median(sample)), np.asarray(error), len(sample))


def unpaired_difference(first: Estimate, second: Estimate) -> Estimate:
    """`first` minus `second`, for independent samples. The smaller count keeps the interval on the safe side."""
    error = np.hypot(first.error, second.error)
    return Estimate(first.value - second.value, error, min(first.count, second.count))


def percent_above(value: Array | float, base: Array | float) -> Array:
    """By how many percent `value` exceeds `base`."""
    return 100 * (np.divide(value, base) - 1)
