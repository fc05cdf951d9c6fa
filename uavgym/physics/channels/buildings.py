"""The channel `buildings`: the map decides whether a link is clear or blocked, and a shadowing comes on top."""

import math
from typing import NamedTuple

from uavgym.core.engine.compiling import fused
from uavgym.core.engine.fast_math import log
from uavgym.core.layout import Array
from uavgym.physics.city import world
from uavgym.physics.fields import key_of, normal_at

NAME = "buildings"


class Options(NamedTuple):
    """What the kernel takes from a config, after the World."""

    reference_loss: float  # dB, of a clear link of 1 m
    exponent: float
    blocked_loss: float  # dB
    clear_shadowing: float  # dB
    blocked_shadowing: float  # dB
    shadowing_distance: float  # m


@fused
def loss_db(ground: world.Place, air: world.Place, draws: Array, table: Array) -> float:
    """The whole loss of a link. One that is shorter than 1 m has the loss of 1 m."""
    row = table[0, world.WORLD_SIZE :]
    options = Options(row[0], row[1], row[2], row[3], row[4], row[5])

    square = (air[0] - ground[0]) ** 2 + (air[1] - ground[1]) ** 2 + (air[2] - ground[2]) ** 2
    clear_db = options.reference_loss + 5 / math.log(10) * options.exponent * log(max(square, 1.0))

    # The field is read at the sum of the two ends, so a move of either end changes it at the same rate.
    key = key_of(draws[world.KEY])
    shadowing = normal_at(key, ground[0] + air[0], ground[1] + air[1], options.shadowing_distance)

    if world.is_clear(ground, air, draws, table):
        return clear_db + options.clear_shadowing * shadowing
    return clear_db + options.blocked_loss + options.blocked_shadowing * shadowing
