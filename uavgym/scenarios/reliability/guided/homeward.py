"""The homeward flight: what the UAV does under the guided interface's zero action.

It eases into one cruise velocity, and eases out of it into the goal state just on time. It ignores the stations.
On each axis, with k slots left, its velocity after j slots is

    cruise + a p^j + b q^(k - j)

The present velocity, the final one and the way fix the cruise, a and b. Fitted again a slot later, it is the
same flight.
"""

from typing import Annotated, NamedTuple

from uavgym.core.engine.compiling import fused, inline, kernel
from uavgym.core.engine.fast_math import exp
from uavgym.core.engine.intrinsics import prefetch
from uavgym.core.layout import Array, Shape
from uavgym.scenarios.reliability import courses, shield
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.courses import Course
from uavgym.scenarios.reliability.instance import Instance

# The time constants of easing in and out, in units of `manoeuvre_time`. The end is brisker, since a slot is
# charged at its starting speed, which makes braking cheaper than speeding up.
_EASE_IN = 1.5
_EASE_OUT = 0.45
_SHORTEST_SLOT = 0.01  # in the same unit; easing any slower could not be told from cruising in floating point

_CRUISE, _ACCELERATION = range(2)
_A, _B = range(2)


class Easing(NamedTuple):
    """Tables of the homeward flight's constants, which the shield's rules need in every slot that they look ahead.

    The flight is linear in the way, the present velocity and the final one. So for each number of slots left, each of
    its figures has three gains.
    """

    fading_in: Annotated[Array, Shape("num_instants")]  # p^j
    fading_out: Annotated[Array, Shape("num_instants")]  # q^j
    headings: Annotated[Array, Shape("num_instants", 2, 3)]  # the gains of the cruise and of the first acceleration
    amplitudes: Annotated[Array, Shape("num_instants", 2, 3)]  # those of a and b


@inline
def manoeuvre_time(config: Config) -> float:
    """The seconds in which an acceleration of g, which doubles the induced power, reaches `max_velocity`."""
    return config.max_velocity / config.gravity


@kernel
def fill_easing(config: Config, easing: Easing) -> None:
    """Work out what depends on the slots left alone, for each number of them."""
    slot = max(config.step_duration / manoeuvre_time(config), _SHORTEST_SLOT)
    p, q = easing.fading_in, easing.fading_out
    for j in range(len(p)):
        p[j] = exp(-slot / _EASE_IN * j)
        q[j] = exp(-slot / _EASE_OUT * j)

    # A gain is the figure of a flight for which one of the three is 1, and the others are 0.
    rate = 1 / config.step_duration
    for given, (way, velocity, final) in enumerate(((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))):
        easing.headings[1, _CRUISE, given] = final
        easing.headings[1, _ACCELERATION, given] = (final - velocity) * rate

        total = shield.inner_total(config, way, velocity, final)
        for slots in range(2, len(p)):
            cruise, a, b = _fit(easing, slots, total / (slots - 1), velocity, final)
            easing.headings[slots, _CRUISE, given] = cruise
            easing.headings[slots, _ACCELERATION, given] = (cruise + a * p[1] + b * q[slots - 1] - velocity) * rate
            easing.amplitudes[slots, _A, given] = a
            easing.amplitudes[slots, _B, given] = b


@inline
def _fit(easing: Easing, slots: int, mean: float, velocity: float, final: float) -> tuple[float, float, float]:
    """The cruise, a and b, for two or more slots whose inner velocities have this mean."""
    p, q = easing.fading_in, easing.fading_out
    p_mean = (p[1] - p[slots]) / ((1 - p[1]) * (slots - 1))  # over j = 1, ..., slots - 1
    q_mean = (q[1] - q[slots]) / ((1 - q[1]) * (slots - 1))

    # Each end velocity, less the mean, gives a linear equation in a and b.
    first_a, first_b = 1 - p_mean, q[slots] - q_mean
    final_a, final_b = p[slots] - p_mean, 1 - q_mean
    inverse = 1 / (first_a * final_b - first_b * final_a)
    a = (final_b * (velocity - mean) - first_b * (final - mean)) * inverse
    b = (first_a * (final - mean) - final_a * (velocity - mean)) * inverse
    return mean - a * p_mean - b * q_mean, a, b


@inline
def heading(easing: Easing, slots_left: int, way: float, velocity: float, final: float) -> tuple[float, float]:
    """On one axis, the cruise velocity of the homeward flight, and its acceleration in this slot."""
    return _apply(easing.headings, slots_left, way, velocity, final)


@inline
def _apply(gains: Array, slots: int, way: float, velocity: float, final: float) -> tuple[float, float]:
    first = gains[slots, 0, 2] * final + gains[slots, 0, 1] * velocity + gains[slots, 0, 0] * way
    second = gains[slots, 1, 2] * final + gains[slots, 1, 1] * velocity + gains[slots, 1, 0] * way
    return first, second


@inline
def prefetch_easing(easing: Easing, slots_left: int) -> None:
    """Ask early for the parts of the tables that a step reads."""
    prefetch(easing.headings[: slots_left + 1])
    prefetch(easing.amplitudes[:slots_left])
    prefetch(easing.fading_in[:slots_left])
    prefetch(easing.fading_out[:slots_left])


@fused
def fly(config: Config, instance: Instance, easing: Easing, course: Course, slots: int) -> None:
    """Fill in the homeward flight over the last `slots` slots. It may break the limits."""
    goal, final = instance.goal_position, instance.goal_velocity
    state = courses.start_of(course)
    if slots > 1:
        way_x, way_y = goal[0] - state.x, goal[1] - state.y
        cruise_x, _ = heading(easing, slots, way_x, state.vx, final[0])
        cruise_y, _ = heading(easing, slots, way_y, state.vy, final[1])
        a_x, b_x = _apply(easing.amplitudes, slots, way_x, state.vx, final[0])
        a_y, b_y = _apply(easing.amplitudes, slots, way_y, state.vy, final[1])
        for t in range(slots - 1):
            p, q = easing.fading_in[t + 1], easing.fading_out[slots - t - 1]
            state = courses.extend(config, course, t, state, cruise_x + a_x * p + b_x * q, cruise_y + a_y * p + b_y * q)
    if slots > 0:
        courses.extend(config, course, slots - 1, state, final[0], final[1])


@inline
def keeps_limits(config: Config, course: Course, slots: int) -> bool:
    is_broken = False
    for t in range(slots):
        ax, ay = courses.acceleration(config, course, t)
        is_broken |= max(abs(ax), abs(ay)) > config.max_acceleration
        is_broken |= max(abs(course.vx[t + 1]), abs(course.vy[t + 1])) > config.max_velocity
    return not is_broken
