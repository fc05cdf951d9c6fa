"""The power that a device needs to reach its UAV. Every loss in `gathering` comes from here.

An orbit is indexed x and y of the centre, height and radius. An offset is the horizontal distance of a link.
"""

import math

import numpy as np

from uavgym.core.engine.compiling import deferred, fused, inline, kernel
from uavgym.core.engine.fast_math import arctan2, exp, log
from uavgym.core.layout import Array
from uavgym.physics.channels.air_to_ground import link_loss, to_losses
from uavgym.physics.channels.link import own_loss_db
from uavgym.physics.geometry import norm
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance

_PROBES = 32  # offsets at which the reach is tried, up to twice the height


@inline
def ideal_offset(orbit: Array, x: float, y: float) -> float:
    """Eq. 5: the device transmits as the UAV passes nearest."""
    return abs(norm(x - orbit[0], y - orbit[1]) - orbit[3])


@inline
def phase_offset(orbit: Array, x: float, y: float, phase: float) -> float:
    """Eq. 27."""
    return norm(x - orbit[0] - orbit[3] * math.cos(phase), y - orbit[1] - orbit[3] * math.sin(phase))


@inline
def ideal_phase(orbit: Array, x: float, y: float) -> float:
    """The phase at which the UAV passes nearest."""
    return math.atan2(y - orbit[1], x - orbit[0]) % (2 * math.pi)


@inline
def _free_space_power(config: Config, square: float, quadratic: bool) -> float:
    """Eqs. 3 and 8d without the excess loss, at a squared distance. `quadratic` says that α is 2."""
    spreading = square if quadratic else exp(config.path_loss_exponent / 2 * log(square))
    return config.reference_power * spreading


@inline
def paper_power(config: Config, offset: float, height: float) -> float:
    """Eqs. 3, 4 and 8d: what a device needs under the paper's law, in W."""
    square = offset * offset + height * height
    return _free_space_power(config, square, config.path_loss_exponent == 2) * link_loss(config, offset, height)


@fused
def _fill_paper_powers(config: Config, offsets: Array, height: float, powers: Array) -> None:
    """`paper_power` at each of `offsets`, in short loops that run on vector units."""
    for i in range(len(offsets)):
        powers[i] = arctan2(height, offsets[i])
    to_losses(config, powers[: len(offsets)])

    if config.path_loss_exponent == 2:
        for i in range(len(offsets)):
            powers[i] *= _free_space_power(config, offsets[i] ** 2 + height**2, True)
    else:
        for i in range(len(offsets)):
            powers[i] *= _free_space_power(config, offsets[i] ** 2 + height**2, False)


@kernel
def _own_power(config: Config, draws: Array, x: float, y: float, uav: tuple[float, float, float]) -> float:
    """Eq. 8d under a user's channel, for a device on the ground at (x, y)."""
    loss_db = own_loss_db(config, draws, (x, y, 0.0), uav)
    return config.sensitivity * exp(NEPERS_PER_DB * loss_db)


@inline
def link_power(config: Config, draws: Array, orbit: Array, x: float, y: float, phase: float) -> float:
    """What a device at (x, y) needs, in W, to send at `phase`. A phase of NaN stands for the nearest pass."""
    if config.has_own_channel:
        return _own_link_power(config, draws, orbit, x, y, phase)
    return _paper_link_power(config, orbit, x, y, phase)


@fused
def _own_link_power(config: Config, draws: Array, orbit: Array, x: float, y: float, phase: float) -> float:
    angle = ideal_phase(orbit, x, y) if math.isnan(phase) else phase
    uav = orbit[0] + orbit[3] * math.cos(angle), orbit[1] + orbit[3] * math.sin(angle), orbit[2]
    return _own_power(config, draws, x, y, uav)


@inline
def _paper_link_power(config: Config, orbit: Array, x: float, y: float, phase: float) -> float:
    offset = ideal_offset(orbit, x, y) if math.isnan(phase) else phase_offset(orbit, x, y, phase)
    return paper_power(config, offset, orbit[2])


@kernel
def fill_link_powers(
    config: Config, instance: Instance, orbits: Array, association: Array, phases: Array, powers: Array
) -> Array:
    """The `link_power` of every associated device. The others get 0."""
    devices, _, draws = instance
    powers[:] = 0.0
    if config.has_own_channel:
        for m, k in enumerate(association):
            if k >= 0:
                powers[m] = _own_link_power(config, draws, orbits[k], devices[m, 0], devices[m, 1], phases[m])
    else:  # a loop that can never call a channel is faster
        for m, k in enumerate(association):
            if k >= 0:
                powers[m] = _paper_link_power(config, orbits[k], devices[m, 0], devices[m, 1], phases[m])
    return powers


@kernel
def fill_orbit_powers(config: Config, instance: Instance, orbit: Array, powers: Array) -> Array:
    """The power of every device at the nearest pass of one UAV."""
    if config.has_own_channel:
        _fill_own_powers(config, instance, orbit, powers)
    else:
        _fill_paper_powers(config, _ideal_offsets(instance.devices, orbit), orbit[2], powers)
    return powers


@deferred
def _fill_own_powers(config: Config, instance: Instance, orbit: Array, powers: Array) -> None:
    devices, _, draws = instance
    for m in range(len(devices)):
        powers[m] = _own_link_power(config, draws, orbit, devices[m, 0], devices[m, 1], math.nan)


@fused
def _ideal_offsets(devices: Array, orbit: Array) -> Array:
    flat = devices.reshape(-1)
    offsets = np.empty(len(devices))
    for m in range(len(offsets)):
        offsets[m] = ideal_offset(orbit, flat[2 * m], flat[2 * m + 1])
    return offsets


@kernel
def track_powers(config: Config, draws: Array, x: float, y: float, track: Array, height: float) -> Array:
    """The power of a device at (x, y) to a UAV at each of the points `track`, [n, 2]."""
    powers = np.empty(len(track))
    if config.has_own_channel:
        for i in range(len(track)):
            powers[i] = _own_power(config, draws, x, y, (track[i, 0], track[i, 1], height))
    else:
        offsets = np.empty(len(track))
        for i in range(len(track)):
            offsets[i] = norm(x - track[i, 0], y - track[i, 1])
        _fill_paper_powers(config, offsets, height, powers)
    return powers


@kernel
def find_in_reach(
    config: Config, instance: Instance, orbit: Array, devices: Array, powers: Array, scratch: Array
) -> int:
    """Count the devices that reach one UAV at its nearest pass, and list them with their powers."""
    if config.has_own_channel:
        count = len(instance.devices)
        for m in range(count):
            devices[m] = m
        _fill_own_powers(config, instance, orbit, powers)
    else:  # the paper's power rises with the offset, so that of far devices is not needed
        reach = _paper_reach(config, orbit[2])
        if reach == 0:
            return 0
        count = _find_near(instance.devices, orbit, reach, devices, scratch)
        _fill_paper_powers(config, scratch[:count], orbit[2], powers)

    return _keep(powers[:count], config.max_power, devices)


@fused
def _find_near(devices: Array, orbit: Array, reach: float, near: Array, offsets: Array) -> int:
    """Count the devices whose `ideal_offset` is within `reach`, and list them with it. Only they need a root."""
    x, y, radius = orbit[0], orbit[1], orbit[3]
    least = max(radius - reach, 0.0) ** 2
    most = (radius + reach) ** 2

    flat = devices.reshape(-1)
    for m in range(len(devices)):
        square = (flat[2 * m] - x) ** 2 + (flat[2 * m + 1] - y) ** 2
        offsets[m] = square
        near[m] = (least <= square) & (square <= most)

    count = np.uint64(0)
    for m in range(len(devices)):  # one that is left out is overwritten, which needs no branch
        is_near = near[m]
        near[count] = m
        count += is_near

    for i in range(np.int64(count)):  # apart from this, the roots run on vector units
        offsets[i] = offsets[near[i]]
    for i in range(np.int64(count)):
        offsets[i] = abs(math.sqrt(offsets[i]) - radius)
    return int(np.int64(count))


@kernel
def _paper_reach(config: Config, height: float) -> float:
    """An offset from which on every device needs more than `max_power` under the paper's law."""
    probes = np.empty(2 * _PROBES)
    offsets, powers = probes[:_PROBES], probes[_PROBES:]
    for i in range(_PROBES):
        offsets[i] = i * height * (2 / _PROBES)
    _fill_paper_powers(config, offsets, height, powers)

    for i in range(_PROBES):
        if powers[i] > config.max_power:
            return offsets[i]
    return math.inf


@kernel
def _keep(values: Array, limit: float, labels: Array) -> int:
    """Move the values up to `limit` to the front, with their labels, and count them."""
    count = np.uint64(0)
    for i in range(len(values)):  # one that is left out is overwritten, which needs no branch
        value = values[i]
        values[count] = value
        labels[count] = labels[i]
        count += np.uint64(value <= limit)
    return int(np.int64(count))
