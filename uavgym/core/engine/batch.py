"""A batch of episodes: the one engine under every kind of environment."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from uavgym.core.config import Config
from uavgym.core.engine.loop import BEGIN, DRAW, OBSERVATION_LIMIT, SKIP, STEP, Rows, compile_loop, first_nan
from uavgym.core.engine.threads import ThreadTeam
from uavgym.core.errors import InputError, NoEpisodeError
from uavgym.core.layout import Array, allocate, flat_size, split, to_mapping
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario

Instances: TypeAlias = Sequence[Mapping[str, Any]] | Callable[[np.random.Generator], Mapping[str, Any]]
RewardFunction: TypeAlias = Callable[[Mapping[str, Array]], ArrayLike]
Mask: TypeAlias = Array | None  # None is every row

_UNSTARTED = np.iinfo(np.int64).max  # a clock past every horizon


def check_whole(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number in low..high."""
    if not isinstance(value, Integral) or isinstance(value, bool) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def check_action(name: str, action: ArrayLike, shape: tuple[int, ...]) -> Array:
    """`action` as an array, if it holds real numbers in that shape."""
    try:
        array = np.asarray(action)
    except ValueError:
        raise InputError(f"{name} is ragged: it needs the shape {shape}") from None
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but the action space has {shape}")
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    return array


class Batch:
    """`size` episodes of one config, in arrays that every step overwrites.

    Args:
        instances: Replaces the random instances: a list, of which seed s takes item s modulo its length, or a
            function of a NumPy generator.
        reward_fn: Replaces the reward. It maps a dict of arrays, one row per episode, to the rewards.
    """

    def __init__(
        self,
        scenario: Scenario,
        config: Config,
        size: int = 1,
        threads: int = 1,
        instances: Instances | None = None,
        reward_fn: RewardFunction | None = None,
    ) -> None:
        self.scenario, self.config, self.size = scenario, config, check_whole("num_envs", size, 1, 1 << 20)
        self.info_keys: tuple[str, ...] = scenario.outcome._fields[2:]
        self._threads = min(check_whole("threads", threads, 1, 1024), size)
        self._source = self._read_source(instances)
        if reward_fn is not None and not callable(reward_fn):
            raise InputError(f"reward_fn must be a function, not {reward_fn!r}")
        self._reward_fn = reward_fn
        layouts = scenario.instance, scenario.plan, scenario.state
        self._arrays: list[Any] = [allocate(layout, config, size) for layout in layouts]
        self.rows = Rows(
            orders=np.zeros(size, np.int8),
            clocks=np.full(size, _UNSTARTED),
            seeds=np.frombuffer(os.urandom(8 * size), np.uint64) | np.uint64(1 << 63),
            streams=np.zeros((size, 1), np.uint64),
            actions=np.zeros((size, flat_size(scenario.action, config))),
            observations=np.zeros((size, flat_size(scenario.observation, config)), np.float32),
            outcomes=np.zeros((size, len(scenario.outcome._fields))),
        )
        self.starts = np.zeros(size, np.int64)  # episodes begun, by which a policy notices a new one

    def action_space(self) -> Box:
        return Box(-1.0, 1.0, self.rows.actions.shape[1:], np.float32)

    def observation_space(self) -> Box:
        return Box(-OBSERVATION_LIMIT, OBSERVATION_LIMIT, self.rows.observations.shape[1:], np.float32)

    def reset(self, mask: Mask = None, seeds: Sequence[int | None] | None = None, instance: Any = None) -> None:
        """Start new episodes. `seeds` has an entry for every row; a row without one continues its sequence."""
        chosen = slice(None) if mask is None else mask
        following = self.rows.seeds.copy()
        for b, seed in enumerate(seeds or ()):
            if seed is not None:
                following[b] = check_whole("seed", seed, 0, (1 << 64) - 1)
        drawn = instance is None and self._source is None
        if not drawn:
            given = None if instance is None else self.scenario.read_instance(self.config, instance)
            picked = {b: given or self._pick(int(following[b])) for b in np.arange(self.size)[chosen]}
            for b, arrays in picked.items():
                for whole, array in zip(self._arrays[0], arrays, strict=True):
                    whole[b] = array
        self.rows.seeds[chosen] = following[chosen]
        self.starts[chosen] += 1
        self._run(DRAW if drawn else BEGIN, mask)

    def load_actions(self, actions: ArrayLike, shape: tuple[int, ...]) -> None:
        """Check the actions of the next step, which should have `shape`. A bad one changes no episode."""
        self.rows.actions[:] = check_action("the action", actions, shape)
        if (b := first_nan(self.rows.actions)) >= 0:
            raise InputError("the action holds NaN" + (f" for sub-environment {b}" if self.size > 1 else ""))

    def step(self, mask: Mask = None) -> Array:
        """Step running episodes by the loaded actions, and return the rewards of all rows."""
        self._run(STEP, mask)
        if self._reward_fn is not None:
            return self._own_rewards(self._reward_fn)
        return self.rows.outcomes[:, 0].copy() if self.config.reward == "paper" else self._shaped()

    def ended(self) -> Array:
        """Which rows have no step left."""
        return self.rows.clocks >= self.config.num_steps

    def require_started(self, b: int) -> None:
        if self.rows.clocks[b] == _UNSTARTED:
            raise NoEpisodeError("there is no episode yet: call reset() first")

    def episode(self, b: int) -> tuple[Any, Any, Any, int]:
        """Views of a row's instance, plan and state, and the number of steps it has taken."""
        self.require_started(b)
        instance, plan, state = (type(arrays)(*(a[b, ...] for a in arrays)) for arrays in self._arrays)
        return instance, plan, state, int(self.rows.clocks[b])

    def instance(self, b: int) -> dict[str, Any]:
        return to_mapping(self.episode(b)[0])

    def plan(self, b: int) -> dict[str, Any]:
        """The steps flown so far."""
        _, plan, _, steps = self.episode(b)
        return to_mapping(type(plan)(*(a[: len(a) - self.config.num_steps + steps] for a in plan)))

    def result(self, b: int) -> dict[str, Any]:
        """The score of a finished episode."""
        instance, plan, _, _ = self.episode(b)
        return self.scenario.result(self.config, instance, plan)

    def close(self) -> None:
        if "_team" in vars(self):
            self._team.close()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_team"} | {"scenario": self.scenario.name}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, scenario=get_scenario(state["scenario"]))

    @cached_property
    def _team(self) -> ThreadTeam:
        action: Any = split(self.scenario.action, self.config, self.rows.actions[0])
        observation: Any = split(self.scenario.observation, self.config, self.rows.observations[0])
        layouts = (*self._arrays, action, observation)  # the loop shifts these two from row to row
        configs = np.array([self.config.record])  # Numba takes an array in far less time than a bare record
        return ThreadTeam(compile_loop(self.scenario), (configs, self.rows, layouts), self._threads)

    def _run(self, order: int, mask: Mask) -> None:
        if mask is None:
            self.rows.orders.fill(order)
        else:
            self.rows.orders[:] = np.where(mask, order, SKIP)
        try:
            self._team.run()
        except Exception:
            self.rows.clocks.fill(_UNSTARTED)  # some rows are half done
            raise

    def _read_source(self, instances: Instances | None) -> Any:
        if instances is None or callable(instances):
            return instances
        if isinstance(instances, Mapping | str) or len(instances) == 0:
            raise InputError("instances must be a list of one or more instances, or a function that draws one")
        return [self.scenario.read_instance(self.config, instance) for instance in instances]

    def _pick(self, seed: int) -> Any:
        if callable(self._source):
            return self.scenario.read_instance(self.config, self._source(np.random.default_rng(seed)))
        # The low bits of successive seeds cycle, so those seeds choose by their high bits.
        return self._source[(seed if seed < 1 << 63 else seed >> 24) % len(self._source)]

    def _shaped(self) -> Array:
        return self.rows.outcomes[:, 1] - self.scenario.penalty * self.rows.outcomes[:, 2]

    def _own_rewards(self, reward_fn: RewardFunction) -> Array:
        step = dict(zip(self.scenario.outcome._fields, self.rows.outcomes.T.copy(), strict=True))
        step |= {"shaped": self._shaped(), "terminated": self.ended()}
        step |= {"action": self.rows.actions.copy(), "observation": self.rows.observations.copy()}
        rewards = np.array(reward_fn(step), float)
        if rewards.shape != (self.size,) or not np.isfinite(rewards).all():
            raise InputError(f"reward_fn must return {self.size} finite number(s), one per row, not {rewards!r}")
        return rewards
