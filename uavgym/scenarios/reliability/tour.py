"""The tour: the reference flight of `reliability`, whose reliability sets the threshold.

It stands in for the most reliable flight (Eq. 20), which would take a solver at every reset. In a city its route is
chosen without the map, and pacing.py finds its bits on the way.
"""

import math

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array
from uavgym.scenarios.reliability import fading, flight, link, quadrature, shield
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance


@kernel
def set_threshold(config: Config, instance: Instance) -> None:
    """Write the ε-constraint of Eq. 21 into the instance. The tour proves that it can be met."""
    accelerations, _ = best_tour(config, instance)
    scales, bits = full_power_bits(config, instance, accelerations)
    instance.min_reliability[()] = (1 - config.epsilon) * fading.reliability(config, scales, bits)


@kernel
def best_tour(config: Config, instance: Instance) -> tuple[Array, float]:
    """The accelerations and the reliability of the best of the flights that hover over one station.

    In a city they are judged by the paper's law.
    """
    powers = np.full(config.num_steps, config.max_power)
    weights = fading.fill_poisson(config, np.empty(config.max_users))
    no_hazards = np.zeros(config.max_users)
    position, velocity = instance.start_position, instance.start_velocity

    best = np.empty((0, 3))
    most = -1.0
    for k in range(len(instance.base_stations)):
        accelerations = hover(config, instance, config.num_steps, position, velocity, k)
        positions, _ = flight.integrate(config, instance, accelerations)
        if config.has_city:
            scales = link.paper_inverse_snrs(config, instance.base_stations, positions, powers)
        else:
            scales = link.inverse_snrs(config, instance, positions, powers)

        bits = fading.water_fill(config, scales, instance.data_bits.item())
        reliability = quadrature.reliability(config, weights, no_hazards, scales, bits)
        if reliability > most:
            best = accelerations
            most = reliability
    return best, most


@kernel
def full_power_bits(config: Config, instance: Instance, accelerations: Array) -> tuple[Array, Array]:
    """The inverse SNRs of a whole flight at full power, and its water-filled bits."""
    positions, _ = flight.integrate(config, instance, accelerations)
    scales = link.inverse_snrs(config, instance, positions, np.full(config.num_steps, config.max_power))
    return scales, fading.water_fill(config, scales, instance.data_bits.item())


@kernel
def hover(config: Config, instance: Instance, slots: int, position: Array, velocity: Array, station: int) -> Array:
    """The accelerations of the last `slots` slots of a flight that hovers over `station`.

    It follows the line through the stations as far as that one, and stays until the shield leaves for the goal.
    """
    dt = config.step_duration
    goal, final = instance.goal_position, instance.goal_velocity
    target_x = instance.base_stations[station, 0]
    x, y = position[0], position[1]
    vx, vy = velocity[0], velocity[1]

    accelerations = np.zeros((slots, 3))
    for t in range(slots):
        target_y = station_line(instance.base_stations, x + 2 * dt * vx)
        wanted_x = ((target_x - x - dt * vx / 2) / (1.5 * dt) - vx) / dt
        wanted_y = ((target_y - y - dt * vy / 2) / (1.5 * dt) - vy) / dt

        accelerations[t, 0] = shield.limit_acceleration(config, slots - t, goal[0] - x, vx, final[0], wanted_x)
        accelerations[t, 1] = shield.limit_acceleration(config, slots - t, goal[1] - y, vy, final[1], wanted_y)
        x, vx = flight.advance(config, x, vx, accelerations[t, 0])
        y, vy = flight.advance(config, y, vy, accelerations[t, 1])
    return accelerations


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
