"""The speed limit of `capacity`, and its optional shield for the least received power."""

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.physics.channels.link import Point
from uavgym.physics.geometry import distance
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.link import POWER_TOLERANCE_DB, margin_db, weakest_power
from uavgym.scenarios.capacity.zones import Grid, group_by_zone

_HEIGHTS = 16  # tried in turn, since the power need not rise with the height all the way


@kernel
def limit_moves(config: Config, previous: Array, uavs: Array) -> None:
    """Shorten each move along its line. A zone is convex, so the UAV stays inside."""
    for j in range(len(uavs)):
        length = distance(previous[j], uavs[j])
        if length > config.max_move:
            for axis in range(3):
                move = uavs[j, axis] - previous[j, axis]
                uavs[j, axis] = previous[j, axis] + move * config.max_move / length


@kernel
def cover(config: Config, draws: Array, grid: Grid, users: Array, uavs: Array, bisections: int = 20) -> None:
    """Let each UAV climb until its users get P_min. If the ceiling is not enough, slide towards the centre.

    With fewer `bisections` it is faster, and goes a little farther than it must.
    """
    grouped, first = group_by_zone(config, users)
    for j in range(len(uavs)):
        own = grouped[first[j] : first[j + 1]]
        uav = uavs[j]
        if len(own) == 0:
            continue

        power = weakest_power(config, draws, own, (uav[0], uav[1], uav[2]))
        if margin_db(config, power) >= -POWER_TOLERANCE_DB:
            continue

        climb = (0.0, 0.0, (config.max_altitude - uav[2]) / _HEIGHTS)
        for _ in range(_HEIGHTS):
            if _advance(config, draws, own, uav, climb, bisections):
                break
        else:
            slide = (grid.centers[j, 0] - uav[0], grid.centers[j, 1] - uav[1], 0.0)
            _advance(config, draws, own, uav, slide, bisections)


@kernel
def _advance(config: Config, draws: Array, users: Array, uav: Array, move: Point, bisections: int) -> bool:
    """Make the least share of `move` that serves `users`, or else all of it. Returns whether they are served."""
    start = (uav[0], uav[1], uav[2])
    power = weakest_power(config, draws, users, _along(start, move, 1.0))
    served = margin_db(config, power) >= 0

    low, high = 0.0, 1.0
    if served:
        for _ in range(bisections):
            middle = (low + high) / 2
            power = weakest_power(config, draws, users, _along(start, move, middle))
            if margin_db(config, power) >= 0:
                high = middle
            else:
                low = middle

    uav[0], uav[1], uav[2] = _along(start, move, high)
    return served


@kernel
def _along(start: Point, move: Point, share: float) -> Point:
    return start[0] + share * move[0], start[1] + share * move[1], start[2] + share * move[2]
