"""The sets that GSDA projects on (Eq. 27). In one coordinate each is an interval."""

import math

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.shield import worst_margin_db

_SCAN, _HALVINGS = 32, 40


@kernel
def zone_interval(config: Config, center: Array, uav: Array, axis: int) -> tuple[float, float]:
    """The values of one coordinate that keep a UAV in its zone and heights, given its other two."""
    if axis == 2:
        return config.min_altitude, config.max_altitude
    half, across = config.zone_size / 2, abs(uav[1 - axis] - center[1 - axis])
    if config.hexagonal:
        half = max(
            0.0, min(half, 2 * half - math.sqrt(3) * across) if axis == 0 else (2 * half - across) / math.sqrt(3)
        )
    return center[axis] - half, center[axis] + half


@kernel
def served_interval(
    config: Config, users: Array, uav: Array, axis: int, low: float, high: float
) -> tuple[float, float]:
    """The part of [low, high] that gives all `users` P_min or, if there is none, the point of least shortfall."""
    cell, peak = (high - low) / _SCAN, low
    for i in range(1, _SCAN + 1):
        if _margin(config, users, uav, axis, low + i * cell) > _margin(config, users, uav, axis, peak):
            peak = low + i * cell
    for _ in range(_HALVINGS):
        cell /= 2
        for value in (max(peak - cell, low), min(peak + cell, high)):
            if _margin(config, users, uav, axis, value) > _margin(config, users, uav, axis, peak):
                peak = value
    if _margin(config, users, uav, axis, peak) < 0:
        return peak, peak
    return _edge(config, users, uav, axis, peak, low), _edge(config, users, uav, axis, peak, high)


@kernel
def _edge(config: Config, users: Array, uav: Array, axis: int, inside: float, outside: float) -> float:
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if _margin(config, users, uav, axis, middle) >= 0 else (inside, middle)
    return inside


@inline
def _margin(config: Config, users: Array, uav: Array, axis: int, value: float) -> float:
    x, y, height = value if axis == 0 else uav[0], value if axis == 1 else uav[1], value if axis == 2 else uav[2]
    return worst_margin_db(config, users, x, y, height)
