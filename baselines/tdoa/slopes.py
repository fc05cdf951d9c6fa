"""The constraints of the programme in knots.py, with their derivatives.

Each leg has a block of rows, which must not be negative: those of its flight, and those of the knot at its end.
A block's columns are the variables of the leg's first stop, and then those of its second.
"""

import math

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import norm
from uavgym.physics.propulsion.rotary_wing import power, power_slope
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.positioning import crlb, disc_crlb

ARRIVAL, LOG_CRLB = -2, -1  # columns of a stop; the UAVs' positions come first
SCALE = 1e3  # of the objective and of the share of the energy, as the solver sees them

_PER_METRE = 10.0  # the scale of the rows on lengths
_PER_LOG = 100.0  # and of those on the CRLB
_NUDGE = 0.01  # m or m/s; the step of the differences
_NO_CAP = 1e15  # m²; `max_crlb` would leave a far sensor no slope


@inline
def _leg(config: Config, stops: Array, leg: int, uav: int) -> tuple[float, float, float, float]:
    """The x and y of a UAV's heading along a leg, its length, and its seconds."""
    dx = stops[leg + 1, 2 * uav] - stops[leg, 2 * uav]
    dy = stops[leg + 1, 2 * uav + 1] - stops[leg, 2 * uav + 1]
    length = math.sqrt(dx * dx + dy * dy + 1e-6)  # smooth at rest
    slots = max(stops[leg + 1, ARRIVAL] - stops[leg, ARRIVAL], 1e-3)
    return dx / length, dy / length, length, slots * config.step_duration


@inline
def _add_across(row: Array, uav: int, per_x: float, per_y: float, per_slot: float) -> None:
    """Add slopes in a UAV's way and in the slots of a leg to a row, which has the columns of both its stops."""
    width = len(row) // 2
    for column, slope in ((2 * uav, per_x), (2 * uav + 1, per_y), (width + ARRIVAL, per_slot)):
        row[column] -= slope
        row[column + width] += slope


@kernel
def legs(config: Config, stops: Array) -> tuple[Array, Array, Array, Array]:
    """Each UAV's room to the speed limit and the slots above one, in blocks; and its spare energy, over all stops."""
    count, width = len(stops) - 1, stops.shape[1]
    values = np.empty((count, config.num_uavs + 1))
    slopes = np.zeros((count, config.num_uavs + 1, 2 * width))
    spare = np.full(config.num_uavs, SCALE)
    spare_slopes = np.zeros((config.num_uavs, stops.size))
    per_joule = -SCALE / config.max_energy

    for leg in range(count):
        for uav in range(config.num_uavs):
            x, y, length, seconds = _leg(config, stops, leg, uav)
            values[leg, uav] = _PER_METRE * (seconds * config.max_speed - length)
            _add_across(slopes[leg, uav], uav, -_PER_METRE * x, -_PER_METRE * y, _PER_METRE * config.max_move)

            speed = length / seconds
            spare[uav] += per_joule * seconds * power(config, speed)
            per_length = per_joule * power_slope(config, speed)
            per_slot = (per_joule * power(config, speed) - speed * per_length) * config.step_duration
            of_leg = spare_slopes[uav, leg * width : (leg + 2) * width]
            _add_across(of_leg, uav, per_length * x, per_length * y, per_slot)

        values[leg, -1] = stops[leg + 1, ARRIVAL] - stops[leg, ARRIVAL] - 1
        _add_across(slopes[leg, -1], 0, 0.0, 0.0, 1.0)
    return values, slopes, spare, spare_slopes.reshape(config.num_uavs, len(stops), width)


@kernel
def leg_roots(config: Config, stops: Array, multipliers: Array, energy_multipliers: Array) -> Array:
    """The roots of the convex part of the legs' curvature: for each UAV, across its way and in its speed."""
    roots = np.zeros((len(stops) - 1, 2 * config.num_uavs, 2 * stops.shape[1]))
    for leg in range(len(roots)):
        for uav in range(config.num_uavs):
            x, y, length, seconds = _leg(config, stops, leg, uav)
            speed = length / seconds
            price = energy_multipliers[uav] * SCALE / config.max_energy  # of a joule

            tension = _PER_METRE * multipliers[leg, uav] + price * power_slope(config, speed)
            across = math.sqrt(max(tension, 0.0) / length)
            _add_across(roots[leg, 2 * uav], uav, -across * y, across * x, 0.0)

            bend = (power_slope(config, speed + _NUDGE) - power_slope(config, speed)) / _NUDGE
            along = math.sqrt(max(price * bend, 0.0) / seconds)
            _add_across(roots[leg, 2 * uav + 1], uav, along * x, along * y, -along * speed * config.step_duration)
    return roots


@kernel
def _log_crlb(config: Config, uavs: Array, x: float, y: float) -> float:
    return math.log(crlb(config, uavs, x, y, _NO_CAP))


@kernel
def _either_side(config: Config, uavs: Array, x: float, y: float, i: int, j: int) -> tuple[float, float]:
    """ln CRLB at (x, y) with the UAVs' coordinates i and j both nudged ahead, and both back. They are put back."""
    first, second = uavs[i // 2, i % 2], uavs[j // 2, j % 2]
    uavs[i // 2, i % 2], uavs[j // 2, j % 2] = first + _NUDGE, second + _NUDGE
    ahead = _log_crlb(config, uavs, x, y)
    uavs[i // 2, i % 2], uavs[j // 2, j % 2] = first - _NUDGE, second - _NUDGE
    behind = _log_crlb(config, uavs, x, y)
    uavs[i // 2, i % 2], uavs[j // 2, j % 2] = first, second
    return ahead, behind


@inline
def _positions(stops: Array, k: int) -> Array:
    """A view of the UAVs' positions at one stop."""
    return stops[k, :ARRIVAL].reshape(-1, 2)


@kernel
def mend(config: Config, disc: Array, route: Array, stops: Array) -> None:
    """Pull each auxiliary into range, and set each bound to its CRLB. Else a step along these curved rows is short."""
    for k in range(1, len(stops) - 1):
        uavs = _positions(stops, k)
        for uav in range(1, config.num_uavs):
            share = min(1.0, config.max_range / norm(uavs[uav, 0] - uavs[0, 0], uavs[uav, 1] - uavs[0, 1]))
            for axis in range(2):
                uavs[uav, axis] = uavs[0, axis] + share * (uavs[uav, axis] - uavs[0, axis])
        stops[k, LOG_CRLB] = math.log(disc_crlb(config, disc, uavs, route[k], _NO_CAP))


@kernel
def knots(config: Config, disc: Array, route: Array, stops: Array) -> tuple[Array, Array]:
    """The room of the CRLB at each point of a disc to its bound, and each auxiliary's to its range, in blocks."""
    count, width = len(stops) - 1, stops.shape[1]
    values = np.ones((count, len(disc) + config.num_auxiliaries))  # the goal is no knot, so its rows stay idle
    slopes = np.zeros((count, values.shape[1], 2 * width))

    for leg in range(count - 1):
        uavs = _positions(stops, leg + 1)
        for point in range(len(disc)):
            x, y = route[leg + 1, 0] + disc[point, 0], route[leg + 1, 1] + disc[point, 1]
            values[leg, point] = _PER_LOG * (stops[leg + 1, LOG_CRLB] - _log_crlb(config, uavs, x, y))
            slopes[leg, point, LOG_CRLB] = _PER_LOG
            for i in range(2 * config.num_uavs):
                ahead, behind = _either_side(config, uavs, x, y, i, i)
                slopes[leg, point, width + i] = -_PER_LOG * (ahead - behind) / (2 * _NUDGE)

        for uav in range(1, config.num_uavs):
            row = len(disc) + uav - 1
            values[leg, row] = _PER_METRE * config.max_range / 2
            for axis in range(2):
                offset = uavs[uav, axis] - uavs[0, axis]
                values[leg, row] -= _PER_METRE * offset**2 / (2 * config.max_range)
                slopes[leg, row, width + axis] = _PER_METRE * offset / config.max_range
                slopes[leg, row, width + 2 * uav + axis] = -_PER_METRE * offset / config.max_range
    return values, slopes


@kernel
def knot_hessians(
    config: Config, disc: Array, route: Array, stops: Array, multipliers: Array, gradient: Array
) -> Array:
    """The second derivatives of the Lagrangian in the stop at each leg's end, but for those of the flight.

    At an optimum the multipliers of a disc add up to the objective's slope in its bound, so they only share that out.
    Only the lower triangles are filled.
    """
    size = 2 * config.num_uavs
    hessians = np.zeros((len(stops) - 1, stops.shape[1], stops.shape[1]))
    for leg in range(len(hessians) - 1):
        uavs = _positions(stops, leg + 1)
        hessian = hessians[leg]
        weight = gradient[leg + 1, LOG_CRLB]
        hessian[LOG_CRLB, LOG_CRLB] = weight

        total = multipliers[leg, : len(disc)].sum()
        for point in range(len(disc)):
            share = (multipliers[leg, point] + 1e-12) / (total + 1e-12 * len(disc))
            if share > 1e-3:
                x, y = route[leg + 1, 0] + disc[point, 0], route[leg + 1, 1] + disc[point, 1]
                _add_crlb_hessian(config, uavs, x, y, share * weight, hessian)

        for i in range(2, size):  # an auxiliary's coordinate, and as `lead` the same one of UAV 0
            lead = i % 2
            stiffness = multipliers[leg, len(disc) + i // 2 - 1] * _PER_METRE / config.max_range
            hessian[i, i] += stiffness
            hessian[lead, lead] += stiffness
            hessian[i, lead] -= stiffness
    return hessians


@kernel
def _add_crlb_hessian(config: Config, uavs: Array, x: float, y: float, weight: float, hessian: Array) -> None:
    """Add the second derivatives of ln CRLB to the lower triangle, from second differences along pairs of axes."""
    size = 2 * config.num_uavs
    middle = _log_crlb(config, uavs, x, y)
    diagonal = np.empty(size)
    for i in range(size):
        for j in range(i, -1, -1):
            ahead, behind = _either_side(config, uavs, x, y, i, j)
            bend = (ahead + behind - 2 * middle) / _NUDGE**2
            if i == j:
                diagonal[i] = bend
                hessian[i, i] += weight * diagonal[i]
            else:
                hessian[i, j] += weight * (bend - diagonal[i] - diagonal[j]) / 2
