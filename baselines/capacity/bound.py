"""A bound on the capacity of feasible plans, from cutting each UAV's box into cells.

Over a cell, a user's power lies between the values that pair the extreme distance with the extreme elevation. Cells
that cannot meet P_min are dropped. Each user then gets the least interference that any remaining cell of each
interferer allows, and each zone its best cell. Every substitution only raises the SINR.
"""

import math

import numpy as np

from uavgym.baselines.capacity.horizon import box
from uavgym.core.engine.compiling import inline, kernel, simd
from uavgym.core.layout import Array
from uavgym.physics.channels.air_to_ground import link_loss
from uavgym.physics.geometry import excess, norm
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import POWER_TOLERANCE_DB, attenuated, margin_db, rate
from uavgym.scenarios.capacity.shield import group
from uavgym.scenarios.capacity.zones import make_grid

_CELLS = 30, 30, 35


def bound(config: Config, instance: Instance) -> float:
    record, grid, total = config.record, make_grid(config), 0.0
    low, high = box(config, grid)
    size = (high[0] - low[0]) / _CELLS
    corners = np.indices(_CELLS).reshape(3, -1) * size[:, None]  # of the cells of a box at the origin, by columns
    for users, errors in zip(instance.users, instance.position_error, strict=True):
        grouped, first = group(record, users)
        crowds = np.split(grouped, first[1:-1])
        cells = [
            _serving(record, own, corners + shift[:, None], size)
            for own, shift in zip(crowds, low + errors, strict=True)
        ]
        for j, own in enumerate(crowds):
            interferers = grid.heard[j, 1 : grid.num_heard[j]]
            least = sum((_least_powers(record, own, cells[i], size) for i in interferers), np.zeros(len(own)))
            total += _best_cell(record, own, config.noise + least, cells[j], size)
    return total / config.num_steps


def _serving(config: Config, users: Array, cells: Array, size: Array) -> Array:
    """The cells that may give all `users` P_min. If none does, no plan is feasible, and all are kept."""
    possible = _worst_margins(config, users, cells, size) >= -POWER_TOLERANCE_DB
    return np.ascontiguousarray(cells[:, possible]) if possible.any() else cells


@inline
def _nearest(user: Array, cells: Array, c: int, size: Array) -> float:
    x, y = cells[0, c], cells[1, c]
    return norm(excess(user[0], x, x + size[0]), excess(user[1], y, y + size[1]))


@inline
def _most_power(config: Config, ground: float, bottom: float, top: float) -> float:
    return attenuated(config, ground**2 + excess(0.0, bottom, top) ** 2, link_loss(config, ground, max(top, 0.0)))


@simd
def _worst_margins(config: Config, users: Array, cells: Array, size: Array) -> Array:
    margins = np.zeros(cells.shape[1])
    for user in users:
        for c in range(len(margins)):
            margins[c] = max(margins[c], _nearest(user, cells, c, size))
    for c in range(len(margins)):
        margins[c] = margin_db(config, _most_power(config, margins[c], cells[2, c], cells[2, c] + size[2]))
    return margins if len(users) else np.zeros(len(margins))


@simd
def _least_powers(config: Config, users: Array, cells: Array, size: Array) -> Array:
    least, powers = np.empty(len(users)), np.empty(cells.shape[1])
    for i, user in enumerate(users):
        for c in range(len(powers)):
            dx, dy, bottom = (
                abs(cells[0, c] + size[0] / 2 - user[0]),
                abs(cells[1, c] + size[1] / 2 - user[1]),
                cells[2, c],
            )
            ground, height = norm(dx + size[0] / 2, dy + size[1] / 2), max(abs(bottom), bottom + size[2])
            powers[c] = attenuated(config, ground**2 + height**2, link_loss(config, ground * (bottom > 0), bottom))
        least[i] = _extreme(powers, -1.0)
    return least


@simd
def _best_cell(config: Config, users: Array, disturbances: Array, cells: Array, size: Array) -> float:
    totals = np.zeros(cells.shape[1])
    for i, user in enumerate(users):
        for c in range(len(totals)):
            signal = _most_power(config, _nearest(user, cells, c, size), cells[2, c], cells[2, c] + size[2])
            totals[c] += rate(signal, disturbances[i])
    return _extreme(totals, 1.0)


@kernel
def _extreme(values: Array, sign: float) -> float:
    most = -math.inf
    for value in values:
        most = max(most, sign * value)
    return sign * most
