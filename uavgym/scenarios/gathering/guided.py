"""The guided interface of `gathering`: each UAV sets its orbit relative to a group of devices of its own.

A group has a frame. Its origin is the group's centre, its first axis points at the group's densest part, and its
unit of length is the group's radius. Association and phases are left to the environment.
"""

from itertools import product
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.guided import Choice, Guided
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import clip, copy, norm, to_unit
from uavgym.scenarios.gathering import dynamics
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.dynamics import Outcome
from uavgym.scenarios.gathering.groups import Groups, find_groups
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.link import link_power
from uavgym.scenarios.gathering.model import Plan, saving
from uavgym.scenarios.gathering.sorting import ascending

_PARTS = 3  # of a group
_MAX_SHIFT = 1.25  # of an orbit's centre along each axis, in units of the frame
_LEVELS = 20  # steps from the lowest to the highest orbit, at which a ceiling is sought


class State(NamedTuple):
    direct: dynamics.State
    action: dynamics.Action
    owners: Annotated[Array, Shape("num_devices", dtype=np.int16)]  # the UAV whose group a device is in
    origins: Annotated[Array, Shape("num_uavs", 2)]  # of the frames, m
    axes: Annotated[Array, Shape("num_uavs", 2)]  # their first axes, one unit long, m
    radii: Annotated[Array, Shape("num_uavs")]  # of the groups, m
    loads: Annotated[Array, Shape("num_uavs")]
    ceilings: Annotated[Array, Shape("num_uavs")]  # m
    parts: Annotated[Array, Shape("num_uavs", _PARTS, 4)]  # as they are observed


class Action(NamedTuple):
    orbits: Annotated[Array, Shape("num_uavs", 4, doc="The centre along and across the frame, climb, and radius")]


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(doc="Share of the cycles left")]
    groups: Annotated[
        Array, Shape("num_uavs", 2, doc="The frame's unit over `max_radius`, and the group's demand over `capacity`")
    ]
    middle: Annotated[Array, Shape("num_uavs", 2, doc="The area's middle along and across, over half of `area_size`")]
    parts: Annotated[
        Array,
        Shape("num_uavs", _PARTS, 4, doc="Densest first: along, across and radius in units, demand over `capacity`"),
    ]
    priority: Annotated[Array, Shape("num_uavs", doc="`freshness` × (age − 1), as a mean over the group's demand")]


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    """Give each UAV a group, the one of least demand to UAV 0."""
    dynamics.begin(config, instance, plan, state.direct)
    groups = find_groups(instance.devices, instance.demands, config.num_uavs)

    owner_of_group = np.empty(config.num_uavs, np.int16)
    for k, group in enumerate(ascending(groups.loads)):
        owner_of_group[group] = k
        copy(groups.centers[group], state.origins[k])
        state.radii[k] = groups.radii[group]
        state.loads[k] = groups.loads[group]
        state.ceilings[k] = _ceiling(config, instance, state.origins[k])

        unit = max(state.radii[k], config.min_radius, 1.0)
        state.axes[k, 0], state.axes[k, 1] = unit, 0.0
        state.parts[k].reshape(-1)[:] = 0.0
        if state.loads[k]:
            parts = _split(instance, groups, group)
            _describe_parts(config, parts, unit, state.axes[k], state.parts[k])

    for m in range(config.num_devices):
        state.owners[m] = owner_of_group[groups.labels[m]]


@kernel
def _ceiling(config: Config, instance: Instance, place: Array) -> float:
    """The highest level at which a device right below, at `place`, saves half as much as at the lowest."""
    x, y = place[0], place[1]
    orbit = np.array([x, y, config.min_altitude, 0.0])
    at_the_floor = saving(config, 1.0, link_power(config, instance.channel_draws, orbit, x, y, 0.0))

    for level in range(_LEVELS, 0, -1):
        orbit[2] = config.min_altitude + level / _LEVELS * (config.max_altitude - config.min_altitude)
        if saving(config, 1.0, link_power(config, instance.channel_draws, orbit, x, y, 0.0)) >= at_the_floor / 2:
            return orbit[2]
    return config.min_altitude


@kernel
def _split(instance: Instance, groups: Groups, group: int) -> Groups:
    """The parts of a group that is not empty, with their centres relative to the group's."""
    devices = np.empty_like(instance.devices)
    demands = np.empty_like(instance.demands)
    count = 0
    for m in range(len(devices)):  # a device of another group is overwritten, which needs no branch
        devices[count, 0] = instance.devices[m, 0] - groups.centers[group, 0]
        devices[count, 1] = instance.devices[m, 1] - groups.centers[group, 1]
        demands[count] = instance.demands[m]
        count += groups.labels[m] == group
    return find_groups(devices[:count], demands[:count], _PARTS)


@kernel
def _describe_parts(config: Config, parts: Groups, unit: float, axis: Array, rows: Array) -> None:
    """Turn `axis` to the densest of a group's parts, and fill `rows` with them. Empty parts stay zero."""
    sparseness = np.empty(_PARTS)
    for i in range(_PARTS):  # to a UAV, nothing looks much smaller than its own height
        sparseness[i] = (parts.radii[i] ** 2 + config.min_altitude**2) / parts.loads[i]
    order = ascending(sparseness)

    x, y = parts.centers[order[0], 0], parts.centers[order[0], 1]
    length = norm(x, y)
    if length > 1e-6:
        axis[0], axis[1] = unit * x / length, unit * y / length

    for place, i in enumerate(order):
        if parts.loads[i]:
            along, across = _project(axis, parts.centers[i, 0], parts.centers[i, 1])
            rows[place, 0], rows[place, 1] = along / unit, across / unit
            rows[place, 2] = parts.radii[i] / unit
            rows[place, 3] = parts.loads[i] / config.capacity


@inline
def _project(axis: Array, x: float, y: float) -> tuple[float, float]:
    """The vector (x, y) along `axis` and to its left, in m."""
    length = norm(axis[0], axis[1])
    along = (axis[0] * x + axis[1] * y) / length
    across = (axis[0] * y - axis[1] * x) / length
    return along, across


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    for k in range(config.num_uavs):
        _set_orbit(config, state, k, action.orbits[k])
    outcome = dynamics.step(config, instance, plan, state.direct, t, state.action)

    savings = outcome.paper * config.num_steps
    energy_at_max_power = config.num_uavs * config.step_duration * config.max_power
    return Outcome(outcome.paper, savings / energy_at_max_power, *outcome[2:])


@inline
def _set_orbit(config: Config, state: State, uav: int, action: Array) -> None:
    """Turn one UAV's guided action into its direct one."""
    origin = state.origins[uav]
    axis = state.axes[uav]
    along, across = _MAX_SHIFT * _signed_square(action[0]), _MAX_SHIFT * _signed_square(action[1])
    x = clip(origin[0] + along * axis[0] - across * axis[1], 0.0, config.area_size)
    y = clip(origin[1] + along * axis[1] + across * axis[0], 0.0, config.area_size)

    climb = max(_signed_square(action[2]), 0.0)
    height = config.min_altitude + climb * (state.ceilings[uav] - config.min_altitude)

    shift = norm(x - origin[0], y - origin[1])
    rms_distance = norm(state.radii[uav], shift)  # of the group's demand from (x, y)
    usual = clip(rms_distance, config.min_radius, config.max_radius)
    limit = config.max_radius if action[3] > 0 else config.min_radius
    radius = usual + action[3] ** 2 * (limit - usual)

    direct = state.action.orbits[uav]
    direct[0] = to_unit(x, 0.0, config.area_size)
    direct[1] = to_unit(y, 0.0, config.area_size)
    direct[2] = to_unit(height, config.min_altitude, config.max_altitude)
    direct[3] = to_unit(radius, config.min_radius, config.max_radius)


@inline
def _signed_square(action: float) -> float:
    """Small actions make fine changes, so that exploration noise does less harm."""
    return action * abs(action)


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    seen.time_left[()] = 1 - t / config.num_steps
    copy(state.parts.reshape(-1), seen.parts.reshape(-1))

    half_side = config.area_size / 2
    for k in range(config.num_uavs):
        axis = state.axes[k]
        seen.groups[k, 0] = norm(axis[0], axis[1]) / max(config.max_radius, 1.0)
        seen.groups[k, 1] = state.loads[k] / config.capacity
        along, across = _project(axis, half_side - state.origins[k, 0], half_side - state.origins[k, 1])
        seen.middle[k, 0], seen.middle[k, 1] = along / half_side, across / half_side

    seen.priority[:] = 0.0
    if config.freshness:
        for m in range(config.num_devices):
            k = state.owners[m]
            share = instance.demands[m] / state.loads[k]
            seen.priority[k] += share * config.freshness * (state.direct.ages[m] - 1)


def choices(config: Config, action: Action) -> list[Choice]:
    """Each UAV picks one action from a grid. ±0.7 goes about half of the way."""
    along = [0, -0.7, 0.7, -1, 1]
    across = [0, -0.7, 0.7]
    climb = [0, 0.7]
    radius = [0, -1, 0.7]
    grid = list(product(along, across, climb, radius))
    return [Choice(places, grid) for places in action.orbits]


def local(config: Config, seen: Observation, action: Action, uav: int) -> tuple[Array, Array]:
    """A UAV sees all groups, its own first, and sets its orbit."""
    time_left, *by_uav = seen
    blocks = [time_left, *(np.roll(block, -uav, axis=0) for block in by_uav)]
    return np.concatenate([block.ravel() for block in blocks]), action.orbits[uav]


GUIDED = Guided(
    state=State,
    action=Action,
    observation=Observation,
    begin=begin,
    step=step,
    observe=observe,
    choices=choices,
    local=local,
)
