"""`capacity` step by step: action, rewards, costs and observation."""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.engine.intrinsics import prefetch
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import copy, from_unit, to_unit
from uavgym.scenarios.capacity import shield, zones
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.crowds import CROWD, FEATURES, describe
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import Plan, Service, empty_service, serve
from uavgym.scenarios.capacity.predictor import past, predict
from uavgym.scenarios.capacity.zones import Grid

Uavs: TypeAlias = Annotated[Array, Shape("num_uavs", 3, doc="Commanded positions in action units")]
Borders: TypeAlias = Annotated[
    Array, Shape("num_uavs", "num_edges", doc="1 for an edge with no neighbour, from +x round")
]
SeenUsers: TypeAlias = Annotated[Array, Shape("num_uavs", FEATURES, doc=f"As last seen: {CROWD}")]
PredictedUsers: TypeAlias = Annotated[
    Array, Shape("num_uavs", FEATURES, doc="The same, as predicted for the coming step")
]


class Fleet(NamedTuple):
    """What every interface carries from step to step."""

    grid: Grid
    uavs: Annotated[Array, Shape("num_uavs", 3)]  # as commanded
    actual: Annotated[Array, Shape("num_uavs", 3)]  # with the position error


class State(NamedTuple):
    fleet: Fleet
    predicted_users: Annotated[Array, Shape("num_observations", "num_uavs", FEATURES, dtype=np.float32)]


class Action(NamedTuple):
    uavs: Annotated[Array, Shape("num_uavs", 3, doc="x and y across the zone, from its centre; the height")]


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(doc="Share of the episode left")]
    uavs: Uavs
    borders: Borders
    seen_users: SeenUsers
    predicted_users: PredictedUsers


class Outcome(NamedTuple):
    paper: float
    shaped: float
    cost: float
    cost_min_power: float


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    """Start the UAVs, and predict the users."""
    take_off(config, instance, state.fleet)

    # No action moves a user, so all predictions are made now, while their tracks are in the cache.
    predicted = np.empty((config.num_users, 2))
    for t in range(config.num_observations):
        describe(config, predict(instance, t, predicted), state.predicted_users[t])


@inline
def take_off(config: Config, instance: Instance, fleet: Fleet) -> None:
    zones.fill_grid(config, fleet.grid)
    shield.fill_start(config, instance.channel_draws, fleet.grid, fleet.uavs)


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    """Send each UAV to the position that the action names."""
    prefetch_step(instance, t)
    prefetch(state.predicted_users[t + 1])

    uavs = plan.positions[t]
    aim(config, instance, state.fleet.grid, t, action, uavs)
    shield.limit_moves(config, state.fleet.uavs, uavs)
    return arrive(config, instance, state.fleet, t, uavs, empty_service(config))


@inline
def prefetch_step(instance: Instance, t: int) -> None:
    """A batch's instances do not fit in the cache, so a step asks for its part before it needs it."""
    prefetch(instance.position_error[t])
    prefetch(instance.users[t])


@inline
def aim(config: Config, instance: Instance, grid: Grid, t: int, action: Action, uavs: Array) -> None:
    """Write to `uavs` the positions that an action names in step `t`."""
    for j in range(config.num_uavs):
        dx = action.uavs[j, 0] * config.zone_size / 2
        dy = action.uavs[j, 1] * config.half_height
        dx, dy = zones.pull_inside(config, dx, dy)
        uavs[j, 0], uavs[j, 1] = grid.centers[j, 0] + dx, grid.centers[j, 1] + dy
        uavs[j, 2] = from_unit(action.uavs[j, 2], config.min_altitude, config.max_altitude)

    if config.shield:
        predicted = predict(instance, t, np.empty((config.num_users, 2)))
        shield.cover(config, instance.channel_draws, grid, predicted, uavs)


@inline
def arrive(config: Config, instance: Instance, fleet: Fleet, t: int, uavs: Array, service: Service) -> Outcome:
    """Move the fleet to `uavs`, and serve the users of step `t` from there."""
    for j in range(config.num_uavs):
        copy(uavs[j], fleet.uavs[j])
    return outcome_at(config, instance, fleet, t, uavs, service)


@inline
def outcome_at(config: Config, instance: Instance, fleet: Fleet, t: int, uavs: Array, service: Service) -> Outcome:
    """The reward and the cost of step `t`, if the UAVs are commanded to be at `uavs`. It fills `service`."""
    for j in range(config.num_uavs):
        for axis in range(3):
            fleet.actual[j, axis] = uavs[j, axis] + instance.position_error[t, j, axis]
    capacity, shortfall = serve(config, instance.channel_draws, fleet.grid, instance.users[t], fleet.actual, service)

    reward = capacity / config.num_steps
    cost = shortfall / config.num_steps
    return Outcome(paper=reward, shaped=reward, cost=cost, cost_min_power=cost)


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    """Fill in what a policy knows after `t` steps."""
    grid = state.fleet.grid
    uavs = state.fleet.uavs
    seen.time_left[()] = 1 - t / config.num_steps

    for j in range(config.num_uavs):
        seen.uavs[j, 0] = (uavs[j, 0] - grid.centers[j, 0]) / (config.zone_size / 2)
        seen.uavs[j, 1] = (uavs[j, 1] - grid.centers[j, 1]) / config.half_height
        seen.uavs[j, 2] = to_unit(uavs[j, 2], config.min_altitude, config.max_altitude)
        for edge in range(config.num_edges):
            seen.borders[j, edge] = grid.neighbors[j, edge] < 0

    describe(config, past(instance, t, 1), seen.seen_users)
    copy(state.predicted_users[t].reshape(-1), seen.predicted_users.reshape(-1))


def steer(config: Config, instance: Instance, plan: Plan, state: State, t: int, target: Plan, action: Action) -> None:
    """Fill in the action that sends the UAVs to step `t` of the plan `target`."""
    offsets = target.positions[t, :, :2] - state.fleet.grid.centers
    action.uavs[:, :2] = offsets / (config.zone_size / 2, config.half_height)
    action.uavs[:, 2] = to_unit(target.positions[t, :, 2], config.min_altitude, config.max_altitude)


def local(config: Config, seen: Observation, action: Action, uav: int) -> tuple[Array, Array]:
    """The indices that one UAV sees and sets."""
    return neighborhood(config, seen, uav), action.uavs[uav]


def neighborhood(config: Config, seen: tuple[Array, ...], uav: int) -> Array:
    """What a UAV sees: the time, its own zone, and the zone across each edge (zeros if there is none).

    `seen` is an observation of flat indices, whose blocks are the time and then tables with a row for each zone.
    """
    time_left, *tables = seen
    by_zone = np.concatenate(tables, axis=1)

    visible = np.array([uav, *zones.make_grid(config).neighbors[uav]])
    rows = np.where(visible[:, None] >= 0, by_zone[visible], -1)
    return np.append(time_left, rows)
