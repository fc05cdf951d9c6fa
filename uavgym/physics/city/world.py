"""The city of one instance: a window on a loaded map, or on an endless generated grid.

A config says which map it is, as a World. An instance's `channel_draws` say where the window lies. The kernels here
have the signature of a channel, `(a, b, draws, table)`, and the one row of `table` begins with the World.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.engine.intrinsics import table_at
from uavgym.core.layout import Array
from uavgym.physics.city import grid, sight
from uavgym.physics.city.model import City
from uavgym.physics.fields import branch, key_of

Place: TypeAlias = tuple[float, float, float]  # x, y, z in m

# The draws of an instance. The scenario's point p lies at (WINDOW_X, WINDOW_Y) plus p, turned by the given angle.
KEY, WINDOW_X, WINDOW_Y, COSINE, SINE, DIGEST = range(6)
NUM_DRAWS = 6

ANTENNA_HEIGHT = 1.5  # m; that of a terminal in the street, in TR 38.901
_BUILDINGS = -2  # the branch of the instance's key that gives the heights


class World(NamedTuple):
    """A city as kernels take it. All is 0 where there is none."""

    built_share: float = 0.0  # these three describe a generated city
    density: float = 0.0
    height_scale: float = 0.0
    address: float = 0.0  # and the others a loaded one, whose heights lie at this address
    num_rows: float = 0.0
    num_columns: float = 0.0
    west: float = 0.0
    south: float = 0.0
    cell_size: float = 0.0
    tallest: float = 0.0


WORLD_SIZE = len(World._fields)


def generated_world(kind: str) -> World:
    return World(*grid.KINDS[kind])


def loaded_world(city: City) -> World:
    """It holds the address of the city's heights, so the city must outlive it."""
    num_rows, num_columns = city.heights.shape
    west, south = city.origin
    address = city.heights.ctypes.data
    return World(0.0, 0.0, 0.0, address, num_rows, num_columns, west, south, city.cell_size, city.heights.max())


@merged
def has_world(table: Array) -> bool:
    world = _read_world(table)
    return world.density > 0 or world.address > 0


@kernel
def is_clear(ground: Place, air: Place, draws: Array, table: Array) -> bool:
    """Whether a link passes through no building. An end on the ground is held at the height of a terminal."""
    antenna = ground[0], ground[1], max(ground[2], ANTENNA_HEIGHT)
    return _depth(antenna, air, draws, table, 0.0) == 0


@kernel
def depth_below_roofs(a: Place, b: Place, draws: Array, table: Array) -> float:
    """How far the straight way from a to b passes below a roof, in m. It is 0 if the way is free."""
    start = a[0], a[1], max(a[2], 0.0)
    end = b[0], b[1], max(b[2], 0.0)
    return _depth(start, end, draws, table, np.inf)


@merged
def _depth(a: Place, b: Place, draws: Array, table: Array, enough: float) -> float:
    world = _read_world(table)
    if world.density > 0:
        kind = grid.Kind(world.built_share, world.density, world.height_scale)
        key = branch(key_of(draws[KEY]), _BUILDINGS)
        return grid.depth_below_roofs(kind, key, _on_map(a, draws), _on_map(b, draws), enough)

    heights = table_at(np.int64(world.address), np.int64(world.num_rows), np.int64(world.num_columns), np.float64)
    start = _in_cells(world, _on_map(a, draws))
    end = _in_cells(world, _on_map(b, draws))
    return sight.depth_below_roofs(heights, world.tallest, start, end, enough)


@merged
def _read_world(table: Array) -> World:
    row = table[0]
    return World(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7], row[8], row[9])


@merged
def _on_map(place: Place, draws: Array) -> Place:
    x = draws[WINDOW_X] + place[0] * draws[COSINE] - place[1] * draws[SINE]
    y = draws[WINDOW_Y] + place[0] * draws[SINE] + place[1] * draws[COSINE]
    return x, y, place[2]


@merged
def _in_cells(world: World, place: Place) -> Place:
    return (place[0] - world.west) / world.cell_size, (place[1] - world.south) / world.cell_size, place[2]
