"""The guided action and reward of `reliability`.

The action pushes the UAV off the homeward flight. The power is full, and the bits are water-filled up to the level
that the threshold allows. What is left to the agent is the route and its pace.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.guided import Choice
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import clip, copy
from uavgym.physics.propulsion import fixed_wing
from uavgym.scenarios.reliability import dynamics, fading, link
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.guided import homeward, reserve
from uavgym.scenarios.reliability.guided.forecast import Forecast, update_forecast
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan

_PUSH_ALONG = 0.4  # of g, at a full action
_PUSH_ACROSS = 0.65

_BACKLOG_PRICE = 0.15  # in the outlook, the reward for a bit unit that the forecast would leave unsent
_SOFTNESS = 10.0  # the bit units over which that price fades in, at the start of an episode


class State(NamedTuple):
    direct: dynamics.State
    before: dynamics.State  # the slot, so that the shield can undo it
    reserve: reserve.Reserve
    forecast: Forecast
    level: Annotated[Array, Shape()]  # of the water-filling, bit
    along: Annotated[Array, Shape(2)]  # the unit vector from the start to the goal
    across: Annotated[Array, Shape(2)]  # the one at a right angle, on the side to which the UAV moves
    order: Annotated[Array, Shape("num_stations", dtype=np.int64)]  # of the stations, along the way


class Action(NamedTuple):
    along: Annotated[Array, Shape(doc="Adds a × 0.4 g to the homeward flight's acceleration, along the way")]
    across: Annotated[Array, Shape(doc="Adds a × 0.65 g to it across the way, to the side to which the UAV moves")]


def choices(config: Config, action: Action) -> list[Choice]:
    """Fifteen pushes: three along the way by five across it. The first is none."""
    pushes = [(along, across) for along in (0.0, -0.5, 0.5) for across in (0.0, -0.35, 0.35, -0.7, 0.7)]
    return [Choice([action.along, action.across], pushes)]


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    dynamics.begin(config, instance, plan, state.direct)
    reserve.begin(config, instance, state.reserve, state.direct)
    state.level[()] = water_level(config, instance, state.direct.weights)
    update_forecast(config, instance, state.direct, config.num_steps, state.level.item(), state.forecast)

    way_x = instance.goal_position[0] - instance.start_position[0]
    way_y = instance.goal_position[1] - instance.start_position[1]
    bearing = math.atan2(way_y, way_x)
    state.along[0], state.along[1] = math.cos(bearing), math.sin(bearing)
    state.across[0], state.across[1] = -math.sin(bearing), math.cos(bearing)
    _mirror_frame(state.across, state.direct.velocity)

    places = np.empty(config.num_stations)
    for k in range(config.num_stations):
        places[k] = instance.base_stations[k, 0] * state.along[0] + instance.base_stations[k, 1] * state.along[1]
    dynamics.sort_stations(places, state.order)


@inline
def _mirror_frame(across: Array, velocity: Array) -> None:
    """Turn `across` to the side to which the UAV moves, so that a bend to the left looks like one to the right."""
    if across[0] * velocity[0] + across[1] * velocity[1] < 0:
        across[0], across[1] = -across[0], -across[1]


@kernel
def water_level(config: Config, instance: Instance, weights: Array) -> float:
    """The level, in bit, of a flight that has the same loss in every slot and just meets the threshold.

    Filled to that level, every slot takes about an even share of the risk that the threshold allows. So a flight
    meets the threshold just about when this gets rid of all of its data.
    """
    even_bits = instance.data_bits.item() / config.num_steps
    growth = np.empty(config.max_users)
    hazards = np.empty(config.max_users)

    low, high = -80.0, 20.0  # bisect on the logarithm of the slots' inverse SNR
    for _ in range(24):
        middle = (low + high) / 2
        hazards[:] = 0.0
        fading.add_slot(config, config.num_steps * math.exp(middle), even_bits, growth, hazards)
        if fading.mixture(weights, hazards) >= instance.min_reliability.item():
            low = middle
        else:
            high = middle
    return even_bits + fading.water_floor(config, math.exp(low))


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> dynamics.Outcome:
    """Fly the agent's slot, or the reserve's if the threshold could not be kept after the agent's."""
    direct = state.direct
    slots_after = config.num_steps - t - 1
    outlook_before = _outlook(config, state.forecast, slots_after + 1)

    _copy_progress(direct, state.before)
    _plan_push(config, instance, plan, state, t, action)
    outcome = dynamics.fly_slot(config, instance, plan, direct, t)

    is_safe = reserve.renew(config, instance, state.reserve, direct, slots_after)
    if not is_safe and state.reserve.known.item():
        _copy_progress(state.before, direct)
        wanted = (state.reserve.accelerations[t, 0], state.reserve.accelerations[t, 1])
        _plan_slot(config, instance, plan, direct, t, wanted, state.reserve.bits[t])
        outcome = dynamics.fly_slot(config, instance, plan, direct, t)

    _mirror_frame(state.across, direct.velocity)
    update_forecast(config, instance, direct, slots_after, state.level.item(), state.forecast)

    # The outlook ends at zero, so its changes only move reward between steps, and add a constant to the return.
    outlook_change = _outlook(config, state.forecast, slots_after) - outlook_before
    return dynamics.Outcome(
        paper=outcome.paper,
        shaped=outcome.paper / energy_unit(config) + outlook_change,
        cost=outcome.cost,
        cost_reliability=outcome.cost_reliability,
        cost_failure=outcome.cost_failure,
    )


@kernel
def _plan_push(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> None:
    """Write the slot that the action asks for."""
    along = _PUSH_ALONG * config.gravity * action.along.item()
    across = _PUSH_ACROSS * config.gravity * action.across.item()
    _, homeward_x = homeward_course(config, instance, state.direct, config.num_steps - t, 0)
    _, homeward_y = homeward_course(config, instance, state.direct, config.num_steps - t, 1)
    wanted_x = homeward_x + along * state.along[0] + across * state.across[0]
    wanted_y = homeward_y + along * state.along[1] + across * state.across[1]

    _, loss = link.serving_link(config, instance.base_stations, instance.channel_draws, state.direct.position)
    bits = state.level.item() - fading.water_floor(config, link.inverse_snr(config, loss, config.max_power))
    _plan_slot(config, instance, plan, state.direct, t, (wanted_x, wanted_y), bits)


@kernel
def _plan_slot(
    config: Config,
    instance: Instance,
    plan: Plan,
    direct: dynamics.State,
    t: int,
    wanted: tuple[float, float],
    bits: float,
) -> None:
    """Write a slot at full power, with the wanted acceleration and bits held to their limits."""
    for axis in range(2):
        plan.accelerations[t, axis] = dynamics.allowed_acceleration(config, instance, direct, t, axis, wanted[axis])
    plan.accelerations[t, 2] = 0.0
    plan.powers[t] = config.max_power

    unsent = direct.unsent.item()
    is_last = t == config.num_steps - 1
    plan.bits[t] = unsent if is_last else clip(bits, 0.0, unsent)


@kernel
def _copy_progress(source: dynamics.State, target: dynamics.State) -> None:
    """Copy all that a slot changes."""
    copy(source.position, target.position)
    copy(source.velocity, target.velocity)
    copy(source.hazards, target.hazards)
    target.unsent[()] = source.unsent[()]
    target.reliability[()] = source.reliability[()]


@inline
def homeward_course(
    config: Config, instance: Instance, direct: dynamics.State, slots: int, axis: int
) -> tuple[float, float]:
    """The cruise velocity and the acceleration of the homeward flight from the present state, on one axis."""
    way = instance.goal_position[axis] - direct.position[axis]
    return homeward.course(config, slots, way, direct.velocity[axis], instance.goal_velocity[axis])


@inline
def energy_unit(config: Config) -> float:
    """The energy that is one unit of reward: that of a steady slot at half of `max_velocity`."""
    return config.energy_weight * fixed_wing.power(config, config.max_velocity / 2, 0.0)


@kernel
def _outlook(config: Config, forecast: Forecast, slots: int) -> float:
    """A guess of the reward to come: minus the forecast's energy, and minus a price on the data that it leaves."""
    if slots == 0:
        return 0.0
    softness = _SOFTNESS * slots / config.num_steps
    backlog = softness * np.logaddexp(0.0, -forecast.surplus.item() / softness)
    return -forecast.energy.item() / energy_unit(config) - _BACKLOG_PRICE * backlog
