"""A trained agent: loading it, and checking that it can serve a config."""

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.policies import BasePolicy

from uavgym.agents import run_folder
from uavgym.agents.networks.models import build_policy, mean_action
from uavgym.agents.run_folder import Run
from uavgym.baselines.policy import find_rows
from uavgym.core.config import Config
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, shapes
from uavgym.core.registry import get_scenario, scenario_names
from uavgym.core.scenario import Scenario

PRETRAINED = Path(__file__).parent / "pretrained"


def act(policy: BasePolicy, observations: Array) -> Array:
    """The policy's actions for a batch of observations, without exploration."""
    with torch.inference_mode():
        return mean_action(policy, torch.tensor(observations, dtype=torch.float32)).numpy().clip(-1, 1)


class Agent:
    """A policy with the `predict` of Stable-Baselines3. Get one from `load` or `train`.

    Attributes:
        scenario: The name of its scenario.
        settings: The config that it was trained for, as keywords of `gym.make`.
        record: The command, seed, recipe and package versions that made it, and its validation figures.
        folder: Its run folder.
    """

    def __init__(self, folder: Path) -> None:
        self._run = run = Run.read(folder)
        self.folder, self.scenario, self.settings = folder, run.scenario.name, run.config.model_dump()
        self._policy = build_policy(run.scenario, run.config, run.recipe)
        self.record = run.record | {"checkpoint": run_folder.restore(folder / run_folder.BEST, self._policy)}
        self._policy.set_training_mode(False)
        self._files = {name: (folder / name).read_bytes() for name in (run_folder.RECORD, run_folder.BEST)}

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (self._files, self.folder)

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, None]:
        """The action for an observation, or one for each row of a batch of them."""
        observation, size = np.asarray(observation), self._policy.observation_space.shape
        if observation.shape[-1:] != size or observation.ndim > 2:
            raise InputError(
                f"the observation has shape {observation.shape}, but the agent reads {size}: "
                "make the environment with the agent's `settings`"
            )
        if not deterministic:
            return self._policy.predict(observation, deterministic=False)[0], None
        actions = act(self._policy, np.atleast_2d(observation))
        return actions if observation.ndim == 2 else actions[0], None

    def _interface(self, config: Config) -> dict[str, Any]:
        """The settings by which it talks to an environment that poses the problem of `config`."""
        return self._run.config.interface_for(config)

    def _differences(self, config: Config) -> list[str]:
        return [name for name, value in self.settings.items() if name != "reward" and getattr(config, name) != value]

    def _require(self, scenario: Scenario, config: Config) -> None:
        """Raise an InputError unless the observation and action of `config` are those that the agent knows."""
        if scenario.name != self.scenario:
            raise InputError(f"the agent in {self.folder} was trained on {self.scenario}, not on {scenario.name}")
        own, differing = self._run.config, self._differences(config)
        culprits = [name for name, value in self._interface(config).items() if value != getattr(config, name)]
        if _sizes(scenario, config) != _sizes(scenario, own):
            alone = {name: own.model_copy(update={name: getattr(config, name)}) for name in differing}
            culprits += [n for n in differing if _sizes(scenario, alone[n]) != _sizes(scenario, own)] or differing
        if culprits:
            listed = ", ".join(
                f"{n}={self.settings[n]!r} (not {getattr(config, n)!r})" for n in dict.fromkeys(culprits)
            )
            raise InputError(f"the agent was trained with {listed}: set that, or train an agent for this config")


def _unpack(files: dict[str, bytes], folder: Path) -> Agent:
    """An agent sent to a process that may not see its folder."""
    with tempfile.TemporaryDirectory() as scratch:
        for name, content in files.items():
            Path(scratch, name).write_bytes(content)
        agent = Agent(Path(scratch))
    agent.folder = folder
    return agent


def load(source: str | os.PathLike[str], env: Any = None, preset: str | None = None) -> Agent:
    """The best checkpoint of a run folder or, for a scenario's name, the agent that ships with uavgym.

    Args:
        source: A run folder, or the name of a scenario.
        env: An environment that the agent must be able to serve. It also picks among the pretrained agents.
        preset: Picks among the pretrained agents; "paper" by default.
    """
    batch = None if env is None else find_rows(env)[0][0]
    if not (isinstance(source, str) and source in scenario_names()):
        agent = Agent(Path(source))
    elif batch is not None and preset is None and batch.scenario.name == source:
        agent = nearest_pretrained(batch.scenario, batch.config)
    else:
        agent = Agent(_pretrained(get_scenario(source), preset or "paper"))
    if batch is not None:
        agent._require(batch.scenario, batch.config)
    return agent


def nearest_pretrained(scenario: Scenario, config: Config) -> Agent:
    """The shipped agent whose config differs from `config` in the fewest settings."""
    agents = [Agent(_pretrained(scenario, preset)) for preset in _shipped(scenario) or ["paper"]]
    return min(agents, key=lambda agent: len(agent._differences(config)))


def _shipped(scenario: Scenario) -> list[str]:
    return [preset for preset in scenario.preset_names if (PRETRAINED / f"{scenario.name}-{preset}").is_dir()]


def _pretrained(scenario: Scenario, preset: str) -> Path:
    if preset not in _shipped(scenario):
        raise InputError(
            f"no pretrained agent ships for {scenario.name} with the preset {preset!r} "
            f"(only for: {', '.join(_shipped(scenario)) or 'none'}): train one"
        )
    return PRETRAINED / f"{scenario.name}-{preset}"


def _sizes(scenario: Scenario, config: Config) -> list[tuple[int, ...]]:
    return [shape(config) for layout in (scenario.observation, scenario.action) for shape in shapes(layout).values()]
