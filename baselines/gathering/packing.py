"""Chooses one UAV's devices and their collision-free phases together, by dynamic programming."""

import math

import numpy as np

from uavgym.baselines.gathering.cycle import only
from uavgym.baselines.gathering.mes import MAX_TABLE
from uavgym.core.engine.compiling import kernel
from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.link import track_powers
from uavgym.scenarios.gathering.model import saving


def pack(config: Config, instance: Instance, weights: Array, orbit: Array, free: Array) -> tuple[Array, Array]:
    """Those of the devices `free` that save the most when served in the order of their ideal phases, and the phases."""
    if len(free) * config.capacity > MAX_TABLE:
        raise InputError("the schedule is too large: state capacity and demands in coarser units")
    if not len(free):
        return free, np.empty(0)

    x, y = (instance.devices[free] - orbit[:2]).T
    ideal = np.arctan2(y, x)
    cut = _widest_gap(ideal)  # the cycle is opened where no device is
    free = free[np.argsort((ideal - cut) % (2 * np.pi))]

    phases = cut + np.pi * np.arange(2 * config.capacity + 1) / config.capacity  # of every half unit of air time
    track = orbit[:2] + orbit[3] * np.column_stack([np.cos(phases), np.sin(phases)])
    middles = _choose(config.record, only(instance, free), weights[free], track, orbit[2])

    served = middles >= 0
    return free[served], phases[middles[served]] % (2 * np.pi)


def _widest_gap(angles: Array) -> float:
    """The middle of the widest arc between neighbouring angles."""
    ordered = np.sort(angles)
    gaps = np.diff(ordered, append=ordered[0] + 2 * np.pi)
    return ordered[gaps.argmax()] + gaps.max() / 2


@kernel
def _choose(config: Config, instance: Instance, weights: Array, track: Array, height: float) -> Array:
    """For each device, the middle of its transmission as an index into `track`, or -1."""
    count = len(instance.devices)
    best = np.zeros(config.capacity + 1)  # the most savings within each air time, from the devices so far
    with_device = np.empty(config.capacity + 1)  # the same if the next device starts after that time
    ends = np.zeros((count, config.capacity + 1), np.bool_)  # the device is served, and ends here
    waits = np.zeros((count, config.capacity + 1), np.bool_)  # the last unit is idle

    for m in range(count):
        x, y = instance.devices[m, 0], instance.devices[m, 1]
        demand = instance.demands[m]
        places = track[demand : len(track) - demand : 2]  # of the UAV in mid-transmission, for each start
        powers = track_powers(config, instance.channel_draws, x, y, places, height)
        for start in range(len(powers)):
            gain = weights[m] * saving(config, demand, powers[start])
            with_device[start] = best[start] + gain if gain > 0 else -math.inf

        for end in range(demand, config.capacity + 1):
            skipping = best[end]
            serving = with_device[end - demand]
            waiting = best[end - 1]
            ends[m, end] = serving > skipping
            waits[m, end] = (waiting >= serving) & (waiting > skipping)
            best[end] = max(skipping, waiting, serving)

    middles = np.full(count, -1)
    end = config.capacity
    for m in range(count - 1, -1, -1):
        while waits[m, end]:
            end -= 1
        if ends[m, end]:
            middles[m] = 2 * end - instance.demands[m]
            end -= instance.demands[m]
    return middles
