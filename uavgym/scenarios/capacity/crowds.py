"""What the observation of `capacity` says of the users in each zone."""

import math

import numpy as np

from uavgym.core.engine import lanes
from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array
from uavgym.scenarios.capacity import zones
from uavgym.scenarios.capacity.config import Config

COUNT, CENTROID, DEVIATION, REACH = 0, 1, 3, 5  # where each part of a zone's features begins
FEATURES = 13
CROWD = "user count × zones/users; centroid (2); standard deviation (2); reach towards 0°, 45°, ... (8)"

_DIAGONAL = math.sqrt(0.5)
_COSINES = (1.0, _DIAGONAL, 0.0, -_DIAGONAL, -1.0, -_DIAGONAL, 0.0, _DIAGONAL)  # of the eight directions
_SINES = (0.0, _DIAGONAL, 1.0, _DIAGONAL, 0.0, -_DIAGONAL, -1.0, -_DIAGONAL)

# A zone's tally is two sets of lanes: the sums of 1, x, y, x² and y² over its users, and their largest projections.
_SUMS, _LARGEST, _TALLY = 0, lanes.WIDTH, 2 * lanes.WIDTH
_NO_REACH = (-math.inf,) * lanes.WIDTH


@kernel
def describe(config: Config, users: Array, features: Array) -> None:
    """Each zone's crowd, in half zones from its centre. The reach matters since the farthest user sets P_min."""
    homes = np.empty(len(users), np.uint32)
    offsets = np.empty((2, len(users)))
    zones.locate_all(config, users, homes, offsets)

    tallies = lanes.zeros(_TALLY * config.num_uavs)
    for j in range(config.num_uavs):
        lanes.store(tallies, _TALLY * j + _LARGEST, _NO_REACH)

    for i in range(len(users)):
        x, y = offsets[0, i], offsets[1, i]
        terms = 1.0, x, y, x * x, y * y, 0.0, 0.0, 0.0
        along = lanes.add(lanes.times(_COSINES, x), lanes.times(_SINES, y))

        first = _TALLY * homes[i]
        lanes.store(tallies, first + _SUMS, lanes.add(lanes.load(tallies, first + _SUMS), terms))
        lanes.store(tallies, first + _LARGEST, lanes.larger(lanes.load(tallies, first + _LARGEST), along))

    scale = 2 / config.zone_size
    share = config.num_uavs / config.num_users
    for j in range(config.num_uavs):
        count, sum_x, sum_y, sum_xx, sum_yy, _, _, _ = lanes.load(tallies, _TALLY * j + _SUMS)
        reaches = lanes.times(lanes.load(tallies, _TALLY * j + _LARGEST), scale)

        x, deviation_x = _mean_and_deviation(count, sum_x, sum_xx)
        y, deviation_y = _mean_and_deviation(count, sum_y, sum_yy)
        features[j, COUNT] = count * share
        features[j, CENTROID], features[j, CENTROID + 1] = x * scale, y * scale
        features[j, DEVIATION], features[j, DEVIATION + 1] = deviation_x * scale, deviation_y * scale
        for k in range(lanes.WIDTH):
            features[j, REACH + k] = reaches[k] if count else 0.0


@inline
def _mean_and_deviation(count: float, total: float, squares: float) -> tuple[float, float]:
    mean = total / max(count, 1.0)
    variance = squares / max(count, 1.0) - mean * mean
    return mean, math.sqrt(max(variance, 0.0))
