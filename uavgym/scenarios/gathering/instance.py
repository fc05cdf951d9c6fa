"""The worlds of `gathering`: devices and their demands."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import deferred, kernel
from uavgym.core.engine.streams import Stream, fill_normal, integer, uniform
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape
from uavgym.physics.channels.link import ChannelDraws, draw_channel, require_draws
from uavgym.physics.geometry import clip
from uavgym.scenarios.cities.queries import move_outdoors, place_city, require_outdoors
from uavgym.scenarios.gathering.config import Config


class Instance(NamedTuple):
    devices: Annotated[Array, Shape("num_devices", 2, doc="Positions, m")]
    demands: Annotated[Array, Shape("num_devices", doc="Whole data units per cycle", dtype=np.int32)]
    channel_draws: ChannelDraws


def check(config: Config, instance: Instance) -> None:
    require_draws(config, instance.channel_draws)

    outside = ((instance.devices < 0) | (instance.devices > config.area_size)).any(axis=1)
    if outside.any():
        m = outside.argmax()
        x, y = instance.devices[m]
        raise InputError(
            f"instance['devices'][{m}] at ({x:g}, {y:g}) is outside the "
            f"area from 0 to {config.area_size:g} m: move it, or raise area_size"
        )

    require_outdoors(config, instance.channel_draws, "devices", instance.devices)

    if instance.demands.min() < 1:
        raise InputError(f"instance['demands'][{instance.demands.argmin()}] must be at least 1")


@kernel
def draw(config: Config, rng: Stream, instance: Instance) -> None:
    draw_channel(rng, instance.channel_draws)
    if config.clustered:
        _draw_clustered(config, rng, instance.devices, instance.demands)
    else:
        _draw_uniform(config, rng, instance.devices, instance.demands)

    if config.has_city:
        _settle_in_city(config, instance.devices, instance.channel_draws)


@deferred
def _settle_in_city(config: Config, devices: Array, draws: Array) -> None:
    place_city(config, draws)
    for m in range(config.num_devices):
        devices[m, 0], devices[m, 1] = move_outdoors(config, draws, devices[m, 0], devices[m, 1])


@kernel
def _draw_uniform(config: Config, rng: Stream, devices: Array, demands: Array) -> None:
    for m in range(config.num_devices):
        for axis in range(2):
            devices[m, axis] = uniform(rng, 0.0, config.area_size)
        demands[m] = integer(rng, config.min_demand, config.max_demand)


@deferred
def _draw_clustered(config: Config, rng: Stream, devices: Array, demands: Array) -> None:
    means = np.empty((config.num_clusters, 2))
    for cluster in range(config.num_clusters):
        for axis in range(2):
            means[cluster, axis] = uniform(rng, config.cluster_margin, config.area_size - config.cluster_margin)

    fill_normal(rng, devices)
    spread = math.sqrt(config.cluster_variance)
    for m in range(config.num_devices):
        cluster = integer(rng, 0, config.num_clusters - 1)
        for axis in range(2):
            devices[m, axis] = clip(means[cluster, axis] + spread * devices[m, axis], 0.0, config.area_size)
        demands[m] = integer(rng, config.min_demand, config.max_demand)
