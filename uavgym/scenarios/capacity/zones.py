"""The grid of square or hexagonal zones of `capacity`. Zone j is in row j // u and column j % u."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import fused, inline, kernel
from uavgym.core.layout import Array, Shape, allocate
from uavgym.physics.geometry import clip
from uavgym.scenarios.capacity.config import Config

_SIN_60 = math.sqrt(3) / 2


class Grid(NamedTuple):
    centers: Annotated[Array, Shape("num_uavs", 2)]
    neighbors: Annotated[Array, Shape("num_uavs", "num_edges", dtype=np.int32)]  # across each edge, or -1
    heard: Annotated[Array, Shape("num_uavs", "max_heard", dtype=np.int32)]  # own UAV, then the interferers
    num_heard: Annotated[Array, Shape("num_uavs", dtype=np.int32)]


@inline
def center(config: Config, row: int, column: int) -> tuple[float, float]:
    if config.hexagonal:
        return config.zone_size * (column + 0.5 + (row & 1) / 2), config.half_height * (1 + 1.5 * row)
    return config.zone_size * (column + 0.5), config.zone_size * (row + 0.5)


@inline
def extent(config: Config, dx: float, dy: float) -> float:
    """The largest projection of an offset from a centre on an edge's normal. The edge is at `zone_size`/2."""
    return max(abs(dx), abs(dx) / 2 + _SIN_60 * abs(dy) if config.hexagonal else abs(dy))


@inline
def _cell(config: Config, coordinate: float) -> int:
    """The row or column of a square zone; the lower one on an edge."""
    return int(clip(np.ceil(coordinate / config.zone_size) - 1, 0.0, config.zones_per_side - 1.0))


@inline
def locate(config: Config, x: float, y: float) -> tuple[int, float, float]:
    """Eq. 9: the zone with the nearest centre (the lowest on a tie), and the offset from that centre."""
    return _locate_hexagon(config, x, y) if config.hexagonal else _locate_square(config, x, y)


@fused
def locate_all(config: Config, points: Array, zones: Array, offsets: Array) -> None:
    """`locate` for each of `points`. `offsets` has a row of x and one of y."""
    flat = points.reshape(-1)
    if config.hexagonal:  # inside one loop, vector units would work out both shapes
        for i in range(len(zones)):
            zones[i], offsets[0, i], offsets[1, i] = _locate_hexagon(config, flat[2 * i], flat[2 * i + 1])
    else:
        for i in range(len(zones)):
            zones[i], offsets[0, i], offsets[1, i] = _locate_square(config, flat[2 * i], flat[2 * i + 1])


@inline
def _locate_square(config: Config, x: float, y: float) -> tuple[int, float, float]:
    row, column = _cell(config, y), _cell(config, x)
    center_x, center_y = center(config, row, column)
    return row * config.zones_per_side + column, x - center_x, y - center_y


@inline
def _locate_hexagon(config: Config, x: float, y: float) -> tuple[int, float, float]:
    side = config.zones_per_side
    row = int(clip(np.floor((y / config.half_height - 1) / 1.5), 0.0, max(side - 2.0, 0.0)))
    column = _cell(config, x - config.zone_size * (row & 1) / 2)
    above = _cell(config, x - config.zone_size * (1 - (row & 1)) / 2)
    (low_x, low_y), (high_x, high_y) = center(config, row, column), center(config, row + 1, above)
    if side > 1 and (x - high_x) ** 2 + (y - high_y) ** 2 < (x - low_x) ** 2 + (y - low_y) ** 2:
        return (row + 1) * side + above, x - high_x, y - high_y
    return row * side + column, x - low_x, y - low_y


@inline
def outside(config: Config, x: float, y: float) -> float:
    """How far a point is outside every zone; not positive inside one."""
    if not config.hexagonal:
        side = config.zones_per_side * config.zone_size
        return max(-x, -y, x - side, y - side)
    _, dx, dy = locate(config, x, y)
    return extent(config, dx, dy) - config.zone_size / 2


@inline
def pull_inside(config: Config, dx: float, dy: float) -> tuple[float, float]:
    """An offset from a centre, pulled radially to the edge if it is outside the zone."""
    scale = config.zone_size / 2 / max(extent(config, dx, dy), config.zone_size / 2)
    return dx * scale, dy * scale


@kernel
def fill_grid(config: Config, grid: Grid) -> Grid:
    """Eqs. 7 and 8: neighbours share an edge. Edge e faces e/`num_edges` of a turn from +x."""
    side = config.zones_per_side
    for j in range(config.num_uavs):
        grid.centers[j, 0], grid.centers[j, 1] = center(config, j // side, j % side)
    for edge in range(config.num_edges):
        angle = 2 * math.pi * edge / config.num_edges
        dx, dy = config.zone_size * math.cos(angle), config.zone_size * math.sin(angle)
        for j in range(config.num_uavs):
            x, y = grid.centers[j, 0] + dx, grid.centers[j, 1] + dy
            grid.neighbors[j, edge] = locate(config, x, y)[0] if outside(config, x, y) < 0 else -1
    for j in range(config.num_uavs):
        grid.heard[j, 0], count = j, 1
        for i in range(config.num_uavs if config.all_interfere else config.num_edges):
            other = i if config.all_interfere else grid.neighbors[j, i]
            if other >= 0 and other != j:
                grid.heard[j, count] = other
                count += 1
        grid.num_heard[j] = count
    return grid


def make_grid(config: Config) -> Grid:
    return fill_grid(config.record, allocate(Grid, config))
