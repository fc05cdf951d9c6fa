"""`fixed-rings`: concentric orbits that ignore the devices, with the environment's own association."""

import numpy as np

from uavgym.baselines.gathering.cycle import plan_for_orbits, snap
from uavgym.core.config import Settings
from uavgym.core.layout import Array
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.model import Plan

_RADII = np.array([200, 250, 295]) / 600  # of the area's side


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Settings) -> Plan:
    return plan_for_orbits(config, instance, ring_orbits(config))


def ring_orbits(config: Config) -> Array:
    """The radii grow with the area until the widest reaches `max_radius`. Other counts of UAVs share their span."""
    orbits = np.tile([config.area_size / 2, config.area_size / 2, config.min_altitude, 0.0], (config.num_uavs, 1))
    side = min(config.area_size, config.max_radius / _RADII[-1])
    orbits[:, 3] = side * np.interp(np.linspace(2, 0, config.num_uavs)[::-1], range(3), _RADII)
    return snap(config, orbits)
