"""The homeward flight: what the UAV does under the guided interface's zero action.

It eases into one cruise velocity, and eases out of it into the goal state just on time. It ignores the stations.
On each axis, with k slots left, its velocity after j slots is

    cruise + a p^j + b q^(k - j)

The present velocity, the final one and the way fix the cruise, a and b. Fitted again a slot later, it is the
same flight.
"""

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.engine.fast_math import exp
from uavgym.core.layout import Array
from uavgym.scenarios.reliability import shield
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance

# The time constants of easing in and out, in units of `manoeuvre_time`. The end is brisker, since a slot is
# charged at its starting speed, which makes braking cheaper than speeding up.
_EASE_IN = 1.5
_EASE_OUT = 0.45
_SHORTEST_SLOT = 0.01  # in the same unit; easing any slower could not be told from cruising in floating point


@inline
def manoeuvre_time(config: Config) -> float:
    """The seconds in which an acceleration of g, which doubles the induced power, reaches `max_velocity`."""
    return config.max_velocity / config.gravity


@inline
def course(config: Config, slots_left: int, way: float, velocity: float, final: float) -> tuple[float, float]:
    """On one axis, the cruise velocity of the homeward flight, and its acceleration in this slot."""
    dt = config.step_duration
    if slots_left == 1:
        return final, (final - velocity) / dt

    cruise, a, b = _fit(config, slots_left, way, velocity, final)
    decay_in, decay_out = _decays(config)
    next_velocity = cruise + a * exp(-decay_in) + b * exp(-decay_out * (slots_left - 1))
    return cruise, (next_velocity - velocity) / dt


@kernel
def accelerations(config: Config, instance: Instance, slots: int, position: Array, velocity: Array) -> Array:
    """The accelerations of the homeward flight over the last `slots` slots. They may break the limits."""
    decay_in, decay_out = _decays(config)
    velocities = np.empty(slots + 1)
    flown = np.zeros((slots, 3))
    for axis in range(2):
        final = instance.goal_velocity[axis]
        if slots > 1:
            way = instance.goal_position[axis] - position[axis]
            cruise, a, b = _fit(config, slots, way, velocity[axis], final)
            for j in range(slots):
                velocities[j] = cruise + a * exp(-decay_in * j) + b * exp(-decay_out * (slots - j))
        velocities[0] = velocity[axis]
        velocities[slots] = final

        for j in range(slots):
            flown[j, axis] = (velocities[j + 1] - velocities[j]) / config.step_duration
    return flown


@inline
def _fit(config: Config, slots: int, way: float, velocity: float, final: float) -> tuple[float, float, float]:
    """The cruise, a and b, for two or more slots."""
    decay_in, decay_out = _decays(config)
    p_end, p_mean = _powers(decay_in, slots)
    q_end, q_mean = _powers(decay_out, slots)
    mean = shield.inner_total(config, way, velocity, final) / (slots - 1)

    # Each end velocity, less the mean of the inner ones, gives a linear equation in a and b.
    first_a, first_b = 1 - p_mean, q_end - q_mean
    final_a, final_b = p_end - p_mean, 1 - q_mean
    determinant = first_a * final_b - first_b * final_a
    a = ((velocity - mean) * final_b - (final - mean) * first_b) / determinant
    b = ((final - mean) * first_a - (velocity - mean) * final_a) / determinant
    return mean - a * p_mean - b * q_mean, a, b


@inline
def _decays(config: Config) -> tuple[float, float]:
    """-ln p and -ln q."""
    slot = max(config.step_duration / manoeuvre_time(config), _SHORTEST_SLOT)
    return slot / _EASE_IN, slot / _EASE_OUT


@inline
def _powers(decay: float, slots: int) -> tuple[float, float]:
    """For r = exp(-decay): r^slots, and the mean of r^j over j = 1, ..., slots - 1."""
    ratio = exp(-decay)
    end = exp(-decay * slots)
    return end, (ratio - end) / ((1 - ratio) * (slots - 1))
