"""The random instances of `reliability`, and the one of its paper."""

import math
from typing import Any

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.engine.streams import Stream, uniform
from uavgym.core.layout import Array, from_mapping, to_mapping
from uavgym.physics.channels.link import draw_channel
from uavgym.scenarios.cities.queries import move_outdoors, place_city, roof_height
from uavgym.scenarios.reliability import flight
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance, check, require_in_range, require_reachable
from uavgym.scenarios.reliability.tour import best_tour, set_threshold

_BEST_RELIABILITY = 0.874336  # of Eq. 20 on the paper's instance and config: the best of 42 local optima
_CLEARANCE = 5.0  # m; of a flight that has to be raised, above the roof in its way


@kernel
def draw(config: Config, rng: Stream, instance: Instance) -> None:
    """Fill `instance` with a random world."""
    _draw_task(config, rng, instance)
    set_threshold(config, instance)


@kernel
def draw_in_city(config: Config, rng: Stream, instance: Instance) -> None:
    _draw_task(config, rng, instance)
    place_city(config, instance.channel_draws)
    fit_into_city(config, instance)
    set_threshold(config, instance)


@kernel
def _draw_task(config: Config, rng: Stream, instance: Instance) -> None:
    """All but the threshold."""
    draw_channel(rng, instance.channel_draws)

    length = config.distance
    for k in range(config.num_stations):
        if config.scattered:
            x = uniform(rng, 0.0, 1.0)
            y = uniform(rng, -0.5, 0.5)
        else:
            x = (k + 1 + uniform(rng, -0.4, 0.4)) / (config.num_stations + 1)
            y = uniform(rng, -0.15, 0.15)
        _assign(instance.base_stations[k], length * x, length * y, config.mast_height)

    _assign(instance.start_position, 0.0, 0.0, config.altitude)
    _assign(instance.goal_position, length, length * uniform(rng, -0.1, 0.1), config.altitude)
    for velocity in (instance.start_velocity, instance.goal_velocity):
        speed = uniform(rng, 1.0, 2.0)
        heading = uniform(rng, -math.pi / 2, math.pi / 2)
        _assign(velocity, speed * math.cos(heading), speed * math.sin(heading), 0.0)
    require_reachable(config, instance)
    require_in_range(config, instance)

    instance.data_bits[()] = config.data_bits * uniform(rng, 0.9, 1.1)


@kernel
def fit_into_city(config: Config, instance: Instance) -> None:
    """Move the stations that are indoors into the open, and raise the flight until the tour clears every roof."""
    draws = instance.channel_draws
    for station in instance.base_stations:
        if roof_height(config, draws, station[0], station[1]) > station[2]:
            station[0], station[1] = move_outdoors(config, draws, station[0], station[1])

    while True:
        positions, _ = flight.integrate(config, instance, best_tour(config, instance))
        depth = flight.deepest_intrusion(config, instance, positions)
        if depth == 0:
            return
        instance.start_position[2] += depth + _CLEARANCE
        instance.goal_position[2] += depth + _CLEARANCE


@inline
def _assign(vector: Array, x: float, y: float, z: float) -> None:
    vector[0], vector[1], vector[2] = x, y, z


def paper_instance(**settings: Any) -> dict[str, Any]:
    """The instance of the paper's Sec. 5.

    Args:
        settings: Config fields. The instance takes its `altitude` and `data_bits` from them, and its
            threshold is set for them. A channel that asks for draws gets the same ones in every call. In a city,
            stations are moved outdoors and the flight is raised, as in a random instance.

    Returns:
        The instance, in the form that `uavgym.sample` gives.

    Raises:
        InputError: If a setting is unknown or out of range, or puts the goal out of reach.

    Example:
        >>> round(paper_instance(epsilon=0.1)["min_reliability"], 3)
        0.787
    """
    config = Config.parse(settings).replace(num_stations=4)
    values = {
        "base_stations": [[x, y, config.mast_height] for x, y in [(80, 40), (160, -30), (240, 30), (320, -40)]],
        "start_position": [0, 0, config.altitude],
        "start_velocity": [1, 1, 0],
        "goal_position": [400, 0, config.altitude],
        "goal_velocity": [0, 1, 0],
        "data_bits": config.data_bits,
        "min_reliability": (1 - config.epsilon) * _BEST_RELIABILITY,
        "channel_draws": np.random.default_rng(0).random(config.num_channel_draws),
    }
    instance = from_mapping(Instance, config, values)
    if config.has_city:
        place_city(config.record, instance.channel_draws)
        fit_into_city(config.record, instance)
    check(config, instance)

    if not _has_the_papers_values(config):
        set_threshold(config.record, instance)
    return to_mapping(instance)


def _has_the_papers_values(config: Config) -> bool:
    """Whether the stored best reliability holds for `config`."""
    ignored = {"epsilon", *Config.interface_settings()}
    return config.model_dump(exclude=ignored) == Config().model_dump(exclude=ignored)
