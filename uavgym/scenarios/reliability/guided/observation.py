"""The guided observation of `reliability`. Every pair in it is a vector's parts along the way and across it."""

import math
from typing import Annotated, NamedTuple

from uavgym.core.engine.compiling import inline, merged
from uavgym.core.engine.fast_math import log
from uavgym.core.layout import Array, Layout, Shape
from uavgym.scenarios.reliability import dynamics
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.guided.forecast import NUM_STRETCHES, Forecast
from uavgym.scenarios.reliability.guided.steering import Helm, homeward_heading, show
from uavgym.scenarios.reliability.instance import Instance

NUM_STATIONS = 4  # that the agent sees, however many there are


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(doc="Share of the episode left")]
    goal: Annotated[Array, Shape(2, doc="Offset of the goal, over `distance` and over a quarter of it")]
    velocity: Annotated[Array, Shape(2, doc="Over half of `max_velocity`")]
    cruise: Annotated[Array, Shape(2, doc="The homeward flight's cruise velocity, over half of `max_velocity`")]
    surplus: Annotated[Array, Shape(doc="asinh(S / 5), where that flight could send S bit units beyond the data")]
    surplus_rate: Annotated[Array, Shape(doc="asinh(2 S / slots left)")]
    margin: Annotated[Array, Shape(doc="asinh(200 × (the reserve's reliability − threshold))")]
    style: Annotated[Array, Shape(doc="Of the reserve, from 0 for the gentlest to 2 for hovering")]
    loss_slopes: Annotated[
        Array, Shape(NUM_STRETCHES, 2, doc="Mean slope of ln(loss) per 50 m, on four stretches of the homeward flight")
    ]
    stations: Annotated[
        Array, Shape(NUM_STATIONS, 2, doc="Offsets of the station last passed and of the next three, over 100 m")
    ]


@merged
def show_flight(
    config: Config, instance: Instance, helm: Helm, direct: dynamics.State, forecast: Forecast, t: int, seen: Layout
) -> None:
    """Fill in the blocks that the observation shares with that of a city."""
    slots_left = max(config.num_steps - t, 1)
    seen.time_left[()] = 1 - t / config.num_steps

    goal_x = instance.goal_position[0] - direct.position[0]
    goal_y = instance.goal_position[1] - direct.position[1]
    show(helm, goal_x, goal_y, config.distance, seen.goal)
    seen.goal[1] *= 4

    cruise_x, _ = homeward_heading(instance, helm, direct, slots_left, 0)
    cruise_y, _ = homeward_heading(instance, helm, direct, slots_left, 1)
    show(helm, direct.velocity[0], direct.velocity[1], config.max_velocity / 2, seen.velocity)
    show(helm, cruise_x, cruise_y, config.max_velocity / 2, seen.cruise)

    surplus = forecast.surplus.item()
    seen.surplus[()] = asinh(surplus / 5)
    seen.surplus_rate[()] = asinh(2 * surplus / slots_left)

    slopes = forecast.loss_slopes
    for stretch in range(NUM_STRETCHES):
        show(helm, slopes[stretch, 0], slopes[stretch, 1], 1 / 50, seen.loss_slopes[stretch])
    _show_stations(config, instance, helm, direct.position, seen.stations)


@inline
def asinh(x: float) -> float:
    """It is linear near zero, where the threshold is decided, and logarithmic far from it."""
    return math.copysign(log(abs(x) + math.sqrt(x * x + 1)), x)


@merged
def _show_stations(config: Config, instance: Instance, helm: Helm, position: Array, rows: Array) -> None:
    """The start stands in for a station before the first, and the goal for those after the last."""
    first = first_shown(config, instance, helm, position)
    for row in range(len(rows)):
        place = first + row
        if place < 0:
            point = instance.start_position
        elif place < config.num_stations:
            point = instance.base_stations[helm.order[place]]
        else:
            point = instance.goal_position
        show(helm, point[0] - position[0], point[1] - position[1], dynamics.LENGTH, rows[row])


@merged
def first_shown(config: Config, instance: Instance, helm: Helm, position: Array) -> int:
    """The place along the way of the station last passed, or -1."""
    stations = instance.base_stations
    num_passed = 0
    for k in range(config.num_stations):
        if (stations[k, 0] - position[0]) * helm.along[0] + (stations[k, 1] - position[1]) * helm.along[1] < 0:
            num_passed += 1
    return num_passed - 1
