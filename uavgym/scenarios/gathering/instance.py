"""The worlds of `gathering`: devices and their demands."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.streams import Stream, fill_normal, integer, uniform
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import clip
from uavgym.scenarios.gathering.config import Config


class Instance(NamedTuple):
    devices: Annotated[Array, Shape("num_devices", 2, doc="Positions, m")]
    demands: Annotated[Array, Shape("num_devices", doc="Whole data units per cycle", dtype=np.int32)]


def check(config: Config, instance: Instance) -> None:
    if (outside := ((instance.devices < 0) | (instance.devices > config.area_size)).any(axis=1)).any():
        m = outside.argmax()
        raise InputError(
            f"instance['devices'][{m}] at ({instance.devices[m, 0]:g}, {instance.devices[m, 1]:g}) is outside the "
            f"area from 0 to {config.area_size:g} m: move it, or raise area_size"
        )
    if instance.demands.min() < 1:
        raise InputError(f"instance['demands'][{instance.demands.argmin()}] must be at least 1")


@kernel
def draw(config: Config, rng: Stream, instance: Instance) -> None:
    size, spread = config.area_size, math.sqrt(config.cluster_variance)
    means = np.empty((config.num_clusters if config.clustered else 0, 2))
    for c in range(len(means)):
        for axis in range(2):
            means[c, axis] = uniform(rng, config.cluster_margin, size - config.cluster_margin)
    if config.clustered:
        fill_normal(rng, instance.devices)
    for m in range(config.num_devices):
        if config.clustered:
            c, dx, dy = integer(rng, 0, len(means) - 1), instance.devices[m, 0], instance.devices[m, 1]
            x, y = clip(means[c, 0] + spread * dx, 0.0, size), clip(means[c, 1] + spread * dy, 0.0, size)
        else:
            x, y = uniform(rng, 0.0, size), uniform(rng, 0.0, size)
        instance.devices[m, 0], instance.devices[m, 1] = x, y
        instance.demands[m] = integer(rng, config.min_demand, config.max_demand)
