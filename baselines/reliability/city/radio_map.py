"""The radio map that `adaptive` builds from its measurements.

In each direction from a station, links to a level flight are clear up to some *reach*, and blocked beyond it. The reach
is taken as a Gaussian process over the directions, on a scale on which it is standard normal in the urban grid. A
measurement tells on which side of the reach the UAV is, and enters by assumed-density filtering.
"""

import math

import numpy as np
from scipy import special

from uavgym.core.layout import Array
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.reliability.city.guess import DOUBT, clear_chance
from uavgym.scenarios.reliability.config import Config

_NUM_DIRECTIONS = 72
_CORRELATION_ANGLE = 0.55  # rad; measured in generated cities
_ROUGHNESS = 0.2  # the deviation of the reach within one of the directions


class RadioMap:
    """The expected ln(loss) at some places, which improves with every measurement."""

    def __init__(self, config: Config, stations: Array, height: float, xs: Array, ys: Array) -> None:
        self._config = config
        self._stations = stations
        self._height = height

        angles = 2 * np.pi * np.arange(_NUM_DIRECTIONS) / _NUM_DIRECTIONS
        chords = 2 * np.abs(np.sin((angles[:, None] - angles) / 2))
        self._means = np.zeros((len(stations), _NUM_DIRECTIONS))
        self._covariances = np.tile(np.exp(-chords / _CORRELATION_ANGLE), (len(stations), 1, 1))

        self._excess_total = 0.0  # dB beyond the paper's law and `blocked_loss`
        self._excess_count = DOUBT

        # For each place its stations, from the nearest on, since the nearest clear one serves.
        directions, ranges, log_losses = self._seen_from_stations(xs, ys)
        order = np.argsort(log_losses, axis=0)
        self._cells = order * _NUM_DIRECTIONS + np.take_along_axis(directions, order, axis=0)
        self._ranges = np.take_along_axis(ranges, order, axis=0)

        log_losses = np.take_along_axis(log_losses, order, axis=0)
        self._blocked = log_losses[0] + NEPERS_PER_DB * config.blocked_loss
        self._gains = np.maximum(self._blocked - log_losses, 0.0)

    def add(self, position: Array, excess_db: Array, clear: Array) -> None:
        """Take in the measurement of every link from one position."""
        self._excess_total += np.sum(excess_db - self._config.blocked_loss * (1 - clear))
        self._excess_count += len(clear)

        directions, ranges, _ = self._seen_from_stations(position[:1], position[1:2])
        stations, directions = np.arange(len(clear)), directions[:, 0]
        shared = self._covariances[stations, directions]
        spread = np.sqrt(shared[stations, directions] + _ROUGHNESS**2)

        # These are the moments of a normal variable that is known to lie on one side of a value.
        side = 2 * clear - 1
        lead = side * (self._means[stations, directions] - ranges[:, 0]) / spread
        pull = np.exp(-(lead**2) / 2 - special.log_ndtr(lead)) / math.sqrt(2 * math.pi)
        shrinkage = pull * (pull + lead) / spread**2
        self._means += (side * pull / spread)[:, None] * shared
        self._covariances -= shrinkage[:, None, None] * shared[:, :, None] * shared[:, None, :]

    def log_losses(self) -> tuple[Array, Array]:
        """At each place, the mean and the deviation of the serving link's ln(loss)."""
        spreads = np.sqrt(np.diagonal(self._covariances, axis1=1, axis2=2) + _ROUGHNESS**2)
        clear = special.ndtr((self._means.take(self._cells) - self._ranges) / spreads.take(self._cells))

        serves = clear.copy()
        serves[1:] *= np.cumprod(1 - clear[:-1], axis=0)
        gain = (serves * self._gains).sum(axis=0)
        variance = (serves * self._gains**2).sum(axis=0) - gain**2

        offset = NEPERS_PER_DB * self._excess_total / self._excess_count
        return offset + self._blocked - gain, np.sqrt(np.maximum(variance, 0.0))

    def serving_log_loss(self, position: Array, excess_db: Array) -> float:
        """ln(loss) of the best of the links that were measured at a position."""
        _, _, log_losses = self._seen_from_stations(position[:1], position[1:2])
        return float(np.min(log_losses[:, 0] + NEPERS_PER_DB * excess_db))

    def _seen_from_stations(self, xs: Array, ys: Array) -> tuple[Array, Array, Array]:
        """By station and place: its direction, its distance on the scale of the reach, and the paper's ln(loss)."""
        east = xs.ravel() - self._stations[:, :1]
        north = ys.ravel() - self._stations[:, 1:]
        distances = np.hypot(east, north)

        turns = np.arctan2(north, east) / (2 * np.pi)
        directions = np.round(turns * _NUM_DIRECTIONS).astype(int) % _NUM_DIRECTIONS
        chances = clear_chance(distances / self._height)
        ranges = -special.ndtri(np.clip(chances, 1e-9, 1 - 1e-9))
        return directions, ranges, self._config.path_loss_exponent * np.log(np.hypot(distances, self._height))
