"""The guided interface of `tdoa` in a city: the agent searches for a formation that each sensor can see.

The formation visits the sensors along the `route`. At each, the agent tries one pose in every slot, and decides
when to move on. Poses and sectors are in the frame of the leg, whose x axis points roughly the way that it leads.
"""

import math
from itertools import product
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.guided import Choice, Guided
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import clip, copy, norm
from uavgym.scenarios.tdoa import autopilot, route, shield
from uavgym.scenarios.tdoa.city import dynamics
from uavgym.scenarios.tdoa.city.dynamics import NUM_SECTORS, SECTOR_ANGLE, Outcome
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.guided import local
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.model import Plan
from uavgym.scenarios.tdoa.positioning import HEADING, disc_crlb
from uavgym.scenarios.tdoa.route import Route

_WIDEST_SHIFT = 0.7  # over `max_range`; it puts the whole formation on one side of the sensor
_WIDEST_TURN = math.pi / 3  # three UAVs stand nearly as before after twice this
_USUAL_SIZE = 0.7
_SIZE_RANGE = 0.6
_WIDEST_STRETCH = 0.4  # the share by which the formation grows along one axis, and shrinks across it

_PROMISE = 2.0  # the forecast for a sensor that is still to come, over the CRLB right above one in the open
_FADING = 1.5  # the factor by which that forecast grows with each try
_PRIORITY = 2.0  # the weight on the rate of a sensor that is not still to come, since that rate will only fall
_SLOTS = 10.0  # the unit of times


class State(NamedTuple):
    city: dynamics.State
    route: Route
    formation: Annotated[Array, Shape("num_uavs", 2, doc="Offsets from the formation's centre, m")]
    wanted: Annotated[Array, Shape("num_uavs", 2, doc="Scratch: the positions before the energy shield, m")]
    claims: Annotated[Array, Shape("num_sensors", doc="Scratch: the order in which the sensors get the slot")]
    open_crlb: Annotated[Array, Shape(doc="What the formation gives right above a sensor in the open, m²")]
    frame: Annotated[Array, Shape(dtype=np.int64, doc="The sector into which the leg leads")]
    tries: Annotated[Array, Shape(dtype=np.int64, doc="The slots since the formation reached the next sensor")]
    pose: Annotated[Array, Shape(6, doc="That of the last action")]
    best_pose: Annotated[Array, Shape(6, doc="That of the action which gave the next sensor its best fix")]
    pace: Annotated[Array, Shape(doc="The move per slot that the energy allows, m")]
    spare: Annotated[Array, Shape(doc="The slots left, minus those that the route takes at that pace")]
    forecast: Annotated[Array, Shape(doc="Of the objective, m²")]
    cost: Annotated[Array, Shape(doc="The sum of `cost` so far")]


class Action(NamedTuple):
    pose: Annotated[Array, Shape(6, doc="The formation's shift in x and y, turn, size, and stretch at 0° and 45°")]
    stay: Annotated[Array, Shape(doc="The spare time that the sensor gets: none at -1, an even share at 0, all at 1")]


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(doc="Share of the episode left")]
    pending: Annotated[Array, Shape(doc="Share of the sensors not yet left behind")]
    spare: Annotated[Array, Shape(2, doc="Slots that the route leaves, in tens: in all, and for each pending sensor")]
    distance: Annotated[Array, Shape(doc="From the formation's centre to the sensor, over 2 `max_range`, up to 2")]
    tries: Annotated[Array, Shape(doc="Slots spent at the sensor, in tens")]
    pose: Annotated[Array, Shape(6, doc="That of the last action")]
    clear: Annotated[Array, Shape("num_uavs", doc="1 for each link to the sensor that is clear, and else 0")]
    loss: Annotated[Array, Shape(doc="Of its link to UAV 0, as under the direct interface")]
    sight: Annotated[Array, Shape(NUM_SECTORS, doc="Likewise, but the first sector lies ahead on the leg")]
    shadow: Annotated[Array, Shape(NUM_SECTORS, doc="Likewise")]
    fix: Annotated[Array, Shape(doc="√(the CRLB in the open / the sensor's best so far); near 0 without a fix")]
    best_pose: Annotated[Array, Shape(6, doc="The pose that gave that fix, or 0")]
    forecast: Annotated[Array, Shape(doc="√(the CRLB in the open / the forecast objective)")]
    owed: Annotated[Array, Shape(3, doc="Over `min_data_bits`: by the sensors left behind, by this one, by the mean")]


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    """Start as the direct interface does, on the first leg."""
    dynamics.begin(config, instance, plan, state.city)
    autopilot.fill_centered_formation(config, state.formation)
    state.open_crlb[()] = disc_crlb(config, state.city.direct.disc, state.formation, np.zeros(2), config.max_crlb)
    state.cost[()] = 0.0
    state.pace[()] = config.max_move

    route.begin(instance, state.route)
    route.settle_all(state.route)
    _begin_leg(state)
    _look_ahead(config, state, plan.paths[0], config.num_steps)


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    """Fly slot `t`. The shaped reward is the fall in the logarithm of the forecast, with its charge."""
    if _is_time_to_leave(state, action.stay.item()):
        state.route.target[()] += 1
        _begin_leg(state)

    direct = state.city.direct
    slots_left = config.num_steps - t
    previous = plan.paths[t]
    uavs = plan.paths[t + 1]
    if route.num_pending(state.route) > 0:
        slowest = direct.endurance_speed.item()
        _fly_to_pose(config, state, action.pose, previous)
        shield.stay_homeward(config, instance.goal, slots_left, previous, state.wanted)
        autopilot.spare_energy(config, instance.goal, slots_left, direct.used, slowest, previous, state.wanted, uavs)
    else:
        shield.blend_homeward(instance.goal, slots_left, previous, previous, 0.0, uavs)

    _share_slot(config, state, plan.schedule[t])

    sensor = _next_sensor(state.route)
    previous_crlb = direct.crlb[sensor]
    outcome = dynamics.account(config, instance, plan, state.city, t)
    if direct.crlb[sensor] < previous_crlb:
        copy(state.pose, state.best_pose)

    previous_price = _price(config, state)
    state.cost[()] += outcome.cost
    _look_ahead(config, state, uavs, slots_left - 1)
    return Outcome(
        paper=outcome.paper,
        shaped=previous_price - _price(config, state),
        cost=outcome.cost,
        cost_energy=outcome.cost_energy,
        cost_data=outcome.cost_data,
        cost_buildings=outcome.cost_buildings,
    )


@merged
def _next_sensor(way: Route) -> int:
    """The sensor that the formation flies to or searches at. On the way home, the last one."""
    return way.stops[min(way.target.item(), len(way.stops) - 2)] - 1


@merged
def _begin_leg(state: State) -> None:
    """Turn the frame along the leg, and forget the tries at the last sensor."""
    last_x, last_y = route.stop(state.route, state.route.target.item() - 1)
    next_x, next_y = route.stop(state.route, state.route.target.item())
    state.frame[()] = dynamics.sector_of(next_x - last_x, next_y - last_y)
    state.tries[()] = 0
    state.pose[:] = 0.0
    state.best_pose[:] = 0.0


@merged
def _is_time_to_leave(state: State, stay: float) -> bool:
    """Whether one more try would take more than the sensor's share of the spare time."""
    tries = state.tries.item()
    if tries == 0:
        return False

    pending = route.num_pending(state.route)
    spare = tries - 1 + state.spare.item()  # as it was at the first try
    even_share = spare / pending
    most = spare + pending  # with the slot that is kept for each leg
    return tries > even_share + stay * (most - even_share if stay > 0 else even_share)


@merged
def _fly_to_pose(config: Config, state: State, pose: Array, previous: Array) -> None:
    """Fill `wanted` with a move towards a pose at the next sensor. Its size also scales its shift."""
    copy(pose, state.pose)
    size = _USUAL_SIZE + _SIZE_RANGE * pose[3]
    shift = _WIDEST_SHIFT * config.max_range
    frame = state.frame.item() * SECTOR_ANGLE
    turn = pose[2] * _WIDEST_TURN - HEADING
    straight, slanted = _WIDEST_STRETCH * pose[4], _WIDEST_STRETCH * pose[5]

    wanted = state.wanted
    sensor_x, sensor_y = route.stop(state.route, state.route.target.item())
    for uav in range(config.num_uavs):
        x, y = _turned(state.formation[uav, 0], state.formation[uav, 1], turn)
        x, y = x + straight * x + slanted * y, y - straight * y + slanted * x
        x, y = _turned(size * (x + shift * pose[0]), size * (y + shift * pose[1]), frame)
        wanted[uav, 0], wanted[uav, 1] = sensor_x + x, sensor_y + y
    autopilot.pull_into_range(config, wanted)

    has_arrived = autopilot.approach(state.pace.item(), previous, wanted)
    x, y = autopilot.center(wanted)
    if has_arrived or state.tries.item() > 0 or norm(x - sensor_x, y - sensor_y) < shift:
        state.tries[()] += 1


@merged
def _share_slot(config: Config, state: State, shares: Array) -> None:
    """As under the direct interface, the shares are chosen before the slot's rates are measured."""
    direct = state.city.direct
    for place in range(1, config.num_sensors + 1):
        sensor = state.route.stops[place] - 1
        weight = _PRIORITY if place <= state.route.target.item() else 1.0
        state.claims[sensor] = weight * direct.rates[sensor]
    autopilot.share_slot_ahead(config, state.claims, direct.rates, direct.owed, shares)


@merged
def _turned(x: float, y: float, angle: float) -> tuple[float, float]:
    cosine = math.cos(angle)
    sine = math.sin(angle)
    return x * cosine - y * sine, x * sine + y * cosine


@kernel
def _look_ahead(config: Config, state: State, uavs: Array, slots_left: int) -> None:
    """Set the pace, the spare time and the forecast. The hope for a sensor fades with every try at it."""
    direct = state.city.direct
    state.pace[()] = autopilot.pace(config, direct.used, direct.endurance_speed.item(), slots_left, state.pace.item())

    # A leg takes about a slot more than its length does, since it is flown in whole slots and ends in a pose.
    target = state.route.target.item()
    x, y = route.stop(state.route, target) if state.tries.item() else autopilot.center(uavs)
    slots_needed = route.length_left(state.route, x, y) / state.pace.item() + route.num_pending(state.route)
    state.spare[()] = slots_left - slots_needed if slots_left else 0.0

    # With no slot left nothing improves, so the last forecast is the objective itself.
    total = 0.0
    for place in range(1, config.num_sensors + 1):
        expected = direct.crlb[state.route.stops[place] - 1]
        if place >= target and slots_left:
            tries = state.tries.item() if place == target else 0
            expected = min(expected, _PROMISE * state.open_crlb.item() * _FADING ** min(tries, 100))
        total += expected
    state.forecast[()] = total / config.num_sensors


@merged
def _price(config: Config, state: State) -> float:
    """As in the headline, a broken constraint is charged with `max_crlb`."""
    charge = config.max_crlb if state.cost.item() > 0 else 0.0
    return math.log(state.forecast.item() + charge)


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    """Fill in what the policy sees after `t` slots. Its size is the same for any number of sensors."""
    city = state.city
    sensor = _next_sensor(state.route)
    pending = route.num_pending(state.route)

    seen.time_left[()] = 1 - t / config.num_steps
    seen.pending[()] = pending / config.num_sensors
    seen.spare[0] = state.spare.item() / _SLOTS
    seen.spare[1] = state.spare.item() / _SLOTS / max(pending, 1)

    x, y = autopilot.center(plan.paths[t])
    distance = norm(instance.sensors[sensor, 0] - x, instance.sensors[sensor, 1] - y)
    seen.distance[()] = clip(distance / (2 * config.max_range), 0.0, 2.0)
    seen.tries[()] = state.tries.item() / _SLOTS
    copy(state.pose, seen.pose)

    copy(city.clear[sensor], seen.clear)
    seen.loss[()] = dynamics.seen_loss(config, city.loss[sensor])
    for place in range(NUM_SECTORS):
        sector = (state.frame.item() + place) % NUM_SECTORS
        seen.sight[place] = city.sight[sensor, sector]
        seen.shadow[place] = city.shadow[sensor, sector]

    seen.fix[()] = math.sqrt(state.open_crlb.item() / city.direct.crlb[sensor])
    copy(state.best_pose, seen.best_pose)
    seen.forecast[()] = math.sqrt(state.open_crlb.item() / state.forecast.item())

    seen.owed[:] = 0.0
    for place in range(1, config.num_sensors + 1):
        owed = city.direct.owed[state.route.stops[place] - 1] / config.min_data_bits
        seen.owed[2] += owed / config.num_sensors
        if place < state.route.target.item():
            seen.owed[0] += owed
    seen.owed[1] = city.direct.owed[sensor] / config.min_data_bits


def choices(config: Config, action: Action) -> list[Choice]:
    """One choice: a pose over the sensor or shifted in one of six directions, in three sizes; leave; or huddle."""
    angles = np.arange(6) * np.pi / 3
    shifts = [(0.0, 0.0), *zip(0.6 * np.cos(angles), 0.6 * np.sin(angles), strict=True)]
    poses = [(x, y, size, 0.0) for size, (x, y) in product((0.0, 0.5, -0.6), shifts)]
    leave = 0.0, 0.0, 0.0, -1.0
    huddle = 0.0, 0.0, -0.9, 1.0
    return [Choice([*action.pose[[0, 1, 3]], action.stay], [*poses, leave, huddle])]


GUIDED = Guided(
    state=State,
    action=Action,
    observation=Observation,
    begin=begin,
    step=step,
    observe=observe,
    choices=choices,
    local=local,
    penalty=10.0,
)
