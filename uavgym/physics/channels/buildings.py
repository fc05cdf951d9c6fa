"""The channel `buildings`: the map decides whether a link is clear or blocked, and a shadowing comes on top."""

import math
from typing import NamedTuple

import numpy as np

from uavgym.core.engine.compiling import fused, inline
from uavgym.core.engine.fast_math import log
from uavgym.core.layout import Array
from uavgym.physics.city import world
from uavgym.physics.fields import key_of, normal_at, normals_at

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
    options = _read_options(table)
    x, y = _place_in_field(ground, air)
    shadowing = normal_at(key_of(draws[world.KEY]), x, y, options.shadowing_distance)
    return _compose(options, ground, air, world.is_clear(ground, air, draws, table), shadowing)


@fused
def fill_losses_db(ends: Array, draws: Array, table: Array, losses: Array) -> None:
    """`loss_db` for many links, on vector units. The rows of `ends` are x, y and z on the ground, then in the air."""
    options = _read_options(table)
    count = ends.shape[1]

    xs, ys = np.empty(count), np.empty(count)
    for i in range(count):
        xs[i], ys[i] = _place_in_field(_end(ends, 0, i), _end(ends, 3, i))
    shadowings = normals_at(key_of(draws[world.KEY]), xs, ys, options.shadowing_distance)

    are_clear = np.empty(count, np.bool_)
    for i in range(count):
        are_clear[i] = world.is_clear(_end(ends, 0, i), _end(ends, 3, i), draws, table)
    for i in range(count):
        losses[i] = _compose(options, _end(ends, 0, i), _end(ends, 3, i), are_clear[i], shadowings[i])


@inline
def _end(ends: Array, first_row: int, link: int) -> world.Place:
    return ends[first_row, link], ends[first_row + 1, link], ends[first_row + 2, link]


@inline
def _read_options(table: Array) -> Options:
    row = table[0, world.WORLD_SIZE :]
    return Options(row[0], row[1], row[2], row[3], row[4], row[5])


@inline
def _place_in_field(ground: world.Place, air: world.Place) -> tuple[float, float]:
    """The shadowing is read at the sum of the two ends, so a move of either end changes it at the same rate."""
    return ground[0] + air[0], ground[1] + air[1]


@inline
def _compose(options: Options, ground: world.Place, air: world.Place, is_clear: bool, shadowing: float) -> float:
    square = (air[0] - ground[0]) ** 2 + (air[1] - ground[1]) ** 2 + (air[2] - ground[2]) ** 2
    clear_db = options.reference_loss + 5 / math.log(10) * options.exponent * log(max(square, 1.0))
    if is_clear:
        return clear_db + options.clear_shadowing * shadowing
    return clear_db + options.blocked_loss + options.blocked_shadowing * shadowing
