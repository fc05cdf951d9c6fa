"""The collision-free phases of Eq. 28, which the environment of `gathering` sets when the agent does not."""

import math

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.model import fill_ideal_phases, half_width
from uavgym.scenarios.gathering.sorting import members

_BISECTIONS = 48


@kernel
def schedule(config: Config, instance: Instance, orbits: Array, association: Array, phases: Array) -> Array:
    """Eq. 28: the collision-free phases nearest the ideal ones in sum. No UAV may be overloaded.

    Less the air time before it, each phase must be at least the one before, and the last may exceed the first
    by the idle arc at most. So the linear programme is an isotonic regression with a bounded range.
    """
    fill_ideal_phases(instance.devices, orbits, association, phases)
    for k in range(len(orbits)):
        devices, wanted = members(association, k, phases)

        # Lay the transmissions end to end. `wanted` becomes the delay that would bring each to its ideal phase.
        busy = 0.0
        for i, m in enumerate(devices):
            phases[m] = busy + half_width(config, instance.demands[m])
            wanted[i] -= phases[m]
            busy += 2 * half_width(config, instance.demands[m])

        idle = max(2 * math.pi - busy, 0.0)
        delays = _isotonic(wanted)
        floor = _best_floor(wanted, delays, idle)
        for i, m in enumerate(devices):
            phases[m] = (phases[m] + clip(delays[i], floor, floor + idle)) % (2 * math.pi)
    return phases


@kernel
def _isotonic(wanted: Array) -> Array:
    """The rising sequence nearest `wanted` in absolute differences, from the breakpoints of the cost so far."""
    fit = np.empty(len(wanted))
    breakpoints = np.empty(len(wanted))
    for i, value in enumerate(wanted):
        # The value joins the sorted breakpoints twice, and the largest leaves.
        place = i
        while place and breakpoints[place - 1] > value:
            place -= 1
        for j in range(i, place + 1, -1):
            breakpoints[j] = breakpoints[j - 2]
        breakpoints[place] = value
        breakpoints[min(place + 1, i)] = value
        fit[i] = breakpoints[i]

    for i in range(len(fit) - 2, -1, -1):
        fit[i] = min(fit[i], fit[i + 1])
    return fit


@kernel
def _best_floor(wanted: Array, fit: Array, span: float) -> float:
    """Where to put a window of width `span` so that clipping `fit` to it costs least, by bisection on the slope."""
    low, high = -4 * math.pi, 2 * math.pi
    for _ in range(_BISECTIONS):
        floor = (low + high) / 2
        slope = 0
        for i in range(len(fit)):
            clipped = clip(fit[i], floor, floor + span)
            direction = 1 if clipped > wanted[i] else -1
            slope += direction if clipped != fit[i] else 0

        if slope < 0:
            low = floor
        else:
            high = floor
    return high
