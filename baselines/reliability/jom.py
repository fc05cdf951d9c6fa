"""JOM, the paper's joint optimisation, and its three restrictions ADT, MAT and MPT."""

import numpy as np
from pydantic import Field

from uavgym.baselines.reliability.programme import Programme
from uavgym.baselines.solvers import Solution, stopped_short
from uavgym.core.config import Settings
from uavgym.scenarios.reliability import fading, tour
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan


class Budget(Settings):
    iterations: int = Field(default=150, ge=1, description="The most iterations of one SQP run")


class Options(Budget):
    margin: float = Field(default=0.0, ge=0, le=1, description="Reliability to aim for above the threshold")


def solve(
    config: Config,
    instance: Instance,
    rng: np.random.Generator,
    options: Options,
    free_power: bool = True,
    free_bits: bool = True,
) -> Plan:
    """The least energy that meets the threshold or, if none is found, the most reliable plan."""
    aim = instance._replace(min_reliability=np.array(instance.min_reliability + options.margin))
    programme = Programme(config, aim, options.iterations, free_power, free_bits)

    # SQP is very slow to give up on a threshold out of reach, so it first runs only if the tour meets it.
    if _tour_suffices(config, aim, free_bits):
        end = programme.least_energy(programme.start())
        if programme.meets_threshold(end.x):
            return finish(programme, end)

    # More power is never less reliable, so the most reliable plan has full power.
    full_power = Programme(config, aim, options.iterations, free_power=False, free_bits=free_bits)
    safest = full_power.most_reliable(full_power.start())
    if not full_power.meets_threshold(safest.x):
        return finish(full_power, safest)

    for start in (programme.start(), programme.adopt(full_power, safest.x)):
        end = programme.least_energy(start)
        if programme.meets_threshold(end.x):
            return finish(programme, end)
    return finish(full_power, safest._replace(converged=False))


def _tour_suffices(config: Config, instance: Instance, free_bits: bool) -> bool:
    record = config.record
    accelerations = tour.best_tour(record, instance)
    scales, bits = tour.full_power_bits(record, instance, accelerations)
    if not free_bits:
        bits = np.full_like(bits, bits.mean())
    return bool(fading.reliability(record, scales, bits) >= instance.min_reliability)


def finish(programme: Programme, end: Solution) -> Plan:
    """The plan at which the solver ended, with a warning if it stopped short."""
    if not end.converged:
        stopped_short(f"SQP did not converge in {end.iterations} iterations: the plan is its best try")
    return programme.plan(end.x)
