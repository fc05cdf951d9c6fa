"""Chooses one UAV's devices and their collision-free phases together, by dynamic programming."""

import math

import numpy as np

from uavgym.baselines.gathering.mes import MAX_TABLE
from uavgym.core.engine.compiling import simd
from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.physics.geometry import norm
from uavgym.scenarios.gathering import model
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance


def pack(config: Config, instance: Instance, weights: Array, orbit: Array, free: Array) -> tuple[Array, Array]:
    """Those of the devices `free` that save the most when served in the order of their ideal phases, and the phases."""
    if len(free) * config.capacity > MAX_TABLE:
        raise InputError("the schedule is too large: state capacity and demands in coarser units")
    if not len(free):
        return free, np.empty(0)
    x, y = (instance.devices[free] - orbit[:2]).T
    ideal = np.arctan2(y, x)
    ordered = np.sort(ideal)
    gaps = np.diff(ordered, append=ordered[0] + 2 * np.pi)
    cut = ordered[gaps.argmax()] + gaps.max() / 2  # the cycle is opened where no device is
    free = free[np.argsort((ideal - cut) % (2 * np.pi))]
    phases = cut + np.pi * np.arange(2 * config.capacity + 1) / config.capacity  # of every half unit of air time
    track = orbit[:2, None] + orbit[3] * np.array([np.cos(phases), np.sin(phases)])
    middles = _choose(config.record, instance.devices[free], instance.demands[free], weights[free], track, orbit[2])
    return free[middles >= 0], phases[middles[middles >= 0]] % (2 * np.pi)


@simd
def _choose(config: Config, devices: Array, demands: Array, weights: Array, track: Array, height: float) -> Array:
    """For each device, the middle of its transmission as an index into `track`, or -1."""
    best, gains = np.zeros(config.capacity + 1), np.empty(config.capacity + 1)  # by the air time used
    ends = np.zeros((len(devices), config.capacity + 1), np.bool_)  # the device is served, and ends here
    waits = np.zeros((len(devices), config.capacity + 1), np.bool_)  # the last unit is idle
    for m in range(len(devices)):
        demand, x, y = demands[m], devices[m, 0], devices[m, 1]
        for start in range(config.capacity + 1 - demand):
            offset = norm(x - track[0, 2 * start + demand], y - track[1, 2 * start + demand])
            gain = weights[m] * model.saving(config, demand, model.required_power(config, offset, height))
            gains[start] = best[start] + gain if gain > 0 else -math.inf
        for end in range(demand, config.capacity + 1):
            ends[m, end], waits[m, end] = gains[end - demand] > best[end], best[end - 1] >= gains[end - demand]
            waits[m, end] &= best[end - 1] > best[end]
            best[end] = max(best[end], best[end - 1], gains[end - demand])
    middles, end = np.full(len(devices), -1), config.capacity
    for m in range(len(devices) - 1, -1, -1):
        while waits[m, end]:
            end -= 1
        if ends[m, end]:
            middles[m], end = 2 * end - demands[m], end - demands[m]
    return middles
