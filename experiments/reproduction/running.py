"""Runs the experiments, and saves their figures."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import Console
from rich.progress import Progress

from uavgym.baselines.solvers import SolverWarning, one_thread
from uavgym.core.errors import InputError
from uavgym.core.registry import BUILT_IN, get_scenario
from uavgym.experiments.evaluation.workers import open_workers
from uavgym.experiments.reporting.figures import save
from uavgym.experiments.reproduction.claims import Claim
from uavgym.experiments.reproduction.experiment import Finding
from uavgym.experiments.reproduction.findings import Reproduction, write_reproduction
from uavgym.files.storage import versions


class _Outcome(NamedTuple):
    scenario: str
    experiment: str
    claims: list[Claim]
    data: dict[str, Any]
    stalls: int


def reproduce(
    scenario: str | None = None,
    *,
    quick: bool = False,
    out: str | Path | None = None,
    workers: int = 1,
    progress: bool = False,
) -> Reproduction:
    """Rerun the experiments of a scenario's paper, or of all five, and judge each claim.

    Args:
        quick: Use fewer instances and coarser sweeps.
        out: A folder for the table, as Markdown, CSV and JSON, and for the figures, as PNG and PDF.
        workers: Local processes to use. The results are the same for any number.
        progress: Show a progress bar.
    """
    scenarios = list(BUILT_IN) if scenario is None else [get_scenario(scenario).name]
    if scenarios[0] not in BUILT_IN:
        raise InputError(f"{scenario!r} has no paper's experiments to rerun: choose from {', '.join(BUILT_IN)}")
    folder, keys = None if out is None else Path(out), [(s, name) for s in scenarios for name in experiments(s)]
    with (
        open_workers(get_scenario(scenarios[0]), workers, None) as crew,
        Progress(console=Console(stderr=True), disable=not progress, transient=True) as bars,
    ):
        if folder is not None:
            _make_folder(folder)
        finishing = crew.map(_run, [(*key, quick, folder and folder.resolve()) for key in keys])
        done = {outcome[:2]: outcome for outcome in bars.track(finishing, len(keys), description="experiments")}
    outcomes = [done[key] for key in keys]
    reproduction = Reproduction(
        [replace(c, scenario=o.scenario, experiment=o.experiment) for o in outcomes for c in o.claims],
        {s: {o.experiment: o.data for o in outcomes if o.scenario == s} for s in scenarios},
        bool(quick),
        [f"{o.scenario}, {o.experiment}: a solver stopped short in {o.stalls} run(s)." for o in outcomes if o.stalls],
        versions(),
    )
    if folder is not None:
        write_reproduction(reproduction, folder)
    return reproduction


def experiments(scenario: str) -> dict[str, Callable[[bool], Finding]]:
    """The experiments of a scenario's paper by name. Each takes `quick`."""
    return {run.__name__: run for run in import_module(f"{__package__}.{scenario}").EXPERIMENTS}


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {str(folder)!r} ({error.strerror}): choose another") from None


def _run(scenario: str, name: str, quick: bool, folder: Path | None) -> _Outcome:
    with one_thread(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SolverWarning)
        finding = experiments(scenario)[name](quick)
    others = [warning for warning in caught if warning.category is not SolverWarning]
    for warning in others:
        warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
    if folder is not None:
        save(finding.figure, folder / scenario / name)
    return _Outcome(scenario, name, finding.claims, finding.data, len(caught) - len(others))
