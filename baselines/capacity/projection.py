"""The sets that GSDA projects on (Eq. 27). In one coordinate each is an interval."""

import math

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.link import margin_db, paper_weakest_power

_SCAN = 32  # cells in which the peak of the margin is first looked for
_HALVINGS = 40


@kernel
def zone_interval(config: Config, center: Array, uav: Array, axis: int) -> tuple[float, float]:
    """The values of one coordinate that keep a UAV in its zone and heights, given its other two."""
    if axis == 2:
        return config.min_altitude, config.max_altitude

    half = config.zone_size / 2
    if config.hexagonal:
        across = abs(uav[1 - axis] - center[1 - axis])
        if axis == 0:
            half = max(0.0, min(half, 2 * half - math.sqrt(3) * across))
        else:
            half = max(0.0, (2 * half - across) / math.sqrt(3))
    return center[axis] - half, center[axis] + half


@kernel
def served_interval(
    config: Config, users: Array, uav: Array, axis: int, low: float, high: float
) -> tuple[float, float]:
    """The part of [low, high] that gives all `users` P_min or, if there is none, the point of least shortfall."""
    peak = _peak(config, users, uav, axis, low, high)
    if _margin(config, users, uav, axis, peak) < 0:
        return peak, peak
    return _edge(config, users, uav, axis, peak, low), _edge(config, users, uav, axis, peak, high)


@kernel
def _peak(config: Config, users: Array, uav: Array, axis: int, low: float, high: float) -> float:
    """The point of [low, high] with the largest margin: the best of a scan, refined by ever shorter steps."""
    cell = (high - low) / _SCAN
    peak = low
    for i in range(1, _SCAN + 1):
        value = low + i * cell
        if _margin(config, users, uav, axis, value) > _margin(config, users, uav, axis, peak):
            peak = value

    for _ in range(_HALVINGS):
        cell /= 2
        for value in (max(peak - cell, low), min(peak + cell, high)):
            if _margin(config, users, uav, axis, value) > _margin(config, users, uav, axis, peak):
                peak = value
    return peak


@kernel
def _edge(config: Config, users: Array, uav: Array, axis: int, inside: float, outside: float) -> float:
    """The last point that serves `users` on the way from `inside` to `outside`, by bisection."""
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        if _margin(config, users, uav, axis, middle) >= 0:
            inside = middle
        else:
            outside = middle
    return inside


@kernel
def _margin(config: Config, users: Array, uav: Array, axis: int, value: float) -> float:
    """The worst margin of `users` over P_min, in dB, with one coordinate of the UAV set to `value`."""
    if len(users) == 0:
        return math.inf

    x = value if axis == 0 else uav[0]
    y = value if axis == 1 else uav[1]
    height = value if axis == 2 else uav[2]
    return margin_db(config, paper_weakest_power(config, users, (x, y, height)))
