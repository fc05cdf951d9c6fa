"""A bound on the capacity of feasible plans, from cutting each UAV's box into cells.

It rests on the paper's law. Over a cell, a user's power lies between the values that pair the extreme distance with
the extreme elevation. Cells that cannot meet P_min are dropped. Each user then gets the least interference that any
remaining cell of each interferer allows, and each zone its best cell. Every substitution only raises the SINR.

`cells` holds the low corners of cells, as a row each of x, y and heights. `size` holds the three sides of a cell.
"""

import math

import numpy as np

from uavgym.baselines.capacity.horizon import bounding_boxes
from uavgym.core.engine.compiling import inline, kernel, simd
from uavgym.core.layout import Array
from uavgym.physics.geometry import excess, norm
from uavgym.scenarios.capacity.config import POWER_TOLERANCE_DB, Config
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.link import margin_db, paper_los, paper_power
from uavgym.scenarios.capacity.model import rate
from uavgym.scenarios.capacity.zones import group_by_zone, make_grid

_CELLS = 30, 30, 35  # along x, y and the height


def bound(config: Config, instance: Instance) -> float:
    """A capacity in bit/s/Hz that no plan which meets P_min exceeds."""
    record = config.record
    grid = make_grid(config)
    low, high = bounding_boxes(config, grid)
    size = (high[0] - low[0]) / _CELLS
    cells_at_origin = np.indices(_CELLS).reshape(3, -1) * size[:, None]

    total = 0.0
    for users, errors in zip(instance.users, instance.position_error, strict=True):
        grouped, first = group_by_zone(record, users)
        crowds = np.split(grouped, first[1:-1])
        cells = [
            _serving_cells(record, own, cells_at_origin + corner[:, None], size)
            for own, corner in zip(crowds, low + errors, strict=True)
        ]

        for j, own in enumerate(crowds):
            interference = np.zeros(len(own))
            for other in grid.heard[j, 1 : grid.num_heard[j]]:
                interference += _least_powers(record, own, cells[other], size)
            total += _most_capacity(record, own, config.noise + interference, cells[j], size)
    return total / config.num_steps


def _serving_cells(config: Config, users: Array, cells: Array, size: Array) -> Array:
    """The cells that may give all `users` P_min. If none does, no plan is feasible, and all are kept."""
    if len(users) == 0:
        return cells

    possible = _most_margins(config, users, cells, size) >= -POWER_TOLERANCE_DB
    return np.ascontiguousarray(cells[:, possible]) if possible.any() else cells


@inline
def _least_ground(user: Array, cells: Array, c: int, size: Array) -> float:
    """The least horizontal distance from a user to cell `c`."""
    x, y = cells[0, c], cells[1, c]
    return norm(excess(user[0], x, x + size[0]), excess(user[1], y, y + size[1]))


@inline
def _most_power(config: Config, ground: float, bottom: float, top: float) -> float:
    """The power over the shortest distance to a range of heights, at the steepest elevation."""
    least_height = excess(0.0, bottom, top)
    return paper_power(config, ground**2 + least_height**2, paper_los(config, ground, max(top, 0.0)))


@simd
def _most_margins(config: Config, users: Array, cells: Array, size: Array) -> Array:
    """For each cell, the most margin over P_min that the farthest of `users` may get from it."""
    farthest = np.zeros(cells.shape[1])
    for user in users:
        for c in range(len(farthest)):
            farthest[c] = max(farthest[c], _least_ground(user, cells, c, size))

    margins = np.empty(len(farthest))
    for c in range(len(margins)):
        bottom = cells[2, c]
        margins[c] = margin_db(config, _most_power(config, farthest[c], bottom, bottom + size[2]))
    return margins


@simd
def _least_powers(config: Config, users: Array, cells: Array, size: Array) -> Array:
    """For each user, the least power from any cell: over the longest distance, at the lowest elevation."""
    least = np.empty(len(users))
    powers = np.empty(cells.shape[1])
    for i, user in enumerate(users):
        for c in range(len(powers)):
            dx = abs(cells[0, c] + size[0] / 2 - user[0])
            dy = abs(cells[1, c] + size[1] / 2 - user[1])
            ground = norm(dx + size[0] / 2, dy + size[1] / 2)

            # A position error can put a cell below the ground, where the lowest elevation is straight down.
            bottom = cells[2, c]
            height = max(abs(bottom), bottom + size[2])
            los = paper_los(config, ground * (bottom > 0), bottom)
            powers[c] = paper_power(config, ground**2 + height**2, los)
        least[i] = _extreme(powers, -1.0)
    return least


@simd
def _most_capacity(config: Config, users: Array, disturbances: Array, cells: Array, size: Array) -> float:
    """The most capacity that any cell may give to `users`."""
    capacities = np.zeros(cells.shape[1])
    for i, user in enumerate(users):
        for c in range(len(capacities)):
            bottom = cells[2, c]
            signal = _most_power(config, _least_ground(user, cells, c, size), bottom, bottom + size[2])
            capacities[c] += rate(signal, disturbances[i])
    return _extreme(capacities, 1.0)


@kernel
def _extreme(values: Array, sign: float) -> float:
    """The largest of `values` if `sign` is 1, and the least if it is -1."""
    most = -math.inf
    for value in values:
        most = max(most, sign * value)
    return sign * most
