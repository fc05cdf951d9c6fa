"""From episodes to one summary for each policy, with comparisons that are paired by instance."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.core.scenario import Metric, Scenario
from uavgym.experiments.evaluation.episode import Row
from uavgym.experiments.evaluation.intervals import Estimate, estimate

Summary: TypeAlias = dict[str, Any]  # a row of summary.csv

TIE = 1e-9  # two figures that differ by less than this share are equal
RIVAL = "rival_"  # starts the keys of the comparison with the rival


def summarise(
    scenario: Scenario, rows: Sequence[Row], paper: str | None, bounds: Array | None, rival: str | None = None
) -> list[Summary]:
    """A summary for each policy, in the order of their first rows. docs/statistics.md explains its keys.

    Args:
        scenario: The scenario that the rows are of.
        rows: A row for each policy, training run and instance. A row's "problem", if not empty, names the settings
            in which it departs from the problem asked. Only policies on one problem are compared.
        paper: The name of the paper's method, with which the other policies are compared.
        bounds: The bound on each instance's objective in the problem asked, NaN where there is none.
        rival: The name of the strongest fair variant of the paper's method, with which they are compared too.

    Raises:
        InputError: The rows are of another scenario, a policy's rows are of two problems, or the runs did not fly
            the same seeds in the same order.
    """
    policies = _group(scenario, rows)
    sound = [policy for policy in policies if not policy.errors]  # to average what did not crash would flatter

    summaries = []
    for policy in policies:
        summary = policy.counts()
        if policy in sound:
            others = {other.name: other for other in sound if other is not policy and other.problem == policy.problem}
            summary |= policy.figures()
            summary |= _comparisons(policy, others, paper, rival, None if policy.problem else bounds)
        summaries.append(summary)
    return summaries


def beside_key(metric: Metric) -> str:
    """The key in a summary of one of `Scenario.beside`, such as "mean_outage"."""
    return "_".join([metric.average, *metric.label.split()])


def is_in_db(metric: Metric) -> bool:
    return metric.unit.startswith("dB")


def has_heavy_tail(headline: Metric) -> bool:
    """That is why a scenario ranks by a median or in dB."""
    return headline.average == "median" or is_in_db(headline)


class _Policy:
    """One policy's episodes. Indexing gives a figure as an array [runs, instances]."""

    def __init__(self, scenario: Scenario, name: str, runs: list[list[Row]]) -> None:
        self.scenario = scenario
        self.name = name
        self.runs = runs
        self.rows = [row for run in runs for row in run]
        self.errors = [error for error in map(_error, self.rows) if error]
        self.problem = self.rows[0].get("problem", "")

    def __getitem__(self, key: str) -> Array:
        return np.array([[row[key] for row in run] for run in self.runs], float)

    @property
    def valid(self) -> Array:
        """Which episodes may be compared: the feasible ones, or all if the headline charges for violations."""
        return self["feasible"].astype(bool) | self.scenario.headline.penalised

    def counts(self) -> Summary:
        """What is known of a policy even if it failed."""
        return {
            "policy": self.name,
            "problem": self.problem,
            "runs": len(self.runs),
            "episodes": len(self.runs[0]),
            "failed": len(self.errors),
            "error": self.errors[0] if self.errors else "",
        }

    def figures(self) -> Summary:
        """The figures that need no other policy."""
        headline = self.scenario.headline
        figures = _with_interval("objective", self._objective())
        figures |= _with_interval("headline", estimate(self["headline"], headline.average))
        if headline.average == "median":
            figures["tail"] = self._tail()

        for metric in self.scenario.beside:
            if metric.weights.keys() <= self.rows[0].keys():  # stored rows may be older than the metric
                figures |= _with_interval(beside_key(metric), self._beside(metric))

        figures |= _with_interval("feasible", estimate(self["feasible"], "rate"))
        for key in ("cost", "shaped_return", "seconds"):
            figures[key] = float(self[key].mean())
        figures["solver_warnings"] = sum(bool(row["warning"]) for row in self.rows)

        for key in self.rows[0]:
            if key.startswith("violation_"):
                figures[f"mean_{key}"] = float(self[key].mean())
                figures[f"max_{key}"] = float(self[key].max())
        return figures

    def _objective(self) -> Estimate:
        average = self.scenario.objective.average
        objective = estimate(self["objective"], average)

        if average == "mean" and has_heavy_tail(self.scenario.headline):  # no interval of a mean holds then
            return Estimate(objective.point)
        return objective

    def _tail(self) -> float:
        """The mean headline of the worst tenth of the episodes. Unlike a quantile, it feels a single disaster."""
        worst_first = sorted(self["headline"].flat, reverse=self.scenario.headline.better == "lower")
        count = math.ceil(len(worst_first) / 10)
        return float(np.mean(worst_first[:count]))

    def _beside(self, metric: Metric) -> Estimate:
        values = np.array([[metric(row) for row in run] for run in self.runs])
        point, low, high = estimate(values, metric.average)
        if metric.unit == "%" and low is not None and high is not None:
            return Estimate(point, max(low, 0.0), min(high, 1.0))
        return Estimate(point, low, high)


def _group(scenario: Scenario, rows: Sequence[Row]) -> list[_Policy]:
    groups: dict[str, dict[str, list[Row]]] = {}
    for row in rows:
        if row.get("scenario", scenario.name) != scenario.name:
            raise InputError(f"{row['policy']} flew {row['scenario']}, so it has no place among {scenario.name}'s rows")
        groups.setdefault(row["policy"], {}).setdefault(row["run"], []).append(row)

    flown = {tuple(row.get("seed") for row in run) for runs in groups.values() for run in runs.values()}
    if len(flown) > 1:
        raise InputError("the policies did not all fly the same seeds in the same order, so they cannot be compared")

    policies = [_Policy(scenario, name, list(runs.values())) for name, runs in groups.items()]
    for policy in policies:
        if any(row.get("problem", "") != policy.problem for row in policy.rows):
            raise InputError(f"the runs of {policy.name} solved different problems, so they cannot be pooled")
    return policies


def _error(row: Row) -> str:
    """Why an episode has no result, or "". To leave out a NaN would reward the plan that caused it."""
    if row.get("error"):
        return row["error"]
    if math.isnan(row["headline"]) or math.isnan(row["objective"]):
        return "its plan scores NaN"
    return ""


def _comparisons(
    policy: _Policy, others: Mapping[str, _Policy], paper: str | None, rival: str | None, bounds: Array | None
) -> Summary:
    # A pooled agent has no single plan on an instance to pair with, whatever name the user gave it.
    references = {name: other for name, other in others.items() if len(other.runs) == 1}

    summary: Summary = {}
    if "best" in references:
        summary |= _with_interval("gap_to_best", _gap_to_best(policy, references["best"]))
    if bounds is not None:
        summary |= _with_interval("gap_to_bound", _gap_to_bound(policy, bounds))

    for prefix, name in (("", paper), (RIVAL, rival)):
        if name in references:
            summary |= {prefix + key: value for key, value in _against(policy, references[name]).items()}

    if policy.scenario.headline.average == "median":
        ahead = (name for name, other in others.items() if _has_better_mean(other, policy))
        summary["beaten_in_mean_by"] = next(ahead, "")
    return summary


def _gap_to_best(policy: _Policy, best: _Policy) -> Estimate:
    """How much worse the headline is than that of `best`, as a share of it. A difference in dB is a ratio already."""
    headline = policy.scenario.headline
    scale = 1.0 if is_in_db(headline) else np.abs(best["headline"])
    with np.errstate(divide="ignore", invalid="ignore"):
        behind = headline.sign * (best["headline"] - policy["headline"]) / scale
    paired = policy.valid & best.valid & (scale != 0)
    return estimate(np.where(paired, behind, np.nan), headline.average)


def _gap_to_bound(policy: _Policy, bounds: Array) -> Estimate:
    """How much worse the objective is than the bound, in its own unit."""
    behind = policy.scenario.objective.sign * (bounds - policy["objective"])
    return estimate(np.where(policy.valid, behind, np.nan), policy.scenario.headline.average)


def _against(policy: _Policy, reference: _Policy) -> Summary:
    """The difference in the headline where both plans are valid, and the share of wins on all instances."""
    headline = policy.scenario.headline
    paired = policy.valid & reference.valid
    differences = np.where(paired, _difference(policy["headline"], reference["headline"]), np.nan)

    # The lead is 1 for a win, 0 for a tie and -1 for a loss. Of two invalid plans neither leads.
    lead_in_validity = policy.valid.astype(int) - reference.valid
    lead = np.where(paired, headline.sign * np.sign(differences), lead_in_validity)

    summary = _with_interval("difference", estimate(differences, headline.average))
    if headline.average == "median":
        summary["mean_difference"] = estimate(differences).point
    summary["pairs"] = int(paired.sum())
    return summary | _with_interval("win_rate", estimate((lead + 1) / 2, "rate"))


def _has_better_mean(policy: _Policy, other: _Policy) -> bool:
    """Whether `policy` is ahead of `other` in the mean headline, over the episodes in which its own plan is valid."""
    differences = _difference(policy["headline"], other["headline"].mean(axis=0))
    return bool(policy.scenario.headline.sign * differences[policy.valid].sum() > 0)


def _difference(own: Array, reference: Array) -> Array:
    """`own - reference`, and exactly 0 for a tie."""
    with np.errstate(invalid="ignore"):  # two infinite figures tie
        return np.where(np.isclose(own, reference, rtol=TIE, atol=0), 0.0, own - reference)


def _with_interval(key: str, value: Estimate) -> Summary:
    return {key: value.point, f"{key}_low": value.low, f"{key}_high": value.high}
