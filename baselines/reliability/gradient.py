"""The energy and the log reliability of a flight, with their gradients.

A flight is given by its velocities [T + 1, 3]; its powers are in W, and gradients are per dB of them.
"""

import math
from typing import NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel, simd
from uavgym.core.layout import Array
from uavgym.physics.geometry import norm
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.reliability import flight, link
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan, energies


class Slopes(NamedTuple):
    velocities: Array
    powers: Array
    bits: Array


@kernel
def energy(config: Config, plan: Plan, velocities: Array) -> tuple[float, Slopes]:
    """Eq. 11."""
    steps, dt = config.num_steps, config.step_duration
    slopes = Slopes(np.zeros((steps + 1, 2)), np.empty(steps), np.zeros(steps))
    for t in range(steps):
        v, a, weight = velocities[t], plan.accelerations[t], config.energy_weight
        speed = max(norm(v[0], v[1]), config.speed_floor)
        induced = weight * config.induced_coefficient / speed
        load = 1 + (a[0] ** 2 + a[1] ** 2) / config.gravity**2
        per_speed = 3 * weight * config.parasitic_coefficient * speed**2 - induced * load / speed
        for axis in range(2):
            per_change = 2 * induced * a[axis] / (config.gravity**2 * dt)
            slopes.velocities[t, axis] += (speed > config.speed_floor) * per_speed * v[axis] / speed - per_change
            slopes.velocities[t + 1, axis] += per_change
        slopes.powers[t] = NEPERS_PER_DB * plan.powers[t] * dt
    propulsion, transmission = energies(config, plan, velocities)
    return propulsion + transmission, slopes


@simd
def log_reliability(config: Config, instance: Instance, plan: Plan) -> tuple[float, Slopes]:
    """The logarithm of Eq. 9."""
    steps, dt, stations = config.num_steps, config.step_duration, instance.base_stations
    positions, _ = flight.integrate(config, instance, plan.accelerations)
    scales = flight.inverse_snrs(config, stations, positions, plan.powers)
    hazards, growth = link.hazards_of(config, scales, plan.bits), np.empty(config.max_users)
    posterior = link.fill_poisson(config, np.empty(config.max_users))
    reliability = max(link.mixture(posterior, hazards), 1e-300)
    for i in range(len(posterior)):  # the chance of n users, given that all slots got through
        posterior[i] *= math.exp(-hazards[i]) / reliability if hazards[i] < 500 else 0.0
    slopes, later = Slopes(np.zeros((steps + 1, 2)), np.empty(steps), np.empty(steps)), np.zeros(2)
    for t in range(steps - 1, -1, -1):
        link.fill_growth(config, plan.bits[t], growth)
        hazard = per_bit = 0.0
        for i in range(len(posterior)):
            hazard += posterior[i] * (growth[i] - 1)
            per_bit += posterior[i] * growth[i] * (i + 1)
        slopes.powers[t] = NEPERS_PER_DB * scales[t] * hazard
        slopes.bits[t] = -scales[t] * per_bit * math.log(2) / (config.bandwidth * dt)
        k, square = link.nearest_station(stations, positions[t, 0], positions[t, 1], positions[t, 2])
        for axis in range(2):  # the velocities at both ends of a slot move every later position by dt/2
            slopes.velocities[t, axis] += dt / 2 * later[axis]
            slopes.velocities[t + 1, axis] += dt / 2 * later[axis]
            offset = positions[t, axis] - stations[k, axis]
            later[axis] -= scales[t] * hazard * config.path_loss_exponent * offset / max(square, 1e-12)
    return math.log(reliability), slopes
