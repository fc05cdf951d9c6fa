"""The Gymnasium environment of every scenario."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
from numpy.typing import ArrayLike

from uavgym.core.attributes import BatchAttributes
from uavgym.core.engine.batch import Batch, Instances, RewardFunction
from uavgym.core.engine.viewer import METADATA, Viewer
from uavgym.core.errors import NoEpisodeError, require_known
from uavgym.core.layout import Array
from uavgym.core.registry import get_scenario


def read_options(options: Mapping[str, Any] | None, *known: str) -> list[Any]:
    """The values of the `known` reset options, None where absent."""
    options = options or {}
    require_known("reset option", options, known)
    return [options.get(key) for key in known]


class Env(BatchAttributes, gym.Env[Array, Any]):
    """One episode at a time. Make it with `gym.make`.

    Args:
        scenario: The scenario's name. The Gymnasium id supplies it.
        render_mode: "rgb_array", "human" or None.
        instances: A list of instances, or a function that draws one from a NumPy generator.
        reward_fn: Your own reward, as a function of a dict of arrays with one row.
        episode_info: Whether to score each episode as it ends. The info of its last step then also holds
            `objective`, `is_success` (whether the plan is feasible) and `plan`.
        settings: `preset`, and any field of the scenario's config.

    Raises:
        InputError: If a setting is unknown or out of range, or an instance does not fit the config.

    Example:
        >>> env = gym.make("uavgym/TDoAGuided-v0", num_sensors=8)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
    """

    metadata = METADATA

    def __init__(
        self,
        scenario: str,
        render_mode: str | None = None,
        instances: Instances | None = None,
        reward_fn: RewardFunction | None = None,
        episode_info: bool = False,
        **settings: Any,
    ) -> None:
        problem = get_scenario(scenario)
        config = problem.configure(**settings)
        self._viewer = Viewer(render_mode)
        self._batch = Batch(problem, config, instances=instances, reward_fn=reward_fn)
        self._episode_info = episode_info

        self.metadata = dict(METADATA)  # Gymnasium 1.2's SyncVectorEnv writes to it
        self.action_space = self._batch.action_space()
        self.observation_space = self._batch.observation_space()

    @property
    def instance(self) -> dict[str, Any]:
        """A copy of this episode's instance."""
        return self._batch.instance(0)

    @property
    def plan(self) -> dict[str, Any]:
        """A copy of the plan as flown so far, after the shield."""
        return self._batch.plan(0)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        """Start on `options["instance"]`, or on the instance of `seed`, or on the next one."""
        (instance,) = read_options(options, "instance")
        self._batch.reset(seeds=[seed], instance=instance)
        if seed is not None:
            self._seed_generator(int(seed))
        return self._report()

    def step(self, action: ArrayLike) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Take one step. `info["cost"]` tells how far it breaks the constraints. A bad action changes nothing."""
        batch = self._batch
        if batch.rows.clocks[0] >= batch.horizon:
            batch.require_started(0)
            raise NoEpisodeError(f"the episode ended after its {batch.horizon} step(s): call reset()")

        batch.load_actions(action, batch.actions.shape)
        return self._advance()

    def render(self) -> Any:
        """The episode so far as an RGB array, or in a window."""
        return self._viewer.show(self._batch, 0)

    def close(self) -> None:
        self._viewer.close()

    def _advance(self) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Step by the action that the batch holds."""
        batch = self._batch
        reward = batch.step().item()
        terminated = batch.rows.clocks.item() == batch.horizon

        observation, info = self._report()
        if terminated and self._episode_info:
            info |= batch.final_info(0)
        return observation, reward, terminated, False, info

    def _report(self) -> tuple[Array, dict[str, Any]]:
        if self._viewer.mode == "human":
            self.render()

        rows = self._batch.rows
        costs = dict(zip(self._batch.info_keys, rows.outcomes[0, 2:], strict=True))
        return rows.observations[0].copy(), costs
