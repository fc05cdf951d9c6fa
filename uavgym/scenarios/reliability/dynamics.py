"""`reliability` step by step: action, rewards, costs and observation."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.fast_math import exp, log
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import clip, copy
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.reliability import flight, link, shield
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan

_LENGTH = 100.0  # m; the unit of heights and distances in the observation
_TRACKING = 0.3  # `steer` makes up about this share of a lag in each slot


class State(NamedTuple):
    position: Annotated[Array, Shape(3)]
    velocity: Annotated[Array, Shape(3)]
    unsent: Annotated[Array, Shape()]
    reliability: Annotated[Array, Shape()]  # of the slots so far
    hazards: Annotated[Array, Shape("max_users")]
    weights: Annotated[Array, Shape("max_users")]
    growth: Annotated[Array, Shape("max_users")]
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
    log_distance: Annotated[Array, Shape(doc="ln(distance to the nearest station / 100 m)")]
    backlog: Annotated[Array, Shape(doc="Unsent bits per slot left minus the mean per slot, in bit units")]
    data_bits: Annotated[Array, Shape(doc="The instance's over the config's")]
    min_reliability: Annotated[Array, Shape(doc="The threshold")]
    margin: Annotated[Array, Shape(doc="10 × (reliability so far − threshold)")]
    hazards: Annotated[Array, Shape(3, doc="ln(H)/5, at least −2, at `mean_users` − 2σ, + 0 and + 2σ")]


class Outcome(NamedTuple):
    paper: float
    shaped: float
    cost: float
    cost_reliability: float  # sums to the shortfall below the threshold
    cost_failure: float  # sums to 1 - R


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    copy(instance.start_position, state.position)
    copy(instance.start_velocity, state.velocity)
    state.unsent[()], state.reliability[()] = instance.data_bits[()], 1.0
    state.hazards[:] = 0.0
    link.fill_poisson(config, state.weights)
    for k in range(config.num_stations):  # insertion sort
        place = k
        while place and instance.base_stations[state.order[place - 1], 0] > instance.base_stations[k, 0]:
            state.order[place] = state.order[place - 1]
            place -= 1
        state.order[place] = k


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    position, velocity, acceleration = state.position, state.velocity, plan.accelerations[t]
    left, unsent = config.num_steps - t, state.unsent.item()
    for axis in range(2):
        wanted = config.max_acceleration * action.acceleration[axis] * abs(action.acceleration[axis])
        way, final = instance.goal_position[axis] - position[axis], instance.goal_velocity[axis]
        acceleration[axis] = shield.limit_acceleration(config, left, way, velocity[axis], final, wanted)
    acceleration[2] = 0.0
    backoff_db = (config.max_power_dbm - config.min_power_dbm) * min(action.power.item(), 0.0) ** 2
    plan.powers[t] = config.max_power * exp(-NEPERS_PER_DB * backoff_db)
    extra = config.bits_range * config.bits_unit * action.bits.item() if left > 1 else 0.0
    plan.bits[t] = clip(unsent / left + extra, 0.0, unsent)

    # Energy and link are those of the start of the slot.
    energy = flight.propulsion(config, velocity, acceleration) + plan.powers[t] * config.step_duration
    square = link.nearest_station(instance.base_stations, position[0], position[1], position[2])[1]
    link.add_slot(config, link.inverse_snr(config, square, plan.powers[t]), plan.bits[t], state.growth, state.hazards)
    before, threshold = state.reliability[()], instance.min_reliability[()]
    after = min(before, link.mixture(state.weights, state.hazards))

    for axis in range(2):
        position[axis], velocity[axis] = flight.advance(config, position[axis], velocity[axis], acceleration[axis])
    state.unsent[()], state.reliability[()] = unsent - plan.bits[t], after
    shortfall = min(before, threshold) - min(after, threshold)
    return Outcome(
        paper=-energy, shaped=-1e-3 * energy, cost=shortfall, cost_reliability=shortfall, cost_failure=before - after
    )


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    position, left, data = state.position, max(config.num_steps - t, 1), instance.data_bits[()]
    seen.time_left[()] = 1 - t / config.num_steps
    for axis in range(2):
        way = instance.goal_position[axis] - position[axis]
        seen.goal[axis] = way / config.distance
        seen.velocity[axis] = state.velocity[axis] / config.max_velocity
        seen.goal_velocity[axis] = instance.goal_velocity[axis] / config.max_velocity
        seen.needed_velocity[axis] = way / (left * config.step_duration * config.max_velocity)
        for k in range(config.num_stations):
            seen.stations[k, axis] = (instance.base_stations[state.order[k], axis] - position[axis]) / config.distance
    square = link.nearest_station(instance.base_stations, position[0], position[1], position[2])[1]
    seen.height[()] = position[2] / _LENGTH
    seen.log_distance[()] = log(max(square, 1.0) / _LENGTH**2) / 2
    seen.backlog[()] = (state.unsent[()] / left - data / config.num_steps) / config.bits_unit * (t < config.num_steps)
    seen.data_bits[()] = data / config.data_bits
    seen.min_reliability[()] = instance.min_reliability[()]
    seen.margin[()] = 10 * (state.reliability[()] - instance.min_reliability[()])
    for i in range(3):
        users = int(clip(config.mean_users + 2 * (i - 1) * math.sqrt(config.mean_users) + 0.5, 1.0, config.max_users))
        seen.hazards[i] = log(clip(state.hazards[users - 1], math.exp(-10), math.exp(10))) / 5


def steer(config: Config, instance: Instance, plan: Plan, state: State, t: int, target: Plan, action: Action) -> None:
    positions, velocities = flight.integrate(config.record, instance, target.accelerations[:t])
    gain = _TRACKING / config.step_duration
    lag = gain**2 * (positions[t] - state.position) + 2 * gain * (velocities[t] - state.velocity)
    share = (target.accelerations[t] + lag)[:2] / config.max_acceleration
    action.acceleration[:] = np.sign(share) * np.sqrt(np.abs(share))
    backoff_db = math.log(config.max_power / target.powers[t]) / NEPERS_PER_DB
    span_db = config.max_power_dbm - config.min_power_dbm
    action.power[()] = -math.sqrt(backoff_db / span_db) if backoff_db > 1e-9 else 0.5
    units = (target.bits[t] - target.bits[t:].mean()) / config.bits_unit
    if abs(units) > config.bits_range:
        raise InputError(f"the plan's bits are too uneven for the action: set bits_range={math.ceil(2 * abs(units))}")
    action.bits[()] = units / config.bits_range
