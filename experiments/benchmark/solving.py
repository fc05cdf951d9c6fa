"""The CPU time of each baseline, and how it grows with the problem."""

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from statistics import mean
from typing import Any, TypeAlias

import uavgym
from uavgym import baselines
from uavgym.baselines import constant
from uavgym.baselines.suite import Growth, get_suite
from uavgym.core.registry import get_scenario
from uavgym.experiments.benchmark.stepping import NOT_MEASURED
from uavgym.experiments.reporting.tables import Table, figure

Method: TypeAlias = Callable[..., object]  # it takes an instance, and settings as keywords

_ENOUGH = 0.5  # seconds of solving, after which no further instance is drawn
_NO_SEARCH = {"episodes": 1, "trials": 1}  # for `constant`, whose search is made once and not in each episode


def solves(scenarios: Sequence[str], instances: int, with_growth: bool) -> Table:
    rows = []
    for scenario in scenarios:
        suite = get_suite(scenario)
        for name, method in _methods(scenario).items():
            _seconds(scenario, method, 0, {})  # to warm up
            row = [scenario, name, figure(mean(_times(scenario, method, instances, {})), 2)]

            for growth in suite.more_steps, suite.more_users:
                if with_growth and growth is not None:
                    row.append(f"{_ratio(scenario, method, instances, growth):.1f}")
                else:
                    row.append(NOT_MEASURED)
            rows.append(row)

    title = f"CPU time of one solve, and the factor by which it grows; the mean of up to {instances} instance(s)"
    return Table(title, ["scenario", "baseline", "seconds", "ten times the steps", "ten times the users"], rows)


def _methods(scenario: str) -> dict[str, Method]:
    """The baselines that fly under the default config, and the bound."""
    suite = get_suite(scenario)
    config = get_scenario(scenario).configure()

    methods: dict[str, Method] = {}
    for name, baseline in suite.baselines.items():
        if baseline.suits(config):
            options = _NO_SEARCH if baseline.options is constant.Options else None
            methods[name] = partial(baselines.solve, scenario, name, options=options)
    if suite.bound is not None:
        methods["the bound"] = partial(baselines.bound, scenario)
    return methods


def _ratio(scenario: str, method: Method, instances: int, growth: Growth) -> float:
    """The time at the large size over that at the small one, on the same seeds."""
    large = _times(scenario, method, instances, {**growth.small, **growth.large})
    small = [_seconds(scenario, method, seed, growth.small) for seed in range(len(large))]
    return sum(large) / sum(small)


def _times(scenario: str, method: Method, instances: int, settings: Mapping[str, Any]) -> list[float]:
    times: list[float] = []
    while len(times) < instances and sum(times) < _ENOUGH:
        times.append(_seconds(scenario, method, len(times), settings))
    return times


def _seconds(scenario: str, method: Method, seed: int, settings: Mapping[str, Any]) -> float:
    instance = uavgym.sample(scenario, seed, **settings)
    with warnings.catch_warnings(action="ignore", category=baselines.SolverWarning):
        start = time.process_time()
        method(instance, **settings)
        return max(time.process_time() - start, 1e-6)  # the clock of Windows moves in steps of 16 ms
