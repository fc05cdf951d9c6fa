"""The native batch as a Stable-Baselines3 VecEnv."""

import time
from collections.abc import Sequence
from itertools import repeat
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from uavgym.core.config import Config
from uavgym.core.env import read_options
from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.core.vector import VectorEnv

_SETTABLE = ("config", "np_random", "render_mode")


def make_vec_env(
    scenario: str, num_envs: int = 256, seed: int | None = None, *, episode_info: bool = True, **settings: Any
) -> VecEnv:
    """Make a scenario's native batch for Stable-Baselines3.

    The info of an episode's last step holds its return and length under "episode", as a Monitor gives them.

    Args:
        scenario: The scenario's name.
        num_envs: The number of episodes that run side by side.
        seed: Sub-environment i starts on the instance of `seed + i`.
        episode_info: Whether to score each episode as it ends. That info then also holds `objective`, `plan` and
            `is_success` (whether the plan is feasible), from which Stable-Baselines3 logs the success rate.
        settings: The keywords of `gym.make_vec`, such as `preset`, `interface` or `max_episode_steps`.

    Raises:
        InputError: If a setting is unknown or out of range.

    Example:
        >>> envs = agents.make_vec_env("tdoa", 16, interface="guided")
        >>> model = PPO("MlpPolicy", envs, n_steps=128, verbose=1).learn(200_000)
    """
    envs = NativeVecEnv(VectorEnv(scenario, num_envs, **settings), episode_info)
    if seed is not None:
        envs.seed(seed)
    return envs


class NativeVecEnv(VecEnv):
    """Steps the batch of a VectorEnv directly, and resets in the step that ends an episode.

    All episodes start together and are equally long, so they also end together.
    """

    def __init__(self, envs: VectorEnv, episode_info: bool = False) -> None:
        self._envs = envs
        self._batch = envs._batch
        self._episode_info = episode_info
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self.metadata["render_fps"] = envs.metadata["render_fps"]

        self._created_at = time.time()
        self._returns = np.zeros(self.num_envs)
        self._steps = 0
        self._cut_observations: Array | None = None  # the last ones of episodes that a new config has ended

    @property
    def scenario(self) -> str:
        return self._envs.scenario

    @property
    def config(self) -> Config:
        """The settings. Assigning others ends the running episodes, which the next step reports as truncated."""
        return self._envs.config

    @config.setter
    def config(self, config: Config) -> None:
        observations = self._batch.rows.observations
        was_running = not self._batch.done().any()
        self._envs.config = config
        if was_running:
            self._cut_observations = observations

    @property
    def np_random(self) -> np.random.Generator:
        """The batch's generator. Assign one, and it chooses the instances until `seed` is called."""
        return self._envs.np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._envs.np_random = generator
        self._reset_seeds()

    @property
    def render_mode(self) -> str | None:
        return self._envs.render_mode

    @render_mode.setter
    def render_mode(self, mode: str | None) -> None:
        self._envs.render_mode = mode

    def reset(self) -> Array:
        instances = [read_options(options, "instance")[0] for options in self._options]
        self._envs.reset(seed=self._seeds)
        for b, instance in enumerate(instances):
            if instance is not None:
                only_this_row = np.arange(self.num_envs) == b
                self._envs.reset(seed=self._seeds, options={"reset_mask": only_this_row, "instance": instance})

        self._reset_seeds()
        self._reset_options()
        self._forget_episodes()
        self.reset_infos = self._cost_infos()
        return self._batch.rows.observations.copy()

    def step_async(self, actions: Array) -> None:
        if self._cut_observations is None:
            self._batch.require_started(0)
        self._batch.load_actions(actions)

    def step_wait(self) -> VecEnvStepReturn:
        batch = self._batch
        if self._cut_observations is not None:
            return self._end_episodes(self._cut_observations, np.zeros(self.num_envs), terminated=False)

        rewards = batch.step()
        self._returns += rewards
        self._steps += 1
        if self.render_mode == "human":
            self._envs.render()

        observations = batch.rows.observations.copy()
        if self._steps < batch.horizon:
            return observations, rewards, np.zeros(self.num_envs, bool), self._cost_infos()
        return self._end_episodes(observations, rewards, terminated=self._steps == self.config.num_steps)

    def close(self) -> None:
        self._envs.close()

    def get_images(self) -> Sequence[Array | None]:
        return self._envs.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        rows = self._get_indices(indices)
        if attr_name in ("instance", "plan"):
            return [getattr(self._batch, attr_name)(b) for b in rows]
        owner = self if attr_name.endswith("_space") else self._envs
        return [getattr(owner, attr_name) for _ in rows]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if attr_name not in _SETTABLE:
            raise InputError(
                f"cannot set {attr_name!r}: a native batch takes {', '.join(_SETTABLE)}. "
                "Change a setting by set_attr('config', envs.config.replace(...))"
            )
        if {b % self.num_envs for b in self._get_indices(indices)} != set(range(self.num_envs)):
            raise InputError(f"a native batch has one {attr_name} for all its sub-environments: leave `indices` out")
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        if method_name != "render":
            raise InputError(f"cannot call {method_name!r}: a native batch has no separate sub-environments")
        images = self.get_images()
        return [images[b] for b in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        """It does a Monitor's work, and by saying so has `evaluate_policy` read the true returns."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _end_episodes(self, last_observations: Array, rewards: Array, terminated: bool) -> VecEnvStepReturn:
        """The result of the step that ends the episodes. Only a whole plan has a score."""
        infos = self._cost_infos()
        seconds = round(time.time() - self._created_at, 6)
        for b, episode_return in enumerate(self._returns.tolist()):
            info = infos[b]
            info["terminal_observation"] = last_observations[b]
            info["TimeLimit.truncated"] = not terminated
            info["episode"] = {"r": episode_return, "l": self._steps, "t": seconds}
            if terminated and self._episode_info:
                info |= self._batch.final_info(b)

        self._batch.reset()
        self._forget_episodes()
        return self._batch.rows.observations.copy(), rewards, np.ones(self.num_envs, bool), infos

    def _forget_episodes(self) -> None:
        self._returns[:] = 0
        self._steps = 0
        self._cut_observations = None

    def _cost_infos(self) -> list[dict[str, Any]]:
        """Copying one dict of zeros is several times faster than building each, and most costs are zero."""
        keys = self._batch.info_keys
        zeros = dict.fromkeys(keys, 0.0)
        infos: list[dict[str, Any]] = list(map(dict.copy, repeat(zeros, self.num_envs)))

        for key, costs in zip(keys, self._batch.rows.outcomes[:, 2:].T, strict=True):
            (rows,) = costs.nonzero()
            for b, cost in zip(rows.tolist(), costs[rows].tolist(), strict=True):
                infos[b][key] = cost
        return infos
