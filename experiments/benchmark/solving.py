"""The CPU time of each baseline."""

import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from statistics import mean
from typing import Any, TypeAlias

import uavgym
from uavgym import baselines
from uavgym.baselines.suite import get_suite
from uavgym.experiments.reporting.tables import Table, figure

Method: TypeAlias = Callable[[dict[str, Any]], object]  # it takes an instance


def solves(scenarios: Sequence[str], instances: int) -> Table:
    rows = []
    for scenario in scenarios:
        drawn = [uavgym.sample(scenario, seed) for seed in range(instances)]
        for name, method in _methods(scenario).items():
            _seconds(method, drawn[0])  # to warm up
            seconds = mean(_seconds(method, instance) for instance in drawn)
            rows.append([scenario, name, figure(seconds, 2)])

    title = f"CPU time of one solve; the mean of {instances} instance(s)"
    return Table(title, ["scenario", "baseline", "seconds"], rows)


def _methods(scenario: str) -> dict[str, Method]:
    methods: dict[str, Method] = {name: partial(baselines.solve, scenario, name) for name in baselines.names(scenario)}
    if get_suite(scenario).bound is not None:
        methods["the bound"] = partial(baselines.bound, scenario)
    return methods


def _seconds(method: Method, instance: dict[str, Any]) -> float:
    with warnings.catch_warnings(action="ignore", category=baselines.SolverWarning):
        start = time.process_time()
        method(instance)
        return time.process_time() - start
