"""The unit of work: one policy, or one training run, on one task. Each is stored as it finishes."""

import hashlib
import json
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from uavgym.core.errors import InputError
from uavgym.core.progress import ProgressBars
from uavgym.core.registry import get_scenario
from uavgym.experiments.evaluation.episode import Row
from uavgym.experiments.evaluation.evaluate import evaluate
from uavgym.experiments.evaluation.identity import identify
from uavgym.experiments.evaluation.policies import Policy
from uavgym.experiments.evaluation.workers import WorkerLostError, open_workers
from uavgym.experiments.protocol.tasks import Protocol, Task, config_of
from uavgym.files.storage import replacing

Learner: TypeAlias = Callable[[Task, int], Policy]

FORMAT = "uavgym-entry"
VERSION = 1

_AGENTS = Path(__file__).parents[2] / "agents"


class Entry(NamedTuple):
    """`source` is the name of a policy, or a learner that is given the training `seed`."""

    task: Task
    name: str
    source: str | Learner
    seed: int = 0


class Flown(NamedTuple):
    """What came of an entry."""

    rows: list[Row]
    note: str
    training_seconds: float  # of CPU


def fly_all(
    protocol: Protocol, entries: Sequence[Entry], folder: Path, workers: int, ray: str | None, progress: bool
) -> list[Flown]:
    """The outcome of each entry. One that `folder` holds from the same code is not flown again."""
    agents = _digest_agents()
    files = [_file_of(protocol, entry, folder, agents) for entry in entries]
    flown = [None if file is None else _read(file) for file in files]
    missing = [(k, entry) for k, entry in enumerate(entries) if flown[k] is None]
    if None in files:
        warnings.warn("the algorithm holds an object that cannot be read, so its runs are not stored", stacklevel=3)

    bars = ProgressBars(progress)
    with open_workers(get_scenario(entries[0].task.scenario), workers, ray) as pool, bars:
        bar = bars.add_task("runs and baselines", total=len(entries), completed=len(entries) - len(missing))
        try:
            for k, outcome in pool.map(partial(_fly, protocol), missing):
                flown[k] = outcome
                if (file := files[k]) is not None:
                    _write(file, outcome)
                bars.advance(bar)
        except WorkerLostError as error:
            raise InputError(f"a run failed, since {error}: the same command goes on from the others") from None
    return [outcome for outcome in flown if outcome is not None]


def _fly(protocol: Protocol, number: int, entry: Entry) -> tuple[int, Flown]:
    task = entry.task
    start = time.process_time()
    policy = entry.source if isinstance(entry.source, str) else entry.source(task, entry.seed)
    seconds = time.process_time() - start

    keywords: dict[str, Any] = {"episodes": protocol.episodes, "seed": protocol.first_seed, "bound": False}
    results = evaluate(task.scenario, {entry.name: policy}, **keywords, **task.settings)
    summary = results.summary[entry.name]
    if summary["failed"]:
        raise InputError(f"{entry.name} failed on {task.name}: {summary['error']}")
    if summary["problem"]:
        raise InputError(f"{entry.name} solves another problem than {task.name}, with {summary['problem']}")
    if summary["runs"] > 1:
        raise InputError(f"{entry.name} must give one policy for each seed, not {summary['runs']}")

    rows = [row | {"run": str(entry.seed)} for row in results.episodes]
    return number, Flown(rows, summary["note"], seconds)


def _file_of(protocol: Protocol, entry: Entry, folder: Path, agents: str) -> Path | None:
    """Its name holds a digest of the code, so an edit loses no earlier entry. None if the code cannot be read."""
    task = entry.task
    parts = protocol.first_seed, protocol.episodes, entry.name, entry.source, agents
    digest = identify(get_scenario(task.scenario), config_of(task), *parts)
    return None if digest is None else folder / task.name / f"{digest[:16]}-{entry.seed}.json"


def _digest_agents() -> str:
    """Our recipes and shipped weights decide a run as our code does."""
    digest = hashlib.sha256()
    for file in sorted([*_AGENTS.glob("recipes/*.toml"), *_AGENTS.glob("pretrained/*/*")]):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def _read(file: Path) -> Flown | None:
    """None for a file that is missing or damaged, whose entry is then flown again."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        stored = json.loads(file.read_bytes())
        if (stored["format"], stored["version"]) == (FORMAT, VERSION):
            return Flown(*(stored[name] for name in Flown._fields))
    return None


def _write(file: Path, flown: Flown) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    with replacing(file) as text:
        text.write(json.dumps({"format": FORMAT, "version": VERSION, **flown._asdict()}))
