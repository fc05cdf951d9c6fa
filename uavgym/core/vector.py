"""The native Gymnasium batch of every scenario."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from uavgym.core.attributes import BatchAttributes
from uavgym.core.config import Config
from uavgym.core.engine.batch import MAX_ROWS, Batch, Instances, Mask, RewardFunction, allocating_batch
from uavgym.core.engine.limits import usable_cores
from uavgym.core.engine.viewer import METADATA, Viewer
from uavgym.core.env import read_options
from uavgym.core.errors import InputError, NoEpisodeError, check_whole, unknown
from uavgym.core.layout import Array, flat_size
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario
from uavgym.core.seeds import LAST_SEED

_ROWS_PER_THREAD = 64  # fewer do not repay the hand-over
_MODE_NAMES = [mode.value for mode in AutoresetMode]


class VectorEnv(BatchAttributes, gym.vector.VectorEnv):
    """`num_envs` episodes stepped by one compiled call. Make it with `gym.make_vec`.

    Sub-environment i behaves as an Env seeded with `seed + i`, whatever the number of threads.

    Args:
        autoreset_mode: An AutoresetMode, or its value: "NextStep", "SameStep" or "Disabled".
        threads: By default one per 64 sub-environments, up to the cores, a container's CPU quota and NUMBA_NUM_THREADS.
        max_episode_steps: Truncates episodes after so many steps, as Gymnasium's TimeLimit does.

    The other arguments are those of Env.

    Example:
        >>> envs = gym.make_vec("uavgym/TDoAGuided-v0", 256)
        >>> observations, info = envs.reset(seed=0)
        >>> observations, rewards, terminated, truncated, info = envs.step(envs.action_space.sample())
    """

    metadata = METADATA

    def __init__(
        self,
        scenario: str,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        render_mode: str | None = None,
        instances: Instances | None = None,
        reward_fn: RewardFunction | None = None,
        episode_info: bool = False,
        max_episode_steps: int | None = None,
        **settings: Any,
    ) -> None:
        self.closed = True  # Gymnasium 1.2 closes on deletion, also a batch that a bad argument left half made
        problem = get_scenario(scenario)
        config = problem.configure(**settings)
        num_envs = check_whole("num_envs", num_envs, 1, MAX_ROWS)
        if threads is None:
            threads = max(1, min(usable_cores(), num_envs // _ROWS_PER_THREAD))

        self.metadata = dict(METADATA)
        self.autoreset_mode = autoreset_mode
        self._viewer = Viewer(render_mode)
        self._episode_info = episode_info

        problem = problem.under(config)
        with allocating_batch(problem, config, num_envs, _bytes_beside_row(problem, config)):
            self._batch = Batch(problem, config, num_envs, threads, instances, reward_fn, max_episode_steps)
            self.single_action_space = self._batch.action_space()
            self.single_observation_space = self._batch.observation_space()
            self.action_space = batch_space(self.single_action_space, num_envs)
            self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.closed = False

    @property
    def num_envs(self) -> int:  # type: ignore[override]
        """The number of sub-environments."""
        return self._batch.size

    @property
    def autoreset_mode(self) -> AutoresetMode:
        """When a sub-environment starts its next episode."""
        return self.metadata["autoreset_mode"]

    @autoreset_mode.setter
    def autoreset_mode(self, mode: AutoresetMode | str) -> None:
        if mode not in (*_MODE_NAMES, *AutoresetMode):
            raise unknown("autoreset_mode", mode, _MODE_NAMES)
        self.metadata["autoreset_mode"] = AutoresetMode(mode)

    @property
    def instances(self) -> list[dict[str, Any]]:
        """A copy of each sub-environment's instance."""
        return [self._batch.instance(b) for b in range(self.num_envs)]

    @property
    def plans(self) -> list[dict[str, Any]]:
        """A copy of each sub-environment's plan as flown so far."""
        return [self._batch.plan(b) for b in range(self.num_envs)]

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start all episodes or those of `options["reset_mask"]`, on `options["instance"]` if it is given."""
        mask, instance = read_options(options, "reset_mask", "instance")
        if mask is not None:
            mask = np.array(mask)
            if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
                raise InputError(f"reset_mask must be {self.num_envs} booleans, at least one of them true")

        seeds = self._seeds(seed)
        self._batch.reset(mask, seeds, instance)
        first_seed = next((seed for seed in seeds if seed is not None), None)
        if first_seed is not None:
            self._seed_generator(int(first_seed))
        return self._observations(), self._info(mask)

    def step(self, actions: ArrayLike) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Take one step in every sub-environment. A bad action changes none of them."""
        batch = self._batch
        batch.load_actions(actions)
        furthest = int(batch.rows.clocks.argmax())
        rewards = batch.step() if batch.rows.clocks[furthest] < batch.horizon else self._step_past_end(furthest)

        terminated = batch.ended()
        truncated = batch.truncated()
        if self.autoreset_mode is AutoresetMode.SAME_STEP and (done := batch.done()).any():
            info = self._reset_in_same_step(done)
        else:
            info = self._info(None)
        return self._observations(), rewards, terminated, truncated, info

    def render(self) -> Any:
        """A frame for each sub-environment or, in a window, the first one."""
        if self.render_mode == "rgb_array":
            return tuple(self._viewer.show(self._batch, b) for b in range(self.num_envs))
        return self._viewer.show(self._batch, 0)

    def close_extras(self, **kwargs: Any) -> None:
        self._batch.close()
        self._viewer.close()

    def _seeds(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if seed is None:
            return ()
        if not isinstance(seed, list | tuple | np.ndarray):
            first = check_whole("seed", seed, 0, LAST_SEED - self.num_envs + 1)
            return range(first, first + self.num_envs)
        if len(seed) != self.num_envs:
            raise InputError(f"got {len(seed)} seeds for {self.num_envs} sub-environments")
        return list(seed)

    def _step_past_end(self, furthest: int) -> Array:
        """A step in which some episodes, `furthest` among them, are done already."""
        self._batch.require_started(furthest)
        if self.autoreset_mode is not AutoresetMode.NEXT_STEP:
            raise NoEpisodeError(f"sub-environment {furthest} has ended: call reset(options={{'reset_mask': ...}})")

        done = self._batch.done()
        self._batch.reset(done)
        if done.all():
            return np.zeros(self.num_envs)
        return np.where(done, 0.0, self._batch.step(~done))

    def _reset_in_same_step(self, done: Array) -> dict[str, Any]:
        """Start the next episode of the rows that are done. The info that it returns also tells of their last."""
        final_observations = np.full(self.num_envs, None, object)
        final_observations[done] = np.fromiter(self._batch.rows.observations[done], object)
        final = {
            "final_obs": final_observations,
            "final_info": self._info(done),
            "_final_obs": done.copy(),
            "_final_info": done.copy(),
        }

        self._batch.reset(done)
        return self._info(None) | final

    def _observations(self) -> Array:
        if self._viewer.mode == "human":
            self.render()
        return self._batch.rows.observations.copy()

    def _info(self, mask: Mask) -> dict[str, Any]:
        """The info of the rows in `mask`. As in Gymnasium, `_key` tells which rows have a `key`."""
        costs = self._batch.rows.outcomes[:, 2:].T.copy()
        present = np.ones(costs.shape, bool)
        if mask is not None:
            present &= mask
            costs *= mask

        info = {}
        for i, key in enumerate(self._batch.info_keys):
            info[key] = costs[i]
            info["_" + key] = present[i]

        if self._episode_info:
            for b in np.flatnonzero(self._batch.ended() & present[0]).tolist():
                info = self._add_info(info, self._batch.final_info(b), b)
        return info


def _bytes_beside_row(scenario: Scenario, config: Config) -> int:
    """What a sub-environment takes outside the batch: its part of the spaces, and of what a step takes and gives."""
    bounds = 10  # a Box keeps two float32 bounds and two flags for each number
    copies = 8  # the caller holds the float32 numbers of one step while those of the next are made
    numbers = flat_size(scenario.observation, config) + flat_size(scenario.action, config)
    return (bounds + copies) * numbers + 2 * 9 * len(scenario.outcome._fields)  # a double and a flag in two infos
