"""A baseline as a policy: it plans at the start of each episode, and flies the plan through the environment."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from uavgym.baselines.suite import get_suite
from uavgym.core.engine.batch import Batch, check_whole
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, split


def find_rows(env: Any) -> list[tuple[Batch, int]]:
    """The batch and row behind each episode of an environment, a batch of them, or a wrapper round either."""
    inner = getattr(env, "unwrapped", None)
    if isinstance(batch := getattr(inner, "_batch", None), Batch):
        return [(batch, b) for b in range(batch.size)]
    if hasattr(inner, "envs"):
        return [row for member in getattr(inner, "envs", ()) for row in find_rows(member)]
    raise InputError(f"expected a uavgym environment that runs in this process, not {type(env).__name__}")


def follow(batch: Batch, b: int, target: Any) -> Array:
    """The action that follows the plan `target` from where row `b` is now."""
    action = np.zeros(batch.rows.actions.shape[1])
    batch.scenario.steer(batch.config, *batch.episode(b), target, split(batch.scenario.action, batch.config, action))
    return action.clip(-1, 1).astype(np.float32)


class Policy:
    """Has the `predict` of Stable-Baselines3. The k-th episode that it plans uses the seed `seed + k`."""

    def __init__(self, name: str, rows: list[tuple[Batch, int]], seed: int, options: Mapping[str, Any] | None) -> None:
        self._name, self._rows, self._seed = name, rows, check_whole("seed", seed, 0, (1 << 64) - 1)
        self._options = get_suite(rows[0][0].scenario.name)[name].read_options(options)
        self._episodes: dict[int, tuple[int, Any]] = {}  # for each row, the number of its episode and the plan
        for batch in {batch for batch, _ in rows}:
            needs = get_suite(batch.scenario.name)[name].lacking(batch.config)
            if lacking := [f"{key}={value!r}" for key, value in needs.items()]:
                raise InputError(f"this environment cannot carry the plans of {name!r}: set {', '.join(lacking)}")

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, None]:
        """The next action, or one for each row of a batch of observations. It reads the environment, not these."""
        batched = np.ndim(observation) > 1
        if (count := len(observation) if batched else 1) != len(self._rows):
            raise InputError(f"got {count} observation(s), but the policy was made for {len(self._rows)} episode(s)")
        actions = np.array([self._act(i, batch, b) for i, (batch, b) in enumerate(self._rows)])
        return actions if batched else actions[0], None

    def _act(self, i: int, batch: Batch, b: int) -> Array:
        instance, _, _, steps = batch.episode(b)
        if steps == batch.config.num_steps:  # a next-step batch ignores this action
            return np.zeros(batch.actions.shape, batch.action_space().dtype)
        if self._episodes.get(i, (None,))[0] != batch.starts[b]:
            self._episodes[i] = int(batch.starts[b]), self._plan(batch, instance)
            self._seed += 1
        plan = self._episodes[i][1]
        return plan() if callable(plan) else follow(batch, b, plan)

    def _plan(self, batch: Batch, instance: Any) -> Any:
        baseline = get_suite(batch.scenario.name)[self._name]
        if baseline.actor is not None:  # its actions go to the shield as they are, so that their costs show
            return baseline.actor(batch, np.random.default_rng(self._seed), self._options)
        return baseline.plan(batch.config, instance, self._seed, self._options)
