"""Where the UAVs of `capacity` may fly: their start, the speed limit, buildings, and the optional shield for P_min."""

import numpy as np

from uavgym.core.engine.compiling import deferred, kernel, merged
from uavgym.core.layout import Array
from uavgym.physics.channels.link import Point
from uavgym.physics.geometry import distance
from uavgym.scenarios.capacity.config import LEVELS, POWER_TOLERANCE_DB, Config
from uavgym.scenarios.capacity.link import farthest, margin_db, weakest_power
from uavgym.scenarios.capacity.zones import Grid, group_by_zone, pull_inside
from uavgym.scenarios.cities.queries import intrusion, move_outdoors, roof_height

_HEIGHTS = 16  # tried in turn, since the power need not rise with the height all the way
_STRIDE = LEVELS // _HEIGHTS
LEVEL_BISECTIONS = _STRIDE.bit_length() - 1  # so many end on one of the levels
_ROUNDING = 1e-6  # of a level; a UAV that is so little below one counts as on it
_WALL_BISECTIONS = 6  # so a UAV stops within a 64th of its move from a wall
_HOP = 10.0  # m; what it then climbs


@kernel
def fill_start(config: Config, draws: Array, grid: Grid, uavs: Array) -> None:
    """Put each UAV over its centre, at the ceiling. If a tower stands there, it starts beside it."""
    for j in range(config.num_uavs):
        center_x, center_y = grid.centers[j, 0], grid.centers[j, 1]
        dx = dy = 0.0
        if config.has_city:
            dx, dy = _beside_tower(config, draws, center_x, center_y)

        uavs[j, 0], uavs[j, 1] = center_x + dx, center_y + dy
        uavs[j, 2] = config.max_altitude


@deferred
def _beside_tower(config: Config, draws: Array, center_x: float, center_y: float) -> tuple[float, float]:
    """The offset of open ground from a centre on which a tower stands, and else none."""
    if roof_height(config, draws, center_x, center_y) <= config.max_altitude:
        return 0.0, 0.0
    x, y = move_outdoors(config, draws, center_x, center_y)
    return pull_inside(config, x - center_x, y - center_y)


@kernel
def limit_moves(config: Config, previous: Array, uavs: Array) -> None:
    """`limit_move` for every UAV."""
    for j in range(len(uavs)):
        limit_move(config, previous[j], uavs[j])


@merged
def limit_move(config: Config, previous: Array, uav: Array) -> None:
    """Shorten a move along its line. A zone is convex, so the UAV stays inside."""
    length = distance(previous, uav)
    if length > config.max_move:
        for axis in range(3):
            move = uav[axis] - previous[axis]
            uav[axis] = previous[axis] + move * config.max_move / length


@kernel
def avoid_buildings(config: Config, draws: Array, previous: Array, uavs: Array) -> None:
    """Stop each UAV before the first building in its way, and let it climb a little with what is left of its move.

    That takes a sensor that looks ahead, and no map. The line to the raised end is free, since it is above a free one.
    """
    for j in range(len(uavs)):
        start = previous[j, 0], previous[j, 1], previous[j, 2]
        wanted = uavs[j, 0], uavs[j, 1], uavs[j, 2]
        if _is_free(config, draws, start, wanted):
            continue

        move = wanted[0] - start[0], wanted[1] - start[1], wanted[2] - start[2]
        share = 0.0
        for k in range(1, _WALL_BISECTIONS + 1):
            trial = share + 1 / (1 << k)
            if _is_free(config, draws, start, _along(start, move, trial)):
                share = trial

        x, y, height = _along(start, move, share)
        climb = min(_HOP, config.max_move - share * distance(previous[j], uavs[j]))
        uavs[j, 0], uavs[j, 1] = x, y
        uavs[j, 2] = min(height + climb, config.max_altitude)


@merged
def _is_free(config: Config, draws: Array, start: Point, end: Point) -> bool:
    """A way that ends right on a wall passes through nothing, but the next could not leave from there."""
    return intrusion(config, draws, start, end) == 0 and intrusion(config, draws, end, end) == 0


@deferred
def cover(config: Config, draws: Array, grid: Grid, users: Array, uavs: Array) -> None:
    """Let each UAV climb until its users get P_min. If the ceiling is not enough, slide towards the centre."""
    grouped, first = group_by_zone(config, users)
    cover_grouped(config, draws, grid, grouped, first, uavs, 20)


@kernel
def cover_grouped(
    config: Config, draws: Array, grid: Grid, grouped: Array, first: Array, uavs: Array, bisections: int
) -> None:
    """`cover` for users grouped by zone. With fewer `bisections` it is faster, and goes a little too far."""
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
def cover_from_floor(config: Config, grid: Grid, grouped: Array, first: Array, uavs: Array) -> Array:
    """`cover_grouped` with LEVEL_BISECTIONS, for UAVs on the floor and the paper's law.

    All the heights that it tries are then levels, so it looks them up in `serving_radii`, which is ten times faster.
    It returns the ground distance from each UAV to its farthest user.
    """
    radii = config.serving_radii
    needed = np.empty(len(uavs))
    levels = np.zeros(len(uavs), np.int64)
    strides = np.zeros(len(uavs), np.int64)  # how far below its level each search still reaches

    for j in range(len(uavs)):
        own = grouped[first[j] : first[j + 1]]
        needed[j] = farthest(own, uavs[j, 0], uavs[j, 1])
        if len(own) == 0 or needed[j] <= radii[0]:
            continue

        level = LEVELS
        for k in range(_HEIGHTS - 1, 0, -1):
            level = k * _STRIDE if needed[j] <= radii[k * _STRIDE] else level
        levels[j] = level

        if needed[j] <= radii[level]:
            strides[j] = _STRIDE
        else:
            _slide(own, radii[LEVELS], grid.centers[j], uavs[j])
            needed[j] = farthest(own, uavs[j, 0], uavs[j, 1])

    for k in range(1, LEVEL_BISECTIONS + 1):  # all UAVs together, so that they do not wait for each other's look-ups
        for j in range(len(uavs)):
            stride = strides[j] >> k
            levels[j] -= stride * (needed[j] <= radii[levels[j] - stride])

    for j in range(len(uavs)):
        uavs[j, 2] += (config.max_altitude - config.min_altitude) * levels[j] / LEVELS
    return needed


@merged
def surely_covers(config: Config, needed: Array, uavs: Array) -> bool:
    """Whether the levels below and above each UAV both serve the ground distance that is `needed`."""
    radii = config.serving_radii
    levels_per_metre = LEVELS / max(config.max_altitude - config.min_altitude, 1e-9)
    for j in range(len(uavs)):
        below = min(int((uavs[j, 2] - config.min_altitude) * levels_per_metre + _ROUNDING), LEVELS)
        if needed[j] > min(radii[below], radii[min(below + 1, LEVELS)]):
            return False
    return True


@merged
def _slide(users: Array, radius: float, center: Array, uav: Array) -> None:
    """Go the least share of the way to `center` that has all `users` within `radius`, or else all of it."""
    dx, dy = center[0] - uav[0], center[1] - uav[1]
    share = 1.0
    if farthest(users, center[0], center[1]) <= radius:
        for k in range(1, LEVEL_BISECTIONS + 1):
            stride = 1 / (1 << k)
            trial = share - stride
            share -= stride * (farthest(users, uav[0] + trial * dx, uav[1] + trial * dy) <= radius)

    uav[0] += share * dx
    uav[1] += share * dy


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
