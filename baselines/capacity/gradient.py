"""The capacity of a zone and the power at a user under the paper's law, with their derivatives."""

import math

import numpy as np

from uavgym.core.engine import lanes
from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array
from uavgym.physics.channels.air_to_ground import excess_loss_slope
from uavgym.physics.geometry import norm
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.link import margin_db, paper_los, paper_power
from uavgym.scenarios.capacity.model import rate
from uavgym.scenarios.capacity.zones import Grid

_POWER = 3  # its place in what `_link` returns


@inline
def _link(config: Config, dx: float, dy: float, height: float, farther: float) -> tuple[float, float, float, float]:
    """The gradient of ln(received power) in the UAV's position, then that power.

    The UAV is at (dx, dy) from a user, who is then moved `farther` away.
    """
    length = max(norm(dx, dy), 1e-9)
    ground = length + farther

    squared_distance = ground * ground + height * height
    los = paper_los(config, ground, height)
    power = paper_power(config, squared_distance, los)

    slope = excess_loss_slope(config, los)
    outward = (slope * height - 2 * ground) / (squared_distance * length)
    upward = -(slope * ground + 2 * height) / squared_distance
    return outward * dx, outward * dy, upward, power


@kernel
def _links(config: Config, users: Array, heard: Array, uavs: Array) -> Array:
    """A column of `_link` for each of `users` and each UAV that it hears, user by user."""
    links = np.ones((4, lanes.round_up(len(users) * len(heard))))  # leftovers would not run on vector units
    k = 0
    for i in range(len(users)):
        for j in heard:
            links[0, k], links[1, k] = uavs[j, 0] - users[i, 0], uavs[j, 1] - users[i, 1]
            links[2, k] = uavs[j, 2]
            k += 1

    for k in range(links.shape[1]):
        links[0, k], links[1, k], links[2, k], links[_POWER, k] = _link(
            config, links[0, k], links[1, k], links[2, k], 0.0
        )
    return links


@kernel
def zone_capacity(config: Config, grid: Grid, users: Array, zone: int, uavs: Array, gradient: Array) -> float:
    """The capacity of a zone's `users`, which is -F_j. Its gradient in every UAV is added to `gradient`."""
    heard = grid.heard[zone, : grid.num_heard[zone]]  # the zone's own UAV comes first
    links = _links(config, users, heard, uavs)

    capacity = 0.0
    for i in range(len(users)):
        first = i * len(heard)
        signal = links[_POWER, first]
        disturbance = config.noise
        for n in range(1, len(heard)):
            disturbance += links[_POWER, first + n]
        capacity += rate(signal, disturbance)

        # The derivatives of the rate in the logarithms of the signal and of each interfering power.
        by_signal = signal / (signal + disturbance) / math.log(2)
        for n, j in enumerate(heard):
            by_power = by_signal if n == 0 else -by_signal * links[_POWER, first + n] / disturbance
            for axis in range(3):
                gradient[j, axis] += by_power * links[axis, first + n]
    return capacity


@kernel
def capacity(config: Config, grid: Grid, grouped: Array, first: Array, uavs: Array) -> tuple[float, Array]:
    """The capacity of users grouped by zone, and its gradient."""
    total = 0.0
    gradient = np.zeros_like(uavs)
    for j in range(len(uavs)):
        total += zone_capacity(config, grid, grouped[first[j] : first[j + 1]], j, uavs, gradient)
    return total, gradient


@kernel
def margins(config: Config, users: Array, servers: Array, uavs: Array, farther: float) -> tuple[Array, Array]:
    """Each user's margin over P_min from its server, in dB, and the Jacobian in the flattened positions."""
    values = np.empty(len(users))
    jacobian = np.zeros((len(users), uavs.size))
    for i, j in enumerate(servers):
        link = _link(config, uavs[j, 0] - users[i, 0], uavs[j, 1] - users[i, 1], uavs[j, 2], farther)
        values[i] = margin_db(config, link[_POWER])
        for axis in range(3):
            jacobian[i, 3 * j + axis] = link[axis] / NEPERS_PER_DB
    return values, jacobian
