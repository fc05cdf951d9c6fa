"""The energy and the log reliability of a flight, with their derivatives in the variables of each slot."""

import math
from typing import NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel, simd
from uavgym.core.layout import Array
from uavgym.physics.geometry import norm
from uavgym.physics.propulsion import fixed_wing
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.reliability import fading, link
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan, energies

# Where a slot's variables stand in its row. The first three have an x and a y, and the power is in dB.
POSITION, VELOCITY, ACCELERATION, POWER, BITS = 0, 2, 4, 6, 7
WIDTH = 8


class Figure(NamedTuple):
    """A figure of a flight, and its derivatives."""

    value: float
    slopes: Array  # [slot, variable]
    roots: Array  # [slot, 4, variable]; rootsᵀ roots is the convex part of a slot's second derivatives


@kernel
def energy(config: Config, plan: Plan, velocities: Array) -> Figure:
    """Eq. 11. Its roots leave out that the speed is curved in the velocity."""
    weight = config.energy_weight
    slopes = np.zeros((config.num_steps, WIDTH))
    roots = np.zeros((config.num_steps, 4, WIDTH))

    for t in range(config.num_steps):
        acceleration = plan.accelerations[t]
        speed = max(norm(velocities[t, 0], velocities[t, 1]), config.speed_floor)
        per_speed = weight * fixed_wing.speed_slope(config, speed, acceleration[0] ** 2 + acceleration[1] ** 2)
        turning = math.sqrt(weight * fixed_wing.acceleration_slope(config, speed, 1.0))
        cruising = math.sqrt(weight * fixed_wing.speed_curvature(config, speed))

        for axis in range(2):
            heading = velocities[t, axis] / speed if speed > config.speed_floor else 0.0
            slopes[t, VELOCITY + axis] = per_speed * heading
            slopes[t, ACCELERATION + axis] = weight * fixed_wing.acceleration_slope(config, speed, acceleration[axis])

            roots[t, axis, ACCELERATION + axis] = turning
            for row in range(2):
                roots[t, row, VELOCITY + axis] = -turning * acceleration[row] / speed * heading
            roots[t, 2, VELOCITY + axis] = cruising * heading

        slopes[t, POWER] = NEPERS_PER_DB * plan.powers[t] * config.step_duration
        roots[t, 3, POWER] = math.sqrt(NEPERS_PER_DB * slopes[t, POWER])

    propulsion, transmission = energies(config, plan, velocities)
    return Figure(propulsion + transmission, slopes, roots)


@simd
def log_reliability(config: Config, instance: Instance, plan: Plan, positions: Array) -> Figure:
    """The logarithm of Eq. 9. Its roots are those of the slots' hazards, and so of minus the figure."""
    scales = link.inverse_snrs(config, instance, positions, plan.powers)
    hazards = fading.hazards_of(config, scales, plan.bits)
    weights = fading.fill_poisson(config, np.empty(config.max_users))
    reliability = max(fading.mixture(weights, hazards), 1e-300)

    posterior = np.zeros(config.max_users)  # the chance of n users, given that all slots got through
    for i in range(config.max_users):
        if hazards[i] < fading.MAX_HAZARD:
            posterior[i] = weights[i] * (math.exp(-hazards[i]) / reliability)

    slopes = np.zeros((config.num_steps, WIDTH))
    roots = np.zeros((config.num_steps, 4, WIDTH))
    loss_slopes = link.log_loss_slopes(config, instance, positions)
    growth = np.empty(config.max_users)
    exponent = math.log(2) / (config.bandwidth * config.step_duration)  # of the growth, for one bit and one user

    for t in range(config.num_steps):
        fading.fill_growth(config, plan.bits[t], growth)
        hazard = per_bit = per_bit_squared = 0.0
        for i in range(len(posterior)):
            hazard += posterior[i] * (growth[i] - 1)
            per_bit += posterior[i] * growth[i] * (i + 1)
            per_bit_squared += posterior[i] * growth[i] * (i + 1) * (i + 1)
        hazard = scales[t] * max(hazard, 0.0)

        slopes[t, POWER] = NEPERS_PER_DB * hazard
        slopes[t, BITS] = -scales[t] * per_bit * exponent

        # A hazard is about the exponential of a sum, whose slopes make one root.
        roots[t, 2, POWER] = -NEPERS_PER_DB * math.sqrt(hazard)
        roots[t, 2, BITS] = exponent * math.sqrt(scales[t] * per_bit_squared)
        roots[t, 3, BITS] = 0.1 * roots[t, 2, BITS]  # for the spread of the number of users

        # Two more stand for the curvature of ln d^β, which BFGS corrects under another channel. They are halved, since
        # timid steps never hand a slot over to the next station, and so end at worse local optima.
        nearest = math.inf
        for k in range(len(instance.base_stations)):
            nearest = min(nearest, link.squared_distance(instance.base_stations, k, positions[t]))
        for axis in range(2):
            slopes[t, POSITION + axis] = -hazard * loss_slopes[t, axis]
            roots[t, 2, POSITION + axis] = math.sqrt(hazard) * loss_slopes[t, axis]
            roots[t, axis, POSITION + axis] = math.sqrt(hazard * config.path_loss_exponent / max(nearest, 1.0)) / 2
    return Figure(math.log(reliability), slopes, roots)
