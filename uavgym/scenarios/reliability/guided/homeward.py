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

_CRUISE, _A, _B = range(3)


class Easing(NamedTuple):
    """A table of the homeward flight's constants, which the shield's rules need in every slot that they look ahead."""

    fading_in: Annotated[Array, Shape("num_instants")]  # p^j
    fading_out: Annotated[Array, Shape("num_instants")]  # q^j
    gains: Annotated[Array, Shape("num_instants", 3, 2)]  # of the cruise, a and b, in each end's lead over the mean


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

    for slots in range(2, len(p)):
        p_mean = (p[1] - p[slots]) / ((1 - p[1]) * (slots - 1))  # over j = 1, ..., slots - 1
        q_mean = (q[1] - q[slots]) / ((1 - q[1]) * (slots - 1))

        # Each end velocity, less the mean of the inner ones, gives a linear equation in a and b.
        first_a, first_b = 1 - p_mean, q[slots] - q_mean
        final_a, final_b = p[slots] - p_mean, 1 - q_mean
        determinant = first_a * final_b - first_b * final_a

        gains = easing.gains[slots]
        gains[_A, 0], gains[_A, 1] = final_b / determinant, -first_b / determinant
        gains[_B, 0], gains[_B, 1] = -final_a / determinant, first_a / determinant
        for end in range(2):
            gains[_CRUISE, end] = -gains[_A, end] * p_mean - gains[_B, end] * q_mean


@inline
def heading(
    config: Config, easing: Easing, slots_left: int, way: float, velocity: float, final: float
) -> tuple[float, float]:
    """On one axis, the cruise velocity of the homeward flight, and its acceleration in this slot."""
    rate = 1 / config.step_duration
    if slots_left == 1:
        return final, (final - velocity) * rate

    cruise, a, b = _fit(config, easing, slots_left, way, velocity, final)
    next_velocity = cruise + a * easing.fading_in[1] + b * easing.fading_out[slots_left - 1]
    return cruise, (next_velocity - velocity) * rate


@fused
def fly(config: Config, instance: Instance, easing: Easing, course: Course, slots: int) -> None:
    """Fill in the homeward flight over the last `slots` slots. It may break the limits."""
    goal, final = instance.goal_position, instance.goal_velocity
    state = courses.start_of(course)
    if slots > 1:
        cruise_x, a_x, b_x = _fit(config, easing, slots, goal[0] - state.x, state.vx, final[0])
        cruise_y, a_y, b_y = _fit(config, easing, slots, goal[1] - state.y, state.vy, final[1])
        for t in range(slots - 1):
            p, q = easing.fading_in[t + 1], easing.fading_out[slots - t - 1]
            state = courses.extend(config, course, t, state, cruise_x + a_x * p + b_x * q, cruise_y + a_y * p + b_y * q)
    if slots > 0:
        courses.extend(config, course, slots - 1, state, final[0], final[1])


@inline
def _fit(
    config: Config, easing: Easing, slots: int, way: float, velocity: float, final: float
) -> tuple[float, float, float]:
    """The cruise, a and b, for two or more slots."""
    mean = shield.inner_total(config, way, velocity, final) * (1 / (slots - 1))
    first, last = velocity - mean, final - mean

    gains = easing.gains
    cruise = mean + gains[slots, _CRUISE, 0] * first + gains[slots, _CRUISE, 1] * last
    a = gains[slots, _A, 0] * first + gains[slots, _A, 1] * last
    b = gains[slots, _B, 0] * first + gains[slots, _B, 1] * last
    return cruise, a, b
