"""The loop that every baseline of `capacity` runs in. It hands out past users only, so none can see the future."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from uavgym.core.layout import Array, allocate
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import Plan, start_positions
from uavgym.scenarios.capacity.predictor import past, predict
from uavgym.scenarios.capacity.shield import avoid_buildings, limit_moves
from uavgym.scenarios.capacity.zones import Grid, make_grid

# `decide(grid, users, uavs, t)` gives the positions of step t. It may overwrite `uavs`, the last positions.
Decide: TypeAlias = Callable[[Grid, Array, Array, int], Array]


def plan_by_steps(config: Config, instance: Instance, decide: Decide, predicting: bool) -> Plan:
    """Call `decide` for each step, on the users as last seen or, if `predicting`, as predicted."""
    grid = make_grid(config)
    plan = allocate(Plan, config)

    previous = start_positions(config, grid, instance.channel_draws)
    for t, uavs in enumerate(plan.positions):
        users = predict(instance, t, np.empty((config.num_users, 2))) if predicting else past(instance, t, 1)
        uavs[:] = decide(grid, users, previous.copy(), t)
        limit_moves(config.record, previous, uavs)
        if config.has_city:
            avoid_buildings(config.record, instance.channel_draws, previous, uavs)
        previous = uavs
    return plan


def bounding_boxes(config: Config, grid: Grid) -> tuple[Array, Array]:
    """The low and the high corner of the box round each UAV's zone and heights."""
    half = (config.zone_size / 2, config.half_height)
    low = np.column_stack([grid.centers - half, np.full(config.num_uavs, config.min_altitude)])
    high = np.column_stack([grid.centers + half, np.full(config.num_uavs, config.max_altitude)])
    return low, high
