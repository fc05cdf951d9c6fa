"""The CPU time of each baseline."""

import time
import warnings
from collections.abc import Sequence
from functools import partial
from statistics import mean
from typing import Any

import uavgym
from uavgym import baselines
from uavgym.baselines.suite import get_suite
from uavgym.experiments.reporting.tables import Table, figure


def solves(scenarios: Sequence[str], instances: int) -> Table:
    rows = []
    for scenario in scenarios:
        drawn = [uavgym.sample(scenario, seed) for seed in (0, *range(instances))]  # the first only warms up
        methods: dict[str, Any] = {name: partial(baselines.solve, scenario, name) for name in baselines.names(scenario)}
        methods |= {"the bound": partial(baselines.bound, scenario)} if get_suite(scenario).bound else {}
        for name, method in methods.items():
            seconds = []
            for instance in drawn:
                with warnings.catch_warnings(action="ignore", category=baselines.SolverWarning):
                    start = time.process_time()
                    method(instance)
                    seconds.append(time.process_time() - start)
            rows.append([scenario, name, figure(mean(seconds[1:]), 2)])
    return Table(
        f"CPU time of one solve; the mean of {instances} instance(s)", ["scenario", "baseline", "seconds"], rows
    )
