"""The statistical city of ITU-R P.1410, built as an endless square grid with one building in the middle of each lot."""

import math
from typing import NamedTuple

import numpy as np

from uavgym.core.engine.compiling import inline, kernel, merged
from uavgym.core.errors import check_whole, unknown
from uavgym.core.layout import Array
from uavgym.core.seeds import LAST_SEED
from uavgym.physics.city.model import (
    CELL_SIZE,
    MAX_COORDINATE,
    MIN_CELL_SIZE,
    City,
    check_length,
    check_num_cells,
)
from uavgym.physics.city.sight import Place, from_below, leaving
from uavgym.physics.fields import Key, branch, uniform_at

_MAX_CELL_SIZE = 10.0  # m; a larger cell could miss a whole building or street
_TALLEST = 8.6  # in height scales; the smallest uniform number, 2^-53, gives 8.57


class Kind(NamedTuple):
    """The three figures that describe a city."""

    built_share: float  # α, of the land
    density: float  # β, buildings per km²
    height_scale: float  # γ, m: the mode of the Rayleigh heights


KINDS = {  # as Al-Hourani, Kandeepan and Lardner 2014 give them
    "suburban": Kind(0.1, 750.0, 8.0),
    "urban": Kind(0.3, 500.0, 15.0),
    "dense-urban": Kind(0.5, 300.0, 20.0),
    "high-rise": Kind(0.5, 300.0, 50.0),
}


def generate_city(kind: str = "urban", seed: int = 0, *, size: float = 2000.0, cell_size: float = CELL_SIZE) -> City:
    """A square grid of square buildings with random heights.

    Args:
        kind: "suburban", "urban", "dense-urban" or "high-rise".
        seed: It fixes every building's height. Another `size` or `cell_size` shows the same buildings.
        size: The side of the map, in m. It is rounded up to whole cells.
        cell_size: The side of a cell, in m, up to 10.

    Returns:
        The city, with its south-west corner at (0, 0), in the middle of a crossing.

    Raises:
        InputError: If the kind is unknown, a number is out of range, or the map has over 50 million cells.

    Example:
        >>> uavgym.generate_city("urban", seed=0).heights.shape
        (1000, 1000)
    """
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown("kind of city", kind, KINDS)
    seed = check_whole("seed", seed, 0, LAST_SEED)
    cell_size = check_length("cell_size", cell_size, MIN_CELL_SIZE, _MAX_CELL_SIZE)
    size = check_length("size", size, cell_size, MAX_COORDINATE)

    num_cells = math.ceil(size / cell_size - 1e-9)
    check_num_cells(num_cells, num_cells, "lower size, or raise cell_size")

    heights = np.empty((num_cells, num_cells))
    _fill_heights(KINDS[kind], np.uint64(seed), cell_size, heights)
    return City(heights, cell_size)


@inline
def height_at(kind: Kind, key: Key, x: float, y: float) -> float:
    """The height at any place of the endless city that `key` names."""
    pitch = pitch_of(kind)
    column = math.floor(x / pitch)
    row = math.floor(y / pitch)

    from_middle = max(abs(x / pitch - column - 0.5), abs(y / pitch - row - 0.5))  # in lots
    if from_middle >= math.sqrt(kind.built_share) / 2:
        return 0.0
    return _height_of_lot(kind, key, row, column)


@kernel
def depth_below_roofs(kind: Kind, key: Key, a: Place, b: Place, enough: float) -> float:
    """As `sight.depth_below_roofs`, but for ends in m and in exact geometry. It walks from lot to lot."""
    low, high = from_below(a, b)
    lots_per_metre = 1 / pitch_of(kind)
    x, y, z = low[0] * lots_per_metre, low[1] * lots_per_metre, low[2]
    dx, dy, dz = high[0] * lots_per_metre - x, high[1] * lots_per_metre - y, high[2] - z
    half_width = math.sqrt(kind.built_share) / 2

    column = math.floor(x)
    row = math.floor(y)
    depth = 0.0
    t = 0.0  # from 0 at the low end to 1 at the high end
    while t < 1 and z + t * dz < _TALLEST * kind.height_scale and depth <= enough:
        first_x, last_x = _stretch_over(x - column - 0.5, dx, half_width)
        first_y, last_y = _stretch_over(y - row - 0.5, dy, half_width)
        enters = max(0.0, first_x, first_y)
        if enters < min(1.0, last_x, last_y):
            depth = max(depth, _height_of_lot(kind, key, row, column) - (z + enters * dz))

        leaves_column = leaving(x, dx, column)
        leaves_row = leaving(y, dy, row)
        t = min(leaves_column, leaves_row)
        if leaves_column == t:
            column += 1 if dx > 0 else -1
        else:
            row += 1 if dy > 0 else -1
    return depth


@inline
def pitch_of(kind: Kind) -> float:
    """The side of a lot, in m."""
    return 1000 / math.sqrt(kind.density)


@inline
def _height_of_lot(kind: Kind, key: Key, row: int, column: int) -> float:
    return kind.height_scale * math.sqrt(-2 * math.log(uniform_at(branch(key, row), column)))


@merged
def _stretch_over(start: float, change: float, half_width: float) -> tuple[float, float]:
    """The first and last t at which a coordinate, counted from the middle of a lot, lies over its building."""
    if change == 0:
        return (0.0, 1.0) if abs(start) < half_width else (1.0, 0.0)
    at_middle = -start / change
    half_stretch = half_width / abs(change)
    return at_middle - half_stretch, at_middle + half_stretch


@kernel
def _fill_heights(kind: Kind, seed: np.uint64, cell_size: float, heights: Array) -> None:
    """Each cell takes the height at its centre."""
    key = branch(seed, 0)
    for row in range(heights.shape[0]):
        for column in range(heights.shape[1]):
            heights[row, column] = height_at(kind, key, (column + 0.5) * cell_size, (row + 0.5) * cell_size)
