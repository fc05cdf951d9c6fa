"""What the observation of `capacity` says of the users in each zone."""

import math

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array
from uavgym.scenarios.capacity import zones
from uavgym.scenarios.capacity.config import Config

COUNT, CENTROID, DEVIATION, REACH = 0, 1, 3, 5  # where each part of a zone's features begins
FEATURES = 13
CROWD = "user count × zones/users; centroid (2); standard deviation (2); reach towards 0°, 45°, ... (8)"

Four = tuple[float, float, float, float]


@kernel
def describe(config: Config, users: Array, features: Array) -> None:
    """Each zone's crowd, in half zones from its centre. The reach matters since the farthest user sets P_min."""
    end = np.uint32(len(users))
    homes = np.empty(end, np.uint32)
    offsets = np.empty((2, end))
    zones.locate_all(config, users, homes, offsets)

    # Each zone's users become a linked list, so that its sums can stay in registers. `zones.group_by_zone` would
    # do too, but slows a step by about 7%.
    first = np.full(len(features), end)
    following = homes  # overwritten in place
    for i in range(len(users) - 1, -1, -1):
        home = homes[i]
        following[i] = first[home]
        first[home] = i

    scale = 2 / config.zone_size
    for j, own in enumerate(features):
        count = 0
        sum_x = sum_y = sum_xx = sum_yy = 0.0
        ahead = behind = (-math.inf, -math.inf, -math.inf, -math.inf)  # towards 0° to 135°, and 180° to 315°

        i = first[j]
        while i != end:
            x, y = offsets[0, i] * scale, offsets[1, i] * scale
            sum_x, sum_y = sum_x + x, sum_y + y
            sum_xx, sum_yy = sum_xx + x * x, sum_yy + y * y

            north_east = (x + y) * math.sqrt(0.5)
            north_west = (y - x) * math.sqrt(0.5)
            ahead = _larger(ahead, (x, north_east, y, north_west))
            behind = _larger(behind, (-x, -north_east, -y, -north_west))

            count += 1
            i = following[i]

        own[COUNT] = count * config.num_uavs / config.num_users
        own[CENTROID], own[DEVIATION] = _mean_and_deviation(count, sum_x, sum_xx)
        own[CENTROID + 1], own[DEVIATION + 1] = _mean_and_deviation(count, sum_y, sum_yy)
        for k, reach in enumerate(ahead + behind):
            own[REACH + k] = reach if count else 0.0


@inline
def _larger(a: Four, b: Four) -> Four:
    return max(a[0], b[0]), max(a[1], b[1]), max(a[2], b[2]), max(a[3], b[3])


@inline
def _mean_and_deviation(count: int, total: float, squares: float) -> tuple[float, float]:
    mean = total / max(count, 1)
    variance = squares / max(count, 1) - mean * mean
    return mean, math.sqrt(max(variance, 0.0))
