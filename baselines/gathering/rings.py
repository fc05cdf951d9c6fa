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
    side = min(config.area_size, config.max_radius / _RADII[-1])
    places = np.linspace(2, 0, config.num_uavs)[::-1]  # among the three radii; a single UAV takes the widest

    orbits = np.empty((config.num_uavs, 4))
    orbits[:, :2] = config.area_size / 2
    orbits[:, 2] = config.min_altitude
    orbits[:, 3] = side * np.interp(places, range(3), _RADII)
    return snap(config, orbits)
