"""How often the intervals hold the truth, by simulation. Run this file to print the table of docs/statistics.md."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from uavgym.experiments.evaluation.intervals import METHODS, pool

TRIALS = 10_000
COUNTS = (5, 10, 20, 100)
RUNS = 3

# Each figure is a rising function of a standard normal number, with its exact mean. Its median is the function at 0.
FIGURES = {
    "normal": (lambda z: z, 0.0),
    "exponential": (lambda z: -special.log_ndtr(-z), 1.0),
    "lognormal": (np.exp, np.exp(0.5)),
    "like `tdoa`": (lambda z: 8.5 + np.exp(0.5 + 2.2 * z), 8.5 + np.exp(0.5 + 2.2**2 / 2)),
}


def luck(rng, runs, count):
    """Standard normal numbers [trials, runs, count]. Half of their variance is the instance's, shared by the runs."""
    return (rng.normal(size=(TRIALS, 1, count)) + rng.normal(size=(TRIALS, runs, count))) / np.sqrt(2)


def covered(values, average, truth):
    _, low, high = pool(METHODS[average](values))
    return np.mean((low <= truth) & (truth <= high))


def single(average, name, rng, count):
    figure, mean = FIGURES[name]
    return covered(figure(luck(rng, 1, count)), average, mean if average == "mean" else figure(0))


def difference(average, name, rng, count):
    """A policy against one that is twice as bad, on the same instances."""
    figure, mean = FIGURES[name]
    own, other = np.split(figure(luck(rng, 2, count)), 2, axis=1)
    differences = own - 2 * other
    return covered(differences, average, -mean if average == "mean" else np.median(differences))


def pooled(average, name, training, rng, count):
    """Training moves a run by a figure of the kind `training`, with a standard deviation of 1."""
    figure, mean = FIGURES[name]
    shift, mean_shift = FIGURES[training]
    values = figure(luck(rng, RUNS, count)) + shift(rng.normal(size=(TRIALS, RUNS, 1))) - mean_shift
    return covered(values, average, mean if average == "mean" else figure(0))


def rate(rng, count):
    """Exact, by summing over every outcome."""
    wins = np.arange(count + 1)
    _, low, high = METHODS["rate"](np.arange(count) < wins[:, None])
    truths = np.linspace(0.01, 0.99, 99)[:, None]
    return np.sum(stats.binom.pmf(wins, count, truths) * ((low <= truths) & (truths <= high)), axis=1).min()


def wins_with_ties(rng, count):
    return covered(rng.choice([0, 0.5, 1], (TRIALS, 1, count), p=[0.2, 0.2, 0.6]), "rate", 0.7)


def pooled_rate(rng, count):
    rates = rng.beta(4, 1, (TRIALS, RUNS, 1))
    return covered(special.ndtr(luck(rng, RUNS, count)) < rates, "rate", 0.8)


CASES = {
    **{f"mean, {name}": partial(single, "mean", name) for name in FIGURES},
    "median, like `tdoa`": partial(single, "median", "like `tdoa`"),
    "mean difference, normal": partial(difference, "mean", "normal"),
    "mean difference, exponential": partial(difference, "mean", "exponential"),
    "median difference, like `tdoa`": partial(difference, "median", "like `tdoa`"),
    "rate, the worst from 1% to 99%": rate,
    "wins, a fifth of them ties": wins_with_ties,
    "mean of 3 runs, normal": partial(pooled, "mean", "normal", "normal"),
    "mean of 3 runs, exponential in instances and training": partial(pooled, "mean", "exponential", "exponential"),
    "median of 3 runs, like `tdoa`": partial(pooled, "median", "like `tdoa`", "normal"),
    "rate of 3 runs, whose own rates are Beta(4, 1)": pooled_rate,
}

# This mean rests on values too rare to be in the sample, which is why `summarise` gives it no interval.
HOPELESS = "mean, like `tdoa`"


def coverage(case):
    rng = np.random.default_rng(0)
    return [CASES[case](rng, count) for count in COUNTS]


def table_row(case, shares):
    return f"| {case} | {' | '.join(f'{100 * share:.1f}' for share in shares)} |"


@pytest.mark.parametrize("case", CASES)
def test_an_interval_covers_92_percent_and_the_manual_has_the_figure(case):
    shares = coverage(case)
    assert max(shares) < 0.92 if case == HOPELESS else min(shares) >= 0.92

    manual = Path(__file__).parents[3] / "docs" / "statistics.md"
    assert table_row(case, shares) in manual.read_text(encoding="utf-8")


if __name__ == "__main__":
    for case in CASES:
        print(table_row(case, coverage(case)))
