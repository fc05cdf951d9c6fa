"""A world of `reliability`: base stations, two end states, the data and the threshold."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import deferred, kernel
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape
from uavgym.physics.channels.link import ChannelDraws, require_draws
from uavgym.physics.geometry import norm
from uavgym.scenarios.cities.queries import require_outdoors
from uavgym.scenarios.reliability import shield
from uavgym.scenarios.reliability.config import Config


class Instance(NamedTuple):
    base_stations: Annotated[Array, Shape("num_stations", 3, doc="Positions, m")]
    start_position: Annotated[Array, Shape(3, doc="m; the height is kept throughout")]
    start_velocity: Annotated[Array, Shape(3, doc="m/s")]
    goal_position: Annotated[Array, Shape(3, doc="m")]
    goal_velocity: Annotated[Array, Shape(3, doc="m/s")]
    data_bits: Annotated[Array, Shape(doc="Data to upload, bit")]
    min_reliability: Annotated[Array, Shape(doc="Least chance that all of it arrives")]
    channel_draws: ChannelDraws


def check(config: Config, instance: Instance) -> None:
    """Raise an InputError for an instance that cannot be flown."""
    end_velocities = np.array([instance.start_velocity, instance.goal_velocity])
    if instance.start_position[2] != instance.goal_position[2] or end_velocities[:, 2].any():
        raise InputError("the flight is level: start and goal need the same height and no vertical velocity")
    if np.abs(end_velocities).max() > config.max_velocity:
        raise InputError(f"the start or goal velocity exceeds max_velocity={config.max_velocity}")

    if instance.data_bits <= 0:
        raise InputError("instance['data_bits'] must be positive")
    if not 0 <= instance.min_reliability <= 1:
        raise InputError("instance['min_reliability'] must lie between 0 and 1")

    require_draws(config, instance.channel_draws)
    ends = np.array([instance.start_position, instance.goal_position])
    require_outdoors(config, instance.channel_draws, "base_stations", instance.base_stations)
    require_outdoors(config, instance.channel_draws, "start_position and goal_position", ends)

    config.require_flight_height("the height of instance['start_position']", instance.start_position[2])
    config.require_mast_heights(instance.base_stations[:, 2])
    require_reachable(config.record, instance)
    require_in_range(config.record, instance)


@kernel
def require_reachable(config: Config, instance: Instance) -> None:
    """Raise an InputError if no flight within the limits ends in the goal state."""
    for axis in range(2):
        way = instance.goal_position[axis] - instance.start_position[axis]
        first = instance.start_velocity[axis]
        final = instance.goal_velocity[axis]
        low, high = shield.velocity_range(config, config.num_steps, way, first, final)
        if low > high + 1e-9:
            raise InputError("the goal is out of reach: raise num_steps, max_velocity or max_acceleration")


@kernel
def require_in_range(config: Config, instance: Instance) -> None:
    """Raise an InputError if part of the straight way is farther from every station than the channel's law holds."""
    if config.channel_range < math.inf:
        _check_way(config, instance)


@deferred
def _check_way(config: Config, instance: Instance) -> None:
    start, goal = instance.start_position, instance.goal_position
    for percent in range(101):
        x = start[0] + (goal[0] - start[0]) * percent / 100
        y = start[1] + (goal[1] - start[1]) * percent / 100
        nearest = math.inf
        for station in instance.base_stations:
            nearest = min(nearest, norm(station[0] - x, station[1] - y))
        if nearest > config.channel_range:
            raise InputError(
                "part of the way has no station within the range of the channel's law (4 km, or 10 km for rma-av): "
                "add stations, or lower distance"
            )
