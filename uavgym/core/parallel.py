"""The PettingZoo environment of every scenario with several UAVs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from uavgym.core.engine.batch import check_action
from uavgym.core.engine.loop import OBSERVATION_LIMIT
from uavgym.core.engine.viewer import METADATA
from uavgym.core.env import Env
from uavgym.core.errors import InputError, NoEpisodeError
from uavgym.core.layout import Array, flat_size, indices
from uavgym.core.registry import get_scenario

try:
    import pettingzoo
except ModuleNotFoundError as error:
    message = "PettingZoo is not installed: add the extra with pip install '.[pettingzoo]'"
    raise ModuleNotFoundError(message, name=error.name) from error


class ParallelEnv(pettingzoo.ParallelEnv):
    """One agent per UAV: "uav_0", "uav_1" and so on. Each gets the team's reward and costs.

    Args:
        scenario: The scenario's name.
        settings: The keywords of `gym.make`.
    """

    def __init__(self, scenario: str, **settings: Any) -> None:
        problem = get_scenario(scenario)
        if problem.local is None:
            raise InputError(f"{scenario!r} has no team of UAVs to split into agents: use gym.make({problem.env_id!r})")
        self._env = Env(scenario, **settings)
        config: Any = self._env.config
        self.scenario, self.config, self.render_mode = scenario, config, self._env.render_mode
        self.metadata = METADATA | {"name": problem.env_id}
        self.possible_agents = [f"uav_{uav}" for uav in range(config.num_uavs)]
        self.agents: list[str] = []
        places: tuple[Any, Any] = indices(problem.observation, config), indices(problem.action, config)
        self._sees: dict[str, Array] = {}
        self._sets: dict[str, Array] = {}
        for uav, agent in enumerate(self.possible_agents):
            self._sees[agent], self._sets[agent] = problem.local(config, *places, uav)
        self._joint = np.zeros(flat_size(problem.action, config))
        if not np.array_equal(np.sort(np.concatenate([*self._sets.values()])), np.arange(len(self._joint))):
            raise InputError(f"the `local` of {scenario!r} must give each element of the action to exactly one UAV")
        limit = OBSERVATION_LIMIT
        self.observation_spaces = {agent: Box(-limit, limit, own.shape) for agent, own in self._sees.items()}
        self.action_spaces = {agent: Box(-1.0, 1.0, own.shape) for agent, own in self._sets.items()}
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

    def action_space(self, agent: str) -> Box:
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
        if not self.agents:
            raise NoEpisodeError("no episode is running: call reset()")
        observation, reward, terminated, truncated, info = self._env.step(self._join(actions))
        team, self.agents = self.agents, [] if terminated else self.agents
        return (
            self._local(observation),
            dict.fromkeys(team, reward),
            dict.fromkeys(team, terminated),
            dict.fromkeys(team, truncated),
            {agent: dict(info) for agent in team},
        )

    def state(self) -> Array:
        """The observation of the single-agent environment, for a central critic."""
        self._env._batch.require_started(0)
        return self._env._batch.rows.observations[0].copy()

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        self._env.close()

    def _known(self, agent: str) -> str:
        if agent not in self._sets:
            raise InputError(f"unknown agent {agent!r}: the agents are 'uav_0' to {self.possible_agents[-1]!r}")
        return agent

    def _local(self, observation: Array) -> dict[str, Array]:
        padded = np.append(observation, np.float32(0))  # for the index -1
        return {agent: padded[own] for agent, own in self._sees.items()}

    def _join(self, actions: Mapping[str, ArrayLike]) -> Array:
        if not isinstance(actions, Mapping):
            raise InputError(f"the actions must be a dict by agent, not {type(actions).__name__}")
        for agent, action in actions.items():
            own = self._sets[self._known(agent)]
            self._joint[own] = check_action(f"the action of {agent}", action, own.shape)
            if np.isnan(self._joint[own]).any():
                raise InputError(f"the action of {agent} holds NaN")
        if missing := [agent for agent in self.agents if agent not in actions]:
            raise InputError(f"there is no action for {', '.join(missing)}: every agent acts at every step")
        return self._joint
