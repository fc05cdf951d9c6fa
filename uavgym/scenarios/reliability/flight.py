"""The motion and propulsion of `reliability`, and the reference flight that sets its threshold."""

import math
from typing import TYPE_CHECKING

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import copy
from uavgym.scenarios.reliability import link, shield
from uavgym.scenarios.reliability.config import Config

if TYPE_CHECKING:
    from uavgym.scenarios.reliability.instance import Instance


@inline
def advance(config: Config, position: float, velocity: float, acceleration: float) -> tuple[float, float]:
    """Eq. 1, on one axis."""
    dt = config.step_duration
    return position + dt * velocity + dt * dt * acceleration / 2, velocity + dt * acceleration


@inline
def propulsion(config: Config, velocity: Array, acceleration: Array) -> float:
    """Eq. 10, as Eq. 11 adds it up."""
    speed = max(math.sqrt(velocity[0] ** 2 + velocity[1] ** 2 + velocity[2] ** 2), config.speed_floor)
    load = 1 + (acceleration[0] ** 2 + acceleration[1] ** 2 + acceleration[2] ** 2) / config.gravity**2
    return config.energy_weight * (config.parasitic_coefficient * speed**3 + config.induced_coefficient / speed * load)


@kernel
def integrate(config: Config, instance: "Instance", accelerations: Array) -> tuple[Array, Array]:
    """The position and velocity at the start of each slot, and after the last."""
    positions, velocities = np.empty((len(accelerations) + 1, 3)), np.empty((len(accelerations) + 1, 3))
    copy(instance.start_position, positions[0])
    copy(instance.start_velocity, velocities[0])
    for t in range(len(accelerations)):
        for axis in range(3):
            positions[t + 1, axis], velocities[t + 1, axis] = advance(
                config, positions[t, axis], velocities[t, axis], accelerations[t, axis]
            )
    return positions, velocities


@kernel
def inverse_snrs(config: Config, stations: Array, positions: Array, powers: Array) -> Array:
    """c of Eq. 6 in each slot."""
    scales = np.empty(len(powers))
    for t in range(len(powers)):
        scales[t] = link.nearest_station(stations, positions[t, 0], positions[t, 1], positions[t, 2])[1]
    for t in range(len(powers)):
        scales[t] = link.inverse_snr(config, scales[t], powers[t])
    return scales


@kernel
def full_power_bits(config: Config, instance: "Instance", accelerations: Array) -> tuple[Array, Array]:
    """The inverse SNRs of a flight at full power, and its water-filled bits."""
    positions, _ = integrate(config, instance, accelerations)
    scales = inverse_snrs(config, instance.base_stations, positions, np.full(config.num_steps, config.max_power))
    return scales, link.water_fill(config, scales, instance.data_bits.item())


@kernel
def tour(config: Config, instance: "Instance") -> tuple[Array, float]:
    """The accelerations and reliability of the best of K flights, each of which lingers over one station.

    It stands in for the most reliable flight (Eq. 20), which would take a solver at every reset.
    """
    weights = link.fill_poisson(config, np.empty(config.max_users))
    best, most = np.empty((0, 3)), -1.0
    for k in range(len(instance.base_stations)):
        accelerations = _linger(config, instance, instance.base_stations[k, 0])
        scales, bits = full_power_bits(config, instance, accelerations)
        reached = link.mixture(weights, link.hazards_of(config, scales, bits))
        if reached > most:
            best, most = accelerations, reached
    return best, most


@kernel
def _linger(config: Config, instance: "Instance", target_x: float) -> Array:
    """Follow the line through the stations as far as `target_x`, and stay until the shield leaves for the goal."""
    accelerations, dt = np.zeros((config.num_steps, 3)), config.step_duration
    x, y = instance.start_position[0], instance.start_position[1]
    vx, vy = instance.start_velocity[0], instance.start_velocity[1]
    goal, final = instance.goal_position, instance.goal_velocity
    for t in range(config.num_steps):
        target_y, left = _station_line(instance.base_stations, x + 2 * dt * vx), config.num_steps - t
        wanted_x = ((target_x - x - dt * vx / 2) / (1.5 * dt) - vx) / dt
        wanted_y = ((target_y - y - dt * vy / 2) / (1.5 * dt) - vy) / dt
        accelerations[t, 0] = shield.limit_acceleration(config, left, goal[0] - x, vx, final[0], wanted_x)
        accelerations[t, 1] = shield.limit_acceleration(config, left, goal[1] - y, vy, final[1], wanted_y)
        x, vx = advance(config, x, vx, accelerations[t, 0])
        y, vy = advance(config, y, vy, accelerations[t, 1])
    return accelerations


@inline
def _station_line(stations: Array, x: float) -> float:
    """The y at `x` of the line through the stations from left to right, level beyond its ends."""
    left_x, left_y, right_x, right_y = -math.inf, 0.0, math.inf, 0.0
    for k in range(len(stations)):
        if left_x < stations[k, 0] <= x:
            left_x, left_y = stations[k, 0], stations[k, 1]
        elif x < stations[k, 0] < right_x:
            right_x, right_y = stations[k, 0], stations[k, 1]
    if left_x == -math.inf or right_x == math.inf:
        return left_y + right_y
    return left_y + (right_y - left_y) * (x - left_x) / (right_x - left_x)
