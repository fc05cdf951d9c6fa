"""What the observation of `capacity` says of the users in each zone."""

import math

import numpy as np

from uavgym.core.engine import lanes
from uavgym.core.engine.compiling import fused, kernel, merged
from uavgym.core.layout import Array
from uavgym.scenarios.capacity import zones
from uavgym.scenarios.capacity.config import Config

COUNT, CENTROID, DEVIATION, REACH = 0, 1, 3, 5  # where each part of a zone's features begins
FEATURES = 13
CROWD = "user count × zones/users; centroid (2); standard deviation (2); reach towards 0°, 45°, ... (8)"

_DIAGONAL = math.sqrt(0.5)
_COSINES = (1.0, _DIAGONAL, 0.0, -_DIAGONAL, -1.0, -_DIAGONAL, 0.0, _DIAGONAL)  # of the eight directions
_SINES = (0.0, _DIAGONAL, 1.0, _DIAGONAL, 0.0, -_DIAGONAL, -1.0, -_DIAGONAL)

# A zone's tally is two sets of lanes: the sums of x, 1, y, x² and y² over its users, and their largest projections.
# The terms of those sums are a polynomial of the projections, since those on the axes are ±x and ±y.
_CONSTANT = (0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
_LINEAR = (1.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
_QUADRATIC = (0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 1.0, 0.0)
_SUMS, _LARGEST, _TALLY = 0, lanes.WIDTH, 2 * lanes.WIDTH
_NO_SUMS = (0.0,) * lanes.WIDTH
_NO_REACH = (-math.inf,) * lanes.WIDTH


@kernel
def describe(config: Config, users: Array, features: Array) -> None:
    """Each zone's crowd, in half zones from its centre. The reach matters since the farthest user sets P_min."""
    describe_in(config, users, features, empty_scratch(config))


@merged
def empty_scratch(config: Config) -> Array:
    """Room for `describe_in`: the tallies, and each user's offset and zone."""
    return np.empty(lanes.WIDTH + _TALLY * config.num_uavs + 3 * config.num_users)


@fused
def describe_in(config: Config, users: Array, features: Array, scratch: Array) -> None:
    """`describe` without an allocation."""
    size = len(users)
    offsets = scratch[: 2 * size].reshape(2, size)
    homes = scratch[2 * size : 3 * size].view(np.uint32)[:size]
    zones.locate_all(config, users, homes, offsets)

    rest = scratch[3 * size :]
    tallies = rest[-np.int64(rest.ctypes.data) // rest.itemsize % lanes.WIDTH :]  # it begins on a cache line
    for j in range(config.num_uavs):
        lanes.store(tallies, _TALLY * j + _SUMS, _NO_SUMS)
        lanes.store(tallies, _TALLY * j + _LARGEST, _NO_REACH)

    xs, ys = offsets[0], offsets[1]
    for i in range(size):
        x, y = xs[i], ys[i]
        along = lanes.add(lanes.times(_COSINES, x), lanes.times(_SINES, y))
        terms = lanes.add(lanes.times(lanes.add(lanes.times(_QUADRATIC, along), _LINEAR), along), _CONSTANT)

        first = _TALLY * homes[i]
        lanes.store(tallies, first + _SUMS, lanes.add(lanes.load(tallies, first + _SUMS), terms))
        lanes.store(tallies, first + _LARGEST, lanes.larger(lanes.load(tallies, first + _LARGEST), along))

    scale = 2 / config.zone_size
    share = config.num_uavs / config.num_users
    for j in range(config.num_uavs):
        sum_x, count, sum_y, _, sum_xx, _, sum_yy, _ = lanes.load(tallies, _TALLY * j + _SUMS)
        reaches = lanes.times(lanes.load(tallies, _TALLY * j + _LARGEST), scale)

        x, deviation_x = _mean_and_deviation(count, sum_x, sum_xx)
        y, deviation_y = _mean_and_deviation(count, sum_y, sum_yy)
        features[j, COUNT] = count * share
        features[j, CENTROID], features[j, CENTROID + 1] = x * scale, y * scale
        features[j, DEVIATION], features[j, DEVIATION + 1] = deviation_x * scale, deviation_y * scale
        for k in range(lanes.WIDTH):
            features[j, REACH + k] = reaches[k] if count else 0.0


@merged
def _mean_and_deviation(count: float, total: float, squares: float) -> tuple[float, float]:
    weight = 1 / max(count, 1.0)
    mean = total * weight
    variance = squares * weight - mean * mean
    return mean, math.sqrt(max(variance, 0.0))
