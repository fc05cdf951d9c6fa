"""The grid of square or hexagonal zones of `capacity`. Zone j is in row j // u and column j % u."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import deferred, fused, inline, kernel
from uavgym.core.layout import Array, Shape, allocate
from uavgym.physics.geometry import clip
from uavgym.scenarios.capacity.config import Config

_SIN_60 = math.sqrt(3) / 2


class Grid(NamedTuple):
    """Where the zones lie, and which UAVs their users hear."""

    centers: Annotated[Array, Shape("num_uavs", 2)]
    neighbors: Annotated[Array, Shape("num_uavs", "num_edges", dtype=np.int32)]  # across each edge, or -1
    heard: Annotated[Array, Shape("num_uavs", "max_heard", dtype=np.int32)]  # own UAV, the interferers, own again
    num_heard: Annotated[Array, Shape("num_uavs", dtype=np.int32)]


@inline
def center(config: Config, row: int, column: int) -> tuple[float, float]:
    """The centre of a zone. Odd rows of hexagons are shifted by half a zone."""
    if config.hexagonal:
        x = config.zone_size * (column + 0.5 + (row & 1) / 2)
        y = config.half_height * (1 + 1.5 * row)
        return x, y
    return _square_center(config, row, column)


@inline
def _square_center(config: Config, row: int, column: int) -> tuple[float, float]:
    return config.zone_size * (column + 0.5), config.zone_size * (row + 0.5)


@inline
def extent(config: Config, dx: float, dy: float) -> float:
    """The largest projection of an offset from a centre on an edge's normal. The edge is at `zone_size`/2."""
    if config.hexagonal:
        return max(abs(dx), abs(dx) / 2 + _SIN_60 * abs(dy))
    return max(abs(dx), abs(dy))


@inline
def _cell(config: Config, coordinate: float) -> int:
    """The row or column of a square zone; the lower one on an edge."""
    return int(clip(np.ceil(coordinate / config.zone_size) - 1, 0.0, config.zones_per_side - 1.0))


@inline
def locate(config: Config, x: float, y: float) -> tuple[int, float, float]:
    """Eq. 9: the zone with the nearest centre (the lowest on a tie), and the offset from that centre."""
    if config.hexagonal:
        return _locate_hexagon(config, x, y)
    return _locate_square(config, x, y)


@fused
def locate_all(config: Config, points: Array, zones: Array, offsets: Array) -> None:
    """`locate` for each of `points`. `offsets` has a row of x and one of y."""
    flat = points.reshape(-1)
    if config.hexagonal:  # inside one loop, vector units would work out both shapes
        _locate_hexagons(config, flat, zones, offsets)
    else:
        for i in range(len(zones)):
            zones[i], offsets[0, i], offsets[1, i] = _locate_square(config, flat[2 * i], flat[2 * i + 1])


@deferred
def _locate_hexagons(config: Config, flat: Array, zones: Array, offsets: Array) -> None:
    for i in range(len(zones)):
        zones[i], offsets[0, i], offsets[1, i] = _locate_hexagon(config, flat[2 * i], flat[2 * i + 1])


@kernel
def group_by_zone(config: Config, users: Array) -> tuple[Array, Array]:
    """The users sorted by zone, and where each zone's begin: zone j has `grouped[first[j]:first[j + 1]]`."""
    homes = np.empty(len(users), np.uint32)
    locate_all(config, users, homes, np.empty((2, len(users))))

    first = np.zeros(config.num_uavs + 2, np.int64)
    for i in range(len(users)):
        first[homes[i] + 2] += 1
    for j in range(1, len(first)):
        first[j] += first[j - 1]

    # A counting sort: `first[j + 1]` is the next free place of zone j, and so ends where zone j + 1 begins.
    grouped = np.empty((len(users), 2))
    for i in range(len(users)):
        place = first[homes[i] + 1]
        grouped[place, 0], grouped[place, 1] = users[i, 0], users[i, 1]
        first[homes[i] + 1] += 1
    return grouped, first[:-1]


@inline
def _locate_square(config: Config, x: float, y: float) -> tuple[int, float, float]:
    row, column = _cell(config, y), _cell(config, x)
    center_x, center_y = _square_center(config, row, column)
    return row * config.zones_per_side + column, x - center_x, y - center_y


@inline
def _locate_hexagon(config: Config, x: float, y: float) -> tuple[int, float, float]:
    """The nearer of two candidates: one in the row of centres below the point, and one in the row above."""
    side = config.zones_per_side
    row = int(clip(np.floor((y / config.half_height - 1) / 1.5), 0.0, max(side - 2.0, 0.0)))
    low_column = _cell(config, x - config.zone_size * (row & 1) / 2)
    high_column = _cell(config, x - config.zone_size * (1 - (row & 1)) / 2)

    low_x, low_y = center(config, row, low_column)
    high_x, high_y = center(config, row + 1, high_column)
    if side > 1 and (x - high_x) ** 2 + (y - high_y) ** 2 < (x - low_x) ** 2 + (y - low_y) ** 2:
        return (row + 1) * side + high_column, x - high_x, y - high_y
    return row * side + low_column, x - low_x, y - low_y


@inline
def outside(config: Config, x: float, y: float) -> float:
    """How far a point is outside every zone; not positive inside one."""
    if not config.hexagonal:
        return _outside_squares(config, x, y)
    _, dx, dy = _locate_hexagon(config, x, y)
    return extent(config, dx, dy) - config.zone_size / 2


@inline
def _outside_squares(config: Config, x: float, y: float) -> float:
    side = config.zones_per_side * config.zone_size
    return max(-x, -y, x - side, y - side)


@kernel
def find_inside(config: Config, points: Array, is_inside: Array) -> None:
    """Whether each point is in a zone. `points` has a row of x and a row of y."""
    if config.hexagonal:
        _find_inside_hexagons(config, points, is_inside)
    else:
        for i in range(len(is_inside)):
            is_inside[i] = _outside_squares(config, points[0, i], points[1, i]) <= 0


@deferred
def _find_inside_hexagons(config: Config, points: Array, is_inside: Array) -> None:
    for i in range(len(is_inside)):
        is_inside[i] = outside(config, points[0, i], points[1, i]) <= 0


@inline
def pull_inside(config: Config, dx: float, dy: float) -> tuple[float, float]:
    """An offset from a centre, pulled radially to the edge if it is outside the zone."""
    scale = config.zone_size / 2 / max(extent(config, dx, dy), config.zone_size / 2)
    return dx * scale, dy * scale


@kernel
def fill_grid(config: Config, grid: Grid) -> None:
    """Work out the grid of a config, in place."""
    side = config.zones_per_side
    for j in range(config.num_uavs):
        grid.centers[j, 0], grid.centers[j, 1] = center(config, j // side, j % side)
    _fill_neighbors(config, grid)
    _fill_heard(config, grid)


@kernel
def _fill_neighbors(config: Config, grid: Grid) -> None:
    """Eqs. 7 and 8: neighbours share an edge. Edge e faces e/`num_edges` of a turn from +x."""
    for edge in range(config.num_edges):
        angle = 2 * math.pi * edge / config.num_edges
        dx, dy = config.zone_size * math.cos(angle), config.zone_size * math.sin(angle)
        for j in range(config.num_uavs):
            x, y = grid.centers[j, 0] + dx, grid.centers[j, 1] + dy
            grid.neighbors[j, edge] = locate(config, x, y)[0] if outside(config, x, y) < 0 else -1


@kernel
def _fill_heard(config: Config, grid: Grid) -> None:
    num_candidates = config.num_uavs if config.all_interfere else config.num_edges
    for j in range(config.num_uavs):
        grid.heard[j, 0] = j
        count = 1
        for i in range(num_candidates):
            other = i if config.all_interfere else grid.neighbors[j, i]
            if other >= 0 and other != j:
                grid.heard[j, count] = other
                count += 1
        grid.heard[j, count:] = j
        grid.num_heard[j] = count


def make_grid(config: Config) -> Grid:
    """A fresh grid, for code outside the kernels."""
    grid = allocate(Grid, config)
    fill_grid(config.record, grid)
    return grid
