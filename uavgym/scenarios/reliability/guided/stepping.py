"""The guided step and reward of `reliability`.

The action pushes the UAV off the homeward flight. The power is full, and the bits are water-filled up to the level
that the threshold allows. What is left to the agent is the route and its pace.
"""

import math
from typing import Annotated, NamedTuple

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.engine.fast_math import log
from uavgym.core.engine.intrinsics import prefetch
from uavgym.core.layout import Array, Shape
from uavgym.scenarios.reliability import courses, dynamics, fading, flight, link, pacing
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.courses import Course
from uavgym.scenarios.reliability.dynamics import Outcome
from uavgym.scenarios.reliability.guided import forecast, homeward, observation, reserve, steering
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan

_PUSH_ALONG = 0.4  # of g, at a full action
_PUSH_ACROSS = 0.65
_NUM_LEVELS = 2**24  # the level is rounded down to one of so many, so that it does not depend on how it is found


class State(NamedTuple):
    direct: dynamics.State
    helm: steering.Helm
    reserve: reserve.Reserve
    forecast: forecast.Forecast
    level: Annotated[Array, Shape()]  # of the water-filling, bit
    outlook: Annotated[Array, Shape()]  # of the forecast


class Action(NamedTuple):
    along: Annotated[Array, Shape(doc="Adds a × 0.4 g to the homeward flight's acceleration, along the way")]
    across: Annotated[Array, Shape(doc="Adds a × 0.65 g to it across the way, to the side to which the UAV moves")]


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    dynamics.begin(config, instance, plan, state.direct)
    steering.begin(config, instance, state.helm)
    course = courses.empty(config)
    reserve.begin(config, instance, state.helm.easing, state.reserve, state.direct, course)
    state.level[()] = _fixed_level(config, instance, state.direct)
    _look_ahead(config, instance, state, course, config.num_steps)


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
    homeward.prefetch_easing(state.helm.easing, slots_after + 1)
    outlook_before = state.outlook.item()
    course = courses.empty(config)

    _, loss = link.serving_link(config, instance.base_stations, instance.channel_draws, direct.position)
    log_scale = log(link.inverse_snr(config, loss, config.max_power))
    bits = state.level.item() - fading.bits_per_neper(config) * log_scale
    push = _PUSH_ALONG * action.along.item(), _PUSH_ACROSS * action.across.item()
    wanted = steering.pushed(config, instance, state.helm, direct, t, push)
    steering.plan_slot(config, instance, plan, direct, t, wanted, bits)

    _prefetch(state, t)
    if not _is_safe(config, instance, plan, state, course, t, log_scale) and state.reserve.known.item():
        change = state.reserve.vx[t] - direct.velocity[0], state.reserve.vy[t] - direct.velocity[1]
        wanted = change[0] / config.step_duration, change[1] / config.step_duration
        steering.plan_slot(config, instance, plan, direct, t, wanted, state.reserve.bits[t])
    outcome = dynamics.fly_slot(config, instance, plan, direct, t, loss)

    steering.mirror(state.helm, direct.velocity)
    _look_ahead(config, instance, state, course, slots_after)

    outlook_change = state.outlook.item() - outlook_before
    return forecast.with_outlook(config, outcome, outlook_change)


@merged
def _prefetch(state: State, t: int) -> None:
    """The long rows of a batch do not fit in the processor's cache. They arrive while a reserve is being flown."""
    prefetch(state.direct.weights)
    prefetch(state.direct.hazards)
    prefetch(state.reserve.vx[t:])
    prefetch(state.reserve.vy[t:])
    prefetch(state.reserve.bits[t:])
    prefetch(state.direct.growth)


@merged
def _is_safe(
    config: Config, instance: Instance, plan: Plan, state: State, course: Course, t: int, log_scale: float
) -> bool:
    """Whether a new reserve is found after slot `t` as it is planned."""
    direct = state.direct
    position, velocity = direct.position, direct.velocity
    course.x[0], course.vx[0] = flight.advance(config, position[0], velocity[0], plan.accelerations[t, 0])
    course.y[0], course.vy[0] = flight.advance(config, position[1], velocity[1], plan.accelerations[t, 1])

    trial = reserve.Trial(
        slots=config.num_steps - t - 1,
        unsent=direct.unsent.item() - plan.bits[t],
        needed=instance.min_reliability.item(),
        planned_bits=plan.bits[t],
        planned_log_scale=log_scale,
    )
    return reserve.renew(config, instance, state.helm.easing, state.reserve, direct, course, trial)


@merged
def _look_ahead(config: Config, instance: Instance, state: State, course: Course, slots: int) -> None:
    """Forecast the last `slots` slots."""
    forecast.fly_home(config, instance, state.helm.easing, state.direct, course, slots)
    link.fill_log_scales_and_slopes(config, instance, course, slots)
    forecast.conclude(config, course, slots, state.level.item(), state.direct.unsent.item(), state.forecast)
    state.outlook[()] = forecast.outlook(config, state.forecast, slots)


@kernel
def observe(
    config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: observation.Observation
) -> None:
    observation.show_flight(config, instance, state.helm, state.direct, state.forecast, t, seen)
    seen.margin[()] = observation.asinh(200 * (state.reserve.reliability.item() - instance.min_reliability.item()))
    seen.style[()] = 2 * state.reserve.style.item() / reserve.HOVER
