"""The two uses of the protocol: to score a user's algorithm beside ours, and to regenerate our own results."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

import numpy as np

from uavgym.baselines.suite import get_suite
from uavgym.core.errors import InputError
from uavgym.core.registry import get_scenario
from uavgym.experiments.benchmark import hardware
from uavgym.experiments.evaluation.policies import Policy
from uavgym.experiments.protocol import published as parts
from uavgym.experiments.protocol.entries import Entry, Flown, Learner, fly_all
from uavgym.experiments.protocol.page import results_page, suite_table, task_table
from uavgym.experiments.protocol.published import Headlines, TaskResults, read_published, write_published
from uavgym.experiments.protocol.tasks import Protocol, Task, config_of, read_protocol
from uavgym.experiments.reporting.tables import Table
from uavgym.files.locks import locked
from uavgym.files.storage import replacing

PAGE = Path(__file__).resolve().parents[2] / "docs" / "results.md"  # in a checkout
SCORES = "scores.md"

_Outcomes: TypeAlias = list[tuple[Entry, Flown]]
_YOURS = "yours"


def compare(
    learn: Learner,
    out: str | os.PathLike[str],
    *,
    tasks: Iterable[str] | None = None,
    workers: int = 1,
    ray: str | None = None,
    progress: bool = False,
) -> Table:
    """Score your algorithm under the suite's protocol, and set it beside ours.

    Args:
        learn: `(task, seed)` trains on the task and gives a policy of any kind that `evaluate` takes. The task has
            `name`, `scenario`, `settings`, and `make(**interface)` for an environment.
        out: A folder for every run's episodes and for the tables. Runs of the same code that it holds are kept.
        tasks: The names of some tasks. The suite's figure needs all of them, which is the default.
        workers: Local processes.
        ray: The address of a Ray cluster to use instead.
        progress: Show a progress bar.

    Returns:
        The table of scores. Print it with Rich, or call its `markdown()` or `latex()`.

    Raises:
        InputError: If a task is unknown, `out` is in use, or a policy fails or solves another problem than its task.

    Example:
        >>> def learn(task, seed):
        ...     return PPO("MlpPolicy", task.make(interface="guided"), seed=seed).learn(200_000)
        >>> print(compare(learn, "results/ppo", workers=4).markdown())
    """
    if not callable(learn):
        raise InputError(f"the algorithm must be a function (task, seed) that gives a policy, not {learn!r}")

    protocol = read_protocol()
    chosen = protocol.choose(tasks)
    entries = [Entry(task, _YOURS, learn, seed) for task in chosen for seed in protocol.training_seeds]
    with locked(Path(out)):
        outcomes = list(zip(entries, fly_all(protocol, entries, Path(out), workers, ray, progress), strict=True))

        headlines = [_headlines(task, _YOURS, outcomes) for task in chosen]
        table = suite_table(protocol, chosen, read_published(protocol), {_YOURS: headlines})
        sections = [f"## {task.name}\n\n{_table_of(task, outcomes).markdown()}" for task in chosen]
        _write(Path(out, SCORES), "\n".join([table.markdown(), *sections]))
    return table


def regenerate(out: Path, tasks: Iterable[str] | None, workers: int, ray: str | None, publish: bool) -> Path:
    """Train our recipes, fly them and the baselines, and return the path of the page.

    The page goes into `out`. With `publish`, these tasks replace those of the checkout's own page and figures.
    """
    if publish and not PAGE.exists():
        raise InputError(f"--publish rewrites the page of a checkout, and there is no {PAGE}")

    protocol = read_protocol()
    chosen = protocol.choose(tasks)
    entries = [entry for task in chosen for entry in _our_entries(protocol, task)]
    with locked(out):
        outcomes = list(zip(entries, fly_all(protocol, entries, out, workers, ray, progress=True), strict=True))
        published = {task.name: _sum_up(task, outcomes) for task in chosen}

        page = out / PAGE.name
        if publish:
            page = PAGE
            published = read_published(protocol) | published
            write_published(protocol, {task.name: published[task.name] for task in protocol.choose(published)})
        _write(page, results_page(protocol, published))
    return page


def train_recipe(task: Task, seed: int) -> Policy:
    """Our algorithm: the guided recipe of the task's preset, from scratch."""
    from uavgym import agents

    with tempfile.TemporaryDirectory() as scratch:
        keywords = {"seed": seed, "threads": 1, "progress": False, "interface": "guided", **task.settings}
        return agents.train(task.scenario, Path(scratch, "run"), **keywords)


def _names_by_part(task: Task) -> dict[str, str]:
    """The row that plays each part. Where the paper's method has no fair variant, it is its own."""
    suite = get_suite(task.scenario)
    suited = [name for name, baseline in suite.baselines.items() if baseline.suits(config_of(task))]
    return {
        parts.NAIVE: str(suite.naive),
        parts.CONSTANT: "constant",
        parts.PAPER: str(suite.paper),
        parts.RIVAL: str(suite.rival_among(suited) or suite.paper),
        parts.RECIPE: parts.RECIPE,
        parts.BEST: "best",
    }


def _our_entries(protocol: Protocol, task: Task) -> list[Entry]:
    from uavgym.agents.agent import shipped_presets

    names = _names_by_part(task)
    variant = get_suite(task.scenario).rival or names[parts.PAPER]  # in a city, it stands beside `adaptive`
    baselines = [names[parts.NAIVE], "constant", names[parts.PAPER], variant, names[parts.RIVAL]]
    baselines += protocol.extras.get(task.name, [])

    entries = [Entry(task, name, name) for name in dict.fromkeys(baselines)]
    entries += [Entry(task, parts.RECIPE, train_recipe, seed) for seed in protocol.training_seeds]

    is_preset = task.settings.keys() <= {"preset"}
    if is_preset and task.settings.get("preset", "paper") in shipped_presets(get_scenario(task.scenario)):
        entries.append(Entry(task, parts.SHIPPED, "pretrained"))
    return [*entries, Entry(task, "best", "best")]


def _sum_up(task: Task, outcomes: _Outcomes) -> TaskResults:
    headlines = {part: _headlines(task, name, outcomes) for part, name in _names_by_part(task).items()}
    seconds = np.median([flown.training_seconds for flown in _runs(task, parts.RECIPE, outcomes)])  # one may compile
    return TaskResults(_table_of(task, outcomes).markdown().strip(), headlines, round(seconds), hardware())


def _table_of(task: Task, outcomes: _Outcomes) -> Table:
    own = [(entry, flown) for entry, flown in outcomes if entry.task == task]
    notes = {entry.name: flown.note for entry, flown in own}
    if parts.SHIPPED in notes:
        notes[parts.SHIPPED] = ", ".join(filter(None, ["one training seed", notes[parts.SHIPPED]]))

    names = _names_by_part(task)
    rival = names[parts.RIVAL] if names[parts.RIVAL] != names[parts.PAPER] else None
    return task_table(task, [row for _, flown in own for row in flown.rows], notes, names[parts.PAPER], rival)


def _headlines(task: Task, name: str, outcomes: _Outcomes) -> Headlines:
    return Headlines.of(task, [flown.rows for flown in _runs(task, name, outcomes)])


def _runs(task: Task, name: str, outcomes: _Outcomes) -> list[Flown]:
    return [flown for entry, flown in outcomes if (entry.task, entry.name) == (task, name)]


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(text)
