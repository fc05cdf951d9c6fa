"""The Gymnasium environment of every scenario."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
from numpy.typing import ArrayLike

from uavgym.core.engine.batch import Batch, Instances, RewardFunction
from uavgym.core.engine.viewer import METADATA, Viewer
from uavgym.core.errors import NoEpisodeError, unknown
from uavgym.core.layout import Array
from uavgym.core.registry import get_scenario


def read_options(options: Mapping[str, Any] | None, *known: str) -> list[Any]:
    """The values of the `known` reset options, None where absent."""
    if extra := [key for key in options or () if key not in known]:
        raise unknown("reset option", extra[0], known)
    return [(options or {}).get(key) for key in known]


class Env(gym.Env[Array, Array]):
    """One episode at a time. Make it with `gym.make`.

    Args:
        scenario: The scenario's name. The Gymnasium id supplies it.
        render_mode: "rgb_array", "human" or None.
        instances: A list of instances, or a function that draws one from a NumPy generator.
        reward_fn: Your own reward, as a function of a dict of arrays with one row.
        settings: `preset`, and any field of the scenario's config.
    """

    metadata = METADATA

    def __init__(
        self,
        scenario: str,
        render_mode: str | None = None,
        instances: Instances | None = None,
        reward_fn: RewardFunction | None = None,
        **settings: Any,
    ) -> None:
        problem = get_scenario(scenario)
        self.scenario, self.config = scenario, problem.configure(**settings)
        self.metadata = dict(METADATA)  # Gymnasium 1.2's SyncVectorEnv writes to it
        self.render_mode = render_mode
        self._viewer = Viewer(render_mode)
        self._batch = Batch(problem, self.config, instances=instances, reward_fn=reward_fn)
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
        super().reset(seed=None if seed is None else int(seed))
        return self._report()

    def step(self, action: ArrayLike) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        batch, horizon = self._batch, self.config.num_steps
        if batch.rows.clocks[0] >= horizon:
            batch.require_started(0)
            raise NoEpisodeError(f"the episode ended after its {horizon} step(s): call reset()")
        batch.load_actions(action, batch.rows.actions.shape[1:])
        reward = batch.step().item()
        observation, info = self._report()
        return observation, reward, batch.rows.clocks.item() == horizon, False, info

    def render(self) -> Any:
        return self._viewer.show(self._batch, 0)

    def close(self) -> None:
        self._viewer.close()

    def _report(self) -> tuple[Array, dict[str, Any]]:
        if self.render_mode == "human":
            self.render()
        rows = self._batch.rows
        return rows.observations[0].copy(), dict(zip(self._batch.info_keys, rows.outcomes[0, 2:], strict=True))
