"""The guided interface of `localization`: a ring of UAVs round the area of interest (AoI), which the agent deforms.

All is given in the ring's frame. Its origin is the AoI's centre, and moves with it. Its x axis points away from
the satellites of the first slot, since a good deployment turns with them.
"""

import math
from itertools import product
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.guided import Choice, Guided
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import clip, from_unit, norm, to_unit
from uavgym.scenarios.localization import dynamics
from uavgym.scenarios.localization.config import Config
from uavgym.scenarios.localization.dynamics import Outcome
from uavgym.scenarios.localization.instance import Instance
from uavgym.scenarios.localization.model import Plan, aoi_center, satellite_direction

_RADII = (0.1, 0.65)  # of `aoi_size`: from near the centre to near a corner
_POWER_BASE = 2.0  # a UAV's claim on the budget is this to the power of its action

# The levels of the discrete form, with the harmless one first.
_FINE_LEVELS = (0.0, -1 / 3, 1 / 3, -2 / 3, 2 / 3)
_COARSE_LEVELS = (0.0, -1.0, 1.0)


class State(NamedTuple):
    direct: dynamics.State
    heading: Annotated[Array, Shape(doc="The direction of the frame's x axis, rad")]
    zone_order: Annotated[Array, Shape("num_no_fly_zones", dtype=np.int64, doc="The nearest to the AoI first")]
    speb_sum: Annotated[Array, Shape(doc="The mean SPEBs of the slots flown, added up")]
    forecast: Annotated[Array, Shape(doc="The episode's mean SPEB if all slots to come are like the last")]


class Action(NamedTuple):
    uavs: Annotated[
        Array, Shape("num_uavs", 4, doc="Target radius, angle within the UAV's sector and height; claim on the power")
    ]


class Observation(NamedTuple):
    elapsed: Annotated[Array, Shape(doc="Share of the episode gone")]
    placed: Annotated[Array, Shape(doc="0 before the first step, then 1")]
    uavs: Annotated[Array, Shape("num_uavs", 3, doc="Commanded positions in action units; 0 until placed")]
    sectors: Annotated[Array, Shape("num_uavs", 2, doc="Unit vector to the middle of each UAV's sector")]
    corners: Annotated[Array, Shape(2, doc="Cosine and sine of four times the angle of the AoI's sides")]
    box_center: Annotated[Array, Shape(2, doc="Centre of the flight box over half of `area_size`")]
    aoi_velocity: Annotated[Array, Shape(2, doc="Velocity of the AoI over `max_speed`")]
    no_fly_zones: Annotated[
        Array, Shape("num_no_fly_zones", 3, doc="Centre and radius over half of `aoi_size`; the nearest rim first")
    ]
    satellites: Annotated[Array, Shape("num_satellites", 2, doc="x and y of the unit vector to each")]


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    towards_x = towards_y = 0.0
    for i in range(config.num_satellites):
        x, y, _ = satellite_direction(config, instance, 0, i)
        towards_x += x
        towards_y += y
    state.heading[()] = math.atan2(-towards_y, -towards_x)

    _sort_zones(instance, state.zone_order)
    state.speb_sum[()] = 0.0
    state.forecast[()] = 1.0  # so that the first reward is -ln(SPEB / 1 m²)


@kernel
def _sort_zones(instance: Instance, order: Array) -> None:
    """An insertion sort, since the zones are few and `np.argsort` takes seconds to compile."""
    for i in range(len(order)):
        place = i
        while place > 0 and _rim_distance(instance, order[place - 1]) > _rim_distance(instance, i):
            order[place] = order[place - 1]
            place -= 1
        order[place] = i


@inline
def _rim_distance(instance: Instance, i: int) -> float:
    zone = instance.no_fly_zones[i]
    return norm(zone[0] - instance.aoi_center[0], zone[1] - instance.aoi_center[1]) - zone[2]


@inline
def _half_sector(config: Config) -> float:
    """Each UAV has an equal sector of the ring. That of UAV j is centred on 2 j times this angle."""
    return math.pi / config.num_uavs


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    center_x, center_y = aoi_center(config, instance, t)
    targets = state.direct.targets
    for j in range(config.num_uavs):
        radius = config.aoi_size * from_unit(action.uavs[j, 0], *_RADII)
        angle = state.heading.item() + (2 * j + action.uavs[j, 1]) * _half_sector(config)
        targets[j, 0] = clip(center_x + radius * math.cos(angle), 0.0, config.area_size)
        targets[j, 1] = clip(center_y + radius * math.sin(angle), 0.0, config.area_size)
        targets[j, 2] = from_unit(action.uavs[j, 2], config.min_altitude, config.max_altitude)
        plan.powers[t, j] = _POWER_BASE ** action.uavs[j, 3]
    _share_budget(config, plan.powers[t])

    direct, speb = dynamics.fly_to_targets(config, instance, plan, state.direct, t)
    return Outcome(
        paper=direct.paper,
        shaped=_update_forecast(config, state, t, speb),
        cost=direct.cost,
        cost_no_fly=direct.cost_no_fly,
        cost_separation=direct.cost_separation,
        cost_total_power=direct.cost_total_power,
    )


@kernel
def _share_budget(config: Config, powers: Array) -> None:
    """Turn claims into powers in proportion. What a UAV cannot take beyond `max_power` goes to the others."""
    watts_per_claim = 0.0
    for _ in range(len(powers)):
        spare = config.total_power
        open_claims = 0.0
        for claim in powers:
            if watts_per_claim * claim >= config.max_power:
                spare -= config.max_power
            else:
                open_claims += claim

        if open_claims == 0 or spare / open_claims <= watts_per_claim:
            break
        watts_per_claim = spare / open_claims

    for j in range(len(powers)):
        powers[j] = min(watts_per_claim * powers[j], config.max_power)


@kernel
def _update_forecast(config: Config, state: State, t: int, speb: float) -> float:
    """The fall in the logarithm of the forecast. These rewards add up to -ln(mean SPEB / 1 m²).

    A UAV covers little of the box in an episode, so the first placement decides it. This pays for that step at once.
    """
    previous = state.forecast.item()
    slots_to_come = config.num_steps - 1 - t

    state.speb_sum[()] = state.speb_sum.item() + speb
    state.forecast[()] = (state.speb_sum.item() + slots_to_come * speb) / config.num_steps
    return math.log(previous / state.forecast.item())


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    heading = state.heading.item()
    center_x, center_y = aoi_center(config, instance, t)
    seen.elapsed[()] = t / config.num_steps
    seen.placed[()] = t > 0

    for j in range(config.num_uavs):
        middle = 2 * j * _half_sector(config)
        seen.sectors[j, 0], seen.sectors[j, 1] = math.cos(middle), math.sin(middle)
        if t == 0:
            seen.uavs[j] = 0.0
            continue

        position = plan.positions[t - 1, j]
        outward, sideways = _turned(position[0] - center_x, position[1] - center_y, heading + middle, 1.0)
        seen.uavs[j, 0] = to_unit(norm(outward, sideways) / config.aoi_size, *_RADII)
        seen.uavs[j, 1] = math.atan2(sideways, outward) / _half_sector(config)
        seen.uavs[j, 2] = to_unit(position[2], config.min_altitude, config.max_altitude)

    # A square looks the same after a quarter turn.
    seen.corners[0], seen.corners[1] = math.cos(-4 * heading), math.sin(-4 * heading)
    half_box = config.area_size / 2
    seen.box_center[0], seen.box_center[1] = _turned(half_box - center_x, half_box - center_y, heading, half_box)
    velocity = instance.aoi_velocity
    seen.aoi_velocity[0], seen.aoi_velocity[1] = _turned(velocity[0], velocity[1], heading, config.max_speed)

    half_aoi = config.aoi_size / 2
    for i in range(config.num_no_fly_zones):
        zone = instance.no_fly_zones[state.zone_order[i]]
        row = seen.no_fly_zones[i]
        row[0], row[1] = _turned(zone[0] - center_x, zone[1] - center_y, heading, half_aoi)
        row[2] = zone[2] / half_aoi

    for i in range(config.num_satellites):
        x, y, _ = satellite_direction(config, instance, t, i)
        seen.satellites[i, 0], seen.satellites[i, 1] = _turned(x, y, heading, 1.0)


@inline
def _turned(x: float, y: float, heading: float, unit: float) -> tuple[float, float]:
    """The vector (x, y) in `unit`s, in the frame whose x axis has that heading."""
    cos, sin = math.cos(heading), math.sin(heading)
    return (x * cos + y * sin) / unit, (y * cos - x * sin) / unit


def choices(config: Config, action: Action) -> list[Choice]:
    """Each UAV picks its radius, angle, height and claim as one option."""
    options = list(product(_FINE_LEVELS, _FINE_LEVELS, _COARSE_LEVELS, _COARSE_LEVELS))
    return [Choice(places, options) for places in action.uavs]


def local(config: Config, seen: Observation, action: Action, uav: int) -> tuple[Array, Array]:
    """A UAV sees everything, with its own position and sector first among the UAVs'."""
    blocks = seen._replace(uavs=np.roll(seen.uavs, -uav, axis=0), sectors=np.roll(seen.sectors, -uav, axis=0))
    return np.concatenate([block.ravel() for block in blocks]), action.uavs[uav]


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
