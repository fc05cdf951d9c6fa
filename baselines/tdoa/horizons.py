"""What `adaptive` believes about a sensor's horizon: the distance, by bearing, at which UAVs pass out of its sight.

The belief is a weighted library of horizons from made-up streets and yards. It holds nothing of the instance's map.
"""

import math
from functools import lru_cache

import numpy as np

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.layout import Array
from uavgym.physics.city.grid import generate_city
from uavgym.physics.geometry import norm

NUM_BEARINGS = 72

_KINDS = "urban", "dense-urban", "dense-urban"
_PLACES = 128  # in each of these cities, and as many yards
_TURNS = 12  # of each place's horizon
_REACH = 100  # m; buildings farther from a place are ignored
_YARD_WIDTHS = 8.0, 40.0  # m
_YARD_HEIGHTS = 10.0, 30.0  # m
_BEARINGS = 2 * np.pi * np.arange(NUM_BEARINGS) / NUM_BEARINGS


class Belief:
    """The belief about one sensor, for UAVs that fly `height` above it."""

    def __init__(self, height: float) -> None:
        self._library = library(height)
        self._misses = np.zeros(self._library.shape[1], np.float32)  # the links that each horizon got wrong
        self._bounds = np.tile([0.0, np.inf], (NUM_BEARINGS, 1))  # the farthest clear and the nearest blocked link

    def update(self, offsets: Array, clear: Array) -> None:
        """Take in which links were clear, for UAVs at these offsets from the sensor."""
        _update(self._library, offsets, clear, self._misses, self._bounds)

    def draw(self, rng: np.random.Generator, count: int, trust: float) -> Array:
        """Likely horizons [bearings, count], each bent to fit the links. A miss takes `trust` off its log weight."""
        weights = np.exp(-trust * (self._misses - self._misses.min())).cumsum()
        chosen = np.searchsorted(weights, (np.arange(count) + rng.random()) / count * weights[-1] * (1 - 1e-6))
        return np.ascontiguousarray(self._library[:, chosen].clip(self._bounds[:, :1], self._bounds[:, 1:]), np.float32)


@lru_cache(maxsize=4)
def library(height: float) -> Array:
    """Horizons [bearings, horizons] in m, for UAVs at `height`."""
    rng = np.random.default_rng(0)
    slopes = np.vstack([*(_street_slopes(kind, rng) for kind in _KINDS), _yard_slopes(rng)])

    turned = [np.roll(slope, turn) for slope in slopes for turn in rng.choice(NUM_BEARINGS, _TURNS, replace=False)]
    return np.ascontiguousarray(height / np.maximum(turned, 1e-3).T, np.float32)


def _street_slopes(kind: str, rng: np.random.Generator) -> Array:
    """The slope of the skyline [places, bearings], from random places in the streets of a generated city."""
    heights = generate_city(kind, int(rng.integers(1 << 32)), size=8 * _REACH, cell_size=1.0).heights
    inner = heights[_REACH:-_REACH, _REACH:-_REACH]
    places = _REACH + rng.choice(np.argwhere(inner == 0), _PLACES) + rng.random((_PLACES, 2))

    distances = np.geomspace(0.25, _REACH - 1, 80)
    rays = distances[:, None] * np.column_stack([np.sin(_BEARINGS), np.cos(_BEARINGS)])[:, None]
    cells = (places[:, None, None] + rays).astype(int)
    return (heights[cells[..., 0], cells[..., 1]] / distances).max(axis=-1)


def _yard_slopes(rng: np.random.Generator) -> Array:
    """The same from random places in closed rectangular yards, which real cities have and generated ones lack."""
    widths = rng.uniform(*_YARD_WIDTHS, (_PLACES, 2))
    near_sides = widths * rng.uniform(0.02, 0.98, (_PLACES, 2))
    walls = np.hstack([near_sides, widths - near_sides])  # their distances to the east, north, west and south

    slopes = rng.uniform(*_YARD_HEIGHTS, walls.shape) / walls
    facing = np.cos(_BEARINGS - np.pi / 2 * np.arange(4)[:, None])
    return (slopes[..., None] * facing).max(axis=1)


@merged
def _bearing(x: float, y: float) -> int:
    return math.floor(math.atan2(y, x) / (2 * math.pi) * NUM_BEARINGS + 0.5) % NUM_BEARINGS


@kernel
def _update(horizons: Array, offsets: Array, clear: Array, misses: Array, bounds: Array) -> None:
    for uav in range(len(offsets)):
        bearing = _bearing(offsets[uav, 0], offsets[uav, 1])
        distance = norm(offsets[uav, 0], offsets[uav, 1])
        for k in range(len(misses)):
            misses[k] += (horizons[bearing, k] > distance) != clear[uav]

        if clear[uav]:
            bounds[bearing, 0] = max(bounds[bearing, 0], distance)
        else:  # a wall that hides one bearing most likely hides the next ones at that distance too
            for near in range(bearing - 1, bearing + 2):
                bounds[near % NUM_BEARINGS, 1] = min(bounds[near % NUM_BEARINGS, 1], 0.95 * distance)


@kernel
def chance_of_sight(horizons: Array, pose: Array, in_sight: Array) -> float:
    """The share of `horizons` within which every UAV of a pose lies. `in_sight` is scratch, with a flag for each."""
    in_sight[:] = True
    for uav in range(len(pose)):
        limits = horizons[_bearing(pose[uav, 0], pose[uav, 1])]
        distance = np.float32(norm(pose[uav, 0], pose[uav, 1]))
        for k in range(len(in_sight)):
            in_sight[k] &= limits[k] > distance

    count = 0
    for k in range(len(in_sight)):
        count += in_sight[k]
    return count / len(in_sight)
