"""The association that the environment of `gathering` makes when the agent leaves that to it."""

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.link import find_in_reach
from uavgym.scenarios.gathering.sorting import ascending


@kernel
def associate(
    config: Config, instance: Instance, orbits: Array, weights: Array, association: Array, powers: Array
) -> Array:
    """Admit the pairs in reach by falling w (P_max - P), ties by device and then UAV, wherever they still fit.

    `powers` gets the power of each admitted link, and 0 for the other devices.
    """
    devices, uavs, needed = _pairs_in_reach(config, instance, orbits)
    keys = np.empty(len(needed))
    for pair in range(len(keys)):
        keys[pair] = 1 / (weights[devices[pair]] * (config.max_power - needed[pair]))

    association[:] = -1
    powers[:] = 0.0
    room = np.full(len(orbits), config.capacity)
    for pair in ascending(keys):
        m = devices[pair]
        k = uavs[pair]
        chosen = association[m]
        demand = instance.demands[m]
        left = room[k]

        # All bits set if the pair is admitted, and none if not. A branch on this would be unpredictable.
        admitted = -np.int64((chosen < 0) & (demand <= left))
        association[m] = chosen + (admitted & (k + 1))
        room[k] = left - (admitted & demand)
        powers[m] -= admitted * needed[pair]
    return association


@kernel
def _pairs_in_reach(config: Config, instance: Instance, orbits: Array) -> tuple[Array, Array, Array]:
    """The device, UAV and power of each pair in reach.

    They come UAV by UAV. Pairs that share neither do not interact, so this order breaks ties as well.
    """
    size = len(orbits) * len(instance.devices)
    devices = np.empty(size, np.uint32)
    uavs = np.empty(size, np.uint32)
    powers = np.empty(size)

    count = 0
    for k in range(len(orbits)):
        found = find_in_reach(config, instance, orbits[k], devices[count:], powers[count:])
        uavs[count : count + found] = k
        count += found
    return devices, uavs, powers[:count]
