"""What the environment of `gathering` decides when the agent does not: the association and the phases."""

import math

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.model import fill_ideal_offsets, fill_ideal_phases, fill_powers, half_width
from uavgym.scenarios.gathering.sorting import ascending

_PROBES = 32  # offsets at which the reach is tried, up to twice the height


@kernel
def associate(
    config: Config, instance: Instance, orbits: Array, weights: Array, association: Array, powers: Array
) -> Array:
    """Admit the pairs in reach by falling w (P_max - P), ties by device and then UAV, wherever they still fit.

    `powers` gets the power of each admitted link, and 0 for the other devices.
    """
    devices, uavs, needed = _near_pairs(config, instance.devices, orbits)
    keys, room = np.empty(len(needed)), np.full(len(orbits), config.capacity)
    for pair in range(len(keys)):
        keys[pair] = 1 / (weights[devices[pair]] * (config.max_power - needed[pair]))
    association[:], powers[:] = -1, 0.0
    for pair in ascending(keys):
        m, k = devices[pair], uavs[pair]
        chosen, demand, left = association[m], instance.demands[m], room[k]
        admitted = -np.int64((chosen < 0) & (demand <= left))  # a mask, since a branch on it is unpredictable
        association[m], room[k] = chosen + (admitted & (k + 1)), left - (admitted & demand)
        powers[m] -= admitted * needed[pair]
    return association


@kernel
def _near_pairs(config: Config, positions: Array, orbits: Array) -> tuple[Array, Array, Array]:
    """The device, UAV and power of each pair in reach.

    They come UAV by UAV. Pairs that share neither do not interact, so this order breaks ties as well.
    """
    size, offsets, count = len(orbits) * len(positions), np.empty(len(positions)), 0
    devices, uavs, powers = np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size)
    for k in range(len(orbits)):
        reach = _reach(config, orbits[k, 2])
        if reach > 0:
            own_devices, own_powers = devices[count:], powers[count:]
            fill_ideal_offsets(positions, orbits[k], offsets)
            for m in range(len(positions)):
                own_devices[m] = m
            near = _keep(offsets, reach, own_devices)
            fill_powers(config, offsets[:near], orbits[k, 2], own_powers)
            near = _keep(own_powers[:near], config.max_power, own_devices)
            uavs[count : count + near] = k
            count += near
    return devices, uavs, powers[:count]


@kernel
def _keep(values: Array, limit: float, labels: Array) -> int:
    """Move the values up to `limit` to the front, with their labels, and count them."""
    count = np.uint32(0)
    for i in range(len(values)):  # one that is left out is overwritten, which needs no branch
        value = values[i]
        values[count], labels[count] = value, labels[i]
        count = np.uint32(count + (value <= limit))
    return int(count)


@kernel
def _reach(config: Config, height: float) -> float:
    """An offset from which on every device needs more than `max_power`. The power rises with the offset."""
    offsets, powers = np.empty(_PROBES), np.empty(_PROBES)
    for i in range(_PROBES):
        offsets[i] = i * height * (2 / _PROBES)
    fill_powers(config, offsets, height, powers)
    for i in range(_PROBES):
        if powers[i] > config.max_power:
            return offsets[i]
    return math.inf


@kernel
def members(association: Array, uav: int, keys: Array) -> tuple[Array, Array]:
    """The devices of `uav` by rising key, and their keys."""
    devices, own, count = np.empty(len(keys), np.int64), np.empty(len(keys)), 0
    for m in range(len(keys)):
        if association[m] == uav:
            devices[count], own[count] = m, keys[m]
            count += 1
    ordered = np.empty(count, np.int64)
    for i, place in enumerate(ascending(own[:count])):
        ordered[i] = devices[place]
    for i in range(count):
        own[i] = keys[ordered[i]]
    return ordered, own[:count]


@kernel
def schedule(config: Config, instance: Instance, orbits: Array, association: Array, phases: Array) -> Array:
    """Eq. 28: the collision-free phases nearest the ideal ones in sum. No UAV may be overloaded.

    Less the air time before it, each phase must be at least the one before, and the last may exceed the first
    by the idle arc at most. So the linear programme is an isotonic regression with a bounded range.
    """
    fill_ideal_phases(instance.devices, orbits, association, phases)
    for k in range(len(orbits)):
        devices, wanted = members(association, k, phases)
        busy = 0.0
        for i, m in enumerate(devices):
            phases[m] = busy + half_width(config, instance.demands[m])
            wanted[i] -= phases[m]
            busy += 2 * half_width(config, instance.demands[m])
        fit, idle = _isotonic(wanted), max(2 * math.pi - busy, 0.0)
        floor = _best_floor(wanted, fit, idle)
        for i, m in enumerate(devices):
            phases[m] = (phases[m] + clip(fit[i], floor, floor + idle)) % (2 * math.pi)
    return phases


@kernel
def _isotonic(wanted: Array) -> Array:
    """The rising sequence nearest `wanted` in absolute differences, from the breakpoints of the cost so far."""
    fit, breakpoints = np.empty(len(wanted)), np.empty(len(wanted))
    for i, value in enumerate(wanted):
        # The value joins the sorted breakpoints twice, and the largest leaves.
        place = i
        while place and breakpoints[place - 1] > value:
            place -= 1
        for j in range(i, place + 1, -1):
            breakpoints[j] = breakpoints[j - 2]
        breakpoints[place] = breakpoints[min(place + 1, i)] = value
        fit[i] = breakpoints[i]
    for i in range(len(fit) - 2, -1, -1):
        fit[i] = min(fit[i], fit[i + 1])
    return fit


@kernel
def _best_floor(wanted: Array, fit: Array, span: float) -> float:
    """Where to put a window of width `span` so that clipping `fit` to it costs least, by bisection on the slope."""
    low, high = -4 * math.pi, 2 * math.pi
    for _ in range(48):
        floor, slope = (low + high) / 2, 0
        for i in range(len(fit)):
            clipped = clip(fit[i], floor, floor + span)
            slope += (clipped != fit[i]) * (1 if clipped > wanted[i] else -1)
        low, high = (floor, high) if slope < 0 else (low, floor)
    return high
