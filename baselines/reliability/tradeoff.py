"""Trades of energy against reliability: a weighted sum (WT), a ratio (FT), and the frontier of the ε-constraint."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np
from pydantic import Field

from uavgym.baselines import api
from uavgym.baselines.reliability import jom
from uavgym.baselines.reliability.programme import Programme
from uavgym.core.api import score
from uavgym.core.errors import InputError
from uavgym.scenarios.reliability import SCENARIO
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan

_WT_MEMORY = 3  # steps; older updates of the Hessian slow WT down on fine slots, and lead to no better end


class Options(jom.Budget):
    weight: float = Field(default=1e-4, gt=0, le=1, description="ω, the weight of the energy in J")


def weighted(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    """WT: the least ωE - (1 - ω)R."""
    programme = Programme(config, instance, options.iterations)
    per_energy = options.weight
    per_reliability = 1 - options.weight
    unit = per_energy * programme.energy_unit + per_reliability

    def objective(energy: float, log_reliability: float) -> tuple[float, float, float]:
        worth = per_reliability * math.exp(log_reliability)
        return (per_energy * energy - worth) / unit, per_energy / unit, -worth / unit

    return jom.finish(programme, programme.minimise(objective, programme.start(), memory=_WT_MEMORY))


def fractional(config: Config, instance: Instance, rng: np.random.Generator, options: jom.Budget) -> Plan:
    """FT: the least E/R, as the least ln E - ln R."""
    programme = Programme(config, instance, options.iterations)

    def objective(energy: float, log_reliability: float) -> tuple[float, float, float]:
        return math.log(energy) - log_reliability, 1 / energy, -1

    return jom.finish(programme, programme.minimise(objective, programme.start()))


def frontier(
    instance: Mapping[str, Any], epsilons: Iterable[float], baseline: str = "mpt", **settings: Any
) -> list[dict[str, Any]]:
    """Trace the energy against the reliability, by solving one instance at several thresholds.

    Args:
        instance: The instance. Its threshold over 1 - `epsilon` of the config is taken as its best reliability.
        epsilons: The shares of that best reliability to give up.
        baseline: The name of the baseline that solves each point.
        settings: `preset` and any config field.

    Returns:
        For each share, a dict of its `epsilon`, the `plan`, and the keys of the plan's score.

    Raises:
        InputError: If a share is not between 0 and 1, the baseline is unknown, or the config has `epsilon=1`.

    Example:
        >>> points = frontier(paper_instance(), [0.1, 0.05])
        >>> [round(point["reliability"], 3) for point in points]
        [0.787, 0.831]
    """
    config = cast(Config, SCENARIO.fit(SCENARIO.configure(**settings), instance))
    if config.epsilon == 1:
        raise InputError("at epsilon=1 the threshold does not tell the best reliability: lower epsilon")
    threshold = float(cast(Instance, SCENARIO.read_instance(config, instance)).min_reliability)
    best_reliability = threshold / (1 - config.epsilon)

    points = []
    for epsilon in epsilons:
        share = config.replace(epsilon=epsilon).epsilon  # the config checks its range
        relaxed = {**instance, "min_reliability": (1 - share) * best_reliability}
        plan = api.solve(SCENARIO.name, baseline, relaxed, **settings)
        result = score(SCENARIO.name, relaxed, plan, **settings)
        points.append({"epsilon": epsilon, "plan": plan, **result})
    return points
