"""The speed limit of `capacity`, and its optional shield for the least received power."""

import math

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import distance
from uavgym.scenarios.capacity import zones
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.model import POWER_TOLERANCE_DB, margin_db, received
from uavgym.scenarios.capacity.zones import Grid

_HEIGHTS = 16  # tried in turn, since the power first rises with the height and then falls
_BISECTIONS = 20


@kernel
def limit_moves(config: Config, previous: Array, uavs: Array) -> None:
    """Shorten each move along its line. A zone is convex, so the UAV stays inside."""
    for j in range(len(uavs)):
        length = distance(previous[j], uavs[j])
        if length > config.max_move:
            for axis in range(3):
                uavs[j, axis] = previous[j, axis] + (uavs[j, axis] - previous[j, axis]) * config.max_move / length


@kernel
def group(config: Config, users: Array) -> tuple[Array, Array]:
    """The users sorted by zone, and where each zone's begin: zone j has `sorted[first[j]:first[j + 1]]`."""
    first, homes = np.zeros(config.num_uavs + 2, np.int64), np.empty(len(users), np.int64)
    for i in range(len(users)):
        homes[i] = zones.locate(config, users[i, 0], users[i, 1])[0]
        first[homes[i] + 2] += 1
    for j in range(1, len(first)):
        first[j] += first[j - 1]
    grouped = np.empty((len(users), 2))
    for i in range(len(users)):
        place = first[homes[i] + 1]
        grouped[place, 0], grouped[place, 1] = users[i, 0], users[i, 1]
        first[homes[i] + 1] += 1
    return grouped, first[:-1]


@kernel
def worst_margin_db(config: Config, users: Array, x: float, y: float, height: float) -> float:
    """The margin over P_min of the farthest of `users`; infinite if there are none."""
    farthest = 0.0
    for i in range(len(users)):
        farthest = max(farthest, (users[i, 0] - x) ** 2 + (users[i, 1] - y) ** 2)
    return margin_db(config, received(config, math.sqrt(farthest), height)) if len(users) else math.inf


@kernel
def cover(config: Config, grid: Grid, users: Array, uavs: Array) -> None:
    """Let each UAV climb until its users get P_min. If the ceiling is not enough, slide towards the centre."""
    grouped, first = group(config, users)
    for j in range(len(uavs)):
        own, uav = grouped[first[j] : first[j + 1]], uavs[j]
        if worst_margin_db(config, own, uav[0], uav[1], uav[2]) >= -POWER_TOLERANCE_DB:
            continue
        climb = (config.max_altitude - uav[2]) / _HEIGHTS
        for _ in range(_HEIGHTS):
            if _advance(config, own, uav, 0.0, 0.0, climb):
                break
        else:
            _advance(config, own, uav, grid.centers[j, 0] - uav[0], grid.centers[j, 1] - uav[1], 0.0)


@kernel
def _advance(config: Config, users: Array, uav: Array, dx: float, dy: float, dz: float) -> bool:
    """Move by the least share of (dx, dy, dz) that serves `users`. If the whole does not, move by it all."""
    served, low, high = _serves(config, users, uav, dx, dy, dz), 0.0, 1.0
    for _ in range(_BISECTIONS if served else 0):
        middle = (low + high) / 2
        if _serves(config, users, uav, middle * dx, middle * dy, middle * dz):
            high = middle
        else:
            low = middle
    uav[0], uav[1], uav[2] = uav[0] + high * dx, uav[1] + high * dy, uav[2] + high * dz
    return served


@inline
def _serves(config: Config, users: Array, uav: Array, dx: float, dy: float, dz: float) -> bool:
    return worst_margin_db(config, users, uav[0] + dx, uav[1] + dy, uav[2] + dz) >= 0
