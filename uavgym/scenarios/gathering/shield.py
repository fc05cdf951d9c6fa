"""Measures and drops the links that break a constraint of `gathering`."""

import math

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.model import OVERLAP_TOLERANCE, POWER_TOLERANCE, half_width, worst_overlap
from uavgym.scenarios.gathering.sorting import members


@kernel
def drop_failed(config: Config, powers: Array, association: Array) -> float:
    """Drop the links that need more than `max_power`, and return the worst excess."""
    worst = 0.0
    for m in range(len(powers)):
        if association[m] >= 0 and powers[m] > config.max_power + POWER_TOLERANCE:
            association[m] = -1
            worst = max(worst, powers[m] - config.max_power)
    return worst


@kernel
def overload(config: Config, demands: Array, association: Array) -> float:
    """The worst load above `capacity`."""
    loads = np.zeros(config.num_uavs)
    worst = 0.0
    for m in range(len(demands)):
        if association[m] >= 0:
            loads[association[m]] += demands[m]
            worst = max(worst, loads[association[m]] - config.capacity)
    return worst


@kernel
def drop_overload(config: Config, demands: Array, powers: Array, association: Array) -> None:
    """Drop each UAV's costliest links, until its load fits."""
    for k in range(config.num_uavs):
        devices, _ = members(association, k, powers)
        load = 0
        for m in devices:
            load += demands[m]
            if load > config.capacity:
                association[m] = -1


@kernel
def overlap(config: Config, demands: Array, phases: Array, association: Array) -> float:
    """The worst overlap beyond its tolerance, for phases in [0, 2π]."""
    worst = 0.0
    for k in range(config.num_uavs):
        devices, own_phases = members(association, k, phases)
        own_demands = np.empty(len(devices), demands.dtype)
        for i, m in enumerate(devices):
            own_demands[i] = demands[m]
        worst = max(worst, worst_overlap(config, own_phases, own_demands))
    return worst if worst > OVERLAP_TOLERANCE else 0.0


@kernel
def drop_collisions(config: Config, demands: Array, phases: Array, keys: Array, association: Array) -> None:
    """By rising key, drop each link that overlaps one already kept."""
    for k in range(config.num_uavs):
        devices, _ = members(association, k, keys)
        kept = 0  # the links that stay gather at the front of `devices`
        for m in devices:
            for other in devices[:kept]:
                apart = math.pi - abs(math.pi - abs(phases[m] - phases[other]))
                needed = half_width(config, demands[m] + demands[other])
                if needed - apart > OVERLAP_TOLERANCE:
                    association[m] = -1
                    break
            else:
                devices[kept] = m
                kept += 1
