"""`gathering` step by step: action, rewards, costs and observation."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import fused, kernel
from uavgym.core.engine.fast_math import total
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import copy, from_unit, to_unit
from uavgym.scenarios.gathering import model, rules, shield
from uavgym.scenarios.gathering.anchors import fill_anchors
from uavgym.scenarios.gathering.config import MAP_CELLS, Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.model import Plan


class State(NamedTuple):
    ages: Annotated[Array, Shape("num_devices", dtype=np.int32)]
    weights: Annotated[Array, Shape("num_devices")]  # of Eq. 29
    cells: Annotated[Array, Shape("num_devices", dtype=np.uint8)]
    demand_map: Annotated[Array, Shape("num_cells")]
    anchors: Annotated[Array, Shape("num_anchors", 4)]


class Action(NamedTuple):
    orbits: Annotated[Array, Shape("num_uavs", 4, doc="x, y, height and radius, each across its range")]
    association: Annotated[
        Array, Shape("num_choices", doc='If `association="agent"`: equal bins for none, UAV 0, UAV 1, ...')
    ]
    offsets: Annotated[Array, Shape("num_offsets", doc='If `scheduling="agent"`: from the ideal phase, over π')]


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(doc="Share of the cycles left")]
    demand_map: Annotated[Array, Shape("num_cells", doc="Compact: demand over `capacity` on 12 × 12 cells, by rows")]
    staleness_map: Annotated[Array, Shape("num_cells", doc="Compact: the same, times (age − 1)/`num_steps`")]
    anchors: Annotated[
        Array, Shape("num_anchors", 4, doc="Compact: x, y in action units, RMS radius over half the area, demand share")
    ]
    devices: Annotated[
        Array, Shape("num_listed", 4, doc="Full: x, y in action units, demand/`max_demand`, (age − 1)/`num_steps`")
    ]


class Outcome(NamedTuple):
    paper: float
    shaped: float
    cost: float
    cost_power: float
    cost_capacity: float
    cost_overlap: float
    cost_staleness: float


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    state.ages[:] = 1
    state.weights[:] = model.freshness_weight(config, 1)
    if config.num_cells:
        state.demand_map[:] = 0.0
        for m in range(config.num_devices):
            column = min(int(instance.devices[m, 0] * (MAP_CELLS / config.area_size)), MAP_CELLS - 1)
            row = min(int(instance.devices[m, 1] * (MAP_CELLS / config.area_size)), MAP_CELLS - 1)
            state.cells[m] = row * MAP_CELLS + column
            state.demand_map[state.cells[m]] += instance.demands[m] / config.capacity
        fill_anchors(config, instance, state.anchors)


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    orbits, association, powers = plan.orbits[t], plan.association[t], np.empty(config.num_devices)
    for k in range(config.num_uavs):
        orbits[k, 0] = from_unit(action.orbits[k, 0], 0.0, config.area_size)
        orbits[k, 1] = from_unit(action.orbits[k, 1], 0.0, config.area_size)
        orbits[k, 2] = from_unit(action.orbits[k, 2], config.min_altitude, config.max_altitude)
        orbits[k, 3] = from_unit(action.orbits[k, 3], config.min_radius, config.max_radius)
    if config.num_choices:
        for m in range(config.num_devices):
            association[m] = min(int(from_unit(action.association[m], 0.0, config.num_uavs + 1.0)), config.num_uavs) - 1
    else:
        rules.associate(config, instance, orbits, state.weights, association, powers)
    power = capacity = overlap = 0.0
    if config.num_choices or config.scheduled:
        power, capacity, overlap = _shield(config, instance, orbits, association, plan.phases[t], action, powers)

    savings, waited = _collect(config, instance.demands, association, powers, state.ages)
    for m in range(config.num_devices if config.freshness else 0):
        state.weights[m] = model.freshness_weight(config, state.ages[m])
    reward, staleness = savings / config.num_steps, waited / config.num_devices
    return Outcome(
        paper=reward,
        shaped=reward,
        cost=power + capacity + overlap + (staleness if config.freshness else 0.0),
        cost_power=power,
        cost_capacity=capacity,
        cost_overlap=overlap,
        cost_staleness=staleness,
    )


@fused
def _collect(config: Config, demands: Array, association: Array, powers: Array, ages: Array) -> tuple[float, int]:
    """Age the devices. Returns the cycle's savings, and the cycles waited in all."""
    savings, waited = np.empty(len(demands)), 0
    for m in range(len(demands)):
        savings[m] = (association[m] >= 0) * model.saving(config, demands[m], powers[m])
        ages[m] = 1 + (association[m] < 0) * ages[m]
        waited += ages[m] - 1
    return total(savings), waited


@kernel
def _shield(
    config: Config, instance: Instance, orbits: Array, association: Array, phases: Array, action: Action, powers: Array
) -> tuple[float, float, float]:
    """Set the phases and drop the links that fail. Returns the power, capacity and overlap excess before."""
    devices, demands = instance
    phases[:], overlap = math.nan, 0.0
    if config.num_offsets:
        model.fill_ideal_phases(devices, orbits, association, phases)
        for m in range(config.num_devices):
            phases[m] = (phases[m] + math.pi * action.offsets[m]) % (2 * math.pi)
        overlap = shield.overlap(config, demands, phases, association)
    model.fill_link_powers(config, devices, orbits, association, phases, powers)
    capacity = shield.overload(config, demands, association)
    power = shield.drop_failed(config, powers, association)
    if capacity:
        shield.drop_overload(config, demands, powers, association)
    if overlap:
        shield.drop_collisions(config, demands, phases, powers, association)
    if config.scheduled and not config.num_offsets:
        rules.schedule(config, instance, orbits, association, phases)
        model.fill_link_powers(config, devices, orbits, association, phases, powers)
        power = max(power, shield.drop_failed(config, powers, association))
    return power, capacity, overlap


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    seen.time_left[()] = 1 - t / config.num_steps
    if config.num_cells:
        copy(state.demand_map, seen.demand_map)
        copy(state.anchors.reshape(-1), seen.anchors.reshape(-1))
        seen.staleness_map[:], scale = 0.0, 1 / (config.capacity * config.num_steps)
        for m in range(config.num_devices):
            seen.staleness_map[state.cells[m]] += scale * instance.demands[m] * (state.ages[m] - 1)
    for m in range(config.num_listed):
        for axis in range(2):
            seen.devices[m, axis] = to_unit(instance.devices[m, axis], 0.0, config.area_size)
        seen.devices[m, 2] = instance.demands[m] / config.max_demand
        seen.devices[m, 3] = (state.ages[m] - 1) / config.num_steps


def steer(config: Config, instance: Instance, plan: Plan, state: State, t: int, target: Plan, action: Action) -> None:
    orbits, association, phases = (array[t] for array in target)
    for i, (low, high) in enumerate(zip(*model.orbit_bounds(config), strict=True)):
        action.orbits[:, i] = to_unit(orbits[:, i], low, high)
    if config.num_choices:
        action.association[:] = to_unit(association + 1.5, 0.0, config.num_uavs + 1.0)
    if config.num_offsets:
        ideal = model.fill_ideal_phases(instance.devices, orbits, association, np.empty(config.num_devices))
        action.offsets[:] = np.where(
            (association >= 0) & ~np.isnan(phases), ((phases - ideal) / np.pi + 1) % 2 - 1, 0.0
        )


def local(config: Config, seen: Observation, action: Action, uav: int) -> tuple[Array, Array]:
    """A UAV sees everything, its own anchor first. UAV 0 also sets the devices' part of the action, if any."""
    blocks = seen._replace(anchors=np.roll(seen.anchors, -uav, axis=0))
    controls = [action.orbits[uav]] if uav else [action.orbits[0], action.association, action.offsets]
    return np.concatenate([block.ravel() for block in blocks]), np.concatenate(controls)
