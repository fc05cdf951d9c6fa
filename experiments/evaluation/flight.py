"""One episode of one policy, behind its wrappers. `evaluate`, `render` and `record` all fly this way."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from numba.core import event
from numpy.typing import ArrayLike

from uavgym.core.env import Env
from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.experiments.evaluation.policies import ResolvedPolicy

_MAX_IDLE_CALLS = 10_000  # of wrappers that neither step the environment nor stop resetting it


class Flight(Env):
    """The environment under a policy's wrappers. It holds them to one whole episode on the given instance.

    A wrapper may choose its own instances, cut an episode short or start the next one. None of that is followed,
    since a score needs the whole plan.

    Attributes:
        actions: The actions that reached the environment in the last episode.
        cost: Their summed cost.
        shaped_return: Their summed shaped reward.
        seconds: The time that the policy took, without compilation.
    """

    _last_step: tuple[Array, float, bool, bool, dict[str, Any]]

    def __init__(self, scenario: str, policy: ResolvedPolicy) -> None:
        reward_fn = policy.training_env.reward_fn if policy.training_env else None
        super().__init__(scenario, "rgb_array", reward_fn=reward_fn, **policy.config.model_dump())
        self._policy = policy

    def fly(self, seed: int, instance: Mapping[str, Any] | None = None) -> None:
        """Fly the instance of `seed`, or `instance`."""
        self._episode_seed = seed
        self._episode_instance = instance
        self._idle_calls = 0
        self.actions: list[Array] = []
        self.cost = 0.0
        self.shaped_return = 0.0

        training_env = self._policy.training_env
        wrapped = self if training_env is None else training_env.around(self)
        observation = wrapped.reset(seed=seed)[0]
        actor = self._policy.bind(wrapped, seed)

        acting = 0.0
        compiling = event.TimingListener()
        while not self._is_over():
            with event.install_listener("numba:compiler_lock", compiling):
                start = time.perf_counter()
                action = actor(observation)
                acting += time.perf_counter() - start
            self._count_idle_call()
            observation = wrapped.step(_as_from_a_batch(action))[0]
        self.seconds = max(acting - compiling.duration, 0.0) if compiling.done else acting

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        if self._is_over():
            observation, *_, info = self._last_step
            return observation, info
        if self.actions:
            raise InputError("a wrapper resets the environment in the middle of an episode: leave that wrapper out")
        self._count_idle_call()
        return super().reset(seed=self._episode_seed, options={"instance": self._episode_instance})

    def step(self, action: ArrayLike) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        if self._is_over():  # an action is repeated past the end
            return self._last_step
        self._last_step = super().step(action)

        self._idle_calls = 0
        self.actions.append(np.array(action))
        self.cost += float(self._last_step[-1]["cost"])
        self.shaped_return += self._batch._shaped_rewards().item()
        return self._last_step

    def _is_over(self) -> bool:
        return len(self.actions) == self.config.num_steps

    def _count_idle_call(self) -> None:
        self._idle_calls += 1
        if self._idle_calls > _MAX_IDLE_CALLS:
            raise InputError("the policy's wrappers do not let this episode go on: leave out the one that holds it up")


def _as_from_a_batch(action: Any) -> Any:
    """In training a discrete action is a scalar, which a wrapper may use as a key. `predict` gives an array."""
    return action[()] if isinstance(action, np.ndarray) and action.ndim == 0 else action
