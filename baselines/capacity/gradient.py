"""The capacity of a zone and the power at a user, with their derivatives in the UAVs' positions."""

import math

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.engine.fast_math import arctan2
from uavgym.core.layout import Array
from uavgym.physics.channels.air_to_ground import excess_loss, excess_loss_slope, los_probability
from uavgym.physics.geometry import norm
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.model import attenuated, margin_db, rate
from uavgym.scenarios.capacity.zones import Grid


@inline
def link(config: Config, uav: Array, user: Array, farther: float) -> tuple[float, float, float, float]:
    """The gradient of ln(received power) in the UAV's position, then that power, for a user moved `farther` away."""
    dx, dy, height = uav[0] - user[0], uav[1] - user[1], uav[2]
    length = max(norm(dx, dy), 1e-9)
    ground = length + farther
    square, los = ground * ground + height * height, los_probability(config, arctan2(height, ground))
    slope = excess_loss_slope(config, los)
    outward = (slope * height - 2 * ground) / (square * length)
    power = attenuated(config, square, excess_loss(config, los))
    return outward * dx, outward * dy, -(slope * ground + 2 * height) / square, power


@kernel
def zone_capacity(config: Config, grid: Grid, users: Array, zone: int, uavs: Array, gradient: Array) -> float:
    """The capacity of a zone's `users`, which is -F_j. Its gradient in every UAV is added to `gradient`."""
    heard, capacity = grid.heard[zone, : grid.num_heard[zone]], 0.0
    links = np.empty((len(heard), 4))
    for user in users:
        disturbance = config.noise
        for n, j in enumerate(heard):
            links[n, 0], links[n, 1], links[n, 2], links[n, 3] = link(config, uavs[j], user, 0.0)
            disturbance += links[n, 3] if n else 0.0
        signal = links[0, 3]
        capacity += rate(signal, disturbance)
        share = signal / (signal + disturbance) / math.log(2)
        for n, j in enumerate(heard):
            for axis in range(3):
                gradient[j, axis] += (-share * links[n, 3] / disturbance if n else share) * links[n, axis]
    return capacity


@kernel
def capacity(config: Config, grid: Grid, grouped: Array, first: Array, uavs: Array) -> tuple[float, Array]:
    """The capacity of users grouped by zone, and its gradient."""
    total, gradient = 0.0, np.zeros_like(uavs)
    for j in range(len(uavs)):
        total += zone_capacity(config, grid, grouped[first[j] : first[j + 1]], j, uavs, gradient)
    return total, gradient


@kernel
def margins(config: Config, users: Array, servers: Array, uavs: Array, farther: float) -> tuple[Array, Array]:
    """Each user's margin over P_min from its server, in dB, and the Jacobian in the flattened positions."""
    values, jacobian = np.empty(len(users)), np.zeros((len(users), uavs.size))
    for i, j in enumerate(servers):
        terms = link(config, uavs[j], users[i], farther)
        values[i] = margin_db(config, terms[3])
        for axis in range(3):
            jacobian[i, 3 * j + axis] = terms[axis] / NEPERS_PER_DB
    return values, jacobian
