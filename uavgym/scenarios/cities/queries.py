"""What a scenario's kernels may ask about their instance's city, if `config.has_city`.

Every question goes through an indirect call, so a scenario does not compile the city into itself.
"""

import math

import numpy as np

from uavgym.core.engine.compiling import deferred, inline, kernel
from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.physics.channels.link import Point, call_slot
from uavgym.physics.city import world
from uavgym.scenarios.cities.config import CityConfig

COLLISION = "buildings"  # the name of the constraint that no UAV flies into one; it exists in a city only

# The search for open ground follows a sunflower's spiral, whose n-th point lies _SPACING * sqrt(n) from its centre.
_SPACING = 2.0  # m
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_NUM_TRIES = 62_500  # so it ends after 500 m


@deferred
def place_city(config: CityConfig, draws: Array) -> None:
    """Turn the uniform numbers of `draw_channel` into a window. A generated city is also turned by a random angle."""
    if not config.has_city:
        return

    corners = config.city_windows
    draws[world.WINDOW_X] = corners[0, 0] + draws[world.WINDOW_X] * (corners[1, 0] - corners[0, 0])
    draws[world.WINDOW_Y] = corners[0, 1] + draws[world.WINDOW_Y] * (corners[1, 1] - corners[0, 1])

    angle = 0.0 if config.has_loaded_city else 2 * math.pi * draws[world.COSINE]
    draws[world.COSINE] = math.cos(angle)
    draws[world.SINE] = math.sin(angle)
    draws[world.DIGEST] = config.city_digest


@inline
def has_sight(config: CityConfig, draws: Array, ground: Point, air: Point) -> bool:
    """Whether a link passes through no building."""
    return call_slot(config.sight_slot, draws, ground, air) > 0


@inline
def intrusion(config: CityConfig, draws: Array, a: Point, b: Point) -> float:
    """How far the straight flight from a to b passes below a roof, in m. It is 0 if the way is free."""
    return call_slot(config.depth_slot, draws, a, b)


@inline
def roof_height(config: CityConfig, draws: Array, x: float, y: float) -> float:
    """The height of the building at a place, or 0."""
    place = np.float64(x), np.float64(y), 0.0
    return call_slot(config.depth_slot, draws, place, place)


@kernel
def move_outdoors(config: CityConfig, draws: Array, x: float, y: float) -> tuple[float, float]:
    """The place itself if it is outdoors, or else open ground near it. A place in the scenario's area stays in it."""
    was_inside = _is_in_area(config, x, y)
    east, north = 1.0, 0.0
    for n in range(_NUM_TRIES):
        radius = _SPACING * math.sqrt(n)
        near_x = x + radius * east
        near_y = y + radius * north

        is_allowed = _is_in_area(config, near_x, near_y) or not was_inside
        if is_allowed and roof_height(config, draws, near_x, near_y) == 0:
            return near_x, near_y
        east, north = _turned(east, north)
    raise InputError("the city has no open ground within 500 m of a ground point: open ground has the height 0")


@inline
def _is_in_area(config: CityConfig, x: float, y: float) -> bool:
    bounds = config.city_bounds
    return bounds[0] <= x <= bounds[2] and bounds[1] <= y <= bounds[3]


@inline
def _turned(x: float, y: float) -> tuple[float, float]:
    cosine = math.cos(_GOLDEN_ANGLE)
    sine = math.sin(_GOLDEN_ANGLE)
    return x * cosine - y * sine, x * sine + y * cosine


def roof_heights(config: CityConfig, draws: Array, places: Array) -> Array:
    """`roof_height` for an array whose last axis begins with x and y."""
    rows = np.array(places[..., :2], np.float64, order="C").reshape(-1, 2)
    return _roof_heights(config.record, draws, rows).reshape(places.shape[:-1])


def sights(config: CityConfig, draws: Array, grounds: Array, airs: Array) -> Array:
    """`has_sight` for two arrays that broadcast, and whose last axis is x, y and z."""
    shape = np.broadcast_shapes(grounds.shape, airs.shape)
    starts, ends = (np.array(np.broadcast_to(points, shape), np.float64, order="C") for points in (grounds, airs))
    return _sights(config.record, draws, starts.reshape(-1, 3), ends.reshape(-1, 3)).reshape(shape[:-1])


def require_outdoors(config: CityConfig, draws: Array, name: str, points: Array) -> None:
    """Refuse a user's ground points if one lies within a building. A point with a height may stand on a roof."""
    if not config.has_city:
        return

    heights = points[..., 2] if points.shape[-1] > 2 else 0.0
    indoors = roof_heights(config, draws, points) > heights
    if indoors.any():
        first = points[indoors][0]
        raise InputError(
            f"{np.count_nonzero(indoors)} of the instance's {name} lie inside a building, the first at "
            f"({first[0]:g}, {first[1]:g}): move them into the open"
        )


@kernel
def _roof_heights(config: CityConfig, draws: Array, places: Array) -> Array:
    heights = np.empty(len(places))
    for i in range(len(places)):
        heights[i] = roof_height(config, draws, places[i, 0], places[i, 1])
    return heights


@kernel
def _sights(config: CityConfig, draws: Array, grounds: Array, airs: Array) -> Array:
    clear = np.empty(len(grounds), np.bool_)
    for i in range(len(grounds)):
        clear[i] = has_sight(config, draws, grounds[i], airs[i])
    return clear
