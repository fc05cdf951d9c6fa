"""A course: the rest of a flight, as the tour, the shield and the forecast try it out.

They try several in each step, so a course keeps each figure in a row of its own, which runs on vector units. Element 0
is where it begins, and element `slots` where it ends. The rows go on from there, to whole sets of lanes.
"""

from typing import NamedTuple

import numpy as np

from uavgym.core.engine import lanes
from uavgym.core.engine.compiling import inline, kernel, merged
from uavgym.core.layout import Array
from uavgym.scenarios.reliability import fading
from uavgym.scenarios.reliability.config import Config


class Course(NamedTuple):
    x: Array  # m, at the start of each slot
    y: Array
    vx: Array  # m/s
    vy: Array
    log_scales: Array  # the logarithm of the inverse SNR at full power
    slopes_x: Array  # of that logarithm, per m
    slopes_y: Array
    bits: Array


class Motion(NamedTuple):
    """One element of a course. A rule hands it from slot to slot, which is faster than to read it back."""

    x: float
    y: float
    vx: float
    vy: float


@merged
def empty(config: Config) -> Course:
    rows = np.zeros((8, padded(config.num_steps)))
    return Course(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7])


@inline
def padded(slots: int) -> int:
    """The elements of a row over which a loop runs, for a course of so many slots."""
    return lanes.round_up(slots + 1)


@inline
def begin_at(course: Course, position: Array, velocity: Array) -> None:
    course.x[0], course.y[0] = position[0], position[1]
    course.vx[0], course.vy[0] = velocity[0], velocity[1]


@inline
def start_of(course: Course) -> Motion:
    return Motion(course.x[0], course.y[0], course.vx[0], course.vy[0])


@inline
def extend(config: Config, course: Course, t: int, state: Motion, vx: float, vy: float) -> Motion:
    """End slot `t`, which began in `state`, at this velocity. That is Eq. 1."""
    half = config.step_duration / 2
    end = Motion(state.x + half * state.vx + half * vx, state.y + half * state.vy + half * vy, vx, vy)
    course.x[t + 1], course.y[t + 1], course.vx[t + 1], course.vy[t + 1] = end
    return end


@inline
def acceleration(config: Config, course: Course, t: int) -> tuple[float, float]:
    rate = 1 / config.step_duration
    return (course.vx[t + 1] - course.vx[t]) * rate, (course.vy[t + 1] - course.vy[t]) * rate


@kernel
def fill_bits(config: Config, course: Course, slots: int, unsent: float) -> None:
    """Water-fill the unsent data over the course's `log_scales`."""
    bits = course.bits
    for t in range(padded(slots)):
        bits[t] = fading.bits_per_neper(config) * course.log_scales[t]

    level = fading.level_over(bits[:slots], unsent)
    for t in range(padded(slots)):
        bits[t] = max(0.0, level - bits[t]) if t < slots else 0.0
