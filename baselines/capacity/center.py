"""Two rules without a search: the centres of the zones, and the centroids of their users."""

import numpy as np

from uavgym.baselines.capacity.horizon import plan_by_steps
from uavgym.core.config import Settings
from uavgym.core.layout import Array
from uavgym.scenarios.capacity import shield
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import Plan
from uavgym.scenarios.capacity.zones import Grid, group_by_zone, pull_inside


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Settings) -> Plan:
    """Every UAV stays where it starts."""

    def stay(grid: Grid, users: Array, uavs: Array, t: int) -> Array:
        return uavs

    return plan_by_steps(config, instance, stay, predicting=False)


def centroid(config: Config, instance: Instance, rng: np.random.Generator, options: Settings) -> Plan:
    """Every UAV goes over the centroid of its users as last seen, as low as serves them."""
    record = config.record

    def decide(grid: Grid, users: Array, uavs: Array, t: int) -> Array:
        uavs[:, :2] = grid.centers
        uavs[:, 2] = config.min_altitude

        grouped, first = group_by_zone(record, users)
        for j, own in enumerate(np.split(grouped, first[1:-1])):
            if len(own):
                dx, dy = own.mean(axis=0) - grid.centers[j]
                uavs[j, :2] += pull_inside(record, dx, dy)

        shield.cover(record, instance.channel_draws, grid, users, uavs)
        return uavs

    return plan_by_steps(config, instance, decide, predicting=False)
