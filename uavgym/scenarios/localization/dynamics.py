"""`localization` step by step: action, rewards, costs and observation."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import from_unit, to_unit
from uavgym.scenarios.localization import shield
from uavgym.scenarios.localization.config import Config
from uavgym.scenarios.localization.instance import Instance
from uavgym.scenarios.localization.model import Field, Plan, aoi_center, fly_slot, satellite_direction

_ORBITAL_SPEED = 7500.0  # m/s


class State(NamedTuple):
    """Scratch space only: the plan's last positions are the whole state."""

    targets: Annotated[Array, Shape("num_uavs", 3)]


class Action(NamedTuple):
    uavs: Annotated[Array, Shape("num_uavs", 4, doc="Target x, y and height in the box; power up to `max_power`")]


class Observation(NamedTuple):
    elapsed: Annotated[Array, Shape(doc="Share of the episode gone")]
    placed: Annotated[Array, Shape(doc="0 before the first step, then 1")]
    uavs: Annotated[Array, Shape("num_uavs", 3, doc="Commanded positions in action units; 0 until placed")]
    aoi_center: Annotated[Array, Shape(2, doc="Centre of the AoI in the coming slot, in action units")]
    aoi_velocity: Annotated[Array, Shape(2, doc="Its velocity over `max_speed`")]
    no_fly_zones: Annotated[
        Array, Shape("num_no_fly_zones", 3, doc="Centre in action units; radius over half of `area_size`")
    ]
    satellites: Annotated[Array, Shape("num_satellites", 3, doc="Unit vectors from the AoI's centre")]
    satellite_velocities: Annotated[
        Array, Shape("num_moving_satellites", 3, doc="Over 7500 m/s; only if `satellite_speed` > 0")
    ]


class Outcome(NamedTuple):
    paper: float
    shaped: float
    cost: float
    cost_no_fly: float
    cost_separation: float
    cost_total_power: float


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    """Nothing is carried into the first slot, which places the UAVs freely."""


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    for j in range(config.num_uavs):
        state.targets[j, 0] = from_unit(action.uavs[j, 0], 0.0, config.area_size)
        state.targets[j, 1] = from_unit(action.uavs[j, 1], 0.0, config.area_size)
        state.targets[j, 2] = from_unit(action.uavs[j, 2], config.min_altitude, config.max_altitude)
        plan.powers[t, j] = from_unit(action.uavs[j, 3], 0.0, config.max_power)

    outcome, _ = fly_to_targets(config, instance, plan, state, t)
    return outcome


@merged
def fly_to_targets(config: Config, instance: Instance, plan: Plan, state: State, t: int) -> tuple[Outcome, float]:
    """Shield `state.targets` and the powers of slot `t`, and give the slot's outcome and its mean SPEB."""
    zones = instance.no_fly_zones
    overspent = shield.limit_powers(config, plan.powers[t])
    if t == 0:
        no_fly, separation = shield.place(config, zones, state.targets, plan.positions[t])
    else:
        no_fly, separation = shield.move(config, zones, plan.positions[t - 1], state.targets, plan.positions[t])

    field = Field(np.empty((2, config.num_points)), np.empty((6, config.num_points)))
    alone, aided = fly_slot(config, instance, plan, t, field)
    outcome = Outcome(
        paper=(alone - aided) / config.num_steps,
        shaped=-math.log(aided) / config.num_steps,
        cost=no_fly + separation + overspent,
        cost_no_fly=no_fly,
        cost_separation=separation,
        cost_total_power=overspent,
    )
    return outcome, aided


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    seen.elapsed[()] = t / config.num_steps
    seen.placed[()] = t > 0

    if t == 0:
        seen.uavs[:] = 0.0
    else:
        for j in range(config.num_uavs):
            position = plan.positions[t - 1, j]
            seen.uavs[j, 0] = to_unit(position[0], 0.0, config.area_size)
            seen.uavs[j, 1] = to_unit(position[1], 0.0, config.area_size)
            seen.uavs[j, 2] = to_unit(position[2], config.min_altitude, config.max_altitude)

    center = aoi_center(config, instance, t)
    for axis in range(2):
        seen.aoi_center[axis] = to_unit(center[axis], 0.0, config.area_size)
        seen.aoi_velocity[axis] = instance.aoi_velocity[axis] / config.max_speed

    for i in range(config.num_no_fly_zones):
        for axis in range(2):
            seen.no_fly_zones[i, axis] = to_unit(instance.no_fly_zones[i, axis], 0.0, config.area_size)
        seen.no_fly_zones[i, 2] = 2 * instance.no_fly_zones[i, 2] / config.area_size

    for i in range(config.num_satellites):
        direction = satellite_direction(config, instance, t, i)
        for axis in range(3):
            seen.satellites[i, axis] = direction[axis]

    for i in range(config.num_moving_satellites):
        for axis in range(3):
            seen.satellite_velocities[i, axis] = instance.satellite_velocities[i, axis] / _ORBITAL_SPEED


def steer(config: Config, instance: Instance, plan: Plan, state: State, t: int, target: Plan, action: Action) -> None:
    """Fill in the action that follows slot `t` of the plan `target`."""
    action.uavs[:, :2] = to_unit(target.positions[t, :, :2], 0.0, config.area_size)
    action.uavs[:, 2] = to_unit(target.positions[t, :, 2], config.min_altitude, config.max_altitude)
    action.uavs[:, 3] = to_unit(target.powers[t], 0.0, config.max_power)


def local(config: Config, seen: Observation, action: Action, uav: int) -> tuple[Array, Array]:
    """A UAV sees everything, with its own position first among the UAVs'."""
    blocks = seen._replace(uavs=np.roll(seen.uavs, -uav, axis=0))
    return np.concatenate([block.ravel() for block in blocks]), action.uavs[uav]
