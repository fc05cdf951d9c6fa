"""GSDA and the GA of `capacity` followed iteration by iteration, on users at rest."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from uavgym.baselines.capacity import ga, gsda
from uavgym.core.layout import Array
from uavgym.experiments.reproduction.experiment import ConfiguredScenario
from uavgym.scenarios.capacity.model import start_positions
from uavgym.scenarios.capacity.zones import make_grid

STATIC = ConfiguredScenario("capacity", num_steps=1)
ITERATIONS = 10
UNIT = "bit/s/Hz"
CAPACITY = f"capacity ({UNIT})"


class Curves(NamedTuple):
    """Each has a row for each seed, and a column for the start and for each iteration."""

    capacity: Array
    outage: Array  # the share of users below P_min


class Search:
    """The instance of one seed, and UAVs that each iteration moves."""

    def __init__(self, seed: int, **settings: Any) -> None:
        self._settings = settings
        self._drawn = STATIC.sample(seed, **settings)
        self._rng = np.random.default_rng(seed)

        self._config, instance = STATIC.layouts(self._drawn, **settings)
        self._grid = make_grid(self._config)
        self._users = instance.users[0]
        self.uavs = start_positions(self._config, self._grid)

    def iterate_gsda(self, options: gsda.Options, traced: bool = False) -> list[Any]:
        """Update the rows x, y and height in turn. If `traced`, this gives the Trace of each."""
        return [
            gsda.update_row(self._config, self._grid, self._users, self.uavs, axis, self._rng, options, traced)
            for axis in range(3)
        ]

    def iterate_ga(self, options: ga.Options) -> None:
        ga.sweep(self._config, self._grid, self._users, self.uavs, self._rng, options)

    def follow(self, iterate: Callable[[], object], iterations: int) -> Array:
        """The capacity and the outage, each at the start and after each call of `iterate`."""
        points = [self._score()]
        for _ in range(iterations):
            iterate()
            points.append(self._score())
        return np.array(points).T

    def _score(self) -> tuple[float, float]:
        result = STATIC.score(self._drawn, {"positions": self.uavs[None]}, **self._settings)
        return result["objective"], result["outage"]


def gsda_curves(count: int, options: Mapping[str, Any] | None = None, **settings: Any) -> Curves:
    """GSDA on the instances of the first `count` seeds."""
    parsed = gsda.Options(**options or {})
    return Curves(*np.stack([_gsda_curve(seed, parsed, **settings) for seed in range(count)], axis=1))


def ga_curves(count: int, iterations: int, options: Mapping[str, Any] | None = None, **settings: Any) -> Curves:
    """The GA on the same instances. An iteration is one pass over all UAVs."""
    parsed = ga.Options(sweeps=1, **options or {})
    return Curves(*np.stack([_ga_curve(seed, iterations, parsed, **settings) for seed in range(count)], axis=1))


def first_traces(seed: int, **options: Any) -> list[gsda.Trace]:
    """The traces of the three rows in the first iteration of GSDA."""
    return Search(seed).iterate_gsda(gsda.Options(**options), traced=True)


def sub_iterations_needed(trace: gsda.Trace) -> float:
    """The paper's stopping rule: the last sub-iteration in which a UAV's copy or its F_j moves by 0.01, on average."""
    copy_moves = np.linalg.norm(np.diff(trace.copies, axis=0), axis=-1)
    capacity_moves = np.abs(np.diff(trace.capacities, axis=0))
    moving = np.maximum(copy_moves, capacity_moves) >= 0.01  # by sub-iteration and UAV

    numbers = np.arange(1, len(moving) + 1)[:, None]
    return float(np.where(moving, numbers, 0).max(axis=0).mean())


@cache  # several experiments compare with the plain runs
def _gsda_curve(seed: int, options: gsda.Options, **settings: Any) -> Array:
    search = Search(seed, **settings)
    return search.follow(lambda: search.iterate_gsda(options), ITERATIONS)


def _ga_curve(seed: int, iterations: int, options: ga.Options, **settings: Any) -> Array:
    search = Search(seed, **settings)
    return search.follow(lambda: search.iterate_ga(options), iterations)
