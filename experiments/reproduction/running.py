"""Runs the experiments, and saves their figures."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from uavgym.baselines.solvers import SolverWarning, one_thread
from uavgym.core.errors import InputError
from uavgym.core.progress import ProgressBars
from uavgym.core.registry import BUILT_IN, get_scenario
from uavgym.experiments.evaluation.workers import open_workers
from uavgym.experiments.reporting.figures import save
from uavgym.experiments.reproduction.claims import Claim
from uavgym.experiments.reproduction.experiment import Finding
from uavgym.experiments.reproduction.findings import Reproduction, write_reproduction
from uavgym.files.locks import locked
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
        scenario: A built-in scenario, or None for all.
        quick: Use fewer instances and coarser sweeps.
        out: A folder for the table, as Markdown, CSV and JSON, and for the figures, as PNG and PDF.
        workers: Local processes to use. The results are the same for any number, but for the times of one experiment.
        progress: Show a progress bar.

    Returns:
        The claims with their verdicts, and the numbers behind them.

    Raises:
        InputError: If the scenario has no paper's experiments, or the folder is in use or cannot be made.

    Example:
        >>> print(reproduce("localization", quick=True).markdown())  # doctest: +SKIP
    """
    scenarios = list(BUILT_IN) if scenario is None else [get_scenario(scenario).name]
    if scenarios[0] not in BUILT_IN:
        raise InputError(f"{scenario!r} has no paper's experiments to rerun: choose from {', '.join(BUILT_IN)}")
    keys = [(name, experiment) for name in scenarios for experiment in experiments(name)]

    folder = None if out is None else Path(out).absolute()  # a worker may have another working directory
    bars = ProgressBars(progress, transient=True)
    with locked(folder):
        with open_workers(get_scenario(scenarios[0]), workers, None) as pool, bars:
            finishing = pool.map(_run, [(*key, quick, folder) for key in keys])
            outcomes = list(bars.track(finishing, len(keys), description="experiments"))

        outcomes.sort(key=lambda outcome: keys.index((outcome.scenario, outcome.experiment)))
        reproduction = _gather(outcomes, bool(quick))
        if folder is not None:
            write_reproduction(reproduction, folder)
    return reproduction


def experiments(scenario: str) -> dict[str, Callable[[bool], Finding]]:
    """The experiments of a scenario's paper by name. Each takes `quick`."""
    paper = import_module(f"{__package__}.{scenario}")
    return {experiment.__name__: experiment for experiment in paper.EXPERIMENTS}


def _run(scenario: str, name: str, quick: bool, folder: Path | None) -> _Outcome:
    """Run one experiment. A solver's warnings are counted, and all others are passed on."""
    with one_thread(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SolverWarning)
        finding = experiments(scenario)[name](quick)

    stalls = 0
    for warning in caught:
        if warning.category is SolverWarning:
            stalls += 1
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)

    if folder is not None:
        save(finding.figure, folder / scenario / name)
    return _Outcome(scenario, name, finding.claims, finding.data, stalls)


def _gather(outcomes: list[_Outcome], quick: bool) -> Reproduction:
    reproduction = Reproduction(claims=[], data={}, quick=quick, warnings=[], versions=versions())
    for scenario, experiment, claims, data, stalls in outcomes:
        reproduction.claims += [replace(claim, scenario=scenario, experiment=experiment) for claim in claims]
        reproduction.data.setdefault(scenario, {})[experiment] = data
        if stalls:
            reproduction.warnings.append(f"{scenario}, {experiment}: a solver stopped short in {stalls} run(s).")
    return reproduction
