"""`gathering` step by step: action, rewards, costs and observation."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import deferred, fused, kernel
from uavgym.core.engine.fast_math import total
from uavgym.core.engine.intrinsics import prefetch
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import copy, from_unit, to_unit
from uavgym.scenarios.gathering import model, shield
from uavgym.scenarios.gathering.association import associate
from uavgym.scenarios.gathering.config import MAP_CELLS, Config
from uavgym.scenarios.gathering.groups import find_groups
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.link import fill_link_powers
from uavgym.scenarios.gathering.model import Plan
from uavgym.scenarios.gathering.scheduling import schedule
from uavgym.scenarios.gathering.sorting import ascending


class State(NamedTuple):
    ages: Annotated[Array, Shape("num_devices", dtype=np.int32)]
    weights: Annotated[Array, Shape("num_weights")]  # of Eq. 29
    cells: Annotated[Array, Shape("num_devices", dtype=np.uint8)]
    demand_map: Annotated[Array, Shape("num_cells", dtype=np.float32)]
    groups: Annotated[Array, Shape("num_anchors", 4)]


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
    # Stored recipes name this block and its count, so both keep their names. A row describes a group of devices.
    anchors: Annotated[
        Array,
        Shape("num_anchors", 4, doc="Compact: a group's x, y in action units, radius over half the area, demand share"),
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
        _map_demands(config, instance, state.cells, state.demand_map)
        _describe_groups(config, instance, state.groups)


@kernel
def _map_demands(config: Config, instance: Instance, cells: Array, demand_map: Array) -> None:
    cells_per_metre = MAP_CELLS / config.area_size
    sums = np.zeros(len(demand_map))
    for m in range(config.num_devices):
        column = min(int(instance.devices[m, 0] * cells_per_metre), MAP_CELLS - 1)
        row = min(int(instance.devices[m, 1] * cells_per_metre), MAP_CELLS - 1)
        cells[m] = row * MAP_CELLS + column
        sums[cells[m]] += instance.demands[m] / config.capacity
    copy(sums, demand_map)


@kernel
def _describe_groups(config: Config, instance: Instance, rows: Array) -> None:
    """The x, y, RMS radius and share of the demand of each group, sorted by x."""
    groups = find_groups(instance.devices, instance.demands, len(rows))
    all_demand = total(groups.loads)
    xs = np.empty(len(rows))
    for k in range(len(rows)):
        xs[k] = abs(groups.centers[k, 0])  # the sort would misplace -0.0

    for place, k in enumerate(ascending(xs)):
        for axis in range(2):
            rows[place, axis] = 2 * groups.centers[k, axis] / config.area_size - 1
        rows[place, 2] = 2 * groups.radii[k] / config.area_size
        rows[place, 3] = groups.loads[k] / all_demand


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    prefetch(instance.devices)
    prefetch(instance.demands)
    prefetch(state.ages)
    prefetch(state.cells)
    prefetch(plan.association[t])

    orbits = plan.orbits[t]
    for k in range(config.num_uavs):
        orbits[k, 0] = from_unit(action.orbits[k, 0], 0.0, config.area_size)
        orbits[k, 1] = from_unit(action.orbits[k, 1], 0.0, config.area_size)
        orbits[k, 2] = from_unit(action.orbits[k, 2], config.min_altitude, config.max_altitude)
        orbits[k, 3] = from_unit(action.orbits[k, 3], config.min_radius, config.max_radius)

    association = plan.association[t]
    powers = np.empty(config.num_devices)
    if config.num_choices:
        for m in range(config.num_devices):
            choice = int(from_unit(action.association[m], 0.0, config.num_uavs + 1.0))
            association[m] = min(choice, config.num_uavs) - 1
    else:
        associate(config, instance, orbits, state.weights, association, powers)

    power = capacity = overlap = 0.0
    if config.num_choices or config.scheduled:
        power, capacity, overlap = _shield(config, instance, orbits, association, plan.phases[t], action, powers)

    savings, waited = _collect(config, instance.demands, association, powers, state.ages)
    staleness = waited / config.num_devices
    cost = power + capacity + overlap
    if config.has_city:
        cost += model.orbit_intrusion(config, instance.channel_draws, orbits)
    if config.freshness:
        cost += staleness
        for m in range(config.num_devices):
            state.weights[m] = model.freshness_weight(config, state.ages[m])

    reward = savings / config.num_steps
    return Outcome(
        paper=reward,
        shaped=reward,
        cost=cost,
        cost_power=power,
        cost_capacity=capacity,
        cost_overlap=overlap,
        cost_staleness=staleness,
    )


@fused
def _collect(config: Config, demands: Array, association: Array, powers: Array, ages: Array) -> tuple[float, int]:
    """Age the devices. Returns the cycle's savings, which overwrite `powers`, and the cycles waited in all."""
    waited = 0
    for m in range(len(demands)):  # products in place of branches, so that the loop runs on vector units
        powers[m] = (association[m] >= 0) * model.saving(config, demands[m], powers[m])
        ages[m] = 1 + (association[m] < 0) * ages[m]
        waited += ages[m] - 1
    return total(powers), waited


@deferred
def _shield(
    config: Config, instance: Instance, orbits: Array, association: Array, phases: Array, action: Action, powers: Array
) -> tuple[float, float, float]:
    """Set the phases and drop the links that fail. Returns the power, capacity and overlap excess before."""
    demands = instance.demands
    phases[:] = math.nan
    overlap = 0.0
    if config.num_offsets:
        model.fill_ideal_phases(instance.devices, orbits, association, phases)
        for m in range(config.num_devices):
            phases[m] = (phases[m] + math.pi * action.offsets[m]) % (2 * math.pi)
        overlap = shield.overlap(config, demands, phases, association)

    fill_link_powers(config, instance, orbits, association, phases, powers)
    capacity = shield.overload(config, demands, association)
    power = shield.drop_failed(config, powers, association)
    if capacity:
        shield.drop_overload(config, demands, powers, association)
    if overlap:
        shield.drop_collisions(config, demands, phases, powers, association)

    if config.scheduled and not config.num_offsets:
        schedule(config, instance, orbits, association, phases)
        fill_link_powers(config, instance, orbits, association, phases, powers)
        power = max(power, shield.drop_failed(config, powers, association))
    return power, capacity, overlap


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    seen.time_left[()] = 1 - t / config.num_steps

    if config.num_cells:
        copy(state.demand_map, seen.demand_map)
        copy(state.groups.reshape(-1), seen.anchors.reshape(-1))
        seen.staleness_map[:] = 0.0
        if t > 0:
            _map_staleness(config, instance.demands, state.ages, state.cells, seen.staleness_map)

    for m in range(config.num_listed):
        for axis in range(2):
            seen.devices[m, axis] = to_unit(instance.devices[m, axis], 0.0, config.area_size)
        seen.devices[m, 2] = instance.demands[m] / config.max_demand
        seen.devices[m, 3] = (state.ages[m] - 1) / config.num_steps


@kernel
def _map_staleness(config: Config, demands: Array, ages: Array, cells: Array, staleness_map: Array) -> None:
    scale = 1 / (config.capacity * config.num_steps)
    terms = np.empty(len(demands))
    for m in range(len(demands)):  # apart from the sums, this runs on vector units
        terms[m] = scale * demands[m] * (ages[m] - 1)
    for m in range(len(demands)):
        staleness_map[cells[m]] += terms[m]


def steer(config: Config, instance: Instance, plan: Plan, state: State, t: int, target: Plan, action: Action) -> None:
    orbits, association, phases = (array[t] for array in target)
    low, high = model.orbit_bounds(config)
    for i in range(4):
        action.orbits[:, i] = to_unit(orbits[:, i], low[i], high[i])

    if config.num_choices:
        bin_middles = association + 1.5
        action.association[:] = to_unit(bin_middles, 0.0, config.num_uavs + 1.0)

    if config.num_offsets:
        ideal = model.fill_ideal_phases(instance.devices, orbits, association, np.empty(config.num_devices))
        offsets = ((phases - ideal) / np.pi + 1) % 2 - 1
        has_phase = (association >= 0) & ~np.isnan(phases)
        action.offsets[:] = np.where(has_phase, offsets, 0.0)


def local(config: Config, seen: Observation, action: Action, uav: int) -> tuple[Array, Array]:
    """A UAV sees everything, its own group first. UAV 0 also sets the devices' part of the action, if any."""
    blocks = seen._replace(anchors=np.roll(seen.anchors, -uav, axis=0))
    controls = [action.orbits[uav]]
    if uav == 0:
        controls += [action.association, action.offsets]
    return np.concatenate([block.ravel() for block in blocks]), np.concatenate(controls)
