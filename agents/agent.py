"""A trained agent: loading it, and checking that it can serve a config."""

import os
import tempfile
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnv, unwrap_vec_normalize

from uavgym.agents import run_folder
from uavgym.agents.global_state import borrowed_generators
from uavgym.agents.networks.models import build_model
from uavgym.agents.networks.policy import RepeatablePolicy, build_policy
from uavgym.agents.recipes.recipe import Recipe
from uavgym.agents.run_folder import BEST, RECORD, Run
from uavgym.agents.vec_env import make_vec_env
from uavgym.baselines.policy import find_rows
from uavgym.core.config import Config
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, shapes
from uavgym.core.registry import get_scenario, scenario_names
from uavgym.core.scenario import Scenario

PRETRAINED = Path(__file__).parent / "pretrained"
_DEFAULT_NUM_ENVS = 8  # of a model that is given no environment

AnyEnv: TypeAlias = gym.Env | gym.vector.VectorEnv | VecEnv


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
        self._policy = build_policy(run.scenario, run.config, run.recipe)
        checkpoint = run_folder.restore(folder / BEST, self._policy)
        self._policy.set_training_mode(False)
        self._files = {name: (folder / name).read_bytes() for name in (RECORD, BEST)}

        self.scenario = run.scenario.name
        self.settings = run.config.model_dump()
        self.record = run.record | {"checkpoint": checkpoint}
        self.folder = folder

    def __reduce__(self) -> tuple[Callable[..., "Agent"], tuple]:
        return _unpack, (self._files, self.folder)

    def predict(
        self,
        observation: ArrayLike,
        state: object = None,
        episode_start: object = None,
        deterministic: bool = True,
    ) -> tuple[Array, None]:
        """Choose the action for an observation, or one for each row of a batch of them.

        A row of a batch gets the action that it would get alone.

        Args:
            observation: From an environment with the agent's interface settings.
            state: Ignored, since the agent has no memory.
            episode_start: Ignored likewise.
            deterministic: If false, the action is sampled as in training, from torch's global generator.

        Returns:
            The action or actions, and None for the state.

        Raises:
            InputError: If the observation has another size than the agent reads.
        """
        observation = np.asarray(observation)
        shape = self._policy.observation_space.shape
        if observation.shape[-1:] != shape or observation.ndim > 2:
            raise InputError(
                f"the observation has shape {observation.shape}, but the agent reads {shape}: "
                "make the environment with the agent's `settings`"
            )

        if not deterministic:
            return self._policy.predict(observation, deterministic=False)[0], None
        if observation.ndim == 2:
            return self._repeatable.act(observation), None
        return self._repeatable.act(observation[np.newaxis])[0], None

    def to_sb3(self, env: gym.Env | VecEnv | None = None, **keywords: Any) -> BaseAlgorithm:
        """Make a Stable-Baselines3 model with a copy of the agent's weights, which acts as the agent does.

        The model has the agent's algorithm and discount, a learning rate for fine-tuning, and otherwise the
        defaults of Stable-Baselines3.

        Args:
            env: The environment to learn on. By default, a small batch with the agent's settings and the shaped reward.
            keywords: For the algorithm's class, such as `learning_rate`, `n_steps` or `seed`.

        Raises:
            InputError: If the agent cannot serve `env`.

        Example:
            >>> model = agents.load("localization").to_sb3(n_steps=64)
            >>> model.learn(1000).save("model.zip")
        """
        if env is None:
            shaped = self._run.config.replace(reward="shaped")
            env = make_vec_env(self.scenario, _DEFAULT_NUM_ENVS, **shaped.model_dump())
        self._require_env(env)

        run = self._run
        keywords = {"learning_rate": self._fine_tuning_recipe().learning_rate} | keywords
        with borrowed_generators():
            model = build_model(run.scenario, run.config, run.recipe, env, **keywords)
        model.policy.load_state_dict(self._policy.state_dict())
        model.set_random_seed(model.seed)  # a user who gives `seed` asks for the global generators to be seeded
        return model

    @cached_property
    def _repeatable(self) -> RepeatablePolicy:
        return RepeatablePolicy(self._policy)

    def _has_plain_predict(self) -> bool:
        """A `predict` that a user has replaced may keep state, or take no batch."""
        return getattr(self.predict, "__func__", None) is Agent.predict

    def _fine_tuning_recipe(self) -> Recipe:
        return self._run.recipe.for_fine_tuning(self.record["checkpoint"]["multiplier"])

    def _interface(self, config: Config) -> dict[str, Any]:
        """The settings by which it talks to an environment that poses the problem of `config`."""
        return self._run.config.interface_for(config)

    def _differences(self, config: Config) -> list[str]:
        """The settings in which `config` differs from the agent's own. The reward does not count."""
        return [name for name, value in self.settings.items() if name != "reward" and getattr(config, name) != value]

    def _require(self, scenario: Scenario, config: Config, any_size: bool = False) -> None:
        """Raise an InputError unless the observation and action of `config` are those that the agent knows."""
        if scenario.name != self.scenario:
            raise InputError(f"the agent in {self.folder} was trained on {self.scenario}, not on {scenario.name}")

        interface = self._interface(config)
        culprits = [name for name, value in interface.items() if value != getattr(config, name)]
        if not any_size:
            differing = [name for name in self._differences(config) if name not in interface]
            culprits += self._resizing({name: getattr(config, name) for name in differing})

        if culprits:
            listed = ", ".join(f"{name}={self.settings[name]!r} (not {getattr(config, name)!r})" for name in culprits)
            raise InputError(f"the agent was trained with {listed}: set that, or train an agent for this config")

    def _resizing(self, changes: dict[str, Any]) -> list[str]:
        """Which of these changes of the config give the observation or the action another size."""

        def sizes(**update: Any) -> list[tuple[int, ...]]:
            config = self._run.config.model_copy(update=update)
            scenario = self._run.scenario.under(config)
            blocks = [*shapes(scenario.observation).values(), *shapes(scenario.action).values()]
            return [shape(config) for shape in blocks]

        if sizes(**changes) == sizes():
            return []
        on_their_own = [name for name, value in changes.items() if sizes(**{name: value}) != sizes()]
        return on_their_own or list(changes)

    def _require_env(self, env: AnyEnv) -> None:
        """Raise an InputError unless the agent can serve `env`, wrappers and all."""
        self._require(*_problem_of(env))

        observations = getattr(env, "single_observation_space", env.observation_space)
        actions = getattr(env, "single_action_space", env.action_space)
        normaliser = unwrap_vec_normalize(env) if isinstance(env, VecEnv) else None
        if not _fits(observations, self._policy.observation_space) or (normaliser and normaliser.norm_obs):
            raise InputError("a wrapper changes the observations, but the agent reads them as they are: take it off")

        is_only_clipped = actions == Box(-np.inf, np.inf, self._policy.action_space.shape)
        if not (is_only_clipped or _fits(actions, self._policy.action_space)):
            raise InputError(
                f"a wrapper changes the actions to {actions}, but the agent's are {self._policy.action_space}: "
                "take it off"
            )

    def _write(self, folder: Path) -> None:
        """Write the files that make the agent into a new folder."""
        folder.mkdir()
        for name, content in self._files.items():
            (folder / name).write_bytes(content)


def load(source: str | os.PathLike[str], env: AnyEnv | None = None, preset: str | None = None) -> Agent:
    """Load the best checkpoint of a run folder or, for a scenario's name, the agent that ships with uavgym.

    Args:
        source: A run folder, or the name of a scenario.
        env: An environment that the agent must be able to serve. It also picks among the pretrained agents.
        preset: Picks among the pretrained agents; "paper" by default.

    Raises:
        InputError: If the folder is damaged, no such agent ships, or the agent cannot serve `env`.

    Example:
        >>> agent = agents.load("gathering", preset="hard")
        >>> env = gym.make("uavgym/Gathering-v0", **agent.settings)
        >>> action, _ = agent.predict(env.reset(seed=0)[0])
    """
    if isinstance(source, str) and source in scenario_names():
        agent = _load_pretrained(get_scenario(source), env, preset)
    else:
        agent = Agent(Path(source))
    if env is not None:
        agent._require_env(env)
    return agent


def nearest_pretrained(scenario: Scenario, config: Config) -> Agent:
    """The shipped agent whose config differs from `config` in the fewest settings. One of its variant comes first."""
    presets = shipped_presets(scenario) or ["paper"]
    agents = [Agent(_pretrained_folder(scenario, preset)) for preset in presets]
    variant = scenario.variant_for(vars(config))

    def distance(agent: Agent) -> tuple[bool, int]:
        return scenario.variant_for(agent.settings) is not variant, len(agent._differences(config))

    return min(agents, key=distance)


def _load_pretrained(scenario: Scenario, env: AnyEnv | None, preset: str | None) -> Agent:
    if env is not None and preset is None:
        env_scenario, config = _problem_of(env)
        if env_scenario.name == scenario.name:
            return nearest_pretrained(scenario, config)
    return Agent(_pretrained_folder(scenario, preset or "paper"))


def shipped_presets(scenario: Scenario) -> list[str]:
    return [preset for preset in scenario.preset_names if (PRETRAINED / f"{scenario.name}-{preset}").is_dir()]


def _pretrained_folder(scenario: Scenario, preset: str) -> Path:
    shipped = shipped_presets(scenario)
    if preset not in shipped:
        raise InputError(
            f"no pretrained agent ships for {scenario.name} with the preset {preset!r} "
            f"(only for: {', '.join(shipped) or 'none'}): train one"
        )
    return PRETRAINED / f"{scenario.name}-{preset}"


def _problem_of(env: AnyEnv) -> tuple[Scenario, Config]:
    """The scenario and the config of an environment, or of the first in a batch."""
    if isinstance(env, VecEnv) and env.has_attr("scenario"):  # which reaches into other processes too
        return get_scenario(env.get_attr("scenario", 0)[0]), env.get_attr("config", 0)[0]
    batch, _ = find_rows(env)[0]
    return get_scenario(batch.scenario.name), batch.config


def _fits(space: gym.Space, own: gym.Space) -> bool:
    """Whether two spaces are equal but for the type of their numbers."""
    if isinstance(space, Box) and isinstance(own, Box):
        return np.array_equal(space.low, own.low) and np.array_equal(space.high, own.high)
    return space == own


def _unpack(files: dict[str, bytes], folder: Path) -> Agent:
    """An agent sent to a process that may not see its folder."""
    with tempfile.TemporaryDirectory() as scratch:
        for name, content in files.items():
            Path(scratch, name).write_bytes(content)
        agent = Agent(Path(scratch))
    agent.folder = folder
    return agent
