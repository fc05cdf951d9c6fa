"""The guided interface of `tdoa`: the agent chooses the order of the sensors, and how far off to pass each.

The energy seldom lasts for a careless tour. `route` has the geometry of the two decisions, and `autopilot` flies them.
"""

import math
from itertools import product
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.guided import Choice, Guided
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import clip, copy, norm
from uavgym.scenarios.tdoa import autopilot, dynamics, link, route, shield
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.dynamics import Outcome
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.model import Plan
from uavgym.scenarios.tdoa.positioning import crlb
from uavgym.scenarios.tdoa.route import Route

_UNIT = 0.25  # the share of `area_size` that is the widest cut, and the unit of most lengths
_SMOOTHING = 0.25  # the share of the way to the action that the cut moves in one slot
_SWITCH_ABOVE = 0.5
_LEAST_SHARPNESS = 0.5  # keeps the stand-off finite on a straight route
_DISCRETE_CUTS = (0.0, 0.15, 0.3, 0.6)


class State(NamedTuple):
    direct: dynamics.State
    route: Route
    formation: Annotated[Array, Shape("num_uavs", 2, doc="Offsets from the formation's centre, m")]
    wanted: Annotated[Array, Shape("num_uavs", 2, doc="Scratch: the positions before the energy shield, m")]
    leg_start: Annotated[Array, Shape(2, doc="Where the centre was when it passed the last sensor, m")]
    cut: Annotated[Array, Shape(doc="The running mean of the action's `cut`")]
    pace: Annotated[Array, Shape(doc="The move per slot that the energy allows, m")]
    shortfall: Annotated[Array, Shape(doc="The length of the route left, minus what the pace covers, m")]
    stand_off: Annotated[Array, Shape(doc="The cut at every pending sensor that would make up for it, m")]
    log_forecast: Annotated[Array, Shape(doc="The logarithm of the objective at that stand-off")]
    log_overhead: Annotated[Array, Shape(doc="The logarithm of the CRLB right over a sensor")]


class Action(NamedTuple):
    cut: Annotated[
        Array, Shape(doc="How far inside its corner to pass the next sensor, in units; 0 or less is over it")
    ]
    switch: Annotated[
        Array, Shape(doc="Above 0.5, a slot that settles a sensor takes the farthest from the goal, not the nearest")
    ]


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(doc="Share of the episode left")]
    pending: Annotated[Array, Shape(doc="Share of the sensors not yet passed")]
    legs: Annotated[Array, Shape(2, doc="The way to the next stop, and from there to the one after, over `area_size`")]
    sharpness: Annotated[Array, Shape(doc="Of the next corner: 0 on a straight line, 1 where the route turns back")]
    shortfall: Annotated[Array, Shape(doc="The route left, minus the way that the energy lasts, over `area_size`")]
    stand_off: Annotated[Array, Shape(doc="The shortfall over the metres that a cut saves at all corners, in units")]
    cut: Annotated[Array, Shape(doc="The running mean of `cut`")]
    saving: Annotated[Array, Shape(doc="By how much `switch` would shorten the route, in units; 0 if it is not read")]
    forecast: Annotated[Array, Shape(doc="ln(forecast objective / CRLB right over a sensor)/5")]
    owed: Annotated[Array, Shape(doc="Share of all data still to upload")]


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    """Start as the direct interface does, on the route that always takes the nearest sensor."""
    dynamics.begin(config, instance, plan, state.direct)
    route.begin(instance, state.route)
    autopilot.fill_centered_formation(config, state.formation)
    state.log_overhead[()] = math.log(_crlb_at(config, state.formation, 0.0))
    copy(instance.start, state.leg_start)
    state.cut[()] = 0.0
    state.pace[()] = config.max_move
    _look_ahead(config, state, plan.paths[0], config.num_steps)


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    """Fly slot `t`. The shaped reward is the fall in the logarithm of the forecast objective."""
    if route.is_choosing(state.route):
        route.settle(state.route, action.switch.item() > _SWITCH_ABOVE)
    state.cut[()] += _SMOOTHING * (action.cut.item() - state.cut.item())

    slots_left = config.num_steps - t
    previous = plan.paths[t]
    uavs = plan.paths[t + 1]
    if route.num_pending(state.route) > 0:
        _fly_leg(config, instance.goal, state, slots_left, previous, uavs)
    else:
        shield.blend_homeward(instance.goal, slots_left, previous, previous, 0.0, uavs)

    direct = state.direct
    link.fill_rates(config, instance.sensors, instance.channel_draws, uavs[0, 0], uavs[0, 1], direct.owed, direct.rates)
    autopilot.share_slot(config, direct.rates, direct.owed, plan.schedule[t])
    crlb_fall = dynamics.locate_all(config, instance.sensors, uavs, direct)
    cost_energy, cost_data = dynamics.pay(config, instance, plan, direct, t)

    previous_forecast = state.log_forecast.item()
    _look_ahead(config, state, uavs, slots_left - 1)
    return Outcome(
        paper=crlb_fall,
        shaped=previous_forecast - state.log_forecast.item(),
        cost=cost_energy + cost_data,
        cost_energy=cost_energy,
        cost_data=cost_data,
    )


@merged
def _fly_leg(config: Config, goal: Array, state: State, slots_left: int, previous: Array, uavs: Array) -> None:
    """Fly one slot towards the next sensor, and turn to the one after it on arrival."""
    cut = max(state.cut.item(), 0.0) * _UNIT * config.area_size
    aim_x, aim_y = route.cut_corner(state.route, state.leg_start[0], state.leg_start[1], cut)

    wanted = state.wanted
    at_aim, is_open = autopilot.fly_towards(config, state.formation, aim_x, aim_y, state.pace.item(), previous, wanted)
    shield.stay_homeward(config, goal, slots_left, previous, wanted)
    slowest = state.direct.endurance_speed.item()
    autopilot.spare_energy(config, goal, slots_left, state.direct.used, slowest, previous, wanted, uavs)

    # A half-open formation locates badly, so it may wait at a sensor during the first tenth of the episode.
    x, y = autopilot.center(uavs)
    sensor_x, sensor_y = route.stop(state.route, state.route.target.item())
    has_arrived = at_aim or norm(sensor_x - x, sensor_y - y) <= cut
    must_wait = not is_open and slots_left > 0.9 * config.num_steps
    if has_arrived and not must_wait:
        state.route.target[()] += 1
        state.leg_start[0], state.leg_start[1] = x, y


@merged
def _look_ahead(config: Config, state: State, uavs: Array, slots_left: int) -> None:
    """Set the pace, and forecast the objective if all pending sensors are passed at one stand-off."""
    direct = state.direct
    x, y = autopilot.center(uavs)
    state.pace[()] = autopilot.pace(config, direct.used, direct.endurance_speed.item(), slots_left, state.pace.item())
    state.shortfall[()] = route.length_left(state.route, x, y) - slots_left * state.pace.item()
    state.stand_off[()] = state.shortfall.item() / max(route.total_sharpness(state.route, x, y), _LEAST_SHARPNESS)

    # With no slot left nothing improves, so the last forecast is the objective itself.
    promised = _crlb_at(config, state.formation, state.stand_off.item()) if slots_left else config.max_crlb
    total = 0.0
    for place in range(1, config.num_sensors + 1):
        best_so_far = direct.crlb[state.route.stops[place] - 1]
        is_pending = place >= state.route.target.item()
        total += min(best_so_far, promised) if is_pending else best_so_far
    state.log_forecast[()] = math.log(total / config.num_sensors)


@merged
def _crlb_at(config: Config, formation: Array, stand_off: float) -> float:
    """The CRLB at the far edge of the disc of a sensor that is `stand_off` from the formation's centre."""
    return crlb(config, formation, max(stand_off, 0.0) + config.uncertainty_radius, 0.0, config.max_crlb)


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    """Fill in what the policy sees after `t` slots. Its size is the same for any counts."""
    unit = _UNIT * config.area_size
    seen.time_left[()] = 1 - t / config.num_steps
    seen.pending[()] = route.num_pending(state.route) / config.num_sensors

    target = state.route.target.item()
    x, y = autopilot.center(plan.paths[t])
    next_x, next_y = route.stop(state.route, target)
    after_x, after_y = route.stop(state.route, target + 1)
    seen.legs[0] = norm(next_x - x, next_y - y) / config.area_size
    seen.legs[1] = norm(after_x - next_x, after_y - next_y) / config.area_size
    seen.sharpness[()] = route.sharpness(state.route, target, state.leg_start[0], state.leg_start[1]) / 2

    seen.shortfall[()] = state.shortfall.item() / config.area_size
    seen.stand_off[()] = clip(state.stand_off.item() / unit, -1.0, 2.0)
    seen.cut[()] = state.cut.item()
    seen.saving[()] = route.saving(state.route) / unit if route.is_choosing(state.route) else 0.0
    seen.forecast[()] = (state.log_forecast.item() - state.log_overhead.item()) / 5

    owed = 0.0
    for sensor in range(config.num_sensors):
        owed += state.direct.owed[sensor]
    seen.owed[()] = owed / (config.num_sensors * config.min_data_bits)


def choices(config: Config, action: Action) -> list[Choice]:
    """One choice: each of a few cuts, first without the switch and then with it."""
    return [Choice([action.switch, action.cut], list(product((0.0, 1.0), _DISCRETE_CUTS)))]


def local(config: Config, seen: Observation, action: Action, uav: int) -> tuple[Array, Array]:
    """The formation moves as one, so every UAV sees everything and has a vote on the whole action."""
    return np.hstack(seen), np.hstack(action)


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
