"""The guided interface in a city.

The action pushes as in the open field, only harder. No shield can keep the threshold, since nobody knows the channel
ahead, and the forecast rests on a guess. The agent has to weigh the energy against the risk of missing the threshold.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.fast_math import exp, log
from uavgym.core.layout import Array, Shape
from uavgym.scenarios.reliability import courses, link, pacing, tour
from uavgym.scenarios.reliability.city import direct, guess
from uavgym.scenarios.reliability.city.survey import EXCESS_UNIT
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.courses import Course
from uavgym.scenarios.reliability.dynamics import LENGTH, Outcome
from uavgym.scenarios.reliability.guided import forecast, observation, steering
from uavgym.scenarios.reliability.guided.forecast import NUM_STRETCHES
from uavgym.scenarios.reliability.guided.observation import NUM_STATIONS
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan

_PUSH = 1.2  # of g, at a full action; enough to linger where a link is clear, and to hurry through a shadow
_MISS_PRICE = 6.0  # in steady flights; about the energy of the tour, which does not miss the threshold
_GAIN = 0.5  # about the bit units for each slot that a good flight gains over the homeward one
_SPREAD = 2.0  # the bit units by which that is uncertain, for each square root of the slots left
_LINE_POINTS = (10.0, 30.0, 60.0)  # m
_REACH = 0.15  # of the flight's height; the slopes of the guess are taken over so much to either side


class State(NamedTuple):
    direct: direct.State
    helm: steering.Helm
    forecast: forecast.Forecast
    bias: guess.Bias
    bits: Annotated[Array, Shape()]  # of the coming slot


class Action(NamedTuple):
    along: Annotated[Array, Shape(doc="Adds a × 1.2 g to the homeward flight's acceleration, along the way")]
    across: Annotated[Array, Shape(doc="Adds a × 1.2 g to it across the way")]


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(doc="As in the open field")]
    goal: Annotated[Array, Shape(2, doc="The same")]
    velocity: Annotated[Array, Shape(2, doc="The same")]
    cruise: Annotated[Array, Shape(2, doc="The same")]
    surplus: Annotated[Array, Shape(doc="The same, by the guess")]
    surplus_rate: Annotated[Array, Shape(doc="The same, by the guess")]
    loss_slopes: Annotated[Array, Shape(NUM_STRETCHES, 2, doc="The same, by the guess")]
    stations: Annotated[Array, Shape(NUM_STATIONS, 2, doc="As in the open field")]
    line: Annotated[
        Array, Shape(3, doc="The offset across of the line through those, 10, 30 and 60 m ahead, over 30 m")
    ]
    bits: Annotated[Array, Shape(doc="The coming slot's bits beyond an even share, over 4 bit units")]
    excess: Annotated[Array, Shape(NUM_STATIONS, doc="Each one's loss beyond the paper's law, over 20 dB")]
    clear: Annotated[Array, Shape(NUM_STATIONS, doc="1 if its link is clear, and else 0")]
    sightings: Annotated[Array, Shape(NUM_STATIONS, 2, doc="From it, its farthest clear place so far, over 100 m")]


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    direct.begin(config, instance, plan, state.direct)
    steering.begin(config, instance, state.helm)
    guess.begin(state.bias)
    _look_ahead(config, instance, state, 0)


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    progress = state.direct.flight
    outlook_before = _outlook(config, instance, state, t)

    push = _PUSH * action.along.item(), _PUSH * action.across.item()
    wanted = steering.pushed(config, instance, state.helm, progress, t, push)
    steering.plan_slot(config, instance, plan, progress, t, wanted, state.bits.item())
    outcome = direct.fly_slot(config, instance, plan, state.direct, t)

    steering.mirror(state.helm, progress.velocity)
    _look_ahead(config, instance, state, t + 1)
    outlook_change = _outlook(config, instance, state, t + 1) - outlook_before
    return forecast.with_outlook(config, outcome, outlook_change)


@kernel
def _outlook(config: Config, instance: Instance, state: State, t: int) -> float:
    """Minus the forecast's energy, and minus the price of a miss times its chance, which ends as 0 or 1."""
    slots = config.num_steps - t
    miss_chance = 0.0
    if state.direct.flight.reliability.item() < instance.min_reliability.item():
        miss_chance = 1.0
    elif slots > 0:
        expected_surplus = state.forecast.surplus.item() + _GAIN * slots
        miss_chance = 1 / (1 + exp(expected_surplus / (_SPREAD * math.sqrt(slots))))
    return -state.forecast.energy.item() / forecast.energy_unit(config) - _MISS_PRICE * config.num_steps * miss_chance


@kernel
def _look_ahead(config: Config, instance: Instance, state: State, t: int) -> None:
    """Take in the measurement at the start of slot `t`, choose that slot's bits, and renew the forecast."""
    progress, measured = state.direct
    slots = config.num_steps - t
    guess.learn(config, measured, state.bias)
    course = courses.empty(config)
    forecast.fly_home(config, instance, state.helm.easing, progress, course, slots)
    _guess_links(config, instance, state, course, slots)

    level = 0.0
    if slots > 0:
        threshold, data_bits = instance.min_reliability.item(), instance.data_bits.item()
        level = pacing.water_level(config, progress.weights, progress.hazards, threshold, data_bits, t)
        course.log_scales[0] = log(link.inverse_snr(config, measured.loss.item(), config.max_power))
        state.bits[()] = pacing.slot_bits(config, level, course.log_scales[:slots], progress.unsent.item())
    forecast.conclude(config, course, slots, level, progress.unsent.item(), state.forecast)


@kernel
def _guess_links(config: Config, instance: Instance, state: State, course: Course, slots: int) -> None:
    """Fill in the `log_scales` of a course and their slopes, by the guess."""
    progress, measured = state.direct
    reach = _REACH * max(progress.position[2], 1.0)

    # The guess is asked about the course, and about copies of it to the east, west, north and south.
    xs, ys = np.empty(5 * slots), np.empty(5 * slots)
    for copy, (east, north) in enumerate(((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))):
        for i in range(slots):
            xs[copy * slots + i] = course.x[i] + reach * east
            ys[copy * slots + i] = course.y[i] + reach * north
    logs = guess.log_losses(config, instance.base_stations, measured, state.bias, progress.position, xs, ys)

    without_loss = log(link.inverse_snr(config, 1.0, config.max_power))
    for i in range(slots):
        course.log_scales[i] = without_loss + logs[i]
        course.slopes_x[i] = (logs[slots + i] - logs[2 * slots + i]) / (2 * reach)
        course.slopes_y[i] = (logs[3 * slots + i] - logs[4 * slots + i]) / (2 * reach)


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    progress, measured = state.direct
    observation.show_flight(config, instance, state.helm, progress, state.forecast, t, seen)
    for i, ahead in enumerate(_LINE_POINTS):
        seen.line[i] = tour.station_line(seen.stations, ahead / LENGTH) * LENGTH / _LINE_POINTS[1]

    even_bits = instance.data_bits.item() / config.num_steps
    seen.bits[()] = (state.bits.item() - even_bits) / (4 * config.bits_unit)

    first = observation.first_shown(config, instance, state.helm, progress.position)
    for row in range(NUM_STATIONS):
        seen.excess[row] = seen.clear[row] = seen.sightings[row, 0] = seen.sightings[row, 1] = 0.0
        if 0 <= first + row < config.num_stations:
            k = state.helm.order[first + row]
            seen.excess[row] = measured.excess[k] / EXCESS_UNIT
            seen.clear[row] = measured.clear[k]
            steering.show(state.helm, measured.sightings[k, 0], measured.sightings[k, 1], LENGTH, seen.sightings[row])
