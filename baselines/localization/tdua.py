"""TDUA: the UAVs evenly round the circle inscribed in the AoI, at equal powers."""

import numpy as np
from pydantic import Field

from uavgym.baselines.localization.slot import equal_power, shielded
from uavgym.core.config import Settings
from uavgym.scenarios.localization.config import Config
from uavgym.scenarios.localization.instance import Instance
from uavgym.scenarios.localization.model import Plan, aoi_center


class Options(Settings):
    altitude: float | None = Field(default=None, gt=0, description="Height in m; by default `min_altitude`")


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    angles = 2 * np.pi * np.arange(1, config.num_uavs + 1) / config.num_uavs
    circle = config.aoi_size / 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    altitude = options.altitude or config.min_altitude

    targets = np.empty((config.num_steps, config.num_uavs, 4))
    for t in range(config.num_steps):
        targets[t, :, :2] = np.clip(circle + aoi_center(config.record, instance, t), 0, config.area_size)
    targets[..., 2] = np.clip(altitude, config.min_altitude, config.max_altitude)
    targets[..., 3] = equal_power(config)

    for x, y, radius in instance.no_fly_zones:  # pushed radially on to the rim, which the shield then flies to
        offsets = targets[..., :2] - (x, y)
        lengths = np.linalg.norm(offsets, axis=-1, keepdims=True)
        stretch = radius / np.maximum(lengths, 1e-9)
        targets[..., :2] += offsets * np.maximum(stretch - 1, 0)
    return shielded(config, instance, targets)
