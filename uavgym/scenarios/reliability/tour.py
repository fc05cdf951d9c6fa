"""The tour: the reference flight of `reliability`, whose reliability sets the threshold.

It stands in for the most reliable flight (Eq. 20), which would take a solver at every reset. In a city its route is
chosen without the map, and pacing.py finds its bits on the way.
"""

import math

import numpy as np

from uavgym.core.engine.compiling import fused, inline, kernel
from uavgym.core.layout import Array
from uavgym.scenarios.reliability import courses, fading, flight, link, quadrature, shield
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.courses import Course, Motion
from uavgym.scenarios.reliability.instance import Instance


@kernel
def set_threshold(config: Config, instance: Instance) -> None:
    """Write the ε-constraint of Eq. 21 into the instance. The tour proves that it can be met."""
    course = courses.empty(config)
    weights = fading.fill_poisson(config, np.empty(config.max_users))
    station, reliability = best_station(config, instance, weights, course)

    if config.has_city:
        hover(config, instance, course, config.num_steps, station)
        link.fill_log_scales(config, instance, course, config.num_steps)
        reliability = _reliability(config, instance, weights, course)
    instance.min_reliability[()] = (1 - config.epsilon) * reliability


@kernel
def best_tour(config: Config, instance: Instance) -> Array:
    """The accelerations of the tour."""
    course = courses.empty(config)
    station, _ = best_station(config, instance, fading.fill_poisson(config, np.empty(config.max_users)), course)
    hover(config, instance, course, config.num_steps, station)

    accelerations = np.zeros((config.num_steps, 3))
    for t in range(config.num_steps):
        accelerations[t, 0], accelerations[t, 1] = courses.acceleration(config, course, t)
    return accelerations


@kernel
def best_station(config: Config, instance: Instance, weights: Array, course: Course) -> tuple[int, float]:
    """The station over which it is most reliable to hover, and that reliability. In a city, by the paper's law."""
    courses.begin_at(course, instance.start_position, instance.start_velocity)
    best = 0
    most = -1.0
    for k in range(len(instance.base_stations)):
        hover(config, instance, course, config.num_steps, k)
        if config.has_city:
            link.fill_paper_log_scales(config, instance, course, config.num_steps)
        else:
            link.fill_log_scales(config, instance, course, config.num_steps)

        reliability = _reliability(config, instance, weights, course)
        if reliability > most:
            best = k
            most = reliability
    return best, most


@kernel
def _reliability(config: Config, instance: Instance, weights: Array, course: Course) -> float:
    """Of a whole flight at full power with water-filled bits."""
    courses.fill_bits(config, course, config.num_steps, instance.data_bits.item())
    return quadrature.reliability(config, weights, np.zeros(config.max_users), course.log_scales, course.bits)


@kernel
def full_power_bits(config: Config, instance: Instance, accelerations: Array) -> tuple[Array, Array]:
    """The inverse SNRs of a whole flight at full power, and its water-filled bits."""
    positions, _ = flight.integrate(config, instance, accelerations)
    scales = link.inverse_snrs(config, instance, positions, np.full(config.num_steps, config.max_power))
    return scales, fading.water_fill(config, scales, instance.data_bits.item())


@fused
def hover(config: Config, instance: Instance, course: Course, slots: int, station: int) -> None:
    """Fill in the last `slots` slots of a flight that hovers over `station`.

    It follows the line through the stations as far as that one, and stays until the shield leaves for the goal.
    """
    dt = config.step_duration
    gain = 1 / (1.5 * dt**2)
    target_x = instance.base_stations[station, 0]

    state = courses.start_of(course)
    for t in range(slots):
        x, y, vx, vy = state
        target_y = station_line(instance.base_stations, x + 2 * dt * vx)
        wanted = gain * (target_x - x - 2 * dt * vx), gain * (target_y - y - 2 * dt * vy)
        state = steer(config, instance, course, slots, t, state, wanted)


@inline
def steer(
    config: Config, instance: Instance, course: Course, slots: int, t: int, state: Motion, wanted: tuple[float, float]
) -> Motion:
    """Fly slot `t` of a course from `state`, with as much of the wanted acceleration as the shield allows."""
    goal, final = instance.goal_position, instance.goal_velocity
    vx = shield.next_velocity(config, slots - t, goal[0] - state.x, state.vx, final[0], wanted[0])
    vy = shield.next_velocity(config, slots - t, goal[1] - state.y, state.vy, final[1], wanted[1])
    return courses.extend(config, course, t, state, vx, vy)


@inline
def station_line(stations: Array, x: float) -> float:
    """The y at `x` of the line through the stations from left to right, level beyond its ends."""
    left_x, left_y = -math.inf, 0.0
    right_x, right_y = math.inf, 0.0
    for k in range(len(stations)):
        if left_x < stations[k, 0] <= x:
            left_x, left_y = stations[k, 0], stations[k, 1]
        elif x < stations[k, 0] < right_x:
            right_x, right_y = stations[k, 0], stations[k, 1]

    if left_x == -math.inf:
        return right_y
    if right_x == math.inf:
        return left_y
    return left_y + (right_y - left_y) * (x - left_x) / (right_x - left_x)
