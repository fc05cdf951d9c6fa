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
from uavgym.physics.city.sight import Place, from_below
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


@merged
def depth_below_roofs(kind: Kind, key: Key, a: Place, b: Place, enough: float) -> float:
    """As `sight.depth_below_roofs`, but for ends in m and in exact geometry.

    t runs from 0 at the low end to 1 at the high end. Along each axis the link crosses bands of buildings, one after
    the other, and it is over a building while it is within a band of both axes.
    """
    low, high = from_below(a, b)
    climb = high[2] - low[2]
    column, column_step, in_column, column_stay, column_period = _bands(kind, low[0], high[0])
    row, row_step, in_row, row_stay, row_period = _bands(kind, low[1], high[1])

    depth = 0.0
    while depth <= enough:
        enters = max(0.0, in_column, in_row)
        height = low[2] + enters * climb
        if enters >= 1 or height >= _TALLEST * kind.height_scale:
            break

        leaves_column = in_column + column_stay
        leaves_row = in_row + row_stay
        if enters < min(leaves_column, leaves_row) and _may_exceed(kind, key, row, column, height + depth):
            depth = max(depth, _height_of_lot(kind, key, row, column) - height)

        is_column_first = leaves_column < leaves_row  # the processor could not predict a branch on this
        column += column_step * is_column_first
        in_column += column_period * is_column_first
        row += row_step * (not is_column_first)
        in_row += row_period * (not is_column_first)
    return depth


@merged
def _bands(kind: Kind, start: float, end: float) -> tuple[int, int, float, float, float]:
    """For one axis: the first lot, the step to the next, and in t the entry into its band, the stay, and the period."""
    lots_per_metre = math.sqrt(kind.density) / 1000
    width = math.sqrt(kind.built_share)  # in lots
    lot = math.floor(start * lots_per_metre)
    step = 1 if end >= start else -1

    period = 1 / max(abs(end - start) * lots_per_metre, 1e-12)
    to_middle = (lot + 0.5 - start * lots_per_metre) * step
    return lot, step, (to_middle - width / 2) * period, width * period, period


@inline
def pitch_of(kind: Kind) -> float:
    """The side of a lot, in m."""
    return 1000 / math.sqrt(kind.density)


@inline
def _height_of_lot(kind: Kind, key: Key, row: int, column: int) -> float:
    return kind.height_scale * math.sqrt(-2 * math.log(_share_taller(key, row, column)))


@inline
def _may_exceed(kind: Kind, key: Key, row: int, column: int, height: float) -> bool:
    """False only for a lot that is lower than `height`. The first terms of exp(z) spare most lots their logarithm."""
    z = height * height * (0.5 / kind.height_scale**2)
    return _share_taller(key, row, column) * (1 + z * (1 + z * (1 / 2 + z * (1 / 6)))) <= 1


@inline
def _share_taller(key: Key, row: int, column: int) -> float:
    """The random number of a lot: the share of all buildings that are taller than its own."""
    return uniform_at(branch(key, row), column)


@kernel
def _fill_heights(kind: Kind, seed: np.uint64, cell_size: float, heights: Array) -> None:
    """Each cell takes the height at its centre."""
    key = branch(seed, 0)
    for row in range(heights.shape[0]):
        for column in range(heights.shape[1]):
            heights[row, column] = height_at(kind, key, (column + 0.5) * cell_size, (row + 0.5) * cell_size)
