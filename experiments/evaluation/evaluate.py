"""`evaluate`: any policies on the same instances."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

from uavgym.baselines.suite import get_suite
from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch, Instances
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario
from uavgym.core.seeds import evaluation_seeds
from uavgym.experiments.evaluation.episode import EpisodeRunner, Row, bound_row
from uavgym.experiments.evaluation.journal import Journal
from uavgym.experiments.evaluation.policies import resolve_all
from uavgym.experiments.evaluation.statistics import summarise
from uavgym.experiments.evaluation.workers import WorkerLostError, Workers, open_workers
from uavgym.experiments.reporting.results import Results, write_results
from uavgym.files.storage import versions

EPISODES = 20


def evaluate(
    scenario: str,
    policies: Any = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    instances: Instances | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int = 1,
    ray: str | None = None,
    bound: bool = True,
    progress: bool = False,
    **settings: Any,
) -> Results:
    """Fly each policy on the same instances, and compare them.

    Args:
        policies: A list, or a dict by name, of: a baseline's name, "pretrained", a run folder, a model with
            `predict`, or a function from observation to action. An inner list, or a folder of run folders, pools the
            training seeds of one agent. By default every baseline.
        episodes: 20 by default, or one for each of `instances`.
        seed: Episode k has the instance of `seed + k`, and gives that seed to a baseline.
        instances: Your own: a list, of which episode k takes item k modulo its length, or a function that draws one.
        out: A folder for the tables and the report. An evaluation that it already holds is resumed.
        workers: Local processes.
        ray: The address of a Ray cluster to use instead.
        bound: Also compute each instance's bound, for the gap to it.
        progress: Show a progress bar.
        settings: `preset`, and any field of the scenario's config.
    """
    problem, folder = get_scenario(scenario), None if out is None else Path(out)
    config, suite = problem.configure(**settings), get_suite(scenario)
    cases, players = _Cases(problem, config, instances, seed, episodes), resolve_all(problem, config, policies)
    console = Console(stderr=True)
    bars = Progress(console=console, disable=not (progress and console.is_terminal), transient=True)
    with open_workers(problem, workers, ray) as crew, bars:
        journal = Journal(folder, scenario, config.model_dump(exclude={"reward"}))
        fly = partial(_fly, cases, journal, crew, bars)
        flown = [fly(EpisodeRunner(scenario, p), f"{p.name} {p.run}".strip(), p.identity) for p in players]
        limits = fly(partial(bound_row, scenario, config), "the bound", "bound") if bound and suite.bound else None
    rows = [
        {"scenario": scenario, "policy": player.name, "run": player.run} | {k: v for k, v in row.items() if k != "plan"}
        for player, own in zip(players, flown, strict=True)
        for row in own
    ]
    bounds = None if limits is None else np.array([row.get("objective", np.nan) for row in limits])
    for row, limit in zip(rows, cycle(limits or ()), strict=False):
        row["bound"] = limit.get("objective")
    notes = {player.name: "; ".join(filter(None, (player.note, cases.caveat))) for player in players}
    summaries = summarise(problem, rows, suite.paper, bounds, suite.rival)
    summary = {s["policy"]: s | {"note": notes[s["policy"]]} for s in summaries}
    results = Results(scenario, config.model_dump(), rows, summary, versions())
    if folder is not None:
        from uavgym.experiments.reporting.page import write_report

        write_results(results, folder)
        write_report(results, folder, players, cases.instance(cases.seeds[0]), [own[0].get("plan") for own in flown])
        journal.finish()
    return results


class _Cases:
    """The seeds of an evaluation, and their instances. Drawing them all here finds a bad config before any work."""

    def __init__(
        self, scenario: Scenario, config: Config, instances: Instances | None, seed: int, count: int | None
    ) -> None:
        self._batch, self._listed = Batch(scenario, config, instances=instances), isinstance(instances, Sequence)
        default = len(instances) if isinstance(instances, Sequence) else EPISODES
        self.seeds = evaluation_seeds(seed, default if count is None else count)
        self._kept = {seed: self._draw(seed) for seed in self.seeds} if callable(instances) else {}  # it may be impure
        self.digests = {seed: _digest(self.instance(seed)) for seed in self.seeds}

        distinct = len(set(self.digests.values()))
        self.caveat = f"the episodes repeat {distinct} instance(s), so intervals hold for those only" * (
            distinct < len(self.seeds)
        )

    def instance(self, seed: int) -> dict[str, Any]:
        return self._kept.get(seed) or self._draw(seed)

    def _draw(self, seed: int) -> dict[str, Any]:
        self._batch.reset(seeds=[seed - self.seeds[0] if self._listed else seed])
        return self._batch.instance(0)


def _digest(instance: Mapping[str, Any]) -> str:
    return hashlib.sha256(b"".join(np.asarray(array).tobytes() for array in instance.values())).hexdigest()[:16]


def _fly(
    cases: _Cases,
    journal: Journal,
    crew: Workers,
    bars: Progress,
    job: Callable[..., Row],
    name: str,
    identity: str | None,
) -> list[Row]:
    """The job's row for each case, from the journal where it has one. The first case also keeps its plan."""
    release, first = versions()["uavgym"], cases.seeds[0]
    keys = {
        seed: json.dumps([name, identity, release, seed, cases.digests[seed], seed == first]) for seed in cases.seeds
    }
    missing = [seed for seed, key in keys.items() if journal.get(key) is None]
    bar, lost = bars.add_task(escape(name), total=len(keys), completed=len(keys) - len(missing)), ""
    try:
        for row in crew.map(job, ((seed, cases.instance(seed), seed == first) for seed in missing)):
            journal.add(keys[row["seed"]], row, identity is not None)
            bars.advance(bar)
    except WorkerLostError as error:
        lost = str(error)
    bars.remove_task(bar)
    return [journal.get(key) or {"seed": seed, "error": lost} for seed, key in keys.items()]
