"""The CPU time of each baseline, and how it grows with the problem."""

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from statistics import mean
from typing import Any, NamedTuple

import uavgym
from uavgym import baselines
from uavgym.baselines import constant
from uavgym.baselines.suite import Growth, get_suite
from uavgym.experiments.benchmark.stepping import NOT_MEASURED
from uavgym.experiments.reporting.tables import Table, figure

_ENOUGH = 0.5  # seconds of solving, after which no further instance is drawn
_NO_SEARCH = {"episodes": 1, "trials": 1}  # for `constant`, whose search is made once and not in each episode
_CITY = {"city": "urban"}


class Method(NamedTuple):
    """A baseline or a bound, with the settings under which it is timed."""

    scenario: str
    solve: Callable[..., object]  # it takes an instance, and settings as keywords
    settings: Mapping[str, Any]


def solves(scenarios: Sequence[str], instances: int, with_growth: bool) -> Table:
    rows = []
    for scenario in scenarios:
        suite = get_suite(scenario)
        for name, method in _methods(scenario).items():
            _seconds(method, 0, {})  # to warm up
            row = [scenario, name, figure(mean(_times(method, instances, {})), 2)]

            for growth in suite.more_steps, suite.more_users:
                if with_growth and growth is not None:
                    row.append(f"{_ratio(method, instances, growth):.1f}")
                else:
                    row.append(NOT_MEASURED)
            rows.append(row)

    title = f"CPU time of one solve, and the factor by which it grows; the mean of up to {instances} instance(s)"
    return Table(title, ["scenario", "baseline", "seconds", "ten times the steps", "ten times the users"], rows)


def _methods(scenario: str) -> dict[str, Method]:
    """Every baseline, and the bound."""
    suite = get_suite(scenario)
    methods = {}
    for name, baseline in suite.baselines.items():
        options = _NO_SEARCH if baseline.options is constant.Options else None
        solve = partial(baselines.solve, scenario, name, options=options)
        if baseline.city_only:
            methods[f"{name}, in a city"] = Method(scenario, solve, _CITY)
        else:
            methods[name] = Method(scenario, solve, {})

    if suite.bound is not None:
        methods["the bound"] = Method(scenario, partial(baselines.bound, scenario), {})
    return methods


def _ratio(method: Method, instances: int, growth: Growth) -> float:
    """The time at the large size over that at the small one, on the same seeds."""
    large = _times(method, instances, {**growth.small, **growth.large})
    small = [_seconds(method, seed, growth.small) for seed in range(len(large))]
    return sum(large) / sum(small)


def _times(method: Method, instances: int, size: Mapping[str, Any]) -> list[float]:
    times: list[float] = []
    while len(times) < instances and sum(times) < _ENOUGH:
        times.append(_seconds(method, len(times), size))
    return times


def _seconds(method: Method, seed: int, size: Mapping[str, Any]) -> float:
    settings = {**method.settings, **size}
    instance = uavgym.sample(method.scenario, seed, **settings)
    with warnings.catch_warnings(action="ignore", category=baselines.SolverWarning):
        start = time.process_time()
        method.solve(instance, **settings)
        return max(time.process_time() - start, 1e-6)  # the clock of Windows moves in steps of 16 ms
