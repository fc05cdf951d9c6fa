"""`evaluate`: any policies on the same instances."""

import json
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from rich.markup import escape

from uavgym.baselines import constant
from uavgym.baselines.api import RegisteredBaseline
from uavgym.baselines.suite import Suite, get_suite
from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch, Instances
from uavgym.core.errors import InputError
from uavgym.core.progress import ProgressBars
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario
from uavgym.core.seeds import validation_seeds
from uavgym.experiments.evaluation.cases import EPISODES, Cases
from uavgym.experiments.evaluation.episode import EpisodeRunner, Row, bound_row
from uavgym.experiments.evaluation.identity import identify_bound, identify_policy
from uavgym.experiments.evaluation.journal import Journal
from uavgym.experiments.evaluation.policies import Policies, ResolvedPolicy, resolve_all
from uavgym.experiments.evaluation.statistics import summarise
from uavgym.experiments.evaluation.together import BatchRunner, Case, batch_size
from uavgym.experiments.evaluation.workers import WorkerLostError, Workers, open_workers
from uavgym.experiments.reporting.results import Results, write_results
from uavgym.files.locks import locked
from uavgym.files.positions.source import Source, read_source, source_of, write_source
from uavgym.files.storage import versions
from uavgym.physics.channels.link import has_own_channel

__all__ = ["EPISODES", "evaluate"]

_Job: TypeAlias = Callable[..., list[Row]]  # it takes cases, and gives a row for each
_UNPUBLISHED = ("plan", "lasting_state", "seconds_alone")  # keys of a row


def evaluate(
    scenario: str,
    policies: Policies | None = None,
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
    """Fly each policy on the same instances, each under its own interface settings, and compare them.

    Args:
        scenario: The scenario's name.
        policies: A list, or a dict by name, of: a baseline's name, "pretrained", a run folder, a model with
            `predict`, a torch module, a function from observation to action, or what `trained_in` gives. A model of
            Stable-Baselines3 is flown behind the wrappers of the environment that it holds. The path of its zip
            serves too, and loading that runs code from it. An inner list, or a folder of run folders, pools the
            training seeds of one agent. By default, every baseline for this problem.
        episodes: 20 by default, or one for each of `instances`.
        seed: Episode k has the instance of `seed + k`, and gives that seed to a baseline.
        instances: Your own: a list, of which episode k takes item k modulo its length, or a function that draws one.
        out: A folder for the tables and the report. An evaluation that it already holds is resumed.
        workers: Local processes.
        ray: The address of a Ray cluster to use instead.
        bound: Also compute each instance's bound, for the gap to it.
        progress: Show a progress bar.
        settings: `preset`, and any field of the scenario's config.

    Returns:
        A row for each episode and a summary for each policy. A policy that raises is reported there as failed.

    Raises:
        InputError: If a policy is unknown or does not fit the problem, or `out` is in use or holds another problem's
            evaluation.

    Example:
        >>> model = PPO("MlpPolicy", gym.make("uavgym/TDoAGuided-v0")).learn(200_000)
        >>> print(evaluate("tdoa", [model, "constant", "bcd-pso"]).markdown())
    """
    problem = get_scenario(scenario)
    config = problem.configure(**settings)
    suite = get_suite(scenario)
    folder = None if out is None else Path(out)

    bars = ProgressBars(progress, transient=True)
    with bars, bars.stage("setting up"):
        cases = Cases(problem, config, instances, seed, episodes)
        shared_notes = list(cases.notes)
        if policies is None:
            policies = _default_policies(problem, config, shared_notes)
        source = source_of(instances)
        resolved = [_note_overlap(policy, source) for policy in resolve_all(problem, config, policies)]

    with_bound = bound and suite.bound is not None
    if with_bound and has_own_channel(config):
        with_bound = False
        shared_notes.append("the bound is left out, since it holds on the paper's channel only")

    with locked(folder):
        with open_workers(problem, workers, ray) as pool, bars:
            journal = Journal(folder, problem, config)
            session = _Session(problem, cases, journal, pool, bars)
            flown = [session.fly(policy) for policy in resolved]
            bounds = session.find_bounds(config) if with_bound else None

        rows = []
        for policy, own_rows in zip(resolved, flown, strict=True):
            rows += _label_rows(scenario, config, policy, own_rows, bounds)

        bound_array = None if bounds is None else np.array(bounds, float)
        summaries = summarise(problem.under(config), rows, suite.paper, bound_array, _rival(suite, resolved))
        notes = _notes_by_name(resolved, flown, shared_notes)
        summary = {entry["policy"]: entry | {"note": notes[entry["policy"]]} for entry in summaries}
        for name, seconds in _seconds_alone(resolved, flown).items():
            summary[name]["seconds_alone"] = seconds
        results = Results(scenario, config.model_dump(), rows, summary, versions())

        if folder is not None:
            with bars, bars.stage("writing the report"):
                from uavgym.experiments.reporting.page import write_report

                first_plans = [own_rows[0].get("plan") for own_rows in flown]
                write_results(results, folder)
                write_source(folder, instances)
                write_report(results, folder, resolved, cases.instance(cases.seeds[0]), first_plans, source)
            journal.finish()
    return results


@dataclass(frozen=True)
class _Session:
    """Gets a row for each case: from the journal where that can vouch for one, and else from the workers."""

    scenario: Scenario
    cases: Cases
    journal: Journal
    workers: Workers
    bars: ProgressBars

    def fly(self, policy: ResolvedPolicy) -> list[Row]:
        identity = identify_policy(self.scenario, policy) if self.journal.is_on_disk else None
        name = f"{policy.name} {policy.run}".strip()
        if policy.act_on_batch is None:
            job = partial(_one_by_one, EpisodeRunner(self.scenario.name, policy))
            return self._rows(job, name, identity, lasts=policy.is_ours)

        runner = BatchRunner(self.scenario.name, policy, policy.act_on_batch)
        return self._rows(runner, name, identity, policy.is_ours, batch_size(self.scenario, policy.config))

    def find_bounds(self, config: Config) -> list[float | None]:
        identity = identify_bound(self.scenario, config) if self.journal.is_on_disk else None
        job = partial(_one_by_one, partial(bound_row, self.scenario.name, config))
        rows = self._rows(job, "the bound", identity, lasts=True)
        return [row.get("objective") for row in rows]

    def _rows(self, job: _Job, name: str, identity: str | None, lasts: bool, size: int = 1) -> list[Row]:
        """The job's row for each case, `size` at a time. That of the first case also keeps its plan, for the report."""
        seeds = self.cases.seeds
        keys = {seed: json.dumps([name, identity, seed, self.cases.digests[seed], seed == seeds[0]]) for seed in seeds}
        rows = {seed: row for seed in seeds if (row := self.journal.get(keys[seed])) is not None}
        missing = [seed for seed in seeds if seed not in rows]

        groups = (missing[first : first + size] for first in range(0, len(missing), size))
        tasks = (tuple((seed, self.cases.instance(seed), seed == seeds[0]) for seed in group) for group in groups)

        bar = self.bars.add_task(escape(name), total=len(seeds), completed=len(rows))
        try:
            for row in chain.from_iterable(self.workers.map(job, tasks)):
                rows[row["seed"]] = row
                if identity is not None:
                    self.journal.add(keys[row["seed"]], row, lasts)
                self.bars.advance(bar)
        except WorkerLostError as error:
            rows = {seed: {"seed": seed, "error": str(error)} for seed in seeds} | rows
        self.bars.remove_task(bar)
        return [rows[seed] for seed in seeds]


def _one_by_one(row_of: Callable[..., Row], *cases: Case) -> list[Row]:
    return [row_of(*case) for case in cases]


def _default_policies(scenario: Scenario, config: Config, notes: list[str]) -> list[str]:
    """The baselines that solve the problem of `config`. If one of them cannot fly, `notes` is told."""
    names = []
    for name, baseline in get_suite(scenario.name).baselines.items():
        if baseline.actor is constant.act and not _can_draw(scenario, config):
            notes.append(f"{name} is left out, since its search needs random instances and this config has none")
        elif baseline.suits(config) and baseline.interface(config).problem() == config.problem():
            names.append(name)
    return names


def _can_draw(scenario: Scenario, config: Config) -> bool:
    batch = Batch(scenario, config, constant.Options.parse({}).episodes)
    try:
        batch.reset(seeds=validation_seeds(batch.size))
    except InputError:
        return False
    return True


def _note_overlap(policy: ResolvedPolicy, source: Source | None) -> ResolvedPolicy:
    """An agent that has trained on the same positions is not tested on unseen ones."""
    trained_on = None if policy.folder is None else read_source(policy.folder)
    if source is None or trained_on is None or not source.overlaps(trained_on):
        return policy
    return replace(policy, notes=[*policy.notes, "trained on the same positions"])


def _rival(suite: Suite, policies: Sequence[ResolvedPolicy]) -> str | None:
    """A user's baseline may have taken the rival's name, and is no variant of the paper's method."""
    rival = suite.rival_among([policy.name for policy in policies])
    return None if isinstance(suite.baselines.get(rival or ""), RegisteredBaseline) else rival


def _label_rows(
    scenario: str, config: Config, policy: ResolvedPolicy, rows: Sequence[Row], bounds: Sequence[float | None] | None
) -> list[Row]:
    """A policy's rows as they are published. One that solves another problem says which, and has no bound."""
    asked = config.problem()
    departures = [f"{name}={value}" for name, value in policy.config.problem().items() if value != asked[name]]
    label = {"scenario": scenario, "policy": policy.name, "run": policy.run, "problem": ", ".join(departures)}

    labelled = [label | {key: row[key] for key in row if key not in _UNPUBLISHED} for row in rows]
    if bounds is not None:
        for row, bound in zip(labelled, bounds, strict=True):
            row["bound"] = None if departures else bound
    return labelled


def _seconds_alone(policies: Sequence[ResolvedPolicy], flown: Sequence[Sequence[Row]]) -> dict[str, float]:
    """The mean time of a lone episode, for each policy that was flown in batches."""
    times: dict[str, list[float]] = {}
    for policy, rows in zip(policies, flown, strict=True):
        times.setdefault(policy.name, []).extend(row["seconds_alone"] for row in rows if "seconds_alone" in row)
    return {name: float(np.mean(seconds)) for name, seconds in times.items() if seconds}


def _notes_by_name(
    policies: Sequence[ResolvedPolicy], flown: Sequence[Sequence[Row]], shared_notes: Sequence[str]
) -> dict[str, str]:
    own_notes: dict[str, list[str]] = {}
    for policy, rows in zip(policies, flown, strict=True):
        notes = own_notes.setdefault(policy.name, [])
        notes += policy.notes

        variable = next((row["lasting_state"] for row in rows if "lasting_state" in row), None)
        if variable is not None:
            note = f"carries `{variable}` from one episode into the next"
            warnings.warn(f"{policy.name} {note}: if that steers it, make it an object with a reset()", stacklevel=3)
            notes.append(f"{note} without a reset")

    joined = {name: ", ".join(dict.fromkeys(filter(None, notes))) for name, notes in own_notes.items()}
    return {name: "; ".join(filter(None, [text, *shared_notes])) for name, text in joined.items()}
