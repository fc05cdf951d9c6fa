"""The uplink from a sensor to UAV 0. This is the one place where the channel enters `tdoa`."""

import math

import numpy as np

from uavgym.core.engine.compiling import deferred, inline, kernel, merged
from uavgym.core.layout import Array
from uavgym.physics.channels.link import own_loss_db
from uavgym.physics.geometry import norm
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance


@kernel
def fill_rates(config: Config, sensors: Array, draws: Array, x: float, y: float, owed: Array, rates: Array) -> None:
    """Each sensor's rate in bit/s to a UAV above (x, y), on the chosen channel. One that owes no data gets 0."""
    for sensor in range(len(sensors)):
        rates[sensor] = 0.0
        if owed[sensor] > 0:
            sensor_x, sensor_y = sensors[sensor, 0], sensors[sensor, 1]
            if config.has_own_channel:
                rates[sensor] = _own_rate(config, draws, sensor_x, sensor_y, x, y)
            else:
                far_edge = norm(x - sensor_x, y - sensor_y) + config.uncertainty_radius
                rates[sensor] = _shannon_rate(config, _paper_snr(config, far_edge * far_edge))


@deferred
def _own_rate(config: Config, draws: Array, sensor_x: float, sensor_y: float, x: float, y: float) -> float:
    return rate_at_loss(config, channel_loss_db(config, draws, sensor_x, sensor_y, x, y))


@kernel
def rates(config: Config, instance: Instance, paths: Array) -> Array:
    """The rate of each sensor to UAV 0 in each slot, as an array [slots, sensors]."""
    values = np.empty((len(paths) - 1, len(instance.sensors)))
    all_owe = np.ones(len(instance.sensors))
    for slot in range(len(values)):
        x, y = paths[slot + 1, 0, 0], paths[slot + 1, 0, 1]
        fill_rates(config, instance.sensors, instance.channel_draws, x, y, all_owe, values[slot])
    return values


@merged
def most_data(config: Config, seconds: float) -> float:
    """A bound on the bits that UAV 0 can collect in `seconds`, wherever it flies.

    Under the paper's law the rate is highest right above a sensor. Another channel may be best anywhere, so
    it has no bound while any time is left.
    """
    if config.has_own_channel:
        return math.inf if seconds > 0 else 0.0
    return seconds * _shannon_rate(config, _paper_snr(config, config.uncertainty_radius**2))


def paper_rate_decline(config: Config, rates: Array, far_squares: Array) -> Array:
    """How fast `rates` fall, under the paper's law, with the squared ground distance to the disc's far edge."""
    saturation = 1 - 2 ** (-rates / config.bandwidth)  # SNR/(1 + SNR)
    numerator = config.bandwidth / np.log(2) * saturation * config.path_loss_exponent / 2
    return numerator / (far_squares + config.height**2)


@inline
def _shannon_rate(config: Config, snr: float) -> float:
    """Eq. 11, in bit/s."""
    return config.bandwidth / math.log(2) * math.log1p(snr)


@inline
def _paper_snr(config: Config, far_square: float) -> float:
    """Eqs. 12-14: the SNR from the far edge of a disc, given the square of its ground distance."""
    square = far_square + config.height**2
    loss = square if config.path_loss_exponent == 2 else square ** (config.path_loss_exponent / 2)
    return config.reference_snr / loss


@kernel
def channel_loss_db(config: Config, draws: Array, sensor_x: float, sensor_y: float, x: float, y: float) -> float:
    """The loss from the far edge of a sensor's disc on a channel other than the paper's.

    Right above the sensor, that edge is at +x. In a city it may lie indoors, so there the link starts at the centre.
    """
    away_x, away_y = sensor_x - x, sensor_y - y
    distance = norm(away_x, away_y)
    if distance > 0:
        away_x, away_y = away_x / distance, away_y / distance
    else:
        away_x, away_y = 1.0, 0.0

    radius = 0.0 if config.has_city else config.uncertainty_radius
    edge = (sensor_x + radius * away_x, sensor_y + radius * away_y, config.sensor_height)
    return own_loss_db(config, draws, edge, (x, y, config.altitude))


@merged
def rate_at_loss(config: Config, loss_db: float) -> float:
    """The rate of a link with this loss, in bit/s."""
    return _shannon_rate(config, config.lossless_snr * math.exp(-NEPERS_PER_DB * loss_db))
