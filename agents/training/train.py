"""`train`: from a user's request to a run folder."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch
from rich.console import Console
from rich.progress import Progress
from threadpoolctl import threadpool_limits

import uavgym
from uavgym.agents.agent import Agent
from uavgym.agents.recipes.recipe import Recipe, find_recipe
from uavgym.agents.run_folder import INSTANCES, RECORD, Run
from uavgym.agents.training.trainer import Trainer
from uavgym.baselines.suite import get_suite
from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch, Instances, check_whole
from uavgym.core.errors import InputError
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario
from uavgym.files.storage import versions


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
    resume: bool = False,
    threads: int | None = None,
    progress: bool = True,
    **settings: Any,
) -> Agent:
    """Train an agent by the scenario's tuned recipe, keep the run in the folder `out`, and return its best checkpoint.

    Args:
        algo: "ppo" (the default), "a2c", "sac" or "td3".
        steps: Environment steps of RL. By default the recipe's.
        seed: 0 by default.
        plain: Leave the tuned recipe aside: a plain MLP, from scratch, under the scenario's fixed penalty.
        options: Fields of the recipe to change.
        instances: A list of instances or a function that draws one, to train and validate on.
        resume: Go on with the run in `out`. Only `steps` may differ from it.
        threads: For torch and for the teacher. By default 2, or 1 where torch has only one.
        progress: Show progress bars.
        settings: `preset`, and any field of the scenario's config.
    """
    problem, folder, options = get_scenario(scenario), Path(out), dict(options or {})
    threads = check_whole("threads", min(2, torch.get_num_threads()) if threads is None else threads, 1, 1024)
    asked = {"algo": algo, "steps": steps, "seed": seed, "plain": plain or None}
    if resume:
        run, instances = _reopen(problem, folder, asked, options, settings, instances)
    else:
        run = _plan_run(problem, folder, asked, options, settings, instances)
        run.record["command"] = _command(scenario, asked | {"threads": threads}, options, settings)
    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        with threadpool_limits(threads, "blas"), Progress(console=Console(stderr=True), disable=not progress) as bars:
            trainer = Trainer(run, folder, instances, threads, bars)
            if resume:
                trainer.resume()
                run.write(folder)
            else:
                _create(run, trainer, instances)
            trainer.finish()
    finally:
        torch.set_num_threads(before)
    return Agent(folder)


def _plan_run(
    scenario: Scenario,
    folder: Path,
    asked: dict[str, Any],
    options: dict[str, Any],
    settings: dict[str, Any],
    instances: Instances | None,
) -> Run:
    if (folder / RECORD).exists():
        raise InputError(f"{folder} already holds a run: resume it, or choose another folder")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder: choose another")
    config, seed = scenario.configure(**settings), check_whole("seed", asked["seed"] or 0, 0, (1 << 32) - 1)
    preset, algo = settings.get("preset", "paper"), asked["algo"] or options.get("algo", "ppo")
    recipe = _suited(
        scenario, config, find_recipe(scenario.name, preset, algo, asked["steps"], asked["plain"], options), instances
    )
    source = "random" if instances is None else "function" if callable(instances) else INSTANCES
    return Run(scenario, config, recipe, {"seed": seed, "instances": source, "versions": versions()})


def _suited(scenario: Scenario, config: Config, recipe: Recipe, instances: Instances | None) -> Recipe:
    """The recipe, if the config can carry its teacher. Training settings go where own instances do not fit them."""
    if recipe.teacher is not None:
        needs = get_suite(scenario.name)[recipe.teacher].lacking(config)
        if lacking := [f"{key}={value!r}" for key, value in needs.items()]:
            raise InputError(
                f"imitating {recipe.teacher!r} needs {', '.join(lacking)}: set that, or the option teacher=none"
            )
    training = config.replace(**recipe.training_settings)
    if instances is not None:
        Batch(scenario, config, instances=instances).reset(seeds=[0])
        try:
            Batch(scenario, training, instances=instances).reset(seeds=[0])
        except InputError:
            return recipe.replace(training_settings={})
    return recipe


def _create(run: Run, trainer: Trainer, instances: Instances | None) -> None:
    """Fill a hidden folder and rename it, so that the run folder is whole from its first moment."""
    folder = trainer.folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{folder.name}.", dir=folder.parent) as scratch:
        trainer.folder = draft = Path(scratch) / "run"
        draft.mkdir()
        if instances is not None and not callable(instances):
            uavgym.write_instances(draft / INSTANCES, run.scenario.name, instances)
        trainer.start()
        run.write(draft)
        if folder.exists():  # an empty one, which may be someone's working directory; its record comes last
            for path in sorted(draft.iterdir(), key=lambda path: path.name == RECORD):
                shutil.move(path, folder)
        else:
            draft.rename(folder)
    trainer.folder = folder


def _reopen(
    scenario: Scenario,
    folder: Path,
    asked: dict[str, Any],
    options: dict[str, Any],
    settings: dict[str, Any],
    instances: Instances | None,
) -> tuple[Run, Instances | None]:
    run = Run.read(folder)
    stored = {
        "scenario": run.scenario.name,
        "seed": run.record["seed"],
        **run.recipe.model_dump(),
        **run.config.model_dump(),
    }
    wanted = {"scenario": scenario.name, "seed": asked["seed"], "algo": asked["algo"]}
    if scenario is run.scenario:
        named = {*settings, *scenario.presets.get(settings.get("preset", ""), ())}
        config = scenario.configure(**settings) if "preset" in settings else run.config.replace(**settings)
        wanted |= config.model_dump(include=named) | run.recipe.replace(**options).model_dump(include=set(options))
    if changed := [key for key, value in wanted.items() if value is not None and value != stored[key]]:
        raise InputError(
            f"the run in {folder} has {changed[0]}={stored[changed[0]]!r}: resume it unchanged, or start another"
        )
    if asked["steps"] is not None and asked["steps"] != run.recipe.steps:
        run.recipe = run.recipe.replace(steps=asked["steps"])
        run.record["command"] += f", resumed with --steps {asked['steps']}"
    if run.record["instances"] == INSTANCES:
        return run, uavgym.read_instances(scenario.name, folder / INSTANCES, **run.config.model_dump())[0]
    if (run.record["instances"] == "function") != callable(instances) or not (instances is None or callable(instances)):
        raise InputError(
            f"the run in {folder} trained on {run.record['instances']} instances: give the same `instances`"
        )
    return run, instances


def _command(scenario: str, flags: dict[str, Any], options: dict[str, Any], settings: dict[str, Any]) -> str:
    """The command line that repeats this training."""
    words = [
        f"--{name}" if value is True else f"--{name} {value}" for name, value in flags.items() if value is not None
    ]
    words += [f"--preset {value}" if key == "preset" else f"--set {key}={value}" for key, value in settings.items()]
    words += [f"--option '{key}={value}'".replace("'", '"') for key, value in options.items()]
    return " ".join(["python train.py train", scenario, *words])
