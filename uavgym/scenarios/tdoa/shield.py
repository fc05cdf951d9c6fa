"""Turns any action into a move that keeps the speed and range limits of `tdoa` and can still reach the goal."""

import math

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip, norm, shorten
from uavgym.scenarios.tdoa.config import Config

_SLACK = 5e-3  # m; room for the rounding of a float32 action, without which a full-speed plan drifts


@kernel
def follow(config: Config, previous: Array, offsets: Array, uavs: Array) -> None:
    """Move each auxiliary towards its offset from UAV 0, which `uavs[0]` already holds."""
    lead_x, lead_y = uavs[0, 0] - previous[0, 0], uavs[0, 1] - previous[0, 1]
    for n in range(1, len(uavs)):
        # Relative to UAV 0's new position, (x, y) is where copying its move leads: always within both limits.
        x, y = previous[n, 0] - previous[0, 0], previous[n, 1] - previous[0, 1]
        target_x, target_y = shorten(offsets[n - 1, 0], offsets[n - 1, 1], 1.0)
        move_x, move_y = shorten(
            target_x * config.max_range - x + lead_x, target_y * config.max_range - y + lead_y, config.max_move
        )
        dx, dy = move_x - lead_x, move_y - lead_y
        fraction = _largest_fraction(x, y, dx, dy, config.max_range + _SLACK)
        uavs[n, 0], uavs[n, 1] = uavs[0, 0] + x + fraction * dx, uavs[0, 1] + y + fraction * dy


@kernel
def stay_homeward(config: Config, goal: Array, slots_left: int, previous: Array, uavs: Array) -> None:
    """Blend the move with the straight flight home, as little as keeps the goal within everyone's reach.

    Both ends of the blend meet the speed and range limits. So does the blend, if all UAVs share one fraction.
    """
    kept, reach = (slots_left - 1) / slots_left, (slots_left - 1) * config.max_move + _SLACK
    fraction = 1.0 if slots_left > 1 else 0.0
    for n in range(len(uavs)):
        x, y = (previous[n, 0] - goal[0]) * kept, (previous[n, 1] - goal[1]) * kept
        fraction = min(fraction, _largest_fraction(x, y, uavs[n, 0] - goal[0] - x, uavs[n, 1] - goal[1] - y, reach))
    if fraction < 1:
        for n in range(len(uavs)):
            for axis in range(2):
                home = goal[axis] + (previous[n, axis] - goal[axis]) * kept
                uavs[n, axis] = home + fraction * (uavs[n, axis] - home)


@inline
def _largest_fraction(x: float, y: float, dx: float, dy: float, radius: float) -> float:
    """The largest t in [0, 1] with |(x, y) + t (dx, dy)| <= radius, given that t = 0 will do."""
    if norm(x + dx, y + dy) <= radius:
        return 1.0
    a, b, c = dx * dx + dy * dy, x * dx + y * dy, x * x + y * y - radius * radius
    return clip((math.sqrt(max(b * b - a * c, 0.0)) - b) / a, 0.0, 1.0) if a > 0 else 0.0
