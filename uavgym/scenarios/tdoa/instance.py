"""The worlds of `tdoa`: sensors, a start and a goal."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.streams import Stream, uniform
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape
from uavgym.scenarios.tdoa.config import Config


class Instance(NamedTuple):
    sensors: Annotated[Array, Shape("num_sensors", 2, doc="Rough positions, m")]
    start: Annotated[Array, Shape(2, doc="Where every UAV starts, m")]
    goal: Annotated[Array, Shape(2, doc="Where every UAV ends, m")]


def paper_instance() -> dict[str, Any]:
    """An instance like the one the paper draws. It prints no coordinates, so these are assumed."""
    sensors = np.array([[150.0, 400.0], [300.0, 800.0], [500.0, 450.0], [750.0, 700.0], [850.0, 250.0]])
    return {"sensors": sensors, "start": np.zeros(2), "goal": np.array([1000.0, 0.0])}


def check(config: Config, instance: Instance) -> None:
    length, reach = np.linalg.norm(instance.goal - instance.start), config.num_steps * config.max_move
    if length > reach:
        raise InputError(
            f"the goal is {length:g} m from the start, but the UAVs fly {reach:g} m at most: "
            "raise num_steps or max_speed"
        )


@kernel
def draw(config: Config, rng: Stream, instance: Instance) -> None:
    if config.area_size > config.num_steps * config.max_move:
        raise InputError("the UAVs cannot cross the area in time: raise num_steps or max_speed, or lower area_size")
    for m in range(config.num_sensors):
        for axis in range(2):
            instance.sensors[m, axis] = uniform(rng, 0.0, config.area_size)
    instance.start[0] = instance.start[1] = instance.goal[1] = 0.0
    instance.goal[0] = config.area_size
