"""What an evaluation gives: its rows, their summary, its tables and its files."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from uavgym.baselines.suite import get_suite
from uavgym.core.registry import get_scenario
from uavgym.experiments.evaluation.episode import Row
from uavgym.experiments.reporting.tables import Table, figure, percent, write_csv
from uavgym.files.storage import replacing

FORMAT, VERSION = "uavgym-results", 1


@dataclass
class Results:
    """Print it with Rich for the table.

    Attributes:
        scenario: The scenario's name.
        config: Its settings.
        episodes: A dict for each policy and episode, as in `episodes.csv`.
        summary: A dict for each policy by name, as in `summary.csv`.
        versions: Of Python and the packages.
    """

    scenario: str
    config: dict[str, Any] = field(repr=False)
    episodes: list[Row] = field(repr=False)
    summary: dict[str, dict[str, Any]]
    versions: dict[str, str] = field(repr=False)

    def markdown(self) -> str:
        return main_table(self).markdown()

    def latex(self) -> str:
        """A `tabular` that needs the package booktabs."""
        return main_table(self).latex()

    def __rich__(self) -> Any:
        return main_table(self, brief=True).__rich__()


def write_results(results: Results, folder: Path) -> None:
    write_csv(folder / "episodes.csv", results.episodes, last=("warning", "error"))
    write_csv(folder / "summary.csv", list(results.summary.values()), last=("note", "error"))
    head = {"format": FORMAT, "version": VERSION, "env_id": get_scenario(results.scenario).env_id}
    texts = {
        "results.json": json.dumps(head | vars(results), indent=1),
        "table.md": results.markdown(),
        "table.tex": results.latex(),
    }
    for name, text in texts.items():
        with replacing(folder / name) as file:
            file.write(text)


def main_table(results: Results, brief: bool = False) -> Table:
    """A brief one fits a terminal: it leaves out the gaps, and the interval of the difference."""
    scenario, paper = get_scenario(results.scenario), get_suite(results.scenario).paper
    objective, headline, summaries = scenario.objective, scenario.headline, list(results.summary.values())
    columns: dict[str, tuple[str, Any]] = {
        "headline": (
            f"{headline.label} ({headline.unit})",
            lambda s: figure(s["headline"]) + "†" * _tainted(results, s),
        ),
        "headline_low": ("95% interval", lambda s: _span(s, "headline", 4)),
        "objective": (f"{objective.label} ({objective.unit})", lambda s: figure(s["objective"], 5)),
        "feasible": ("feasible", lambda s: percent(s["feasible"])),
        "difference": (f"minus {paper}", lambda s: figure(s["difference"], 3, "+")),
        "difference_low": ("95% interval", lambda s: _span(s, "difference", 3)),
        "win_rate": ("wins", lambda s: percent(s["win_rate"])),
        "gap_to_best": ("gap to best", lambda s: f"{s['gap_to_best']:.1%}"),
        "gap_to_bound": (f"gap to bound ({objective.unit})", lambda s: figure(s["gap_to_bound"], 3)),
        "seconds": ("s per episode", lambda s: figure(s["seconds"], 2)),
    }
    hidden = ["objective"] * (objective == headline) + ["difference_low", "gap_to_best", "gap_to_bound"] * brief
    shown = [
        key
        for key in columns
        if key == "headline" or (key not in hidden and any(s.get(key) is not None for s in summaries))
    ]
    rows = [[s["policy"], *("–" if s.get(key) is None else columns[key][1](s) for key in shown)] for s in summaries]
    ranked = {
        i: headline.sign * s["headline"]
        for i, s in enumerate(summaries)
        if not s["failed"] and not _tainted(results, s)
    }
    for row in (row for row, s in zip(rows, summaries, strict=True) if s["failed"]):
        row[1] = "failed"
    title = f"{results.scenario}: {summaries[0]['episodes']} episodes; {headline.better} {headline.label} is better"
    bold = {(max(ranked, key=ranked.__getitem__), 1)} if ranked and len(summaries) > 1 else set()
    return Table(title, ["policy", *(columns[key][0] for key in shown)], rows, _notes(results), bold)


def violations_table(results: Results) -> Table | None:
    """A row for each policy with an infeasible plan."""
    broken = [s for s in results.summary.values() if s.get("feasible", 1) < 1]
    keys = [key for key in (broken[0] if broken else ()) if key.startswith("max_violation_")]
    rows = [[s["policy"], *(figure(s[key], 3) for key in keys)] for s in broken]
    header = ["policy", *(key.removeprefix("max_violation_") for key in keys)]
    title = "The worst excess over each constraint, in its own unit, also where it is within the tolerance"
    return Table(title, header, rows) if broken else None


def _tainted(results: Results, summary: dict[str, Any]) -> bool:
    return summary.get("feasible", 1) < 1 and not get_scenario(results.scenario).headline.penalised


def _span(summary: dict[str, Any], key: str, digits: int) -> str:
    return f"{figure(summary[f'{key}_low'], digits)} to {figure(summary[f'{key}_high'], digits)}"


def _notes(results: Results) -> list[str]:
    notes, sharing = [], dict[str, list[str]]()
    if any(_tainted(results, s) for s in results.summary.values()):
        notes.append("† Includes infeasible plans. They never win, and are left out of differences and gaps.")
    for name, s in results.summary.items():
        remarks = [s["note"], f"{s['runs']} training runs pooled" * (s["runs"] > 1)]
        remarks.append(f"failed in {s['failed']} episode(s): {s['error']}" * bool(s["failed"]))
        remarks.append(
            f"a solver stopped short in {s.get('solver_warnings')} episode(s)" * bool(s.get("solver_warnings"))
        )
        for remark in filter(None, remarks):
            sharing.setdefault(remark, []).append(name)
    return notes + [f"{', '.join(names)}: {remark}" for remark, names in sharing.items()]
