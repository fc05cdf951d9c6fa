"""The guided interface's guess of the loss at places that the UAV has not reached, in a city.

It draws on the survey alone. A link is the likelier to be clear the steeper it is. Along one direction from a station,
links are clear up to some distance and blocked beyond it, so a measurement tells of the places in about its direction.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import fused, inline, kernel
from uavgym.core.engine.fast_math import log
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import Number, norm
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.reliability.city.survey import Survey
from uavgym.scenarios.reliability.config import Config

DOUBT = 8.0  # the paper's law counts for as much as so many measurements
_NEAR = 1e-6  # m; keeps the direction of a place right above a station finite


class Bias(NamedTuple):
    """By how much the measured losses lie above the paper's law and `blocked_loss`, as those of 3GPP do."""

    total: Annotated[Array, Shape()]  # dB
    weight: Annotated[Array, Shape()]


@inline
def begin(bias: Bias) -> None:
    bias.total[()] = 0.0
    bias.weight[()] = DOUBT


@kernel
def learn(config: Config, survey: Survey, bias: Bias) -> None:
    for k in range(config.num_stations):
        bias.total[()] += survey.excess[k] - config.blocked_loss * (1 - survey.clear[k])
    bias.weight[()] += config.num_stations


@inline
def clear_chance(run: Number) -> Number:
    """The share of clear links that run so many m horizontally for each m that they rise: a fit to the urban grid."""
    return 1 / (1 + run * (0.58 + 0.14 * run))


@fused
def log_losses(config: Config, stations: Array, survey: Survey, bias: Bias, here: Array, xs: Array, ys: Array) -> Array:
    """The expected ln(loss) of the serving link at the places (xs, ys), for a UAV that has measured `here`."""
    all_blocked = np.ones(len(xs))  # the chance of it
    nearest = np.full(len(xs), math.inf)  # the square of the distance to the nearest station
    weights = np.zeros(len(xs))  # of the stations as the one that serves by a clear link
    squares = np.zeros(len(xs))  # of their distances, summed with those weights

    for k in range(config.num_stations):
        station_x, station_y = stations[k, 0], stations[k, 1]
        height = max(here[2] - stations[k, 2], 1.0)
        latest = _as_clue(here[0] - station_x, here[1] - station_y, height)
        farthest = _as_clue(survey.sightings[k, 0], survey.sightings[k, 1], height)
        is_clear = survey.clear[k] > 0

        for i in range(len(xs)):
            x, y = xs[i] - station_x, ys[i] - station_y
            chance = _chance_given(x, y, height, latest, is_clear, farthest)
            square = x**2 + y**2 + height**2
            all_blocked[i] *= 1 - chance
            nearest[i] = min(nearest[i], square)
            weights[i] += (chance + 1e-9) / square**2
            squares[i] += (chance + 1e-9) / square

    offset = NEPERS_PER_DB * bias.total.item() / bias.weight.item()
    for i in range(len(xs)):
        clear = config.path_loss_exponent / 2 * log(squares[i] / weights[i])
        blocked = config.path_loss_exponent / 2 * log(nearest[i]) + NEPERS_PER_DB * config.blocked_loss
        squares[i] = offset + blocked + (1 - all_blocked[i]) * min(clear - blocked, 0.0)
    return squares


class _Clue(NamedTuple):
    """A measured place, as seen from its station."""

    east: float  # of the unit vector to it
    north: float
    chance: float  # that its link is clear, before the measurement


@inline
def _as_clue(x: float, y: float, height: float) -> _Clue:
    distance = norm(x, y) + _NEAR
    return _Clue(x / distance, y / distance, clear_chance(distance / height))


@inline
def _chance_given(x: float, y: float, height: float, latest: _Clue, is_clear: bool, farthest: _Clue) -> float:
    """The chance of a clear link at the offset (x, y) from a station."""
    place = _as_clue(x, y, height)

    # A far sighting marks a street, which is narrow and runs both ways.
    trust = (place.east * farthest.east + place.north * farthest.north) ** 32
    chance = place.chance + trust * (min(place.chance / farthest.chance, 1.0) - place.chance)

    if is_clear:
        implied = min(place.chance / latest.chance, 1.0)
    else:
        implied = max(place.chance - latest.chance, 0.0) / (1 - latest.chance)
    trust = max(place.east * latest.east + place.north * latest.north, 0.0) ** 8
    return chance + trust * (implied - chance)
