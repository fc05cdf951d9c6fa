"""One cycle of `gathering` as the solvers see it, and the plan that cycles add up to."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uavgym.core.layout import Array
from uavgym.physics.geometry import from_unit, to_unit
from uavgym.scenarios.gathering import link, model, shield
from uavgym.scenarios.gathering.association import associate
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.model import Plan
from uavgym.scenarios.gathering.scheduling import schedule


class Cycle(NamedTuple):
    """A row of the plan. Under ideal scheduling the phases are NaN."""

    orbits: Array
    association: Array
    phases: Array


def only(instance: Instance, chosen: Array) -> Instance:
    """The instance with just the devices that a mask or a list of indices picks."""
    return instance._replace(devices=instance.devices[chosen], demands=instance.demands[chosen])


def snap(config: Config, orbits: Array) -> Array:
    """The nearest orbits that a float32 action can give, so that what is derived from them replays exactly."""
    snapped = np.empty_like(orbits)
    for i, (low, high) in enumerate(zip(*model.orbit_bounds(config), strict=True)):
        action = to_unit(orbits[:, i].clip(low, high), low, high).astype(np.float32)
        snapped[:, i] = from_unit(action.astype(float), low, high)
    return snapped


def profits(config: Config, instance: Instance, orbits: Array) -> Array:
    """What each device would save with each UAV, [K, M] in J. A device that is out of reach saves 0."""
    powers = np.empty((len(orbits), config.num_devices))
    for orbit, row in zip(orbits, powers, strict=True):
        link.fill_orbit_powers(config.record, instance, orbit, row)
    return model.saving(config.record, instance.demands, powers)


def auto_association(config: Config, instance: Instance, orbits: Array, weights: Array) -> Array:
    """The environment's own rule."""
    association = np.empty(config.num_devices, np.int16)
    return associate(config.record, instance, orbits, weights, association, np.empty(config.num_devices))


def settle(config: Config, instance: Instance, orbits: Array, association: Array, phases: Array | None = None) -> Cycle:
    """A cycle without the links that need more than `max_power`, which ILB and Eq. 28 both ignore."""
    if phases is None:
        phases = np.full(config.num_devices, np.nan)
    cycle = Cycle(orbits, association.copy(), phases)
    shield.drop_failed(config.record, _link_powers(config, instance, cycle), cycle.association)
    return cycle


def scheduled(config: Config, instance: Instance, cycle: Cycle) -> Cycle:
    """A cycle with the phases of Eq. 28."""
    phases = schedule(config.record, instance, cycle.orbits, cycle.association, np.empty(config.num_devices))
    return settle(config, instance, cycle.orbits, cycle.association, phases)


def as_asked(config: Config, instance: Instance, cycle: Cycle) -> Cycle:
    """A cycle for the problem of the config: with the phases of Eq. 28 if that is the collision-free one."""
    return scheduled(config, instance, cycle) if config.scheduled else cycle


def weighted_savings(config: Config, instance: Instance, weights: Array, cycle: Cycle) -> float:
    savings = model.saving(config.record, instance.demands, _link_powers(config, instance, cycle))
    return float((weights * savings) @ (cycle.association >= 0))


def _link_powers(config: Config, instance: Instance, cycle: Cycle) -> Array:
    return link.fill_link_powers(config.record, instance, *cycle, np.empty(len(instance.devices)))


def repeat(config: Config, cycle: Cycle) -> Plan:
    """The plan that flies one cycle again and again."""
    return Plan(*(array[None].repeat(config.num_steps, axis=0) for array in cycle))


def unroll(config: Config, decide: Callable[[Array], Cycle]) -> Plan:
    """Decide each cycle from the devices' weights of Eq. 29. Without freshness, one decision serves all cycles."""
    if not config.freshness:
        return repeat(config, decide(np.ones(config.num_devices)))

    ages = np.ones(config.num_devices)
    cycles = []
    for _ in range(config.num_steps):
        cycle = decide(model.freshness_weight(config.record, ages))
        ages = np.where(cycle.association >= 0, 1, ages + 1)
        cycles.append(cycle)
    return Plan(*(np.array(rows) for rows in zip(*cycles, strict=True)))


def plan_for_orbits(config: Config, instance: Instance, orbits: Array) -> Plan:
    """What the environment makes of the same orbits in every cycle, when it associates and schedules by itself."""

    def decide(weights: Array) -> Cycle:
        association = auto_association(config, instance, orbits, weights)
        return as_asked(config, instance, settle(config, instance, orbits, association))

    return unroll(config, decide)
