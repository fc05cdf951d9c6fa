"""Keeps a flight of `reliability` within its limits, and able to end exactly in the goal state."""

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.physics.geometry import clip
from uavgym.scenarios.reliability.config import Config


@kernel
def velocity_range(config: Config, slots_left: int, way: float, velocity: float, final: float) -> tuple[float, float]:
    """On one axis, exactly the next velocities from which `way` metres can be ended at the velocity `final`.

    Rounding may cross the two ends by 1e-13. Further apart, they mean that the goal is out of reach.
    """
    if slots_left == 1:
        return final, final
    total = way / config.step_duration - (velocity + final) / 2  # what the velocities in between must sum to
    return _lowest(config, slots_left, total, velocity, final), -_lowest(config, slots_left, -total, -velocity, -final)


@inline
def _lowest(config: Config, slots_left: int, total: float, velocity: float, final: float) -> float:
    """The least next velocity from which the fastest flight still sums to `total`.

    That flight speeds up for m slots, and then keeps to the most that the speed limit and braking allow. Its sum is
    concave and piecewise linear in the next velocity, so Newton's method ends on the root, mostly at once.
    """
    limit, change = config.max_velocity, config.max_acceleration * config.step_duration
    lowest = max(-limit, velocity - change, final - (slots_left - 1) * change)
    braking_slots = np.floor((limit - final) / change)
    while True:
        headroom = min(limit - lowest, (final - lowest + (slots_left - 1) * change) / 2)
        m = clip(np.floor(headroom / change), 0.0, slots_left - 2.0)
        rest = slots_left - 2 - m
        braking = min(rest, braking_slots)
        capped = braking * final + change * braking * (braking + 1) / 2 + (rest - braking) * limit
        root = (total - change * m * (m + 1) / 2 - capped) / (m + 1)
        if not root > lowest:
            return lowest
        lowest = root


@inline
def limit_acceleration(
    config: Config, slots_left: int, way: float, velocity: float, final: float, wanted: float
) -> float:
    """On one axis, the allowed acceleration nearest to `wanted`."""
    low, high = velocity_range(config, slots_left, way, velocity, final)
    return (min(max(velocity + wanted * config.step_duration, low), high) - velocity) / config.step_duration
