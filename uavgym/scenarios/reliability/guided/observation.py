"""The guided observation of `reliability`. Every pair in it is a vector's parts along the way and across it."""

import math
from typing import Annotated, NamedTuple

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array, Shape
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.guided.forecast import NUM_STRETCHES
from uavgym.scenarios.reliability.guided.reserve import HOVER
from uavgym.scenarios.reliability.guided.stepping import State, homeward_course
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan

_NUM_STATIONS = 4  # that the agent sees, however many there are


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
        Array, Shape(_NUM_STATIONS, 2, doc="Offsets of the station last passed and of the next three, over 100 m")
    ]


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    direct = state.direct
    slots_left = max(config.num_steps - t, 1)
    seen.time_left[()] = 1 - t / config.num_steps

    goal_x = instance.goal_position[0] - direct.position[0]
    goal_y = instance.goal_position[1] - direct.position[1]
    _show(state, goal_x, goal_y, config.distance, seen.goal)
    seen.goal[1] *= 4

    cruise_x, _ = homeward_course(config, instance, direct, slots_left, 0)
    cruise_y, _ = homeward_course(config, instance, direct, slots_left, 1)
    _show(state, direct.velocity[0], direct.velocity[1], config.max_velocity / 2, seen.velocity)
    _show(state, cruise_x, cruise_y, config.max_velocity / 2, seen.cruise)

    # asinh is linear near zero, where the threshold is decided, and logarithmic far from it.
    surplus = state.forecast.surplus.item()
    seen.surplus[()] = math.asinh(surplus / 5)
    seen.surplus_rate[()] = math.asinh(2 * surplus / slots_left)
    seen.margin[()] = math.asinh(200 * (state.reserve.reliability.item() - instance.min_reliability.item()))
    seen.style[()] = 2 * state.reserve.style.item() / HOVER

    slopes = state.forecast.loss_slopes
    for stretch in range(NUM_STRETCHES):
        _show(state, slopes[stretch, 0], slopes[stretch, 1], 1 / 50, seen.loss_slopes[stretch])
    _show_stations(config, instance, state, seen.stations)


@kernel
def _show_stations(config: Config, instance: Instance, state: State, rows: Array) -> None:
    """The start stands in for a station before the first, and the goal for those after the last."""
    stations = instance.base_stations
    x, y = state.direct.position[0], state.direct.position[1]

    num_passed = 0
    for k in range(config.num_stations):
        if (stations[k, 0] - x) * state.along[0] + (stations[k, 1] - y) * state.along[1] < 0:
            num_passed += 1

    for row in range(len(rows)):
        place = num_passed - 1 + row
        if place < 0:
            point = instance.start_position
        elif place < config.num_stations:
            point = stations[state.order[place]]
        else:
            point = instance.goal_position
        _show(state, point[0] - x, point[1] - y, 100.0, rows[row])


@inline
def _show(state: State, x: float, y: float, unit: float, pair: Array) -> None:
    """Write the vector (x, y) in the agent's frame, and in the given unit."""
    pair[0] = (x * state.along[0] + y * state.along[1]) / unit
    pair[1] = (x * state.across[0] + y * state.across[1]) / unit
