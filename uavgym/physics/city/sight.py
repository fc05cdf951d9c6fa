"""The line of sight over a map of heights, by a walk through every cell under a link (Amanatides and Woo 1987)."""

import math
from typing import TypeAlias

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.layout import Array

Place: TypeAlias = tuple[float, float, float]  # x and y in cells from the map's south-west corner, and z in m


@kernel
def depth_below_roofs(heights: Array, tallest: float, a: Place, b: Place, enough: float) -> float:
    """The most by which a cell under the link from `a` to `b` is higher than the link's lowest point over that cell.

    It is 0 for a clear link. Beyond the map lies open ground. The walk ends once the depth exceeds `enough`, or where
    the link passes `tallest`, a height that no cell exceeds.
    """
    low, high = from_below(a, b)
    x, y, z = low
    dx, dy, dz = high[0] - x, high[1] - y, high[2] - z
    depth = max(-z, 0.0)

    # t runs from 0 at the low end to 1 at the high end.
    num_rows, num_columns = heights.shape
    first_x, last_x = _stretch_within(x, dx, num_columns)
    first_y, last_y = _stretch_within(y, dy, num_rows)
    t = max(0.0, first_x, first_y)
    end = min(1.0, last_x, last_y)
    if t >= end:
        return depth

    column = _cell_ahead(x + t * dx, dx, num_columns)
    row = _cell_ahead(y + t * dy, dy, num_rows)
    column_step = 1 if dx > 0 else -1
    row_step = 1 if dy > 0 else -1

    leaves_column = _leaving(x, dx, column)
    leaves_row = _leaving(y, dy, row)

    # The link rises, so over each cell it is lowest where it enters.
    while z + t * dz < tallest and depth <= enough:
        depth = max(depth, heights[row, column] - (z + t * dz))

        t = min(leaves_column, leaves_row)
        if t >= end:  # which also keeps the walk on the map
            break

        if leaves_column == leaves_row:  # no link slips between two buildings that meet at a corner
            beside = min(heights[row, column + column_step], heights[row + row_step, column])
            depth = max(depth, beside - (z + t * dz))
        if leaves_column == t:
            column += column_step
            leaves_column = _leaving(x, dx, column)
        if leaves_row == t:
            row += row_step
            leaves_row = _leaving(y, dy, row)
    return depth


@kernel
def fill_clear(heights: Array, tallest: float, starts: Array, ends: Array, clear: Array) -> None:
    """Whether each link from a row of `starts` to the same row of `ends` is clear."""
    for i in range(len(clear)):
        start = starts[i, 0], starts[i, 1], starts[i, 2]
        end = ends[i, 0], ends[i, 1], ends[i, 2]
        clear[i] = depth_below_roofs(heights, tallest, start, end, 0.0) == 0


@merged
def from_below(a: Place, b: Place) -> tuple[Place, Place]:
    """The two ends of a link, with the lower one first. The order in which they are given makes no difference."""
    return (a, b) if (a[2], a[0], a[1]) <= (b[2], b[0], b[1]) else (b, a)


@merged
def _stretch_within(start: float, change: float, num_cells: int) -> tuple[float, float]:
    """The first and last t at which a coordinate lies on the map."""
    if change == 0:
        return (0.0, 1.0) if 0 <= start < num_cells else (1.0, 0.0)
    at_low_edge = (0 - start) / change
    at_high_edge = (num_cells - start) / change
    return min(at_low_edge, at_high_edge), max(at_low_edge, at_high_edge)


@merged
def _cell_ahead(position: float, change: float, num_cells: int) -> int:
    """The cell of a coordinate. On the border of two, it is the one that the link heads into."""
    cell = math.ceil(position) - 1 if change < 0 else math.floor(position)
    return min(max(cell, 0), num_cells - 1)


@merged
def _leaving(start: float, change: float, cell: int) -> float:
    """The t at which a coordinate leaves a cell."""
    if change == 0:
        return math.inf
    border = cell + 1 if change > 0 else cell
    return (border - start) / change
