"""The equations of `gathering` (Kuo et al. 2021), and its score. Those of a link's power are in `link.py`."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import deferred, inline, kernel
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import Number
from uavgym.scenarios.cities.queries import COLLISION, intrusion
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.link import fill_link_powers, ideal_phase

POWER_TOLERANCE = 1e-6  # W
OVERLAP_TOLERANCE = 1e-5  # rad
_LENGTH_TOLERANCE = 1e-3  # m
_ORBIT_SIDES = 128  # of the polygon that stands for an orbit among buildings; it is within 0.03% of the radius
_MAX_EXPONENT = 30.0  # of a freshness weight, against overflow


class Plan(NamedTuple):
    orbits: Annotated[Array, Shape("num_steps", "num_uavs", 4, doc="x and y of the centre, height and radius, m")]
    association: Annotated[Array, Shape("num_steps", "num_devices", doc="A UAV's index, or -1", dtype=np.int16)]
    phases: Annotated[Array, Shape("num_steps", "num_devices", doc="Middle of each transmission, rad", absent=math.nan)]


def orbit_bounds(config: Config) -> tuple[Array, Array]:
    """Eq. 8e, with the centre inside the area."""
    low = np.array([0.0, 0.0, config.min_altitude, config.min_radius])
    high = np.array([config.area_size, config.area_size, config.max_altitude, config.max_radius])
    return low, high


def orbit_centers(config: Config, instance: Instance, plan: Plan, steps: int) -> Array:
    """Where each UAV has last circled. Before the first cycle, that is taken to be the middle of the area."""
    if steps == 0:
        return np.tile([config.area_size / 2, config.area_size / 2, config.min_altitude], (config.num_uavs, 1))
    return plan.orbits[steps - 1, :, :3]


@inline
def half_width(config: Config, demand: float) -> float:
    """Half of the arc, in rad, that a transmission takes."""
    return math.pi * demand / config.capacity


@inline
def saving(config: Config, demand: Number, power: Number) -> Number:
    """A term of Eq. 8a, in J."""
    return demand * (config.step_duration / config.capacity) * np.maximum(config.max_power - power, 0.0)


@inline
def freshness_weight(config: Config, age: Number) -> Number:
    """Eq. 29."""
    return np.exp(np.minimum(config.freshness * age, _MAX_EXPONENT))


@kernel
def fill_ideal_phases(devices: Array, orbits: Array, association: Array, phases: Array) -> Array:
    """The phase of the nearest pass for associated devices, and 0 for the others."""
    for m in range(len(devices)):
        phases[m] = 0.0
        if association[m] >= 0:
            phases[m] = ideal_phase(orbits[association[m]], devices[m, 0], devices[m, 1])
    return phases


@kernel
def worst_overlap(config: Config, phases: Array, demands: Array) -> float:
    """Eqs. 28b-c over all pairs of one UAV's devices, which come sorted by their phases in [0, 2π)."""
    worst = 0.0
    latest_end = -math.inf
    earliest_start = math.inf
    for i in range(len(phases)):
        start = phases[i] - half_width(config, demands[i])
        end = phases[i] + half_width(config, demands[i])
        worst = max(worst, latest_end - start, end - earliest_start - 2 * math.pi)

        latest_end = max(latest_end, end)
        earliest_start = min(earliest_start, start)
    return worst


@deferred
def orbit_intrusion(config: Config, draws: Array, orbits: Array) -> float:
    """How far any of some orbits passes below a roof of the city, in m."""
    worst = 0.0
    for k in range(len(orbits)):
        x, y, height, radius = orbits[k, 0], orbits[k, 1], orbits[k, 2], orbits[k, 3]
        last = x + radius, y, height
        for side in range(1, _ORBIT_SIDES + 1):
            angle = 2 * math.pi * side / _ORBIT_SIDES
            corner = x + radius * math.cos(angle), y + radius * math.sin(angle), height
            worst = max(worst, intrusion(config, draws, last, corner))
            last = corner
    return worst


def tolerances(config: Config, instance: Instance) -> dict[str, float]:
    limits = {
        "center": _LENGTH_TOLERANCE,
        "altitude": _LENGTH_TOLERANCE,
        "radius": _LENGTH_TOLERANCE,
        "capacity": 1e-6,
        "power": POWER_TOLERANCE,
        "overlap": OVERLAP_TOLERANCE,
    }
    if config.has_city:
        limits[COLLISION] = 0.0
    return limits


def score(config: Config, instance: Instance, plan: Plan) -> dict[str, Any]:
    if plan.association.min() < -1 or plan.association.max() >= config.num_uavs:
        raise InputError(f"plan['association'] must hold -1 or a UAV's index below num_uavs={config.num_uavs}")

    record = config.record
    powers = np.empty(plan.association.shape)
    for t, (orbits, association, phases) in enumerate(zip(*plan, strict=True)):
        fill_link_powers(record, instance, orbits, association, phases, powers[t])

    linked = plan.association >= 0
    savings = linked * saving(record, instance.demands, powers)
    served = linked & (powers <= config.max_power + POWER_TOLERANCE)

    ages = np.ones((config.num_steps + 1, config.num_devices))
    for t in range(config.num_steps):
        ages[t + 1] = np.where(served[t], 1, ages[t] + 1)

    return {
        "objective": savings.sum(axis=1).mean(),
        "violations": _violations(config, instance, plan, powers),
        "weighted_savings": (savings * freshness_weight(record, ages[:-1])).sum(axis=1).mean(),
        "jain_index": _jain_index(served),
        "served_share": served.mean(),
        "mean_age": ages[1:].mean(),
    }


def _violations(config: Config, instance: Instance, plan: Plan, powers: Array) -> dict[str, float]:
    low, high = orbit_bounds(config)
    beyond = np.maximum(low - plan.orbits, plan.orbits - high).max(axis=(0, 1), initial=0.0)

    load = 0.0
    for association in plan.association:
        loads = np.bincount(association + 1, instance.demands, minlength=2)  # the first is that of no UAV
        load = max(load, loads[1:].max())

    violations = {
        "center": beyond[:2].max(),
        "altitude": beyond[2],
        "radius": beyond[3],
        "capacity": max(0.0, load - config.capacity),  # Eq. 8c
        "power": max(0.0, powers.max() - config.max_power),  # Eq. 8f
        "overlap": max(_cycle_overlap(config, instance, *cycle) for cycle in zip(*plan, strict=True)),
    }
    if config.has_city:
        violations[COLLISION] = orbit_intrusion(config.record, instance.channel_draws, plan.orbits.reshape(-1, 4))
    return violations


def _cycle_overlap(config: Config, instance: Instance, orbits: Array, association: Array, phases: Array) -> float:
    """Without phases every device sends at the nearest pass, which only ideal scheduling allows to all at once."""
    if np.isnan(phases).all():
        if not config.scheduled:
            return 0.0
        phases = fill_ideal_phases(instance.devices, orbits, association, np.empty(config.num_devices))

    worst = 0.0
    for k in range(config.num_uavs):
        own = association == k
        own_phases = phases[own] % (2 * np.pi)
        order = own_phases.argsort()
        worst = max(worst, worst_overlap(config.record, own_phases[order], instance.demands[own][order]))
    return worst


def _jain_index(served: Array) -> float:
    """The fairness of the devices' mean waits. A wait that is still open at the end counts as one update."""
    waiting = ~served[-1]
    mean_waits = (len(served) + waiting) / (served.sum(axis=0) + waiting)
    return mean_waits.mean() ** 2 / (mean_waits**2).mean()
