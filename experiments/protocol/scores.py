"""One score for each task and run, and their interquartile mean over the suite (Agarwal et al. 2021)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # it loads `stats` on first use, which most commands never make

from uavgym.core.layout import Array
from uavgym.core.scenario import Metric
from uavgym.experiments.evaluation.intervals import Estimate
from uavgym.experiments.evaluation.statistics import has_heavy_tail, is_in_db

_RESAMPLES = 2000


class Figures(NamedTuple):
    """The headline of each instance of one task, on a scale on which higher is better."""

    runs: Array  # a row for each training run
    naive: Array
    best: Array


def credit(headline: Metric, runs: Array, valid: Array, naive: Array) -> Array:
    """Headlines on the scale of Figures. An infeasible plan gets no more than the naive baseline on its instance."""
    own = _rescaled(headline, runs)
    return np.where(valid, own, np.minimum(own, _rescaled(headline, naive)))


def _rescaled(headline: Metric, values: Array) -> Array:
    """A headline with a heavy tail becomes a natural logarithm."""
    if is_in_db(headline):
        return headline.sign * values * np.log(10) / 10
    if headline.average == "median":
        return headline.sign * np.log(values)
    return headline.sign * values


def gap(headline: Metric, figures: Figures) -> float:
    """By what share of `best` the runs fall behind it. Unlike a score, this does not hang on the naive baseline."""
    behind = figures.best.mean() - figures.runs.mean()
    if has_heavy_tail(headline):
        return float(np.expm1(behind))
    return float(behind / abs(figures.best.mean()))


def scores(figures: Figures, weights: Array | None = None) -> Array:
    """The score of each run: 0 for the naive baseline's mean over the instances, and 1 for that of `best`.

    With `weights`, which has a row for each instance, the scores have a column for each of its columns.
    """
    if weights is None:
        weights = np.ones(len(figures.naive))
    return (figures.runs - figures.naive) @ weights / ((figures.best - figures.naive) @ weights)


def interquartile_mean(values: Array) -> Array:
    """The mean of the middle half along the first axis. A value that straddles a quartile counts in part."""
    return scipy.stats.trim_mean(np.repeat(values, 4, axis=0), 0.25)


def suite_score(tasks: Sequence[Figures]) -> Estimate:
    """The interquartile mean over tasks and runs, with a 95% interval for new runs on new instances of these tasks.

    The interval is a bootstrap. All tasks get the same draw of instances, since those of one scenario can share them.
    Each task draws one run fewer than it has, since a plain bootstrap of five runs understates their spread.
    """
    rng = np.random.default_rng(0)
    num_instances = len(tasks[0].naive)
    times_drawn = rng.multinomial(num_instances, np.full(num_instances, 1 / num_instances), _RESAMPLES).T

    point = interquartile_mean(np.concatenate([scores(task) for task in tasks]))
    resampled = interquartile_mean(np.concatenate([_resampled_scores(task, times_drawn, rng) for task in tasks]))

    low, high = np.quantile(resampled, [0.025, 0.975])
    return Estimate(float(point), float(min(low, point)), float(max(high, point)))


def _resampled_scores(task: Figures, times_drawn: Array, rng: np.random.Generator) -> Array:
    """A column of scores for each resample."""
    num_runs = len(task.runs)
    runs = rng.integers(num_runs, size=(max(num_runs - 1, 1), _RESAMPLES))
    return np.take_along_axis(scores(task, times_drawn), runs, axis=0)
