"""The six-value step of safe-RL libraries: observation, reward, cost, terminated, truncated, info."""

from typing import Any

import gymnasium as gym
import numpy as np

from uavgym.core.errors import InputError
from uavgym.core.layout import Array

__all__ = ["SeparateCost", "VectorSeparateCost"]


class SeparateCost(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Returns the step's cost after its reward. Apply it last, since other wrappers expect five values.

    Example:
        >>> env = SeparateCost(gym.make("uavgym/Reliability-v0"))
        >>> env.reset(seed=0)
        >>> observation, reward, cost, terminated, truncated, info = env.step(env.action_space.sample())
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        if not isinstance(env, gym.Env):
            raise InputError("SeparateCost wraps an environment from gym.make: for a batch, use VectorSeparateCost")
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)

    def step(self, action: Any) -> tuple[Any, float, float, bool, bool, dict[str, Any]]:  # type: ignore[override]
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, float(reward), float(info["cost"]), terminated, truncated, info


class VectorSeparateCost(gym.vector.VectorWrapper):
    """SeparateCost for a batch. In every autoreset mode, a cost belongs to the same step as the reward beside it."""

    def __init__(self, env: gym.vector.VectorEnv) -> None:
        if not isinstance(env, gym.vector.VectorEnv):
            raise InputError("VectorSeparateCost wraps a batch from gym.make_vec: for one episode, use SeparateCost")
        super().__init__(env)

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, Array, dict[str, Any]]:  # type: ignore[override]
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        costs = np.array(info["cost"])
        if "final_info" in info:  # after a same-step reset, `info` is already the next episode's
            costs = np.where(info["_final_info"], info["final_info"]["cost"], costs)
        return observations, rewards, costs, terminated, truncated, info
