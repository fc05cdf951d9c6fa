"""What the observation of `capacity` says of the users in each zone."""

import math

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array
from uavgym.scenarios.capacity import zones
from uavgym.scenarios.capacity.config import Config

FEATURES = 13
CROWD = "user count × zones/users; centroid (2); standard deviation (2); reach towards 0°, 45°, ... (8)"

Four = tuple[float, float, float, float]


@kernel
def describe(config: Config, users: Array, features: Array) -> None:
    """Each zone's crowd, in half zones from its centre. The reach matters since the farthest user sets P_min."""
    end, scale = np.uint32(len(users)), 2 / config.zone_size
    homes, offsets, first = np.empty(end, np.uint32), np.empty((2, end)), np.full(len(features), end)
    zones.locate_all(config, users, homes, offsets)
    # Each zone's users become a chain, so that its sums can stay in registers. Sorting them with `shield.group` would
    # do too, but slows a step by about 7%.
    following = homes  # in place
    for i in range(len(users) - 1, -1, -1):
        home = homes[i]
        following[i], first[home] = first[home], i
    for j, own in enumerate(features):
        i, count, sum_x, sum_y, sum_xx, sum_yy = first[j], 0, 0.0, 0.0, 0.0, 0.0
        ahead = behind = (-math.inf, -math.inf, -math.inf, -math.inf)
        while i != end:
            x, y = offsets[0, i] * scale, offsets[1, i] * scale
            up, down = (x + y) * math.sqrt(0.5), (y - x) * math.sqrt(0.5)
            sum_x, sum_y, sum_xx, sum_yy = sum_x + x, sum_y + y, sum_xx + x * x, sum_yy + y * y
            ahead, behind = _larger(ahead, (x, up, y, down)), _larger(behind, (-x, -up, -y, -down))
            i, count = following[i], count + 1
        own[0] = count * config.num_uavs / config.num_users
        own[1], own[3] = _mean_and_deviation(count, sum_x, sum_xx)
        own[2], own[4] = _mean_and_deviation(count, sum_y, sum_yy)
        for k, reach in enumerate(ahead + behind):
            own[5 + k] = reach if count else 0.0


@inline
def _larger(a: Four, b: Four) -> Four:
    return max(a[0], b[0]), max(a[1], b[1]), max(a[2], b[2]), max(a[3], b[3])


@inline
def _mean_and_deviation(count: int, total: float, squares: float) -> tuple[float, float]:
    mean = total / max(count, 1)
    return mean, math.sqrt(max(squares / max(count, 1) - mean * mean, 0.0))
