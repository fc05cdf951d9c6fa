"""The PettingZoo environment of every scenario with several UAVs."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import ArrayLike

from uavgym.core.actions import check_action
from uavgym.core.attributes import BatchAttributes
from uavgym.core.config import Config
from uavgym.core.engine.loop import OBSERVATION_LIMIT
from uavgym.core.engine.viewer import METADATA, Viewer
from uavgym.core.env import Env
from uavgym.core.errors import InputError, NoEpisodeError
from uavgym.core.guided import is_guided
from uavgym.core.layout import Array, Layout, indices
from uavgym.core.registry import env_id_of

try:
    import pettingzoo
except ModuleNotFoundError as error:
    message = "PettingZoo is not installed: add the extra with pip install '.[pettingzoo]'"
    raise ModuleNotFoundError(message, name=error.name) from error

_NOWHERE = -1  # the index of padding: it is seen as 0, and setting it does nothing


class ParallelEnv(BatchAttributes, pettingzoo.ParallelEnv):
    """One agent per UAV: "uav_0", "uav_1" and so on. Each gets the team's reward and costs.

    Args:
        scenario: The scenario's name.
        equal_spaces: Whether to pad the agents' actions and observations to one size, as SuperSuit and TorchRL
            need them. Under `interface="guided"` they are equal already.
        settings: The keywords of `gym.make`.

    Raises:
        InputError: If the scenario has one UAV only, or a setting is bad.

    Example:
        >>> env = ParallelEnv("capacity", interface="guided")
        >>> observations, infos = env.reset(seed=0)
        >>> actions = {agent: env.action_space(agent).sample() for agent in env.agents}
        >>> observations, rewards, terminated, truncated, infos = env.step(actions)
    """

    def __init__(self, scenario: str, equal_spaces: bool = False, **settings: Any) -> None:
        self._env = Env(scenario, **settings)
        self._batch = self._env._batch

        self._sees, self._sets = self._split_among_agents(self.config)
        self._num_setters = self._count_setters()
        if equal_spaces:
            self._sees = _padded(self._sees)
            self._sets = _padded(self._sets)
        self._actions = {agent: self._batch.actions.part(places) for agent, places in self._sets.items()}

        self.metadata = METADATA | {"name": env_id_of(self._batch.scenario.env_id, guided=is_guided(self.config))}
        self.possible_agents = list(self._sets)
        self.agents: list[str] = []
        self.action_spaces = {agent: actions.space() for agent, actions in self._actions.items()}
        self.observation_spaces = {
            agent: Box(-OBSERVATION_LIMIT, OBSERVATION_LIMIT, places.shape) for agent, places in self._sees.items()
        }
        self.state_space = self._env.observation_space

    @property
    def instance(self) -> dict[str, Any]:
        """A copy of this episode's instance."""
        return self._env.instance

    @property
    def plan(self) -> dict[str, Any]:
        """A copy of the plan as flown so far, after the shield."""
        return self._env.plan

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[self._known(agent)]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, dict[str, Any]]]:
        """Start on `options["instance"]`, or on the instance of `seed`, or on the next one."""
        # PettingZoo's API test passes the key "options". Any other unknown key is a mistake.
        options = {key: value for key, value in (options or {}).items() if key != "options"}
        observation, info = self._env.reset(seed=seed, options=options)

        self.agents = list(self.possible_agents)
        return self._local(observation), {agent: dict(info) for agent in self.agents}

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[dict[str, Array], dict[str, float], dict[str, bool], dict[str, bool], dict[str, dict[str, Any]]]:
        """Step by one action for every agent. A bad one changes nothing."""
        if self._batch.done()[0]:
            raise NoEpisodeError("no episode is running: call reset()")
        self._batch.rows.actions[0] = self._join(actions)
        observation, reward, terminated, truncated, info = self._env._advance()

        team = list(self._sets)
        if terminated:
            self.agents = []
        return (
            self._local(observation),
            dict.fromkeys(team, reward),
            dict.fromkeys(team, terminated),
            dict.fromkeys(team, truncated),
            {agent: deepcopy(info) if terminated else dict(info) for agent in team},
        )

    def state(self) -> Array:
        """The observation of the single-agent environment, for a central critic."""
        self._batch.require_started(0)
        return self._batch.rows.observations[0].copy()

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    @property
    def _viewer(self) -> Viewer:
        return self._env._viewer

    @_viewer.setter
    def _viewer(self, viewer: Viewer) -> None:
        self._env._viewer = viewer

    def _reconfigure(self, config: Config) -> None:
        before = self._split_among_agents(self.config)
        after = self._split_among_agents(config)
        if not all(map(_same_places, before, after)):
            raise InputError("this config would change what the agents see or set: make a new environment")

        super()._reconfigure(config)
        self.agents = []

    def _split_among_agents(self, config: Config) -> tuple[dict[str, Array], dict[str, Array]]:
        """For each agent, the indices that it sees of the whole observation and sets of the whole action."""
        scenario = self._batch.scenario.under(config)
        if scenario.local is None:
            env_id = env_id_of(scenario.env_id, guided=is_guided(config))
            raise InputError(f"{scenario.name!r} has no team of UAVs to split into agents: use gym.make({env_id!r})")

        observation: Layout = indices(scenario.observation, config)
        action: Layout = indices(scenario.action, config)
        sees = {}
        sets = {}
        for uav in range(config.num_uavs):  # type: ignore[attr-defined]
            agent = f"uav_{uav}"
            sees[agent], sets[agent] = scenario.local(config, observation, action, uav)
        return sees, sets

    def _count_setters(self) -> Array:
        """How many agents set each element of the action."""
        counts = np.bincount(np.concatenate(list(self._sets.values())), minlength=self._batch.actions.size)
        if len(counts) != self._batch.actions.size or not counts.all():
            raise InputError(f"the `local` of {self.scenario!r} must give each element of the action to a UAV")
        return counts

    def _known(self, agent: str) -> str:
        if agent not in self._sets:
            raise InputError(f"unknown agent {agent!r}: the agents are 'uav_0' to 'uav_{len(self._sets) - 1}'")
        return agent

    def _local(self, observation: Array) -> dict[str, Array]:
        padded = np.append(observation, np.float32(0))
        return {agent: padded[places] for agent, places in self._sees.items()}

    def _join(self, actions: Mapping[str, ArrayLike]) -> Array:
        """The team's action. An element that several agents set is the mean of their values."""
        if not isinstance(actions, Mapping):
            raise InputError(f"the actions must be a dict by agent, not {type(actions).__name__}")

        values = {self._known(agent): self._decode(agent, action) for agent, action in actions.items()}
        missing = [agent for agent in self._sets if agent not in values]
        if missing:
            raise InputError(f"there is no action for {', '.join(missing)}: every agent acts at every step")

        padded = np.zeros(self._batch.actions.size + 1)
        for agent, places in self._sets.items():
            padded[places] += values[agent].clip(-1, 1)
        return padded[:_NOWHERE] / self._num_setters

    def _decode(self, agent: str, action: ArrayLike) -> Array:
        name = f"the action of {agent}"
        actions = self._actions[agent]
        values = actions.decode(name, check_action(name, action, actions.shape)).astype(float)
        if np.isnan(values).any():
            raise InputError(f"{name} holds NaN")
        return values


def _padded(places: Mapping[str, Array]) -> dict[str, Array]:
    size = max(map(len, places.values()))
    return {agent: np.pad(own, (0, size - len(own)), constant_values=_NOWHERE) for agent, own in places.items()}


def _same_places(first: Mapping[str, Array], second: Mapping[str, Array]) -> bool:
    return first.keys() == second.keys() and all(np.array_equal(first[agent], second[agent]) for agent in first)
