"""`train`: from a user's request to a run folder."""

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import torch

from uavgym.agents.agent import Agent
from uavgym.agents.global_state import borrowed_generators, default_threads, limited_threads
from uavgym.agents.run_folder import INSTANCES, RECORD, START
from uavgym.agents.training.command import first_command, resumed_command
from uavgym.agents.training.request import Request, find_device, find_start, plan_run
from uavgym.agents.training.resuming import reopen, take_checks
from uavgym.agents.training.trainer import Trainer
from uavgym.core.engine.batch import Instances
from uavgym.core.errors import check_whole
from uavgym.core.progress import ProgressBars
from uavgym.core.registry import get_scenario
from uavgym.files.formats import write_instances
from uavgym.files.locks import locked
from uavgym.files.positions.source import write_source
from uavgym.files.storage import DRAFT_SUFFIX, naming, patiently


def train(
    scenario: str,
    out: str | os.PathLike[str],
    *,
    algo: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    plain: bool = False,
    options: Mapping[str, Any] | None = None,
    instances: Instances | None = None,
    start: Agent | str | os.PathLike[str] | None = None,
    resume: bool = False,
    threads: int | None = None,
    device: str | torch.device = "cpu",
    progress: bool = True,
    imports: Sequence[str] | None = None,
    **settings: Any,
) -> Agent:
    """Train an agent by the scenario's tuned recipe, and keep the run in a folder.

    The global generators of Python, NumPy and torch are left as they were, and so is torch's thread count.

    Args:
        scenario: The scenario's name.
        out: The run folder. It must be new or empty, unless the run is resumed.
        algo: "ppo" (the default), "a2c", "sac", "td3" or "dqn". The last implies guided, discrete actions.
        steps: Environment steps of RL. By default the recipe's.
        seed: 0 by default.
        plain: Leave the tuned recipe aside: a plain MLP, from scratch, under the scenario's fixed penalty.
        options: Fields of the recipe to change.
        instances: A list of instances or a function that draws one, to train and validate on.
        start: An agent to fine-tune, its run folder, or "pretrained". The run keeps its network and its interface.
        resume: Go on with the run in `out`. Only `steps` may differ from it.
        threads: For torch, the environments and the teacher. By default 2, or 1 on a single core.
        device: Where the network learns: "cpu", a device of torch such as "cuda" or "mps", or "auto" for a GPU if
            there is one. It is untested on a GPU. The environments and the returned agent run on the CPU.
        progress: Show progress bars.
        imports: For the recorded command only: the modules that register your scenario, channel or teacher. By
            default, those that define them.
        settings: `preset`, and any field of the scenario's config. `interface="guided"` has a recipe of its own.

    Returns:
        The checkpoint that did best on the validation seeds.

    Raises:
        InputError: If an argument is wrong, the folder is in use, or a resumed run would differ in more than `steps`.

    Example:
        >>> agent = agents.train("tdoa", "runs/tdoa", interface="guided", steps=200_000)
        >>> tuned = agents.train("tdoa", "runs/noisy", start=agent, steps=50_000, tdoa_std=2)
    """
    if threads is None:
        threads = default_threads()
    problem = get_scenario(scenario)
    request = Request(
        scenario=problem,
        folder=Path(out),
        algo=algo,
        steps=steps,
        seed=seed,
        plain=plain,
        options=dict(options or {}),
        instances=instances,
        start=find_start(problem, start, settings),
        imports=[imports] if isinstance(imports, str) else list(imports or ()),
        threads=check_whole("threads", threads, 1, 1024),
        device=find_device(device),
        settings=settings,
    )

    bars = ProgressBars(progress)
    with locked(request.folder), borrowed_generators(request.device), limited_threads(request.threads), bars:
        with bars.stage("setting up"):
            trainer = _resume(request, bars) if resume else _begin(request, bars)
        trainer.finish()
    return Agent(request.folder)


def _begin(request: Request, bars: ProgressBars) -> Trainer:
    """Fill a hidden folder and move its files over, so that a run is whole from its first moment."""
    run = plan_run(request)
    run.record["command"] = first_command(request, run)
    run.record["checks"] = take_checks(run, request.instances)

    folder = request.folder.resolve()
    trainer = Trainer(run, folder, request.instances, request.threads, request.device, bars)

    with _draft_of(folder) as draft:
        if request.instances is not None and not callable(request.instances):
            write_instances(draft / INSTANCES, run.scenario.name, request.instances)
            write_source(draft, request.instances)
        if request.start is not None:
            request.start._write(draft / START)

        trainer.folder = draft
        trainer.start(None if request.start is None else request.start._policy)
        run.write(draft)

    trainer.folder = folder
    return trainer


@contextmanager
def _draft_of(folder: Path) -> Iterator[Path]:
    """A hidden folder whose files move to `folder` after the block. The record, which marks a run, comes last."""
    draft = folder / DRAFT_SUFFIX
    shutil.rmtree(draft, ignore_errors=True)  # what a kill has left
    try:
        with naming(folder, draft):
            draft.mkdir()
            yield draft
            for path in sorted(draft.iterdir(), key=lambda path: path.name == RECORD):
                patiently(partial(path.rename, folder / path.name), path)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _resume(request: Request, bars: ProgressBars) -> Trainer:
    run, instances = reopen(request)
    earlier_budget = run.recipe.steps
    if request.steps is not None:
        run.recipe = run.recipe.replace(steps=request.steps)

    trainer = Trainer(run, request.folder, instances, request.threads, request.device, bars)
    trainer.resume()
    if not trainer.has_reached(run.recipe.steps):  # or else there is nothing to do, and the record stays true
        run.record["command"] = resumed_command(request, run, was_finished=trainer.has_reached(earlier_budget))
        run.write(request.folder)
    return trainer
