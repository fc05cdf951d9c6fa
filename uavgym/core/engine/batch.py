"""A batch of episodes: the one engine under every kind of environment."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from typing import Any, TypeAlias
from weakref import WeakSet

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete
from numpy.typing import ArrayLike

from uavgym.core.actions import actions_of, check_action
from uavgym.core.config import Config
from uavgym.core.engine.limits import allocating
from uavgym.core.engine.loop import BEGIN, DRAW, OBSERVATION_LIMIT, SKIP, STEP, Rows, compile_loop, has_nan
from uavgym.core.engine.threads import ThreadTeam
from uavgym.core.errors import InputError, NoEpisodeError, check_whole
from uavgym.core.layout import Array, Layout, allocate, flat_size, num_bytes, select_row, split, to_mapping
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario
from uavgym.core.seeds import FIRST_AUTOMATIC_SEED, LAST_SEED, SeedSource

Instances: TypeAlias = Sequence[Mapping[str, Any]] | Callable[[np.random.Generator], Mapping[str, Any]]
RewardFunction: TypeAlias = Callable[[Mapping[str, Array]], ArrayLike]
Mask: TypeAlias = Array | None  # None is every row

MAX_ROWS = 1 << 20
_UNSTARTED = np.iinfo(np.int64).max  # a clock past every horizon
_BOOKKEEPING_BYTES = 64  # of a row: its order, clock, seed, stream and the like

live_batches: "WeakSet[Batch]" = WeakSet()  # by which a baseline notices the observation of another environment


def allocating_batch(scenario: Scenario, config: Config, size: int, extra: int = 0) -> AbstractContextManager[None]:
    """A block that allocates a batch, and `extra` bytes for each row. It is refused if memory is short."""
    layouts = sum(num_bytes(layout, config) for layout in (scenario.instance, scenario.plan, scenario.state))
    doubles = flat_size(scenario.action, config) + len(scenario.outcome._fields)
    row_bytes = layouts + 8 * doubles + 4 * flat_size(scenario.observation, config) + _BOOKKEEPING_BYTES + extra

    if size == 1:
        return allocating("an episode", row_bytes, "lower the counts or num_steps")
    what = f"a batch of {size:,} episodes of {row_bytes / 1024:,.1f} KiB each"
    return allocating(what, size * row_bytes, "lower num_envs, the counts or num_steps")


class Batch:
    """`size` episodes of one config, in arrays that every step overwrites.

    Args:
        instances: Replaces the random instances: a list, of which seed s takes item s modulo its length, or a
            function of a NumPy generator.
        reward_fn: Replaces the reward. It maps a dict of arrays, one row per episode, to the rewards.
        max_episode_steps: Cuts episodes short after so many steps.

    Attributes:
        scenario: The scenario under the interface that the config names.
        actions: The kind of actions that `load_actions` takes.
        rows: The arrays that the compiled loop reads and writes.
        horizon: The steps after which an episode is done.
        starts: How many episodes each row has begun, by which a policy notices a new one.
        seed_source: Gives the seeds of rows that follow no seeded episode.
    """

    def __init__(
        self,
        scenario: Scenario,
        config: Config,
        size: int = 1,
        threads: int = 1,
        instances: Instances | None = None,
        reward_fn: RewardFunction | None = None,
        max_episode_steps: int | None = None,
    ) -> None:
        self.scenario = scenario = scenario.under(config)
        self.config = config
        self.size = check_whole("num_envs", size, 1, MAX_ROWS)
        self.actions = actions_of(scenario, config)
        self.info_keys: tuple[str, ...] = scenario.outcome._fields[2:]

        if reward_fn is not None and not callable(reward_fn):
            raise InputError(f"reward_fn must be a function, not {reward_fn!r}")
        self._reward_fn = reward_fn
        self._threads = min(check_whole("threads", threads, 1, 1024), size)
        self._source = self._read_source(instances)

        self._max_steps = _UNSTARTED
        if max_episode_steps is not None:
            self._max_steps = check_whole("max_episode_steps", max_episode_steps, 1, _UNSTARTED)
        self.horizon = min(config.num_steps, self._max_steps)

        with allocating_batch(scenario, config, self.size):
            self._instances: Layout = allocate(scenario.instance, config, size)
            self._plans: Layout = allocate(scenario.plan, config, size)
            self._states: Layout = allocate(scenario.state, config, size)
            self.rows = Rows(
                orders=np.zeros(size, np.int8),
                clocks=np.full(size, _UNSTARTED),
                seeds=np.zeros(size, np.uint64),
                streams=np.zeros((size, 1), np.uint64),
                actions=np.zeros((size, self.actions.size)),
                observations=np.zeros((size, flat_size(scenario.observation, config)), np.float32),
                outcomes=np.zeros((size, len(scenario.outcome._fields))),
            )

        self.starts = np.zeros(size, np.int64)
        self.seed_source = SeedSource()
        self._seeded = np.zeros(size, bool)  # such a row's next seed follows from its last
        live_batches.add(self)

    def action_space(self) -> Box | Discrete | MultiDiscrete:
        return self.actions.space()

    def observation_space(self) -> Box:
        return Box(-OBSERVATION_LIMIT, OBSERVATION_LIMIT, self.rows.observations.shape[1:], np.float32)

    def reconfigure(self, config: Config) -> None:
        """Go on under another valid config, which must keep the spaces. Running episodes end, unless it is refused."""
        instances = self._source
        if isinstance(instances, list):
            instances = [to_mapping(instance) for instance in instances]
        fresh = Batch(self.scenario, config, self.size, self._threads, instances, self._reward_fn, self._max_steps)

        same_spaces = fresh.action_space() == self.action_space()
        same_spaces &= fresh.observation_space() == self.observation_space()
        if not same_spaces:
            raise InputError("this config would change the action or observation space: make a new environment")

        fresh.rows.seeds[:] = self.rows.seeds
        fresh.starts = self.starts
        fresh.seed_source = self.seed_source
        fresh._seeded = self._seeded
        self.close()
        self.__dict__ = fresh.__dict__

    def draw_seeds_from(self, generator: np.random.Generator) -> None:
        """From now on, `generator` gives the seed of every episode that is not given one."""
        if not isinstance(generator, np.random.Generator):
            raise InputError(f"np_random must be a numpy.random.Generator, not {type(generator).__name__}")
        self.seed_source = SeedSource(generator)
        self._seeded[:] = False

    def reset(
        self, mask: Mask = None, seeds: Sequence[int | None] | None = None, instance: Mapping[str, Any] | None = None
    ) -> None:
        """Start new episodes. `seeds` has an entry for every row; a row without one continues its sequence."""
        chosen = slice(None) if mask is None else mask
        next_seeds = self.rows.seeds.copy()
        seeded = self._seeded.copy()
        for b, seed in enumerate(seeds or ()):
            if seed is not None:
                next_seeds[b] = check_whole("seed", seed, 0, LAST_SEED)
                seeded[b] = True
        if unseeded := self.size - int(np.count_nonzero(seeded)):
            next_seeds[~seeded] = self.seed_source.draw(unseeded)

        drawn = instance is None and self._source is None
        if not drawn:
            self._place_instances(np.arange(self.size)[chosen], next_seeds, instance)

        self.rows.seeds[chosen] = next_seeds[chosen]
        self._seeded[chosen] = seeded[chosen]
        self.starts[chosen] += 1
        self._run(DRAW if drawn else BEGIN, mask)

    def reset_in_groups(self, group: int, seeds: Sequence[int | None] | None = None) -> None:
        """Start one episode in the first of every `group` rows, as `reset` does, and copy it to the others."""
        if group == 1:
            self.reset(seeds=seeds)
            return

        self.reset(np.arange(self.size) % group == 0, seeds)
        for array in _arrays_in((self._instances, self._plans, self._states, self.rows, self._seeded, self.starts)):
            groups = array.reshape(len(array) // group, group, *array.shape[1:])
            groups[:, 1:] = groups[:, :1].copy()

    def bookmark(self) -> Callable[[], None]:
        """A function that takes all episodes back to where they are now, provided that none is reset in between."""
        saved = [(array, array.copy()) for array in _arrays_in((self._plans, self._states, self.rows))]

        def go_back() -> None:
            for array, copy in saved:
                array[...] = copy

        return go_back

    def load_actions(self, actions: ArrayLike, shape: tuple[int, ...] | None = None) -> None:
        """Check the actions of the next step: one for each row, or else of `shape`. A bad one changes no episode."""
        if shape is None:
            shape = (self.size, *self.actions.shape)
        self.rows.actions[:] = self.actions.decode("the action", check_action("the action", actions, shape))

        if has_nan(self.rows.actions):
            b = np.isnan(self.rows.actions).any(axis=1).argmax()
            raise InputError("the action holds NaN" + (f" for sub-environment {b}" if self.size > 1 else ""))

    def step(self, mask: Mask = None) -> Array:
        """Step running episodes by the loaded actions, and return the rewards of all rows."""
        self._run(STEP, mask)
        if self._reward_fn is not None:
            return self._own_rewards(self._reward_fn)
        if self.config.reward == "paper":
            return self.rows.outcomes[:, 0].copy()
        return self._shaped_rewards()

    def ended(self) -> Array:
        """Which rows have flown their whole plan."""
        return self.rows.clocks >= self.config.num_steps

    def truncated(self) -> Array:
        """Which rows have reached `max_episode_steps`."""
        return self.rows.clocks >= self._max_steps

    def done(self) -> Array:
        """Which rows have no step left, for either reason."""
        return self.rows.clocks >= self.horizon

    def require_started(self, b: int) -> None:
        if self.rows.clocks[b] != _UNSTARTED:
            return
        if self.starts[b]:
            raise NoEpisodeError("a new config or an error has ended the episode: call reset()")
        raise NoEpisodeError("there is no episode yet: call reset() first")

    def episode(self, b: int) -> tuple[Layout, Layout, Layout, int]:
        """Views of a row's instance, plan and state, and the number of steps it has taken."""
        self.require_started(b)
        steps = int(self.rows.clocks[b])
        return select_row(self._instances, b), select_row(self._plans, b), select_row(self._states, b), steps

    def instance(self, b: int) -> dict[str, Any]:
        return to_mapping(self.episode(b)[0])

    def plan(self, b: int) -> dict[str, Any]:
        """The steps flown so far."""
        _, plan, _, steps = self.episode(b)
        steps_left = self.config.num_steps - steps
        return to_mapping(type(plan)(*(array[: len(array) - steps_left] for array in plan)))

    def result(self, b: int) -> dict[str, Any]:
        """The score of a finished episode."""
        instance, plan, _, _ = self.episode(b)
        return self.scenario.result(self.config, instance, plan)

    def final_info(self, b: int) -> dict[str, Any]:
        """What `episode_info=True` adds to the info of a finished episode's last step."""
        result = self.result(b)
        return {"objective": np.float64(result["objective"]), "is_success": result["feasible"], "plan": self.plan(b)}

    def close(self) -> None:
        if "_team" in vars(self):
            self._team.close()

    def __getstate__(self) -> dict[str, Any]:
        """A copy finds the scenario by its name, and starts threads of its own."""
        name = self.scenario.name
        if get_scenario(name).under(self.config) is not self.scenario:
            raise InputError(f"{name!r} has been registered anew since this environment was made: make it again")
        state = {key: value for key, value in vars(self).items() if key != "_team"}
        return state | {"scenario": name}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.scenario = get_scenario(state["scenario"]).under(self.config)
        live_batches.add(self)

    @cached_property
    def _team(self) -> ThreadTeam:
        # These two are views of the first row. The loop shifts them from row to row.
        action: Layout = split(self.scenario.action, self.config, self.rows.actions[0])
        observation: Layout = split(self.scenario.observation, self.config, self.rows.observations[0])

        layouts = (self._instances, self._plans, self._states, action, observation)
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

    def _read_source(self, instances: Instances | None) -> list[Layout] | Callable[..., Mapping[str, Any]] | None:
        if instances is None or callable(instances):
            return instances
        if isinstance(instances, Mapping | str) or len(instances) == 0:
            raise InputError("instances must be a list of one or more instances, or a function that draws one")
        return [self.scenario.read_instance(self.config, instance) for instance in instances]

    def _place_instances(self, rows: Array, seeds: Array, given: Mapping[str, Any] | None) -> None:
        """Copy users' instances into `rows`. All are read first, so that a bad one changes no episode."""
        if given is None:
            picked = [self._pick(int(seeds[b])) for b in rows]
        else:
            picked = [self.scenario.read_instance(self.config, given)] * len(rows)

        for b, instance in zip(rows, picked, strict=True):
            for whole, array in zip(self._instances, instance, strict=True):
                whole[b] = array

    def _pick(self, seed: int) -> Layout:
        assert self._source is not None
        if callable(self._source):
            return self.scenario.read_instance(self.config, self._source(np.random.default_rng(seed)))

        if seed >= FIRST_AUTOMATIC_SEED:
            seed >>= 24  # the low bits of successive seeds cycle
        return self._source[seed % len(self._source)]

    def _shaped_rewards(self) -> Array:
        return self.rows.outcomes[:, 1] - self.scenario.penalty * self.rows.outcomes[:, 2]

    def _own_rewards(self, reward_fn: RewardFunction) -> Array:
        step = dict(zip(self.scenario.outcome._fields, self.rows.outcomes.T.copy(), strict=True))
        step["shaped"] = self._shaped_rewards()
        step["terminated"] = self.ended()
        step["action"] = self.rows.actions.copy()
        step["observation"] = self.rows.observations.copy()

        rewards = np.array(reward_fn(step), float)
        if rewards.shape != (self.size,) or not np.isfinite(rewards).all():
            raise InputError(f"reward_fn must return {self.size} finite number(s), one per row, not {rewards!r}")
        return rewards


def _arrays_in(layouts: tuple) -> Iterator[Array]:
    for part in layouts:
        if isinstance(part, tuple):
            yield from _arrays_in(part)
        else:
            yield part
