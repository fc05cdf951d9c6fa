"""`capacity` step by step: action, rewards, costs and observation."""

from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import copy, from_unit, to_unit
from uavgym.scenarios.capacity import shield, zones
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.crowds import CROWD, FEATURES, describe
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import Plan, Service, serve
from uavgym.scenarios.capacity.predictor import past, predict
from uavgym.scenarios.capacity.zones import Grid


class State(NamedTuple):
    uavs: Annotated[Array, Shape("num_uavs", 3)]  # commanded
    centers: Annotated[Array, Shape("num_uavs", 2)]  # these four are a Grid
    neighbors: Annotated[Array, Shape("num_uavs", "num_edges", dtype=np.int32)]
    heard: Annotated[Array, Shape("num_uavs", "max_heard", dtype=np.int32)]
    num_heard: Annotated[Array, Shape("num_uavs", dtype=np.int32)]
    actual: Annotated[Array, Shape("num_uavs", 3)]
    crowds: Annotated[Array, Shape("num_observations", 2, "num_uavs", FEATURES, dtype=np.float32)]


class Action(NamedTuple):
    uavs: Annotated[Array, Shape("num_uavs", 3, doc="x and y across the zone, from its centre; the height")]


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(doc="Share of the episode left")]
    uavs: Annotated[Array, Shape("num_uavs", 3, doc="Commanded positions in action units")]
    borders: Annotated[Array, Shape("num_uavs", "num_edges", doc="1 for an edge with no neighbour, from +x round")]
    seen_users: Annotated[Array, Shape("num_uavs", FEATURES, doc=f"As last seen: {CROWD}")]
    predicted_users: Annotated[Array, Shape("num_uavs", FEATURES, doc="The same, as predicted for the coming step")]


class Outcome(NamedTuple):
    paper: float
    shaped: float
    cost: float
    cost_min_power: float


@inline
def _grid(state: State) -> Grid:
    return Grid(state.centers, state.neighbors, state.heard, state.num_heard)


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    zones.fill_grid(config, _grid(state))
    for j in range(config.num_uavs):
        state.uavs[j, 0], state.uavs[j, 1] = state.centers[j, 0], state.centers[j, 1]
        state.uavs[j, 2] = config.max_altitude
    # No action moves a user, so all observations of them are made now, while their tracks are in the cache.
    predicted = np.empty((config.num_users, 2))
    for t in range(config.num_observations):
        describe(config, past(instance, t, 1), state.crowds[t, 0])
        describe(config, predict(instance, t, predicted), state.crowds[t, 1])


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    grid, uavs = _grid(state), plan.positions[t]
    for j in range(config.num_uavs):
        dx, dy = action.uavs[j, 0] * config.zone_size / 2, action.uavs[j, 1] * config.half_height
        dx, dy = zones.pull_inside(config, dx, dy)
        uavs[j, 0], uavs[j, 1] = grid.centers[j, 0] + dx, grid.centers[j, 1] + dy
        uavs[j, 2] = from_unit(action.uavs[j, 2], config.min_altitude, config.max_altitude)
    if config.shield:
        shield.cover(config, grid, predict(instance, t, np.empty((config.num_users, 2))), uavs)
    shield.limit_moves(config, state.uavs, uavs)
    for j in range(config.num_uavs):
        copy(uavs[j], state.uavs[j])
        for axis in range(3):
            state.actual[j, axis] = uavs[j, axis] + instance.position_error[t, j, axis]
    users = config.num_users
    service = Service(np.empty(users, np.int32), np.empty(users), np.empty(users), np.empty((2, config.max_links)))
    capacity, shortfall = serve(config, grid, instance.users[t], state.actual, service)
    reward, cost = capacity / config.num_steps, shortfall / config.num_steps
    return Outcome(paper=reward, shaped=reward, cost=cost, cost_min_power=cost)


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    seen.time_left[()] = 1 - t / config.num_steps
    for j in range(config.num_uavs):
        seen.uavs[j, 0] = (state.uavs[j, 0] - state.centers[j, 0]) / (config.zone_size / 2)
        seen.uavs[j, 1] = (state.uavs[j, 1] - state.centers[j, 1]) / config.half_height
        seen.uavs[j, 2] = to_unit(state.uavs[j, 2], config.min_altitude, config.max_altitude)
        for edge in range(config.num_edges):
            seen.borders[j, edge] = state.neighbors[j, edge] < 0
    copy(state.crowds[t, 0].reshape(-1), seen.seen_users.reshape(-1))
    copy(state.crowds[t, 1].reshape(-1), seen.predicted_users.reshape(-1))


def steer(config: Config, instance: Instance, plan: Plan, state: State, t: int, target: Plan, action: Action) -> None:
    action.uavs[:, :2] = (target.positions[t, :, :2] - state.centers) / (config.zone_size / 2, config.half_height)
    action.uavs[:, 2] = to_unit(target.positions[t, :, 2], config.min_altitude, config.max_altitude)


def local(config: Config, seen: Observation, action: Action, uav: int) -> tuple[Array, Array]:
    """A UAV sees the time, its own zone, and the zone across each edge (zeros if there is none)."""
    table = np.concatenate([seen.uavs, seen.borders, seen.seen_users, seen.predicted_users], axis=1)
    visible = np.array([uav, *zones.make_grid(config).neighbors[uav]])
    return np.append(seen.time_left, np.where(visible[:, None] >= 0, table[visible], -1)), action.uavs[uav]
