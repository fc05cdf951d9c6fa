"""The links of `reliability`: which station serves the UAV, and at what loss.

This is the one place where the channel enters. A loss is a ratio, not a level in dB.
"""

import math

import numpy as np

from uavgym.core.engine.compiling import deferred, fused, inline, kernel, merged
from uavgym.core.engine.fast_math import exp, log
from uavgym.core.layout import Array
from uavgym.physics.channels.link import Point, own_loss_db
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.courses import Course, padded
from uavgym.scenarios.reliability.instance import Instance

_LEAST_SQUARE = 1e-12  # m²; a UAV right on a station still has a positive loss
_NUDGE = 0.01  # m; the step of the differences that give the slope of a user's channel


@inline
def serving_link(config: Config, stations: Array, draws: Array, position: Array) -> tuple[int, float]:
    """The station of least loss to a UAV at `position`, and that loss."""
    if config.has_own_channel:
        return _least_own_loss(config, stations, draws, position)
    station, square = _nearest_station(stations, position)
    return station, paper_loss(config, square)


@kernel
def inverse_snrs(config: Config, instance: Instance, positions: Array, powers: Array) -> Array:
    """c of Eq. 6 in each slot of a flight, which has one power for each slot."""
    if not config.has_own_channel:
        return paper_inverse_snrs(config, instance.base_stations, positions, powers)

    scales = np.empty(len(powers))
    for t in range(len(powers)):
        _, loss = _least_own_loss(config, instance.base_stations, instance.channel_draws, positions[t])
        scales[t] = inverse_snr(config, loss, powers[t])
    return scales


@kernel
def paper_inverse_snrs(config: Config, stations: Array, positions: Array, powers: Array) -> Array:
    """`inverse_snrs` by the paper's law, whatever the channel."""
    scales = np.empty(len(powers))

    # The search for the station has a loop of its own, so that the second runs on vector units.
    for t in range(len(powers)):
        scales[t] = _nearest_station(stations, positions[t])[1]
    for t in range(len(powers)):
        scales[t] = inverse_snr(config, paper_loss(config, scales[t]), powers[t])
    return scales


@kernel
def log_loss_slopes(config: Config, instance: Instance, positions: Array) -> Array:
    """At each position, the derivatives of the serving link's ln(loss) in the UAV's x and y."""
    stations = instance.base_stations
    slopes = np.empty((len(positions), 2))
    if config.has_own_channel:
        for t in range(len(positions)):
            slopes[t, 0], slopes[t, 1] = _own_slopes(config, instance, positions[t])
        return slopes

    for t in range(len(positions)):
        k, square = _nearest_station(stations, positions[t])
        per_offset = config.path_loss_exponent / max(square, _LEAST_SQUARE)
        for axis in range(2):
            slopes[t, axis] = per_offset * (positions[t, axis] - stations[k, axis])
    return slopes


@merged
def fill_log_scales(config: Config, instance: Instance, course: Course, slots: int) -> None:
    """Fill in the `log_scales` of a course."""
    if not config.has_own_channel:
        fill_paper_log_scales(config, instance, course, slots)
        return

    for t in range(slots):
        place = course.x[t], course.y[t], instance.start_position[2]
        _, loss = _least_own_loss(config, instance.base_stations, instance.channel_draws, place)
        course.log_scales[t] = log(inverse_snr(config, loss, config.max_power))


@fused
def fill_paper_log_scales(config: Config, instance: Instance, course: Course, slots: int) -> None:
    """`fill_log_scales` by the paper's law, whatever the channel. The slopes come with it."""
    stations = instance.base_stations
    squares, offsets_x, offsets_y = course.log_scales, course.slopes_x, course.slopes_y  # of the nearest station
    for k in range(len(stations)):
        x, y, z = stations[k, 0], stations[k, 1], instance.start_position[2] - stations[k, 2]
        for t in range(padded(slots)):
            offset_x, offset_y = course.x[t] - x, course.y[t] - y
            square = offset_x**2 + offset_y**2 + z**2
            if (k == 0) | (square < squares[t]):
                squares[t], offsets_x[t], offsets_y[t] = square, offset_x, offset_y

    at_one_metre = log(inverse_snr(config, 1.0, config.max_power))
    exponent = config.path_loss_exponent
    for t in range(padded(slots)):
        square = max(squares[t], _LEAST_SQUARE)
        course.log_scales[t] = at_one_metre + exponent / 2 * log(square)
        course.slopes_x[t] = exponent / square * offsets_x[t]
        course.slopes_y[t] = exponent / square * offsets_y[t]


@merged
def fill_log_scales_and_slopes(config: Config, instance: Instance, course: Course, slots: int) -> None:
    fill_log_scales(config, instance, course, slots)
    for t in range(slots if config.has_own_channel else 0):
        place = course.x[t], course.y[t], instance.start_position[2]
        course.slopes_x[t], course.slopes_y[t] = _own_slopes(config, instance, place)


@inline
def inverse_snr(config: Config, loss: float, power: float) -> float:
    """c of Eq. 6: the noise over the mean received power."""
    return loss * config.noise / max(power, 1e-30)


@inline
def _nearest_station(stations: Array, position: Array) -> tuple[int, float]:
    """Eq. 4: the nearest station, and the square of the distance to it."""
    nearest = 0
    least = math.inf
    for k in range(len(stations)):
        square = squared_distance(stations, k, position)
        if square < least:
            nearest = k
            least = square
    return nearest, least


@inline
def squared_distance(stations: Array, k: int, position: Array) -> float:
    x, y, z = position[0], position[1], position[2]
    return (x - stations[k, 0]) ** 2 + (y - stations[k, 1]) ** 2 + (z - stations[k, 2]) ** 2


@inline
def paper_loss(config: Config, square: float) -> float:
    """d^β of Eq. 6, from the square of d."""
    return exp(config.path_loss_exponent / 2 * log(max(square, _LEAST_SQUARE)))


@deferred
def _least_own_loss(config: Config, stations: Array, draws: Array, position: Point) -> tuple[int, float]:
    best = 0
    least_db = math.inf
    for k in range(len(stations)):
        loss_db = own_loss_db(config, draws, stations[k], position)
        if loss_db < least_db:
            best = k
            least_db = loss_db
    return best, exp(NEPERS_PER_DB * least_db)


@deferred
def _own_slopes(config: Config, instance: Instance, position: Point) -> tuple[float, float]:
    """The derivatives of the serving link's ln(loss) in the UAV's x and y, by central differences."""
    draws = instance.channel_draws
    station, _ = _least_own_loss(config, instance.base_stations, draws, position)
    ground = instance.base_stations[station]
    x, y, z = position[0], position[1], position[2]

    east_db = own_loss_db(config, draws, ground, (x + _NUDGE, y, z))
    west_db = own_loss_db(config, draws, ground, (x - _NUDGE, y, z))
    north_db = own_loss_db(config, draws, ground, (x, y + _NUDGE, z))
    south_db = own_loss_db(config, draws, ground, (x, y - _NUDGE, z))
    return NEPERS_PER_DB * (east_db - west_db) / (2 * _NUDGE), NEPERS_PER_DB * (north_db - south_db) / (2 * _NUDGE)
