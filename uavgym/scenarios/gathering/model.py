"""The equations of `gathering` (Kuo et al. 2021), and its score."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import fused, inline, kernel
from uavgym.core.engine.fast_math import arctan2, exp, log
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape
from uavgym.physics.channels.air_to_ground import link_loss, to_losses
from uavgym.physics.geometry import norm
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance

POWER_TOLERANCE = 1e-6  # W
OVERLAP_TOLERANCE = 1e-5  # rad


class Plan(NamedTuple):
    orbits: Annotated[Array, Shape("num_steps", "num_uavs", 4, doc="x and y of the centre, height and radius, m")]
    association: Annotated[Array, Shape("num_steps", "num_devices", doc="A UAV's index, or -1", dtype=np.int16)]
    phases: Annotated[Array, Shape("num_steps", "num_devices", doc="Middle of each transmission, rad", absent=math.nan)]


def orbit_bounds(config: Config) -> tuple[Array, Array]:
    """Eq. 8e, with the centre inside the area."""
    size = config.area_size
    low, high = (
        (0.0, 0.0, config.min_altitude, config.min_radius),
        (size, size, config.max_altitude, config.max_radius),
    )
    return np.array(low), np.array(high)


@inline
def free_space_power(config: Config, square: float, quadratic: bool) -> float:
    """Eqs. 3 and 8d without the excess loss, at a squared distance. `quadratic` says that α is 2."""
    return config.reference_power * (square if quadratic else exp(config.path_loss_exponent / 2 * log(square)))


@inline
def required_power(config: Config, offset: float, height: float) -> float:
    """Eqs. 3, 4 and 8d: what a device needs, in W, at a horizontal `offset` from its UAV."""
    square = offset * offset + height * height
    return free_space_power(config, square, config.path_loss_exponent == 2) * link_loss(config, offset, height)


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
    return math.atan2(y - orbit[1], x - orbit[0]) % (2 * math.pi)


@inline
def half_width(config: Config, demand: Any) -> Any:
    """Half of the arc, in rad, that a transmission takes."""
    return math.pi * demand / config.capacity


@inline
def saving(config: Config, demand: Any, power: Any) -> Any:
    """A term of Eq. 8a, in J, for numbers or arrays."""
    return demand * (config.step_duration / config.capacity) * np.maximum(config.max_power - power, 0.0)


@inline
def freshness_weight(config: Config, age: Any) -> Any:
    """Eq. 29, capped against overflow."""
    return np.exp(np.minimum(config.freshness * age, 30.0))


@fused
def fill_ideal_offsets(devices: Array, orbit: Array, offsets: Array) -> None:
    flat = devices.reshape(-1)
    for m in range(len(offsets)):
        offsets[m] = ideal_offset(orbit, flat[2 * m], flat[2 * m + 1])


@fused
def fill_powers(config: Config, offsets: Array, height: float, powers: Array) -> None:
    """`required_power` at each of `offsets`, in short loops that run on vector units."""
    for i in range(len(offsets)):
        powers[i] = arctan2(height, offsets[i])
    to_losses(config, powers[: len(offsets)])
    if config.path_loss_exponent == 2:
        for i in range(len(offsets)):
            powers[i] *= free_space_power(config, offsets[i] ** 2 + height**2, True)
    else:
        for i in range(len(offsets)):
            powers[i] *= free_space_power(config, offsets[i] ** 2 + height**2, False)


@kernel
def fill_pair_powers(config: Config, devices: Array, orbits: Array, powers: Array) -> Array:
    """The power [K, M] of every device to every UAV, under ideal scheduling."""
    offsets = np.empty(len(devices))
    for k in range(len(orbits)):
        fill_ideal_offsets(devices, orbits[k], offsets)
        fill_powers(config, offsets, orbits[k, 2], powers[k])
    return powers


@kernel
def fill_link_powers(
    config: Config, devices: Array, orbits: Array, association: Array, phases: Array, powers: Array
) -> Array:
    """The power [M] of every associated device, at its phase unless that is NaN. The others get 0."""
    for m in range(len(devices)):
        powers[m] = 0.0
        if association[m] >= 0:
            orbit, x, y = orbits[association[m]], devices[m, 0], devices[m, 1]
            offset = ideal_offset(orbit, x, y) if math.isnan(phases[m]) else phase_offset(orbit, x, y, phases[m])
            powers[m] = required_power(config, offset, orbit[2])
    return powers


@kernel
def fill_ideal_phases(devices: Array, orbits: Array, association: Array, phases: Array) -> Array:
    """The phase of the nearest pass for associated devices, and 0 for the others."""
    for m in range(len(devices)):
        phases[m] = ideal_phase(orbits[association[m]], devices[m, 0], devices[m, 1]) if association[m] >= 0 else 0.0
    return phases


@kernel
def worst_overlap(config: Config, phases: Array, demands: Array) -> float:
    """Eqs. 28b-c over all pairs of one UAV's devices, which come sorted by their phases in [0, 2π)."""
    worst, latest_end, earliest_start = 0.0, -math.inf, math.inf
    for i in range(len(phases)):
        start, end = phases[i] - half_width(config, demands[i]), phases[i] + half_width(config, demands[i])
        worst = max(worst, latest_end - start, end - earliest_start - 2 * math.pi)
        latest_end, earliest_start = max(latest_end, end), min(earliest_start, start)
    return worst


def tolerances(config: Config, instance: Instance) -> dict[str, float]:
    lengths = dict.fromkeys(("center", "altitude", "radius"), 1e-3)
    return lengths | {"capacity": 1e-6, "power": POWER_TOLERANCE, "overlap": OVERLAP_TOLERANCE}


def score(config: Config, instance: Instance, plan: Plan) -> dict[str, Any]:
    if plan.association.min() < -1 or plan.association.max() >= config.num_uavs:
        raise InputError(f"plan['association'] must hold -1 or a UAV's index below num_uavs={config.num_uavs}")
    record, demands, linked = config.record, instance.demands, plan.association >= 0
    powers, ages = np.empty(plan.association.shape), np.ones((config.num_steps + 1, config.num_devices))
    load = overlap = 0.0
    for t, (orbits, association, phases) in enumerate(zip(*plan, strict=True)):
        fill_link_powers(record, instance.devices, orbits, association, phases, powers[t])
        ages[t + 1] = np.where(linked[t] & (powers[t] <= config.max_power + POWER_TOLERANCE), 1, ages[t] + 1)
        load = max(load, np.bincount(association + 1, demands, 2)[1:].max())
        if config.scheduled and np.isnan(phases).all():
            phases = fill_ideal_phases(instance.devices, orbits, association, np.empty(config.num_devices))
        for k in range(0 if np.isnan(phases).all() else config.num_uavs):
            own, wrapped = demands[association == k], phases[association == k] % (2 * np.pi)
            order = wrapped.argsort()
            overlap = max(overlap, worst_overlap(record, wrapped[order], own[order]))
    savings, served = linked * saving(record, demands, powers), ages[1:] == 1
    waiting = ~served[-1]  # a wait that is still open counts as one update
    mean_waits = (config.num_steps + waiting) / (served.sum(axis=0) + waiting)
    low, high = orbit_bounds(config)
    beyond = np.maximum(low - plan.orbits, plan.orbits - high).max(axis=(0, 1), initial=0.0)
    return {
        "objective": savings.sum(axis=1).mean(),
        "violations": {
            "center": beyond[:2].max(),
            "altitude": beyond[2],
            "radius": beyond[3],
            "capacity": max(0.0, load - config.capacity),  # Eq. 8c
            "power": max(0.0, powers.max() - config.max_power),  # Eq. 8f
            "overlap": overlap,
        },
        "weighted_savings": (savings * freshness_weight(record, ages[:-1])).sum(axis=1).mean(),
        "jain_index": mean_waits.mean() ** 2 / (mean_waits**2).mean(),
        "served_share": served.mean(),
        "mean_age": ages[1:].mean(),
    }
