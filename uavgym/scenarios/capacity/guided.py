"""The guided interface of `capacity`: each UAV is placed relative to its predicted users, high enough to serve them."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.guided import Choice
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import copy, to_unit
from uavgym.scenarios.capacity import dynamics, shield, zones
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.crowds import CENTROID, COUNT, FEATURES, REACH, describe
from uavgym.scenarios.capacity.dynamics import Borders, Fleet, Outcome
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import SHORTFALL_PRICE, Plan, empty_service
from uavgym.scenarios.capacity.predictor import predict

_SHIFT = 1 / 3  # what an action of 1 moves a UAV from the centroid, in half zones
_CLIMB_EXPONENT = 4  # so that the zero action climbs a sixteenth of the way, and 1 still reaches the ceiling

_DIRECTIONS = np.array([(math.cos(k * math.pi / 4), math.sin(k * math.pi / 4)) for k in range(8)])
_DISCRETE_SHIFTS = (0.4, 1.0)
_DISCRETE_CLIMBS = (0.0, 0.6, 1.0)


class State(NamedTuple):
    fleet: Fleet
    predicted: Annotated[Array, Shape("num_users", 2)]  # the users of the coming step, grouped by zone
    first: Annotated[Array, Shape("num_group_edges", dtype=np.int64)]  # where each zone's begin
    crowds: Annotated[Array, Shape("num_uavs", FEATURES, dtype=np.float32)]  # as predicted
    neutral: Annotated[Array, Shape("num_uavs", 3)]  # where the zero action would send the UAVs in it


class Action(NamedTuple):
    uavs: Annotated[
        Array,
        Shape("num_uavs", 3, doc="x and y from the centroid, in sixths of a zone; the climb above the serving height"),
    ]


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(doc="Share of the episode left")]
    crowds: Annotated[
        Array,
        Shape(
            "num_uavs",
            4,
            doc="User count × zones/users − 1; centroid from the centre (2); the zero action's height, from −1 to 1",
        ),
    ]
    reaches: Annotated[
        Array, Shape("num_uavs", 8, doc="Reach from the centroid towards 0°, 45°, ..., minus half a zone")
    ]
    borders: Borders
    uavs: Annotated[
        Array,
        Shape("num_uavs", "num_limited_axes", doc="With `max_speed` only: x and y from the centroid; the height"),
    ]


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    """Start as the direct interface does."""
    dynamics.take_off(config, instance, state.fleet)
    _look_ahead(config, instance, state, 0)


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    """Place the UAVs, and reward what they gain over the zero action.

    No action changes what the zero action scores, so subtracting it changes no ranking. It takes the luck of the
    instance out of the reward, which is several times what an action can gain.
    """
    dynamics.prefetch_step(instance, t)
    uavs = plan.positions[t]
    _place(config, instance, state, action.uavs, uavs)
    shield.limit_moves(config, state.fleet.uavs, uavs)

    service = empty_service(config)
    flown = dynamics.arrive(config, instance, state.fleet, t, uavs, service)
    neutral = dynamics.outcome_at(config, instance, state.fleet, t, state.neutral, service)
    gain = flown.paper - (neutral.paper - SHORTFALL_PRICE * neutral.cost)

    _look_ahead(config, instance, state, t + 1)
    return Outcome(paper=flown.paper, shaped=gain, cost=flown.cost, cost_min_power=flown.cost_min_power)


@kernel
def _look_ahead(config: Config, instance: Instance, state: State, t: int) -> None:
    """Predict the users of step `t`, and work out the positions of the zero action for them."""
    predicted = predict(instance, t, state.predicted)
    describe(config, predicted, state.crowds)

    grouped, first = zones.group_by_zone(config, predicted)
    copy(grouped.reshape(-1), predicted.reshape(-1))
    copy(first, state.first)
    _place(config, instance, state, np.zeros((config.num_uavs, 3)), state.neutral)


@kernel
def _place(config: Config, instance: Instance, state: State, actions: Array, uavs: Array) -> None:
    """Write to `uavs` the positions that `actions` name in the coming step."""
    grid = state.fleet.grid
    draws = instance.channel_draws
    crowds = state.crowds
    half_zone = config.zone_size / 2

    for j in range(config.num_uavs):
        dx = (crowds[j, CENTROID] + _SHIFT * actions[j, 0]) * half_zone
        dy = (crowds[j, CENTROID + 1] + _SHIFT * actions[j, 1]) * half_zone
        dx, dy = zones.pull_inside(config, dx, dy)
        uavs[j, 0], uavs[j, 1] = grid.centers[j, 0] + dx, grid.centers[j, 1] + dy
        uavs[j, 2] = config.min_altitude

    if config.has_own_channel:
        shield.cover_grouped(config, draws, grid, state.predicted, state.first, uavs, shield.LEVEL_BISECTIONS)
        _climb(config, actions, uavs)
    else:
        needed = shield.cover_from_floor(config, grid, state.predicted, state.first, uavs)
        _climb(config, actions, uavs)
        if shield.surely_covers(config, needed, uavs):
            return

    # A climb lengthens every link, and so may lose a user again.
    shield.cover_grouped(config, draws, grid, state.predicted, state.first, uavs, shield.LEVEL_BISECTIONS)


@merged
def _climb(config: Config, actions: Array, uavs: Array) -> None:
    for j in range(len(uavs)):
        share = ((actions[j, 2] + 1) / 2) ** _CLIMB_EXPONENT
        uavs[j, 2] += share * (config.max_altitude - uavs[j, 2])


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    """Describe each zone's predicted users, with lengths in the units of the action."""
    seen.time_left[()] = 1 - t / config.num_steps

    grid = state.fleet.grid
    half_zone = config.zone_size / 2
    for j, crowd in enumerate(state.crowds):
        x, y = crowd[CENTROID], crowd[CENTROID + 1]
        seen.crowds[j, 0] = crowd[COUNT] - 1
        seen.crowds[j, 1], seen.crowds[j, 2] = x / _SHIFT, y / _SHIFT
        seen.crowds[j, 3] = to_unit(state.neutral[j, 2], config.min_altitude, config.max_altitude)

        for k in range(len(_DIRECTIONS)):
            reach = crowd[REACH + k] - (x * _DIRECTIONS[k, 0] + y * _DIRECTIONS[k, 1])
            seen.reaches[j, k] = (reach - 1) / _SHIFT

        for edge in range(config.num_edges):
            seen.borders[j, edge] = grid.neighbors[j, edge] < 0

        if config.num_limited_axes:  # without a speed limit, it does not matter where a UAV is
            uav = state.fleet.uavs[j]
            seen.uavs[j, 0] = ((uav[0] - grid.centers[j, 0]) / half_zone - x) / _SHIFT
            seen.uavs[j, 1] = ((uav[1] - grid.centers[j, 1]) / half_zone - y) / _SHIFT
            seen.uavs[j, 2] = to_unit(uav[2], config.min_altitude, config.max_altitude)


def choices(config: Config, action: Action, climbs: tuple[float, ...] = _DISCRETE_CLIMBS) -> list[Choice]:
    """Each UAV picks one of 17 places at one of 3 climbs. Option 0 is the zero action."""
    shifts = np.vstack([np.zeros(2), *(length * _DIRECTIONS for length in _DISCRETE_SHIFTS)])
    options = np.array([(x, y, climb) for climb in climbs for x, y in shifts])
    return [Choice(places, options) for places in action.uavs]


def local(config: Config, seen: Observation, action: Action, uav: int) -> tuple[Array, Array]:
    """The indices that one UAV sees and sets."""
    return dynamics.neighborhood(config, seen, uav), action.uavs[uav]
