"""The worlds of `tdoa`: sensors, a start and a goal."""

from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import deferred, kernel
from uavgym.core.engine.streams import Stream, uniform
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape
from uavgym.physics.channels.link import ChannelDraws, draw_channel, require_draws
from uavgym.physics.geometry import norm
from uavgym.scenarios.cities.queries import move_outdoors, place_city, require_outdoors, roof_height
from uavgym.scenarios.tdoa.config import Config


class Instance(NamedTuple):
    sensors: Annotated[Array, Shape("num_sensors", 2, doc="Rough positions, m")]
    start: Annotated[Array, Shape(2, doc="Where every UAV starts, m")]
    goal: Annotated[Array, Shape(2, doc="Where every UAV ends, m")]
    channel_draws: ChannelDraws


def paper_instance() -> dict[str, Array]:
    """An instance like the one that the paper draws. The paper prints no coordinates, so these are assumed.

    Returns:
        Five `sensors`, the `start` and the `goal`, in m. They fit the default config.

    Example:
        >>> env = gymnasium.make("uavgym/TDoA-v0")
        >>> observation, info = env.reset(options={"instance": paper_instance()})
    """
    sensors = np.array([[150.0, 400.0], [300.0, 800.0], [500.0, 450.0], [750.0, 700.0], [850.0, 250.0]])
    return {"sensors": sensors, "start": np.zeros(2), "goal": np.array([1000.0, 0.0])}


def check(config: Config, instance: Instance) -> None:
    """Raise an InputError for an instance that cannot be flown under `config`."""
    require_draws(config, instance.channel_draws)
    require_outdoors(config, instance.channel_draws, "sensors", instance.sensors)

    distance = np.linalg.norm(instance.goal - instance.start)
    reach = config.num_steps * config.max_move
    if distance > reach:
        raise InputError(
            f"the goal is {distance:g} m from the start, but the UAVs fly {reach:g} m at most: "
            "raise num_steps or max_speed"
        )


@kernel
def draw(config: Config, rng: Stream, instance: Instance) -> None:
    """Sensors uniform in the square, and a flight between the two ends of its lower side."""
    draw_channel(rng, instance.channel_draws)

    for sensor in range(config.num_sensors):
        for axis in range(2):
            instance.sensors[sensor, axis] = uniform(rng, 0.0, config.area_size)

    instance.start[0], instance.start[1] = 0.0, 0.0
    instance.goal[0], instance.goal[1] = config.area_size, 0.0
    if config.has_city:
        _settle_in_city(config, instance)

    distance = norm(instance.goal[0] - instance.start[0], instance.goal[1] - instance.start[1])
    if distance > config.num_steps * config.max_move:
        raise InputError("the UAVs cannot cross the area in time: raise num_steps or max_speed, or lower area_size")


@deferred
def _settle_in_city(config: Config, instance: Instance) -> None:
    """Move the sensors outdoors, and an end of the flight too if a building there reaches above the UAVs."""
    sensors, start, goal, draws = instance
    place_city(config, draws)

    for sensor in range(config.num_sensors):
        sensors[sensor, 0], sensors[sensor, 1] = move_outdoors(config, draws, sensors[sensor, 0], sensors[sensor, 1])
    for end in start, goal:
        if roof_height(config, draws, end[0], end[1]) > config.altitude:
            end[0], end[1] = move_outdoors(config, draws, end[0], end[1])
