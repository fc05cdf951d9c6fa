"""`reliability` step by step: action, rewards, costs and observation."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import inline, kernel, merged
from uavgym.core.engine.fast_math import exp, log
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import clip, copy
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.reliability import fading, flight, link, shield
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan

LENGTH = 100.0  # m; the unit of heights and distances in the observation
_TRACKING = 0.3  # `steer` makes up about this share of a lag in each slot


class State(NamedTuple):
    position: Annotated[Array, Shape(3)]
    velocity: Annotated[Array, Shape(3)]
    unsent: Annotated[Array, Shape()]  # bit
    reliability: Annotated[Array, Shape()]  # of the slots so far
    hazards: Annotated[Array, Shape("max_users")]  # H_n of the slots so far
    weights: Annotated[Array, Shape("max_users")]  # the chance of n users
    growth: Annotated[Array, Shape("max_users")]  # scratch space
    order: Annotated[Array, Shape("num_stations", dtype=np.int64)]  # of the stations, by x


class Action(NamedTuple):
    acceleration: Annotated[Array, Shape(2, doc="`max_acceleration` times a·abs(a), on each axis")]
    power: Annotated[Array, Shape(doc="Full power for a ≥ 0; below, a² of the dBm range is taken off")]
    bits: Annotated[Array, Shape(doc="An even share of what is left, plus a·`bits_range` bit units")]


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(doc="Share of the episode left")]
    goal: Annotated[Array, Shape(2, doc="Offset of the goal over `distance`")]
    velocity: Annotated[Array, Shape(2, doc="Over `max_velocity`")]
    goal_velocity: Annotated[Array, Shape(2, doc="Over `max_velocity`")]
    needed_velocity: Annotated[Array, Shape(2, doc="The goal's offset over the time left, over `max_velocity`")]
    stations: Annotated[Array, Shape("num_stations", 2, doc="Offsets over `distance`, sorted by x")]
    height: Annotated[Array, Shape(doc="Over 100 m")]
    log_distance: Annotated[Array, Shape(doc="ln(distance to the serving station / 100 m)")]
    backlog: Annotated[Array, Shape(doc="Unsent bits per slot left minus the mean per slot, in bit units")]
    data_bits: Annotated[Array, Shape(doc="The instance's over the config's")]
    min_reliability: Annotated[Array, Shape(doc="The threshold")]
    margin: Annotated[Array, Shape(doc="10 × (reliability so far − threshold)")]
    hazards: Annotated[Array, Shape(3, doc="ln(H)/5, at least −2, at `mean_users` − 2σ, + 0 and + 2σ")]
    excess: Annotated[Array, Shape("num_measured", doc="In a city, each link's loss beyond the paper's, over 20 dB")]
    clear: Annotated[Array, Shape("num_measured", doc="In a city, 1 for each link that is clear, and else 0")]
    sightings: Annotated[
        Array, Shape("num_measured", 2, doc="In a city, from each station its farthest clear place so far, over 100 m")
    ]


class Outcome(NamedTuple):
    paper: float
    shaped: float
    cost: float
    cost_reliability: float  # sums to the shortfall below the threshold
    cost_failure: float  # sums to 1 - R


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    """Put the UAV at the start, with all of its data unsent."""
    copy(instance.start_position, state.position)
    copy(instance.start_velocity, state.velocity)
    state.unsent[()] = instance.data_bits[()]
    state.reliability[()] = 1.0
    state.hazards[:] = 0.0
    fading.fill_poisson(config, state.weights)
    sort_stations(instance.base_stations[:, 0], state.order)


@kernel
def sort_stations(keys: Array, order: Array) -> None:
    """Fill `order` with the stations by rising key. Insertion takes far less time to compile than `argsort`."""
    for k in range(len(keys)):
        place = k
        while place > 0 and keys[order[place - 1]] > keys[k]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = k


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    """Turn the action into slot `t` of the plan, and fly it."""
    plan_slot(config, instance, plan, state, t, action)
    _, loss = link.serving_link(config, instance.base_stations, instance.channel_draws, state.position)
    return fly_slot(config, instance, plan, state, t, loss)


@merged
def plan_slot(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> None:
    for axis in range(2):
        wanted = config.max_acceleration * action.acceleration[axis] * abs(action.acceleration[axis])
        plan.accelerations[t, axis] = allowed_acceleration(config, instance, state, t, axis, wanted)
    plan.accelerations[t, 2] = 0.0

    backoff_db = (config.max_power_dbm - config.min_power_dbm) * min(action.power.item(), 0.0) ** 2
    plan.powers[t] = config.max_power * exp(-NEPERS_PER_DB * backoff_db)

    slots_left = config.num_steps - t
    unsent = state.unsent.item()
    extra_bits = config.bits_range * config.bits_unit * action.bits.item() if slots_left > 1 else 0.0
    plan.bits[t] = clip(unsent / slots_left + extra_bits, 0.0, unsent)


@inline
def allowed_acceleration(config: Config, instance: Instance, state: State, t: int, axis: int, wanted: float) -> float:
    """What the shield makes of a wanted acceleration on one axis in slot `t`."""
    way = instance.goal_position[axis] - state.position[axis]
    final = instance.goal_velocity[axis]
    return shield.limit_acceleration(config, config.num_steps - t, way, state.velocity[axis], final, wanted)


@merged
def fly_slot(config: Config, instance: Instance, plan: Plan, state: State, t: int, loss: float) -> Outcome:
    """Carry out slot `t` of the plan. Its energy and the `loss` of its link are those of the slot's start."""
    position, velocity = state.position, state.velocity
    acceleration = plan.accelerations[t]
    energy = flight.propulsion(config, velocity, acceleration) + plan.powers[t] * config.step_duration

    scale = link.inverse_snr(config, loss, plan.powers[t])
    fading.add_slot(config, scale, plan.bits[t], state.growth, state.hazards)
    before = state.reliability[()]
    after = min(before, fading.mixture_in(state.weights, state.hazards, state.growth))

    for axis in range(2):
        position[axis], velocity[axis] = flight.advance(config, position[axis], velocity[axis], acceleration[axis])
    state.unsent[()] -= plan.bits[t]
    state.reliability[()] = after

    threshold = instance.min_reliability[()]
    shortfall = min(before, threshold) - min(after, threshold)
    return Outcome(
        paper=-energy,
        shaped=-1e-3 * energy,
        cost=shortfall,
        cost_reliability=shortfall,
        cost_failure=before - after,
    )


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    """Fill in what the policy sees after `t` slots."""
    serving, _ = link.serving_link(config, instance.base_stations, instance.channel_draws, state.position)
    show_flight(config, instance, state, t, serving, seen)


@merged
def show_flight(config: Config, instance: Instance, state: State, t: int, serving: int, seen: Observation) -> None:
    """Fill in all blocks but those of a city."""
    position = state.position
    stations = instance.base_stations
    slots_left = max(config.num_steps - t, 1)
    seen.time_left[()] = 1 - t / config.num_steps

    for axis in range(2):
        way = instance.goal_position[axis] - position[axis]
        seen.goal[axis] = way / config.distance
        seen.velocity[axis] = state.velocity[axis] / config.max_velocity
        seen.goal_velocity[axis] = instance.goal_velocity[axis] / config.max_velocity
        seen.needed_velocity[axis] = way / (slots_left * config.step_duration * config.max_velocity)
        for k in range(config.num_stations):
            seen.stations[k, axis] = (stations[state.order[k], axis] - position[axis]) / config.distance

    square = link.squared_distance(stations, serving, position)
    seen.height[()] = position[2] / LENGTH
    seen.log_distance[()] = log(max(square, 1.0) / LENGTH**2) / 2

    data_bits = instance.data_bits[()]
    backlog = state.unsent[()] / slots_left - data_bits / config.num_steps
    seen.backlog[()] = backlog / config.bits_unit if t < config.num_steps else 0.0
    seen.data_bits[()] = data_bits / config.data_bits

    seen.min_reliability[()] = instance.min_reliability[()]
    seen.margin[()] = 10 * (state.reliability[()] - instance.min_reliability[()])
    for i in range(3):
        users = config.mean_users + 2 * (i - 1) * math.sqrt(config.mean_users)
        hazard = state.hazards[int(clip(users + 0.5, 1.0, config.max_users)) - 1]
        seen.hazards[i] = log(clip(hazard, math.exp(-10), math.exp(10))) / 5


def steer(config: Config, instance: Instance, plan: Plan, state: State, t: int, target: Plan, action: Action) -> None:
    """Fill in the action that follows the plan `target`, and makes up for a lag behind it."""
    positions, velocities = flight.integrate(config.record, instance, target.accelerations[:t])
    gain = _TRACKING / config.step_duration
    correction = gain**2 * (positions[t] - state.position) + 2 * gain * (velocities[t] - state.velocity)
    share = (target.accelerations[t] + correction)[:2] / config.max_acceleration
    action.acceleration[:] = np.sign(share) * np.sqrt(np.abs(share))

    backoff_db = math.log(config.max_power / target.powers[t]) / NEPERS_PER_DB
    if backoff_db > 1e-9:
        action.power[()] = -math.sqrt(backoff_db / (config.max_power_dbm - config.min_power_dbm))
    else:
        action.power[()] = 0.5  # the middle of the actions that mean full power

    units = (target.bits[t] - target.bits[t:].mean()) / config.bits_unit
    if abs(units) > config.bits_range:
        needed = math.ceil(2 * abs(units))
        raise InputError(f"the plan's bits are too uneven for the action: set bits_range={needed}")
    action.bits[()] = units / config.bits_range
