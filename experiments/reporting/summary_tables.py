"""The tables of an evaluation: which columns and notes they have, and how each cell reads."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from uavgym.baselines.suite import get_suite
from uavgym.core.scenario import Metric, Scenario
from uavgym.experiments.evaluation.intervals import FEWEST_FOR_MEDIAN
from uavgym.experiments.evaluation.statistics import RIVAL, Summary, beside_key, is_in_db
from uavgym.experiments.reporting.ranking import Ranking, lead_hides_losses
from uavgym.experiments.reporting.tables import MISSING, Table, figure, percent, span

INTERVAL = "95% interval"  # the heading of a column that follows its figure

_INFEASIBLE_NOTE = "† Includes infeasible plans. They never win, and are left out of differences and gaps."
_FLATTERED_NOTE = "‡ Hides bad episodes, as a median can. Such a headline is never marked as the best."
_RANGE_NOTE = "The interval of a median of 5 episodes is their range, which covers 93.75%."
_NO_INTERVAL_NOTE = "A headline has no interval if its episodes are too few, or all alike."


def main_tables(scenario: Scenario, summaries: Mapping[str, Summary], brief: bool = False) -> list[Table]:
    """A table for each problem, the one asked first, with a row for each policy.

    A brief table fits a terminal: it has no gaps, and no intervals of differences.
    """
    problems = sorted({summary.get("problem", "") for summary in summaries.values()})
    return [_MainTable(scenario, problem, on_problem(summaries, problem), brief).build() for problem in problems]


def violations_table(summaries: Mapping[str, Summary]) -> Table | None:
    """A row for each policy with an infeasible plan on the problem asked. None if no policy has one."""
    broken = [summary for summary in on_problem(summaries) if not summary["failed"] and summary["feasible"] < 1]
    if not broken:
        return None

    keys = [key for key in broken[0] if key.startswith("max_violation_")]
    title = "The worst excess over each constraint, in its own unit, also where it is within the tolerance"
    header = ["policy", *(key.removeprefix("max_violation_") for key in keys)]
    rows = [[summary["policy"], *(figure(summary[key], 3) for key in keys)] for summary in broken]
    return Table(title, header, rows)


def on_problem(summaries: Mapping[str, Summary], problem: str = "") -> list[Summary]:
    """The summaries that may share a table or a figure: by default, those of the problem asked."""
    return [summary for summary in summaries.values() if summary.get("problem", "") == problem]


class _Column(NamedTuple):
    """`cell(key, summary)` gives the text for a summary that has a value under `key`."""

    key: str
    header: str
    cell: Callable[[str, Summary], str]


class _MainTable:
    """Builds the table of the policies that solved one problem."""

    def __init__(self, scenario: Scenario, problem: str, summaries: list[Summary], brief: bool) -> None:
        suite = get_suite(scenario.name)
        self._scenario = scenario
        self._headline = self._scenario.headline
        rival = suite.rival_among([summary["policy"] for summary in summaries])
        self._references = {"": suite.paper, RIVAL: rival}  # by the prefix of their keys
        self._brief = brief

        self._problem = problem
        self._summaries = summaries
        self._episodes = summaries[0]["episodes"]
        self._ranking = Ranking(self._headline, self._summaries)

    def build(self) -> Table:
        columns = [column for column in self._columns() if self._has_values(column)]
        header = ["policy", _heading(self._headline), *(column.header for column in columns)]

        rows = []
        for summary in self._summaries:
            cells = [MISSING if summary.get(key) is None else cell(key, summary) for key, _, cell in columns]
            rows.append([summary["policy"], self._headline_cell(summary), *cells])

        bold = {(i, 1) for i, summary in enumerate(self._summaries) if summary["policy"] in self._ranking.best}
        return Table(self._title(), header, rows, self._general_notes() + self._policy_notes(), bold)

    def _title(self) -> str:
        subject = self._scenario.name
        if self._problem:
            subject += f", on another problem ({self._problem})"
        return f"{subject}: {self._episodes} episodes; {self._headline.better} {self._headline.label} is better"

    def _columns(self) -> list[_Column]:
        """Every column after the headline that could be shown."""
        objective = self._scenario.objective
        columns = [
            _Column("headline_low", INTERVAL, partial(_interval, 4)),
            _Column("tail", f"worst tenth ({self._headline.unit})", partial(_number, 4)),
        ]
        if objective != self._headline:
            columns.append(_Column("objective", _heading(objective), partial(_number, 5)))
        columns += map(_beside_column, self._scenario.beside)
        columns.append(_Column("feasible", "feasible", partial(_share, 0)))

        for prefix, name in self._references.items():
            columns.append(_Column(f"{prefix}difference", f"minus {name}", partial(self._difference_cell, prefix)))
            if not self._brief:
                columns.append(_Column(f"{prefix}difference_low", INTERVAL, partial(_interval, 3)))

            wins = f"wins over {name}" if prefix else "wins"
            columns.append(_Column(f"{prefix}win_rate", wins, partial(self._wins_cell, prefix)))

        if not self._brief:
            columns.append(_Column("gap_to_best", "gap to best", self._gap_to_best_cell))
            columns.append(_Column("gap_to_bound", f"gap to bound ({objective.unit})", self._gap_to_bound_cell))
        return [*columns, _Column("seconds", "s per episode", _seconds)]

    def _has_values(self, column: _Column) -> bool:
        return any(summary.get(column.key) is not None for summary in self._summaries)

    def _headline_cell(self, summary: Summary) -> str:
        if summary["failed"]:
            return "failed"
        return figure(summary["headline"]) + self._marks(summary)

    def _difference_cell(self, prefix: str, key: str, summary: Summary) -> str:
        text = figure(summary[key], 3, "+") + self._marks(summary, prefix)

        # A policy could be infeasible just where it would lose, so the cell says how much was compared.
        paired_share = summary[f"{prefix}pairs"] / (summary["runs"] * summary["episodes"])
        if paired_share < 1:
            text += f" (on {percent(paired_share)})"
        return text

    def _wins_cell(self, prefix: str, key: str, summary: Summary) -> str:
        text = percent(summary[key])
        return f"{text}‡" if lead_hides_losses(self._headline, summary, prefix) else text

    def _gap_to_best_cell(self, key: str, summary: Summary) -> str:
        gap = f"{summary[key]:.2f} dB" if is_in_db(self._headline) else f"{summary[key]:.1%}"
        return gap + self._marks(summary)

    def _gap_to_bound_cell(self, key: str, summary: Summary) -> str:
        return figure(summary[key], 3) + self._marks(summary)

    def _marks(self, summary: Summary, prefix: str | None = None) -> str:
        """The warnings on a policy's own figures, or on its difference from the reference of `prefix`."""
        if prefix is None:
            is_flattered = summary["policy"] in self._ranking.flattered
        else:
            is_flattered = lead_hides_losses(self._headline, summary, prefix)

        marks = "†" if summary["policy"] in self._ranking.infeasible else ""
        return f"{marks}‡" if is_flattered else marks

    def _general_notes(self) -> list[str]:
        notes = []
        if self._ranking.infeasible:
            notes.append(_INFEASIBLE_NOTE)
        if any(map(self._hidden_losses, self._summaries)):
            notes.append(_FLATTERED_NOTE)
        if self._headline.average == "median" and self._episodes == FEWEST_FOR_MEDIAN:
            notes.append(_RANGE_NOTE)
        if any(not summary["failed"] and summary["headline_low"] is None for summary in self._summaries):
            notes.append(_NO_INTERVAL_NOTE)
        return notes

    def _policy_notes(self) -> list[str]:
        """Each remark once, after the names of all the policies that it is about."""
        names_by_remark: dict[str, list[str]] = {}
        for summary in self._summaries:
            for remark in self._remarks(summary):
                names_by_remark.setdefault(remark, []).append(summary["policy"])
        return [f"{', '.join(names)}: {remark}" for remark, names in names_by_remark.items()]

    def _remarks(self, summary: Summary) -> list[str]:
        remarks = summary["note"].split("; ") if summary["note"] else []  # the later parts are common to all rows
        if summary["runs"] > 1:
            remarks.append(f"{summary['runs']} training runs pooled")
        if summary["failed"]:
            remarks.append(f"failed in {summary['failed']} episode(s): {summary['error']}")
        if summary.get("solver_warnings"):
            remarks.append(f"a solver stopped short in {summary['solver_warnings']} episode(s)")
        return remarks + self._hidden_losses(summary)

    def _hidden_losses(self, summary: Summary) -> list[str]:
        """The reason for each ‡ in a policy's row."""
        reasons = []
        if summary["policy"] in self._ranking.flattered:
            reasons.append(self._ranking.flattered[summary["policy"]])
        for prefix, name in self._references.items():
            if lead_hides_losses(self._headline, summary, prefix):
                mean = figure(summary[f"{prefix}mean_difference"], 3, "+")
                reasons.append(f"behind {name} in the mean, where the difference is {mean}")
        return reasons


def _heading(metric: Metric) -> str:
    return f"{metric.label} ({metric.unit})" if metric.unit else metric.label


def _beside_column(metric: Metric) -> _Column:
    if metric.unit == "%":
        return _Column(beside_key(metric), metric.label, partial(_share, 1))
    return _Column(beside_key(metric), _heading(metric), partial(_number, 4))


def _number(digits: int, key: str, summary: Summary) -> str:
    return figure(summary[key], digits)


def _seconds(key: str, summary: Summary) -> str:
    text = figure(summary[key], 2)
    if "seconds_alone" in summary:
        text += f" ({figure(summary['seconds_alone'], 2)} alone)"
    return text


def _share(decimals: int, key: str, summary: Summary) -> str:
    return percent(summary[key], decimals)


def _interval(digits: int, low_key: str, summary: Summary) -> str:
    high_key = low_key.removesuffix("low") + "high"
    return span(summary[low_key], summary[high_key], digits)
