"""The worlds of `reliability`: base stations, two end states, the data and the threshold."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.streams import Stream, uniform
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape, from_mapping, to_mapping
from uavgym.scenarios.reliability import flight, shield
from uavgym.scenarios.reliability.config import Config

_BEST_RELIABILITY = 0.874336  # of Eq. 20 on the paper's instance and config: the best of 42 local optima
_OUT_OF_REACH = "the goal is out of reach: raise num_steps, max_velocity or max_acceleration"


class Instance(NamedTuple):
    base_stations: Annotated[Array, Shape("num_stations", 3, doc="Positions, m")]
    start_position: Annotated[Array, Shape(3, doc="m; the height is kept throughout")]
    start_velocity: Annotated[Array, Shape(3, doc="m/s")]
    goal_position: Annotated[Array, Shape(3, doc="m")]
    goal_velocity: Annotated[Array, Shape(3, doc="m/s")]
    data_bits: Annotated[Array, Shape(doc="Data to upload, bit")]
    min_reliability: Annotated[Array, Shape(doc="Least chance that all of it arrives")]


def paper_instance(**settings: Any) -> dict[str, Any]:
    """The instance of the paper's Sec. 5, at the `altitude`, `data_bits` and `epsilon` of the given config."""
    config = Config.parse(settings).replace(num_stations=4)
    instance = from_mapping(
        Instance,
        config,
        {
            "base_stations": [[80, 40, 0], [160, -30, 0], [240, 30, 0], [320, -40, 0]],
            "start_position": [0, 0, config.altitude],
            "start_velocity": [1, 1, 0],
            "goal_position": [400, 0, config.altitude],
            "goal_velocity": [0, 1, 0],
            "data_bits": config.data_bits,
            "min_reliability": (1 - config.epsilon) * _BEST_RELIABILITY,
        },
    )
    check(config, instance)
    if config.model_dump(exclude={"epsilon", *Config.interface_settings()}).items() - Config().model_dump().items():
        set_threshold(config.record, instance)
    return to_mapping(instance)


def check(config: Config, instance: Instance) -> None:
    ends = np.array([instance.start_velocity, instance.goal_velocity])
    if instance.start_position[2] != instance.goal_position[2] or ends[:, 2].any():
        raise InputError("the flight is level: start and goal need the same height and no vertical velocity")
    if np.abs(ends).max() > config.max_velocity:
        raise InputError(f"the start or goal velocity exceeds max_velocity={config.max_velocity}")
    if instance.data_bits <= 0:
        raise InputError("instance['data_bits'] must be positive")
    if not 0 <= instance.min_reliability <= 1:
        raise InputError("instance['min_reliability'] must lie between 0 and 1")
    if not _reachable(config.record, instance):
        raise InputError(_OUT_OF_REACH)


@kernel
def draw(config: Config, rng: Stream, instance: Instance) -> None:
    length, stations = config.distance, instance.base_stations
    for k in range(config.num_stations):
        if config.scattered:
            x, y = uniform(rng, 0.0, 1.0), uniform(rng, -0.5, 0.5)
        else:
            x, y = (k + 1 + uniform(rng, -0.4, 0.4)) / (config.num_stations + 1), uniform(rng, -0.15, 0.15)
        stations[k, 0], stations[k, 1], stations[k, 2] = length * x, length * y, 0.0
    start, goal = instance.start_position, instance.goal_position
    start[0], start[1], start[2] = 0.0, 0.0, config.altitude
    goal[0], goal[1], goal[2] = length, length * uniform(rng, -0.1, 0.1), config.altitude
    for velocity in (instance.start_velocity, instance.goal_velocity):
        speed, heading = uniform(rng, 1.0, 2.0), uniform(rng, -math.pi / 2, math.pi / 2)
        velocity[0], velocity[1], velocity[2] = speed * math.cos(heading), speed * math.sin(heading), 0.0
    instance.data_bits[()] = config.data_bits * uniform(rng, 0.9, 1.1)
    if not _reachable(config, instance):
        raise InputError(_OUT_OF_REACH)
    set_threshold(config, instance)


@kernel
def set_threshold(config: Config, instance: Instance) -> None:
    """The ε-constraint of Eq. 21. The tour proves that it can be met."""
    instance.min_reliability[()] = (1 - config.epsilon) * flight.tour(config, instance)[1]


@kernel
def _reachable(config: Config, instance: Instance) -> bool:
    for axis in range(2):
        way = instance.goal_position[axis] - instance.start_position[axis]
        first, final = instance.start_velocity[axis], instance.goal_velocity[axis]
        low, high = shield.velocity_range(config, config.num_steps, way, first, final)
        if low > high + 1e-9:
            return False
    return True
