"""The energy and the log reliability of a flight, with their gradients."""

import math
from typing import NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel, simd
from uavgym.core.layout import Array
from uavgym.physics.geometry import norm
from uavgym.physics.propulsion import fixed_wing
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.reliability import fading, flight, link
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan, energies


class Slopes(NamedTuple):
    """The derivatives of one figure in a flight's variables."""

    velocities: Array  # in x and y, at the start of each slot and after the last
    powers: Array  # per dB
    bits: Array


@kernel
def _zero_slopes(steps: int) -> Slopes:
    return Slopes(np.zeros((steps + 1, 2)), np.zeros(steps), np.zeros(steps))


@kernel
def energy(config: Config, plan: Plan, velocities: Array) -> tuple[float, Slopes]:
    """Eq. 11."""
    dt = config.step_duration
    weight = config.energy_weight

    slopes = _zero_slopes(config.num_steps)
    for t in range(config.num_steps):
        velocity = velocities[t]
        acceleration = plan.accelerations[t]
        speed = max(norm(velocity[0], velocity[1]), config.speed_floor)
        per_speed = 0.0
        if speed > config.speed_floor:
            per_speed = weight * fixed_wing.speed_slope(config, speed, acceleration[0] ** 2 + acceleration[1] ** 2)

        for axis in range(2):  # a slot's acceleration is the change between the velocities at its ends
            per_change = weight * fixed_wing.acceleration_slope(config, speed, acceleration[axis]) / dt
            slopes.velocities[t, axis] += per_speed * velocity[axis] / speed - per_change
            slopes.velocities[t + 1, axis] += per_change
        slopes.powers[t] = NEPERS_PER_DB * plan.powers[t] * dt

    propulsion, transmission = energies(config, plan, velocities)
    return propulsion + transmission, slopes


@simd
def log_reliability(config: Config, instance: Instance, plan: Plan) -> tuple[float, Slopes]:
    """The logarithm of Eq. 9."""
    dt = config.step_duration
    positions, _ = flight.integrate(config, instance, plan.accelerations)
    scales = link.inverse_snrs(config, instance, positions, plan.powers)
    hazards = fading.hazards_of(config, scales, plan.bits)
    weights = fading.fill_poisson(config, np.empty(config.max_users))
    reliability = max(fading.mixture(weights, hazards), 1e-300)

    posterior = np.zeros(config.max_users)  # the chance of n users, given that all slots got through
    for i in range(config.max_users):
        if hazards[i] < fading.MAX_HAZARD:
            posterior[i] = weights[i] * (math.exp(-hazards[i]) / reliability)

    slopes = _zero_slopes(config.num_steps)
    loss_slopes = link.log_loss_slopes(config, instance, positions)
    growth = np.empty(config.max_users)
    per_shift = np.zeros(2)  # the slope in a shift of all the positions after slot t
    for t in range(config.num_steps - 1, -1, -1):
        fading.fill_growth(config, plan.bits[t], growth)
        hazard = 0.0
        per_bit = 0.0
        for i in range(len(posterior)):
            hazard += posterior[i] * (growth[i] - 1)
            per_bit += posterior[i] * growth[i] * (i + 1)
        slopes.powers[t] = NEPERS_PER_DB * scales[t] * hazard
        slopes.bits[t] = -scales[t] * per_bit * math.log(2) / (config.bandwidth * dt)

        for axis in range(2):  # the velocities at both ends of a slot move every later position by dt/2
            slopes.velocities[t, axis] += dt / 2 * per_shift[axis]
            slopes.velocities[t + 1, axis] += dt / 2 * per_shift[axis]
            per_shift[axis] -= scales[t] * hazard * loss_slopes[t, axis]
    return math.log(reliability), slopes
