"""Keeps a flight of `reliability` within its limits, and able to end exactly in the goal state.

The limits hold on each axis apart, so every function here works on one axis. `way` is the offset of
the goal in m, and `final` the goal's velocity.
"""

import numpy as np

from uavgym.core.engine.compiling import inline, merged
from uavgym.physics.geometry import clip
from uavgym.scenarios.reliability.config import Config


@inline
def limit_acceleration(
    config: Config, slots_left: int, way: float, velocity: float, final: float, wanted: float
) -> float:
    """The allowed acceleration nearest to `wanted`."""
    return (next_velocity(config, slots_left, way, velocity, final, wanted) - velocity) / config.step_duration


@inline
def next_velocity(config: Config, slots_left: int, way: float, velocity: float, final: float, wanted: float) -> float:
    """The velocity after a slot of that acceleration."""
    limit = config.max_velocity
    change = config.max_acceleration * config.step_duration
    reached = clip(
        velocity + wanted * config.step_duration, max(-limit, velocity - change), min(limit, velocity + change)
    )
    if _has_time_to_spare(config, slots_left, inner_total(config, way, velocity, final), reached, final):
        return reached

    low, high = velocity_range(config, slots_left, way, velocity, final)
    return clip(reached, low, high)


@inline
def _has_time_to_spare(config: Config, slots_left: int, total: float, reached: float, final: float) -> bool:
    """A quick test that mostly spares `velocity_range`. If it passes, the goal state can be reached for certain.

    A flight at the speed limit loses at most gap² / (2 change) of its sum to each end that lies a gap below the limit.
    """
    limit = config.max_velocity
    change = config.max_acceleration * config.step_duration
    rest = total - reached
    at_limit = (slots_left - 2) * limit

    can_keep_up = 2 * change * (at_limit - rest) > (limit - reached) ** 2 + (limit - final) ** 2
    can_hold_back = 2 * change * (at_limit + rest) > (limit + reached) ** 2 + (limit + final) ** 2
    return can_keep_up and can_hold_back and abs(reached - final) < (slots_left - 1) * change


@merged
def velocity_range(config: Config, slots_left: int, way: float, velocity: float, final: float) -> tuple[float, float]:
    """The least and the most next velocity from which the goal state can still be reached.

    Rounding may cross the two ends by 1e-13. Further apart, they mean that the goal is out of reach.
    """
    if slots_left == 1:
        return final, final

    total = inner_total(config, way, velocity, final)
    low = _lowest(config, slots_left, total, velocity, final)
    high = -_lowest(config, slots_left, -total, -velocity, -final)
    return low, high


@inline
def inner_total(config: Config, way: float, velocity: float, final: float) -> float:
    """What the velocities between this one and the final one must sum to."""
    return way * (1 / config.step_duration) - (velocity + final) / 2


@inline
def _lowest(config: Config, slots_left: int, total: float, velocity: float, final: float) -> float:
    """The least next velocity from which the fastest flight still sums to `total`.

    That flight speeds up for some slots, and then keeps to the most that the speed limit and braking
    allow. Its sum is concave and piecewise linear in the next velocity, so Newton's method ends on the
    root, mostly at once.
    """
    limit = config.max_velocity
    change = config.max_acceleration * config.step_duration  # of the velocity in one slot, at most
    most_braking = np.floor((limit - final) / change)

    lowest = max(-limit, velocity - change, final - (slots_left - 1) * change)
    while True:
        headroom = min(limit - lowest, (final - lowest + (slots_left - 1) * change) / 2)
        speeding = clip(np.floor(headroom / change), 0.0, slots_left - 2.0)
        rest = slots_left - 2 - speeding
        braking = min(rest, most_braking)

        rest_total = braking * final + change * braking * (braking + 1) / 2 + (rest - braking) * limit
        root = (total - change * speeding * (speeding + 1) / 2 - rest_total) / (speeding + 1)
        if not root > lowest:
            return lowest
        lowest = root
