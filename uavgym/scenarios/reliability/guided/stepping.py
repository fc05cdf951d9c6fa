"""The guided step and reward of `reliability`.

The action pushes the UAV off the homeward flight. The power is full, and the bits are water-filled up to the level
that the threshold allows. What is left to the agent is the route and its pace.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import copy
from uavgym.scenarios.reliability import dynamics, fading, link, pacing
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.dynamics import Outcome
from uavgym.scenarios.reliability.guided import forecast, observation, reserve, steering
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan

_PUSH_ALONG = 0.4  # of g, at a full action
_PUSH_ACROSS = 0.65
_NUM_LEVELS = 2**24  # the level is rounded down to one of so many, so that it does not depend on how it is found


class State(NamedTuple):
    direct: dynamics.State
    before: dynamics.State  # the slot, so that the shield can undo it
    helm: steering.Helm
    reserve: reserve.Reserve
    forecast: forecast.Forecast
    level: Annotated[Array, Shape()]  # of the water-filling, bit


class Action(NamedTuple):
    along: Annotated[Array, Shape(doc="Adds a × 0.4 g to the homeward flight's acceleration, along the way")]
    across: Annotated[Array, Shape(doc="Adds a × 0.65 g to it across the way, to the side to which the UAV moves")]


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    dynamics.begin(config, instance, plan, state.direct)
    steering.begin(config, instance, state.helm)
    reserve.begin(config, instance, state.helm.easing, state.reserve, state.direct)
    state.level[()] = _fixed_level(config, instance, state.direct)
    _look_ahead(config, instance, state, config.num_steps)


@kernel
def _fixed_level(config: Config, instance: Instance, direct: dynamics.State) -> float:
    """The level, in bit, of a flight that has the same loss in every slot and just meets the threshold."""
    even_bits = instance.data_bits.item() / config.num_steps
    threshold = instance.min_reliability.item()
    exact = pacing.allowed_log_scale(config, direct.weights, direct.hazards, threshold, even_bits, 0, 1e-7)

    spacing = (pacing.HIGHEST - pacing.LOWEST) / _NUM_LEVELS
    rounded = pacing.LOWEST + spacing * min(math.floor((exact - pacing.LOWEST) / spacing), _NUM_LEVELS - 1)
    return even_bits + fading.water_floor(config, math.exp(rounded))


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    """Fly the agent's slot, or the reserve's if the threshold could not be kept after the agent's."""
    direct = state.direct
    slots_after = config.num_steps - t - 1
    outlook_before = forecast.outlook(config, state.forecast, slots_after + 1)
    _copy_progress(direct, state.before)

    _, loss = link.serving_link(config, instance.base_stations, instance.channel_draws, direct.position)
    bits = state.level.item() - fading.water_floor(config, link.inverse_snr(config, loss, config.max_power))
    push = _PUSH_ALONG * action.along.item(), _PUSH_ACROSS * action.across.item()
    wanted = steering.pushed(config, instance, state.helm, direct, t, push)
    outcome = _fly(config, instance, plan, direct, t, wanted, bits, loss)

    is_safe = reserve.renew(config, instance, state.helm.easing, state.reserve, direct, slots_after)
    if not is_safe and state.reserve.known.item():
        _copy_progress(state.before, direct)
        wanted = (state.reserve.accelerations[t, 0], state.reserve.accelerations[t, 1])
        outcome = _fly(config, instance, plan, direct, t, wanted, state.reserve.bits[t], loss)

    steering.mirror(state.helm, direct.velocity)
    _look_ahead(config, instance, state, slots_after)

    outlook_change = forecast.outlook(config, state.forecast, slots_after) - outlook_before
    return Outcome(
        paper=outcome.paper,
        shaped=outcome.paper / forecast.energy_unit(config) + outlook_change,
        cost=outcome.cost,
        cost_reliability=outcome.cost_reliability,
        cost_failure=outcome.cost_failure,
    )


@kernel
def _fly(
    config: Config,
    instance: Instance,
    plan: Plan,
    direct: dynamics.State,
    t: int,
    wanted: tuple[float, float],
    bits: float,
    loss: float,
) -> Outcome:
    steering.plan_slot(config, instance, plan, direct, t, wanted, bits)
    return dynamics.fly_slot(config, instance, plan, direct, t, loss)


@merged
def _copy_progress(source: dynamics.State, target: dynamics.State) -> None:
    """Copy all that a slot changes."""
    copy(source.position, target.position)
    copy(source.velocity, target.velocity)
    copy(source.hazards, target.hazards)
    target.unsent[()] = source.unsent[()]
    target.reliability[()] = source.reliability[()]


@kernel
def _look_ahead(config: Config, instance: Instance, state: State, slots: int) -> None:
    """Forecast the last `slots` slots."""
    positions = forecast.fly_home(config, instance, state.helm.easing, state.direct, slots, state.forecast)
    scales = link.inverse_snrs(config, instance, positions, np.full(slots, config.max_power))
    slopes = link.log_loss_slopes(config, instance, positions[:-1])
    forecast.conclude(config, state.level.item(), state.direct.unsent.item(), scales, slopes, state.forecast)


@kernel
def observe(
    config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: observation.Observation
) -> None:
    observation.show_flight(config, instance, state.helm, state.direct, state.forecast, t, seen)
    seen.margin[()] = math.asinh(200 * (state.reserve.reliability.item() - instance.min_reliability.item()))
    seen.style[()] = 2 * state.reserve.style.item() / reserve.HOVER
