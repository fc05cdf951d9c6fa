"""Several training seeds of one agent, on local workers or a Ray cluster."""

import json
import os
import shlex
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from uavgym.core.errors import InputError, check_whole
from uavgym.core.registry import get_scenario
from uavgym.experiments.evaluation.workers import open_workers
from uavgym.files.locks import is_scratch, is_unused, locked
from uavgym.files.storage import replacing

Files = dict[str, bytes]


def train_seeds(
    scenario: str,
    out: str | os.PathLike[str],
    seeds: Iterable[int],
    *,
    workers: int = 1,
    ray: str | None = None,
    resume: bool = False,
    **keywords: Any,
) -> list[Path]:
    """Train a run for each seed into `out/seed-N`. `evaluate` pools them when it is given `out`.

    Each run has one thread, so it is the same wherever it is trained.

    Args:
        scenario: The scenario's name.
        out: The folder that gets a run folder for each seed.
        seeds: The training seeds.
        workers: Local processes.
        ray: The address of a Ray cluster to use instead.
        resume: Go on with the runs that exist, and start the others.
        keywords: Those of `uavgym.agents.train`.

    Returns:
        The run folders.

    Raises:
        InputError: If a run folder is in use, or exists and `resume` is not set, or `train` refuses a run.

    Example:
        >>> train_seeds("tdoa", "runs/tdoa", range(3), workers=3)
        >>> evaluate("tdoa", ["runs/tdoa", "bcd-pso"])
    """
    folders = {check_whole("seed", seed, 0, (1 << 32) - 1): Path(out, f"seed-{seed}") for seed in seeds}
    if not folders or "seed" in keywords:
        raise InputError("give one or more `seeds`, and no `seed`")

    keywords = {"threads": 1, "progress": workers == 1 and ray is None} | keywords
    with ExitStack() as stack:
        for folder in folders.values():
            stack.enter_context(locked(Path(out), folder.name))  # also while it waits for its turn
            if not resume and not is_unused(folder):
                raise InputError(f"{folder} already exists: resume, or choose another folder")

        pool = stack.enter_context(open_workers(get_scenario(scenario), workers, ray))
        if pool.share_disk:
            paths = ((seed, folder.resolve()) for seed, folder in folders.items())
            list(pool.map(partial(_train, scenario, keywords), paths))
        else:
            for folder in folders.values():  # `train` locks only the copy that it works on
                stack.enter_context(locked(folder))
            contents = ((seed, _pack(folder), folder.resolve()) for seed, folder in folders.items())
            for seed, files in pool.map(partial(_train_elsewhere, scenario, keywords), contents):
                _unpack(files, folders[seed])
    return list(folders.values())


def _train(scenario: str, keywords: dict[str, Any], seed: int, folder: Path) -> None:
    from uavgym.agents import train

    train(scenario, folder, seed=seed, resume=(folder / "run.json").exists(), **keywords)


def _train_elsewhere(scenario: str, keywords: dict[str, Any], seed: int, files: Files, home: Path) -> tuple[int, Files]:
    """Train on a machine that does not see the run folder `home`, which travels there and back."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "run")
        _unpack(files, folder)
        _train(scenario, keywords, seed, folder)
        files = _pack(folder)

    record = json.loads(files["run.json"])
    for name in {name.partition("/")[0] for name in files}:  # the command may name a part of the run
        there = shlex.quote(str(folder.resolve() / name))
        record["command"] = record["command"].replace(there, shlex.quote(str(home / name)))
    return seed, files | {"run.json": (json.dumps(record, indent=2) + "\n").encode()}


def _pack(folder: Path) -> Files:
    files = [path for path in folder.rglob("*") if path.is_file() and not is_scratch(path)]
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def _unpack(files: Files, folder: Path) -> None:
    for name in sorted(files, key=lambda name: name == "run.json"):  # what marks a run comes last
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(folder / name, binary=True) as file:
            file.write(files[name])
