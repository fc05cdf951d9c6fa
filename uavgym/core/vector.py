"""The native Gymnasium batch of every scenario."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numba
import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from uavgym.core.engine.batch import Batch, Instances, Mask, RewardFunction, check_whole
from uavgym.core.engine.viewer import METADATA, Viewer
from uavgym.core.env import read_options
from uavgym.core.errors import InputError, NoEpisodeError, unknown
from uavgym.core.layout import Array
from uavgym.core.registry import get_scenario

_ROWS_PER_THREAD = 64  # fewer do not repay the hand-over
_MODES = {mode.value: mode for mode in AutoresetMode}


class VectorEnv(gym.vector.VectorEnv):
    """`num_envs` episodes stepped by one compiled call. Make it with `gym.make_vec`.

    Sub-environment i behaves as an Env seeded with `seed + i`, whatever the number of threads.

    Args:
        autoreset_mode: An AutoresetMode, or its value: "NextStep", "SameStep" or "Disabled".
        threads: By default one per 64 sub-environments, up to NUMBA_NUM_THREADS (the cores).

    The other arguments are those of Env.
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
        **settings: Any,
    ) -> None:
        self.closed = True  # Gymnasium 1.2 closes on deletion, also a batch that a bad argument left half made
        problem = get_scenario(scenario)
        self.scenario, self.config = scenario, problem.configure(**settings)
        self.num_envs = check_whole("num_envs", num_envs, 1, 1 << 20)
        if autoreset_mode not in (*_MODES, *AutoresetMode):
            raise unknown("autoreset_mode", autoreset_mode, _MODES)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = METADATA | {"autoreset_mode": self.autoreset_mode}
        self.render_mode = render_mode
        self._viewer = Viewer(render_mode)
        if threads is None:
            threads = max(1, min(numba.config.NUMBA_NUM_THREADS, num_envs // _ROWS_PER_THREAD))
        self._batch = Batch(problem, self.config, self.num_envs, threads, instances, reward_fn)
        self.single_action_space = self._batch.action_space()
        self.single_observation_space = self._batch.observation_space()
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.closed = False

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
        self._batch.reset(mask, self._seeds(seed), instance)
        if isinstance(seed, int):
            super().reset(seed=seed)
        return self._observations(), self._info(mask)

    def step(self, actions: ArrayLike) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        batch = self._batch
        batch.load_actions(actions, batch.rows.actions.shape)
        last = int(batch.rows.clocks.argmax())
        rewards = batch.step() if batch.rows.clocks[last] < self.config.num_steps else self._step_past_end(last)
        ended, info = batch.ended(), self._info(None)
        if self.autoreset_mode is AutoresetMode.SAME_STEP and ended.any():
            final = {"final_obs": self._final_observations(ended), "final_info": self._info(ended)}
            batch.reset(ended)
            info = self._info(None) | final | {"_final_obs": ended.copy(), "_final_info": ended.copy()}
        return self._observations(), rewards, ended, np.zeros(self.num_envs, bool), info

    def render(self) -> Any:
        """A frame for each sub-environment or, in a window, the first one."""
        if self.render_mode == "rgb_array":
            return tuple(self._viewer.show(self._batch, b) for b in range(self.num_envs))
        return self._viewer.show(self._batch, 0)

    def close_extras(self, **kwargs: Any) -> None:
        self._batch.close()
        self._viewer.close()

    def _seeds(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None] | None:
        if seed is None:
            return None
        if not isinstance(seed, list | tuple | np.ndarray):
            first = check_whole("seed", seed, 0, (1 << 64) - self.num_envs)
            return range(first, first + self.num_envs)
        if len(seed) != self.num_envs:
            raise InputError(f"got {len(seed)} seeds for {self.num_envs} sub-environments")
        return list(seed)

    def _step_past_end(self, last: int) -> Array:
        """A step in which some episodes, `last` among them, have already ended."""
        self._batch.require_started(last)
        if self.autoreset_mode is not AutoresetMode.NEXT_STEP:
            raise NoEpisodeError(f"sub-environment {last} has ended: call reset(options={{'reset_mask': ...}})")
        ended = self._batch.ended()
        self._batch.reset(ended)
        return np.zeros(self.num_envs) if ended.all() else np.where(ended, 0.0, self._batch.step(~ended))

    def _observations(self) -> Array:
        if self.render_mode == "human":
            self.render()
        return self._batch.rows.observations.copy()

    def _final_observations(self, ended: Array) -> Array:
        final = np.full(self.num_envs, None, object)
        final[ended] = np.fromiter(self._batch.rows.observations[ended], object)
        return final

    def _info(self, mask: Mask) -> dict[str, Any]:
        values = self._batch.rows.outcomes[:, 2:].T.copy()
        present = np.ones(values.shape, bool)
        if mask is not None:
            present &= mask
            values *= mask
        info = {}
        for i, key in enumerate(self._batch.info_keys):
            info[key], info["_" + key] = values[i], present[i]
        return info
