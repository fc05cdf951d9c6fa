"""The association that the environment of `gathering` makes when the agent leaves that to it."""

from typing import NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.link import find_in_reach
from uavgym.scenarios.gathering.sorting import ascending

_SERVED = np.iinfo(np.uint32).max  # a need that fits nowhere


class _Pairs(NamedTuple):
    """The pairs of device and UAV that are in reach.

    They come UAV by UAV. Pairs that share neither do not interact, so this order breaks ties as well.
    """

    devices: Array
    uavs: Array
    powers: Array
    keys: Array  # the least is admitted first
    num_uavs: int  # that have a pair


@kernel
def associate(
    config: Config, instance: Instance, orbits: Array, weights: Array, association: Array, powers: Array
) -> Array:
    """Admit the pairs in reach by falling w (P_max - P), ties by device and then UAV, wherever they still fit.

    Empty `weights` count as ones. `powers` gets the power of each admitted link, and 0 for the other devices.
    """
    pairs = _pairs_in_reach(config, instance, orbits)
    max_power = config.max_power
    if len(weights):
        for pair in range(len(pairs.keys)):
            pairs.keys[pair] = 1 / (weights[pairs.devices[pair]] * (max_power - pairs.powers[pair]))
    else:
        for pair in range(len(pairs.keys)):
            pairs.keys[pair] = 1 / (max_power - pairs.powers[pair])

    _admit(config, instance.demands, pairs, ascending(pairs.keys), association, powers)
    return association


@kernel
def _pairs_in_reach(config: Config, instance: Instance, orbits: Array) -> _Pairs:
    """The pairs, as yet without keys."""
    size = len(orbits) * len(instance.devices)
    scratch = np.empty(3 * size)
    powers, keys = scratch[:size], scratch[size : 2 * size]
    labels = scratch[2 * size :].view(np.uint32)
    devices, uavs = labels[:size], labels[size:]

    count = num_uavs = 0
    for k in range(len(orbits)):
        found = find_in_reach(config, instance, orbits[k], devices[count:], powers[count:], keys)
        uavs[count : count + found] = k
        count += found
        num_uavs += found > 0
    return _Pairs(devices[:count], uavs[:count], powers[:count], keys[:count], num_uavs)


@kernel
def _admit(config: Config, demands: Array, pairs: _Pairs, queue: Array, association: Array, powers: Array) -> None:
    """Go through the `queue` of pairs, and link those that fit."""
    units = np.empty(config.num_uavs + len(demands), np.uint32)
    rooms, needs = units[: config.num_uavs], units[config.num_uavs :]
    rooms[:] = config.capacity
    for m in range(len(demands)):
        needs[m] = demands[m]
        association[m] = -1
        powers[m] = 0.0

    all_room = pairs.num_uavs * config.capacity
    for i in range(len(queue)):
        pair = queue[i]
        m = pairs.devices[pair]
        k = pairs.uavs[pair]
        if needs[m] <= rooms[k]:
            rooms[k] -= needs[m]
            all_room -= needs[m]
            needs[m] = _SERVED
            association[m] = k
            powers[m] = pairs.powers[pair]
            if all_room == 0:
                break
