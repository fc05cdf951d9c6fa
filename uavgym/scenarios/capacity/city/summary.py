"""The survey as an observation: the users' reports by zone and direction, and each UAV's spot.

Directions are taken in a frame whose first axis is the unit vector `ahead`. Rates are in bit/s/Hz, divided by the mean
number of users in a zone.
"""

from typing import Annotated, TypeAlias

import numpy as np

from uavgym.core.engine.compiling import fused, inline, kernel
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import to_unit
from uavgym.scenarios.capacity.city.survey import Survey, disturbances_in, rate_gain
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.dynamics import Fleet
from uavgym.scenarios.capacity.link import paper_power
from uavgym.scenarios.capacity.model import rate

Direction: TypeAlias = tuple[float, float]

SERVED, MISSED, HARMED = 0, 4, 8  # where each kind of rate begins; it runs ahead, left, behind and right
OFFSET, HEIGHT, GAIN, AGE = 0, 2, 3, 4  # the columns of `spots`
_BLUR = 1.0  # m²; it shares a user who is right below a UAV among the directions

Latest: TypeAlias = Annotated[
    Array,
    Shape(
        "num_uavs",
        12,
        doc="Last step's rates in four directions: served (4), missed behind buildings (4), taken from neighbours (4)",
    ),
]
AtSpots: TypeAlias = Annotated[Array, Shape("num_uavs", 12, doc="The same, with every UAV at its spot")]
Spots: TypeAlias = Annotated[
    Array,
    Shape(
        "num_uavs",
        5,
        doc="The spot from the UAV, in half zones (2); its height, from −1 to 1; the last step's gain; the spot's age",
    ),
]


@inline
def turned(ahead: Direction, dx: float, dy: float) -> tuple[float, float]:
    """An offset as so far ahead, and so far to the left."""
    return dx * ahead[0] + dy * ahead[1], dy * ahead[0] - dx * ahead[1]


@kernel
def summarise(
    config: Config, fleet: Fleet, survey: Survey, users: Array, ahead: Direction, blocks: tuple[Array, Array, Array]
) -> None:
    """Fill the blocks Latest, AtSpots and Spots. `users` are where they last reported from."""
    latest, at_spots, spots = blocks
    _sum_rates(config, survey.senders, users, fleet.uavs, survey.latest, ahead, latest)
    _sum_rates(config, survey.senders, users, survey.spots, survey.kept, ahead, at_spots)

    half_zone = config.zone_size / 2
    for j, spot in enumerate(survey.spots):
        forward, left = turned(ahead, spot[0] - fleet.uavs[j, 0], spot[1] - fleet.uavs[j, 1])
        spots[j, OFFSET], spots[j, OFFSET + 1] = forward / half_zone, left / half_zone
        spots[j, HEIGHT] = to_unit(spot[2], config.min_altitude, config.max_altitude)
        spots[j, GAIN] = survey.gains[j] * config.num_uavs / config.num_users
        spots[j, AGE] = survey.ages[j] / config.num_steps


@fused
def _sum_rates(
    config: Config, senders: Array, users: Array, uavs: Array, reports: Array, ahead: Direction, rates: Array
) -> None:
    """Fill `rates` from the `reports` of UAVs at `uavs`.

    What a user misses is what it would gain from a clear link without shadowing. What a UAV takes from a neighbour's
    user is what that user would gain if the UAV fell silent.
    """
    signals = reports[0]
    disturbances = disturbances_in(config, reports)
    offsets = np.empty((3, len(users)))
    amounts = np.empty(len(users))
    sums = np.zeros(rates.shape)

    _fill_offsets(senders[0], users, uavs, offsets)
    for i in range(len(users)):
        amounts[i] = rate(signals[i], disturbances[i])
    _share_out(senders[0], offsets, ahead, amounts, sums, SERVED)

    for i in range(len(users)):
        clear = paper_power(config, offsets[0, i] ** 2 + offsets[1, i] ** 2 + offsets[2, i] ** 2, 1.0)
        amounts[i] = max(rate(clear, disturbances[i]) - amounts[i], 0.0)
    _share_out(senders[0], offsets, ahead, amounts, sums, MISSED)

    for n in range(1, len(reports)):
        _fill_offsets(senders[n], users, uavs, offsets)
        for i in range(len(users)):
            amounts[i] = rate_gain(config, signals[i], disturbances[i], -reports[n, i])
        _share_out(senders[n], offsets, ahead, amounts, sums, HARMED)

    for j in range(len(rates)):
        for k in range(rates.shape[1]):
            rates[j, k] = sums[j, k] * (config.num_uavs / config.num_users)


@inline
def _fill_offsets(senders: Array, users: Array, uavs: Array, offsets: Array) -> None:
    """From its sender to each user, as a row each of x, y and z."""
    for i, j in enumerate(senders):
        offsets[0, i], offsets[1, i] = users[i, 0] - uavs[j, 0], users[i, 1] - uavs[j, 1]
        offsets[2, i] = -uavs[j, 2]


@inline
def _share_out(senders: Array, offsets: Array, ahead: Direction, amounts: Array, sums: Array, first: int) -> None:
    """Add each user's amount to the two directions between which it lies, by the squared cosines of its bearing."""
    for i, j in enumerate(senders):
        forward, left = turned(ahead, offsets[0, i], offsets[1, i])
        share = (forward * forward + _BLUR / 2) / (forward * forward + left * left + _BLUR)
        sums[j, np.uint32(first + 2 * (forward < 0))] += amounts[i] * share
        sums[j, np.uint32(first + 1 + 2 * (left < 0))] += amounts[i] * (1 - share)
