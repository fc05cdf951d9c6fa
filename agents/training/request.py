"""What a user asks of `train`, and the new run that follows from it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from gymnasium.spaces import Box, MultiDiscrete

from uavgym.agents.agent import Agent, nearest_pretrained
from uavgym.agents.global_state import CPU
from uavgym.agents.networks.policy import build_policy, copy_weights
from uavgym.agents.recipes.recipe import Recipe, find_recipe
from uavgym.agents.run_folder import INSTANCES, RECORD, Run
from uavgym.baselines.suite import get_suite
from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch, Instances
from uavgym.core.errors import InputError, check_whole
from uavgym.core.guided import is_guided
from uavgym.core.scenario import Scenario
from uavgym.files.locks import is_unused
from uavgym.files.storage import versions

_LARGEST_SEED = (1 << 32) - 1


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `train`. None stands for what the user left unsaid."""

    scenario: Scenario
    folder: Path
    algo: str | None
    steps: int | None
    seed: int | None
    plain: bool
    options: dict[str, Any]
    instances: Instances | None
    start: Agent | None
    imports: list[str]
    threads: int
    device: torch.device
    settings: dict[str, Any]


def find_start(scenario: Scenario, start: object, settings: dict[str, Any]) -> Agent | None:
    """The agent that `start` names."""
    if start is None or isinstance(start, Agent):
        return start
    if start in ("pretrained", scenario.name):
        return nearest_pretrained(scenario, scenario.configure(**settings))
    if isinstance(start, str | os.PathLike):
        return Agent(Path(start))
    raise InputError(f"start must be an agent, a run folder or 'pretrained', not {type(start).__name__}")


def find_device(name: str | torch.device) -> torch.device:
    """The device that `name` stands for, or an InputError if torch cannot use it on this machine."""
    accelerator = torch.accelerator.current_accelerator(check_available=True)
    if name == "auto":
        return accelerator or CPU

    usable = ["cpu", "cpu:0"]
    if accelerator is not None:
        usable += [accelerator.type, *(f"{accelerator.type}:{k}" for k in range(torch.accelerator.device_count()))]
    if str(name) not in usable:
        found = "no GPU" if accelerator is None else ", ".join(usable[2:])
        raise InputError(f"cannot train on the device {str(name)!r}: torch {torch.__version__} finds cpu and {found}")
    return CPU if str(name).startswith("cpu") else torch.device(name)


def plan_run(request: Request) -> Run:
    """The new run for a request, or an InputError if it cannot be met. Nothing is written."""
    _require_unused(request.folder)
    seed = check_whole("seed", request.seed or 0, 0, _LARGEST_SEED)

    if request.start is None:
        config, recipe = _from_scratch(request)
    else:
        config, recipe = _from_agent(request, request.start)
    _require_action_space(request.scenario, config, recipe)
    _require_teacher(request.scenario, config, recipe)

    record = {
        "seed": seed,
        "plain": bool(request.plain),
        "instances": name_instances(request.instances),
        "start": None if request.start is None else request.start.record["command"],
        "versions": versions(),
    }
    return Run(request.scenario, config, _fit_instances(request, config, recipe), record)


def name_instances(instances: Instances | None) -> str:
    """How a run's record names the source of its instances."""
    if instances is None:
        return "random"
    return "function" if callable(instances) else INSTANCES


def _require_unused(folder: Path) -> None:
    if (folder / RECORD).exists():
        raise InputError(f"{folder} already holds a run: resume it, or choose another folder")
    if not is_unused(folder):
        raise InputError(f"{folder} is not an empty folder: choose another")


def _from_scratch(request: Request) -> tuple[Config, Recipe]:
    scenario = request.scenario
    settings = request.settings
    algo = request.algo or request.options.get("algo", "ppo")
    if algo == "dqn" and scenario.guided is not None and settings.get("interface") != "direct":
        settings = {"interface": "guided", "actions": "discrete"} | settings

    config = scenario.configure(**settings)
    preset = settings.get("preset", "paper")
    recipe = find_recipe(scenario.name, preset, algo, request.steps, request.plain, request.options, is_guided(config))
    return config, recipe


def _from_agent(request: Request, agent: Agent) -> tuple[Config, Recipe]:
    """The user's problem under the agent's interface, and the agent's own recipe as it stood at its end."""
    scenario = request.scenario
    if request.plain:
        raise InputError("a fine-tuning keeps the network of the agent that it starts from: drop `plain` or `start`")

    config = scenario.configure(**request.settings)
    if agent.scenario == scenario.name:
        config = scenario.configure(**(agent._interface(config) | request.settings))
    agent._require(scenario, config, any_size=True)

    options = request.options if request.algo is None else request.options | {"algo": request.algo}
    agent._run.recipe.require_same_network(options)
    recipe = agent._fine_tuning_recipe().changed(request.steps, options)

    try:
        copy_weights(agent._policy, build_policy(scenario, config, recipe))
    except InputError:
        agent._require(scenario, config)  # which names the setting, if that is the cause
        raise
    return config, recipe


def _require_action_space(scenario: Scenario, config: Config, recipe: Recipe) -> None:
    space = Batch(scenario, config).action_space()
    if recipe.algo == "dqn" and isinstance(space, Box):
        if scenario.guided is None:
            raise InputError(f"dqn needs discrete actions, which {scenario.name} does not offer: use ppo or sac")
        raise InputError("dqn needs discrete actions: set interface='guided' and actions='discrete', or use ppo or sac")

    if recipe.algo == "dqn" and isinstance(space, MultiDiscrete):
        raise InputError(
            f"dqn makes one choice in a step, but this config of {scenario.name} has {len(space)} "
            "(its action space is MultiDiscrete): use ppo with interface='guided' and actions='discrete'"
        )
    if recipe.algo in ("sac", "td3") and not isinstance(space, Box):
        raise InputError(f"{recipe.algo} needs continuous actions: set actions='continuous', or use ppo or dqn")


def _require_teacher(scenario: Scenario, config: Config, recipe: Recipe) -> None:
    """Raise an InputError unless the config can carry the plans of the recipe's teacher."""
    if recipe.teacher is None:
        return
    needs = get_suite(scenario.name)[recipe.teacher].lacking(config)
    if is_guided(config):  # only a direct action can follow any plan
        needs = {"interface": "direct"} | needs
    if needs:
        listed = ", ".join(f"{name}={value!r}" for name, value in needs.items())
        raise InputError(f"imitating {recipe.teacher!r} needs {listed}: set that, or the option teacher=none")


def _fit_instances(request: Request, config: Config, recipe: Recipe) -> Recipe:
    """The recipe, without its training settings if the user's own instances do not fit them."""
    training_config = config.replace(**recipe.training_settings)
    if request.instances is None:
        return recipe

    Batch(request.scenario, config, instances=request.instances).reset(seeds=[0])
    try:
        Batch(request.scenario, training_config, instances=request.instances).reset(seeds=[0])
    except InputError:
        return recipe.replace(training_settings={})
    return recipe
