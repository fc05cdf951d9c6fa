"""The channels `uma-av`, `umi-av` and `rma-av`: a law, with a state and a shadowing that are fixed by place.

In a city the map decides the state, and elsewhere the law's own probability.
"""

import math
from typing import NamedTuple

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.layout import Array
from uavgym.physics.channels.three_gpp import laws
from uavgym.physics.channels.three_gpp.antenna import site_gain_dbi
from uavgym.physics.city import world
from uavgym.physics.fields import Key, branch, key_of, normal_at, uniform_at
from uavgym.physics.geometry import clip, norm

NUM_DRAWS = 1  # the key of all the fields


class Cell(NamedTuple):
    """The kind of cell that a law describes."""

    law: int
    mast_height: float  # m
    carrier_frequency: float  # Hz, the usual one
    max_distance: float  # m, horizontal


CELLS = {
    "uma-av": Cell(laws.URBAN_MACRO, 25.0, 2e9, 4e3),
    "umi-av": Cell(laws.URBAN_MICRO, 10.0, 2e9, 4e3),
    "rma-av": Cell(laws.RURAL_MACRO, 35.0, 0.7e9, 10e3),
}


class Options(NamedTuple):
    """What the kernel takes from a config, after the World."""

    law: int
    carrier_ghz: float
    has_sectors: bool
    downtilt: float  # degrees


# Decorrelation distances in m, by law. They are TR 38.901's, for terminals on the ground.
_STATE_DECORRELATION = (50.0, 50.0, 60.0)
_LOS_DECORRELATION = (37.0, 10.0, 37.0)
_NLOS_DECORRELATION = (50.0, 13.0, 120.0)

_STATE, _LOS_SHADOWING, _NLOS_SHADOWING, _CLUTTER = range(4)  # the branches of a mast's key


@kernel
def loss_db(mast: tuple[float, float, float], air: tuple[float, float, float], draws: Array, table: Array) -> float:
    """The whole loss of a link, less the mast's antenna gain."""
    row = table[0, world.WORLD_SIZE :]
    options = Options(int(row[0]), row[1], row[2] > 0, row[3])
    law = options.law
    key = _key_of_mast(draws[0], mast[0], mast[1])

    east = air[0] - mast[0]
    north = air[1] - mast[1]
    height = clip(air[2], laws.MIN_HEIGHT, laws.MAX_HEIGHT)  # only an infeasible plan leaves this range
    link = laws.describe_link(law, options.carrier_ghz, mast[2], height, norm(east, north), uniform_at(key, _CLUTTER))

    if world.has_world(table):
        is_clear = world.is_clear(mast, air, draws, table)
    else:
        is_clear = link.los_probability == 1 or _state_draw(key, east, north, law) < link.los_probability

    if is_clear:
        shadowing = normal_at(branch(key, _LOS_SHADOWING), east, north, _LOS_DECORRELATION[law])
        loss = link.los_db + link.los_sigma * shadowing
    else:
        shadowing = normal_at(branch(key, _NLOS_SHADOWING), east, north, _NLOS_DECORRELATION[law])
        loss = link.nlos_db + link.nlos_sigma * shadowing

    if options.has_sectors:
        loss -= site_gain_dbi(east, north, height - mast[2], options.downtilt)
    return loss


@merged
def _key_of_mast(draw: float, x: float, y: float) -> Key:
    """Each site has fields of its own. It is known by its place, to the millimetre."""
    return branch(branch(key_of(draw), round(1000 * x)), round(1000 * y))


@merged
def _state_draw(key: Key, east: float, north: float, law: int) -> float:
    """A number that is uniform between 0 and 1 at each place, and alike at places that are near."""
    normal = normal_at(branch(key, _STATE), east, north, _STATE_DECORRELATION[law])
    return math.erfc(-normal / math.sqrt(2)) / 2
