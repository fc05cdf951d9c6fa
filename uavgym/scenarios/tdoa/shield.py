"""Turns any action into a move that keeps the speed and range limits of `tdoa` and can still reach the goal.

In each function `previous` holds every UAV's position before the slot, and `uavs` its position after it.
"""

import math

from uavgym.core.engine.compiling import inline, merged
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip, norm, shorten
from uavgym.scenarios.tdoa.config import Config

_SLACK = 5e-3  # m; room for the rounding of a float32 action, without which a full-speed plan drifts


@merged
def follow(config: Config, previous: Array, offsets: Array, uavs: Array) -> None:
    """Move each auxiliary towards its offset from UAV 0, whose new position `uavs[0]` already holds."""
    lead_x, lead_y = uavs[0, 0] - previous[0, 0], uavs[0, 1] - previous[0, 1]
    for uav in range(1, len(uavs)):
        # An auxiliary that copies UAV 0's move keeps its offset (x, y), and with it both limits.
        x, y = previous[uav, 0] - previous[0, 0], previous[uav, 1] - previous[0, 1]

        target_x, target_y = shorten(offsets[uav - 1, 0], offsets[uav - 1, 1], 1.0)
        wanted_x = target_x * config.max_range - x + lead_x
        wanted_y = target_y * config.max_range - y + lead_y
        move_x, move_y = shorten(wanted_x, wanted_y, config.max_move)

        # It departs from that copy only as far as stays in range.
        dx, dy = move_x - lead_x, move_y - lead_y
        fraction = _largest_fraction(x, y, dx, dy, config.max_range + _SLACK)
        uavs[uav, 0] = uavs[0, 0] + x + fraction * dx
        uavs[uav, 1] = uavs[0, 1] + y + fraction * dy


@merged
def stay_homeward(config: Config, goal: Array, slots_left: int, previous: Array, uavs: Array) -> None:
    """Blend the move with the straight flight home, as little as keeps the goal within everyone's reach.

    Both ends of the blend meet the speed and range limits. So does the blend, if all UAVs share one fraction.
    """
    kept = (slots_left - 1) / slots_left  # the share of the way home that a straight flight leaves for later
    reach = (slots_left - 1) * config.max_move + _SLACK

    fraction = 1.0 if slots_left > 1 else 0.0
    for uav in range(len(uavs)):
        x, y = (previous[uav, 0] - goal[0]) * kept, (previous[uav, 1] - goal[1]) * kept
        dx, dy = uavs[uav, 0] - goal[0] - x, uavs[uav, 1] - goal[1] - y
        fraction = min(fraction, _largest_fraction(x, y, dx, dy, reach))

    if fraction < 1:
        blend_homeward(goal, slots_left, previous, uavs, fraction, uavs)


@merged
def blend_homeward(goal: Array, slots_left: int, previous: Array, wanted: Array, fraction: float, uavs: Array) -> None:
    """Put each UAV a `fraction` of the way from where its straight flight home leads to where it is `wanted`."""
    kept = (slots_left - 1) / slots_left
    for uav in range(len(uavs)):
        for axis in range(2):
            homeward = goal[axis] + (previous[uav, axis] - goal[axis]) * kept
            uavs[uav, axis] = homeward + fraction * (wanted[uav, axis] - homeward)


@inline
def _largest_fraction(x: float, y: float, dx: float, dy: float, radius: float) -> float:
    """The largest t in [0, 1] with |(x, y) + t (dx, dy)| <= radius, given that t = 0 will do."""
    if norm(x + dx, y + dy) <= radius:
        return 1.0

    # The greater root of a t² + 2 b t + c = 0.
    a = dx * dx + dy * dy
    b = x * dx + y * dy
    c = x * x + y * y - radius * radius
    if a == 0:
        return 0.0
    root = (math.sqrt(max(b * b - a * c, 0.0)) - b) / a
    return clip(root, 0.0, 1.0)
