"""Wrappers: the six-value step of safe-RL libraries, and the map of a city as an image."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from uavgym.core.engine.batch import Batch
from uavgym.core.env import Env
from uavgym.core.errors import InputError, check_whole
from uavgym.core.layout import Array
from uavgym.physics.city.model import check_cell_size
from uavgym.scenarios.cities.config import CityConfig, has_city
from uavgym.scenarios.cities.queries import roof_heights

__all__ = ["LocalMap", "SeparateCost", "VectorSeparateCost"]

_MAX_PIXELS = 1024  # along a side of a local map


class SeparateCost(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Steps give observation, reward, cost, terminated, truncated and info. Apply it last: others expect five values.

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


class LocalMap(gym.ObservationWrapper[dict[str, Array], Any, Any], gym.utils.RecordConstructorArgs):
    """Adds the heights of the buildings around each UAV to the observation. Without it, the map is hidden.

    The observation becomes a Dict. "vector" is the old one. "map" is a uint8 image with a channel for each UAV, indexed
    [UAV, y, x] with row 0 in the south and the UAV in the middle. A pixel is the height at its centre, in m, up to 255.

    Args:
        env: An environment from `gym.make` that plays in a city.
        size: The pixels along a side. The default CNN of Stable-Baselines3 needs at least 36.
        cell_size: The side of a pixel, in m.

    Raises:
        InputError: If the environment has no city, or a number is out of range.

    Example:
        >>> env = LocalMap(gym.make("uavgym/TDoACityGuided-v0"))
        >>> model = PPO("MultiInputPolicy", env)
    """

    def __init__(self, env: gym.Env[Any, Any], size: int = 48, cell_size: float = 5.0) -> None:
        if not (isinstance(env, gym.Env) and isinstance(env.unwrapped, Env)):
            raise InputError("LocalMap wraps one environment from gym.make: for a batch, wrap each of its members")
        gym.utils.RecordConstructorArgs.__init__(self, size=size, cell_size=cell_size)
        super().__init__(env)

        self._core = env.unwrapped
        _require_city(self._core._batch)
        num_uavs = getattr(self._core.config, "num_uavs", 1)

        size = check_whole("size", size, 1, _MAX_PIXELS)
        steps = (np.arange(size) - (size - 1) / 2) * check_cell_size(cell_size)
        self._offsets = np.dstack(np.meshgrid(steps, steps))

        image = gym.spaces.Box(0, 255, (num_uavs, size, size), np.uint8)
        self.observation_space: gym.Space[Any] = gym.spaces.Dict({"vector": env.observation_space, "map": image})

    def observation(self, observation: Any) -> dict[str, Array]:
        batch = self._core._batch
        config, locate = _require_city(batch)  # a config can be replaced between episodes
        instance, plan, _, steps = batch.episode(0)

        places = locate(config, instance, plan, steps)[:, None, None, :2] + self._offsets
        heights = roof_heights(config, instance.channel_draws, places)
        return {"vector": observation, "map": heights.round().clip(0, 255).astype(np.uint8)}


def _require_city(batch: Batch) -> tuple[CityConfig, Callable[..., Array]]:
    """The batch's config, and its scenario's `uav_positions`."""
    if not has_city(batch.config) or batch.scenario.uav_positions is None:
        raise InputError("LocalMap needs a scenario that plays in a city: set preset='city', or city=")
    return batch.config, batch.scenario.uav_positions
