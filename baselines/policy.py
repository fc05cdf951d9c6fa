"""A baseline as a policy: it plans at the start of each episode, and flies the plan through the environment."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Protocol

import numpy as np

from uavgym.baselines.suite import Baseline, get_suite
from uavgym.core.engine.batch import Batch, live_batches
from uavgym.core.errors import InputError, check_whole
from uavgym.core.layout import Array, Layout, split
from uavgym.core.seeds import LAST_SEED


class HasEpisodes(Protocol):
    """An environment or a batch of them, of Gymnasium or of Stable-Baselines3, with any wrappers."""

    @property
    def unwrapped(self) -> object: ...


def find_rows(env: HasEpisodes) -> list[tuple[Batch, int]]:
    """The batch and the row behind each episode of `env`."""
    inner = getattr(env, "unwrapped", None)
    batch = getattr(inner, "_batch", None)
    if isinstance(batch, Batch):
        return [(batch, b) for b in range(batch.size)]

    members = getattr(inner, "envs", None)
    if members is None:
        raise InputError(f"expected a uavgym environment that runs in this process, not {type(env).__name__}")
    return [row for member in members for row in find_rows(member)]


def follow(batch: Batch, b: int, target: Layout) -> Array:
    """The action that follows the plan `target` from where row `b` is now."""
    action = np.zeros(batch.rows.actions.shape[1])
    blocks: Layout = split(batch.scenario.action, batch.config, action)
    batch.scenario.steer(batch.config, *batch.episode(b), target, blocks)
    return action.clip(-1, 1).astype(np.float32)


class Policy:
    """Has the `predict` of Stable-Baselines3. The k-th episode that it plans uses the seed `seed + k`."""

    def __init__(self, name: str, rows: list[tuple[Batch, int]], seed: int, options: Mapping[str, Any] | None) -> None:
        self._name = name
        self._rows = rows
        self._seed = check_whole("seed", seed, 0, LAST_SEED)
        self._batches = {batch for batch, _ in rows}
        self._options = options
        for batch in self._batches:
            self._baseline_for(batch).read_options(options)

        self._episodes = [-1] * len(rows)  # the number of the episode that was last planned in each row
        self._actors: dict[int, Callable[[], Array]] = {}
        self._last_moment: tuple[int, int] | None = None  # the first row's episode and step at the last call
        self._last_seen = np.zeros(0)

    def predict(
        self, observation: Any, state: object = None, episode_start: object = None, deterministic: bool = True
    ) -> tuple[Array, None]:
        """The next action, or one for each row of a batch of observations. It reads the environment, not these.

        Raises:
            InputError: If the observation is of another environment than the one that the policy was made for.
        """
        observations = np.asarray(observation)
        is_batch = observations.ndim > 1
        count = len(observations) if is_batch else 1
        if count != len(self._rows):
            raise InputError(f"got {count} observation(s), but the policy was made for {len(self._rows)} episode(s)")

        if self._is_from_elsewhere(observations[0] if is_batch else observations):
            raise InputError(
                f"this {self._name!r} policy reads the environment that it was made for, and the observation is "
                "of another: call baselines.make for each environment"
            )
        actions = np.array([self._act(i) for i in range(count)])
        return (actions if is_batch else actions[0]), None

    def _is_from_elsewhere(self, seen: Array) -> bool:
        """Wrappers may have changed an observation, so it proves nothing that one differs from the first row's."""
        batch, b = self._rows[0]
        moment = int(batch.starts[b]), int(batch.rows.clocks[b])
        stood_still = moment == self._last_moment and not np.array_equal(seen, self._last_seen)
        self._last_moment = moment
        self._last_seen = seen.copy()

        if seen.dtype.kind != "f" or not seen.any() or np.array_equal(seen, batch.rows.observations[b]):
            return False
        others = (other for other in list(live_batches) if other not in self._batches)
        return stood_still or any(np.array_equal(seen, other.rows.observations[0]) for other in others)

    def _act(self, i: int) -> Array:
        batch, b = self._rows[i]
        instance, _, _, steps = batch.episode(b)
        if steps >= batch.horizon:  # a batch that resets in the next step ignores this action
            return np.zeros(batch.actions.shape, batch.action_space().dtype)

        if self._episodes[i] != batch.starts[b]:
            self._actors[i] = self._start(batch, b, instance)
            self._episodes[i] = int(batch.starts[b])
            self._seed += 1
        return self._actors[i]()

    def _start(self, batch: Batch, b: int, instance: Layout) -> Callable[[], Array]:
        """The function that gives each action of the episode in row `b`."""
        baseline = self._baseline_for(batch)
        options = baseline.read_options(self._options)
        if baseline.actor is not None:  # its actions go to the shield as they are, so that their costs show
            return baseline.actor(batch, b, np.random.default_rng(self._seed), options)
        return partial(follow, batch, b, baseline.plan(batch.config, instance, self._seed, options))

    def _baseline_for(self, batch: Batch) -> Baseline:
        """The baseline, if the batch's config suits it. That can be replaced between episodes."""
        baseline = get_suite(batch.scenario.name).choose(self._name, batch.config)
        lacking = [f"{name}={value!r}" for name, value in baseline.lacking(batch.config).items()]
        if lacking:
            raise InputError(f"this environment cannot carry the plans of {self._name!r}: set {', '.join(lacking)}")
        return baseline
