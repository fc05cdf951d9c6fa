"""The schemes of the paper's Sec. VII: an association (random or MES) with orbits (K-means or ILB)."""

import numpy as np

from uavgym.baselines.gathering import ilb, mes
from uavgym.baselines.gathering.cycle import (
    Cycle,
    as_asked,
    plan_for_orbits,
    profits,
    repeat,
    scheduled,
    settle,
    snap,
    unroll,
)
from uavgym.core.config import Settings
from uavgym.core.layout import Array
from uavgym.scenarios.gathering import model, shield
from uavgym.scenarios.gathering.anchors import lloyd
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.model import Plan

_START = 150.0  # m; the height and radius of K-means orbits
_ALTERNATIONS = 5
_FRESHNESS = 0.5  # of `mes-ilb-fresh`, if the config has none


def random_kmeans(config: Config, instance: Instance, rng: np.random.Generator, options: Settings) -> Plan:
    orbits = kmeans_orbits(config, instance, rng)
    cycle = settle(config, instance, orbits, _associate_randomly(config, instance, orbits, rng))
    return repeat(config, as_asked(config, instance, cycle))


def mes_kmeans(config: Config, instance: Instance, rng: np.random.Generator, options: Settings) -> Plan:
    orbits = kmeans_orbits(config, instance, rng)
    cycle = settle(config, instance, orbits, associate(config, instance, orbits))
    return repeat(config, as_asked(config, instance, cycle))


def random_ilb(config: Config, instance: Instance, rng: np.random.Generator, options: ilb.Options) -> Plan:
    orbits = kmeans_orbits(config, instance, rng)
    association = _associate_randomly(config, instance, orbits, rng)
    cycle = _balanced(config, instance, orbits, association, options)
    return repeat(config, as_asked(config, instance, cycle))


def mes_ilb(config: Config, instance: Instance, rng: np.random.Generator, options: ilb.Options) -> Plan:
    cycle = mes_ilb_cycle(config, instance, rng, options)
    return repeat(config, as_asked(config, instance, cycle))


def mes_ilb_orbits(config: Config, instance: Instance, rng: np.random.Generator, options: ilb.Options) -> Plan:
    """The paper's orbits on an agent's terms: the environment associates the devices anew for them."""
    return plan_for_orbits(config, instance, mes_ilb_cycle(config, instance, rng, options).orbits)


def mes_ilb_scheduled(config: Config, instance: Instance, rng: np.random.Generator, options: ilb.Options) -> Plan:
    return repeat(config, scheduled(config, instance, mes_ilb_cycle(config, instance, rng, options)))


def greedy_conflict(config: Config, instance: Instance, rng: np.random.Generator, options: ilb.Options) -> Plan:
    """Every device keeps its ideal phase. By falling demand, each stays if it overlaps none that did."""
    orbits, association, phases = cycle = mes_ilb_cycle(config, instance, rng, options)
    model.fill_ideal_phases(instance.devices, orbits, association, phases)
    shield.drop_collisions(config.record, instance.demands, phases, 1 / instance.demands, association)
    return repeat(config, cycle)


def mes_ilb_fresh(config: Config, instance: Instance, rng: np.random.Generator, options: ilb.Options) -> Plan:
    """Sec. VI-B."""
    orbits = mes_ilb_cycle(config, instance, rng, options, _ALTERNATIONS).orbits

    def decide(weights: Array) -> Cycle:
        association = associate(config, instance, orbits, weights)
        return as_asked(config, instance, settle(config, instance, orbits, association))

    return unroll(config.replace(freshness=config.freshness or _FRESHNESS), decide)


def mes_ilb_cycle(
    config: Config, instance: Instance, rng: np.random.Generator, options: ilb.Options, alternations: int = 1
) -> Cycle:
    orbits = kmeans_orbits(config, instance, rng)
    for _ in range(alternations):
        cycle = _balanced(config, instance, orbits, associate(config, instance, orbits), options)
        orbits = cycle.orbits
    return cycle


def kmeans_orbits(config: Config, instance: Instance, rng: np.random.Generator) -> Array:
    """Orbits round the centres of unweighted K-means, seeded by k-means++."""
    devices, orbits = instance.devices, np.full((config.num_uavs, 4), _START)
    centers, squares = np.empty((config.num_uavs, 2)), np.ones(len(devices))
    for k in range(config.num_uavs):
        centers[k] = devices[rng.choice(len(devices), p=squares / squares.sum())]
        squares = np.minimum(squares if k else np.inf, ((devices - centers[k]) ** 2).sum(axis=1) + 1e-12)
    lloyd(devices, np.ones_like(instance.demands), centers, 100)
    orbits[:, :2] = centers
    return snap(config, orbits)


def associate(config: Config, instance: Instance, orbits: Array, weights: Array | float = 1.0) -> Array:
    return mes.associate(weights * profits(config, instance, orbits), instance.demands, config.capacity)


def _associate_randomly(config: Config, instance: Instance, orbits: Array, rng: np.random.Generator) -> Array:
    """In random order, each device joins the nearest centre if that UAV is in reach and has room."""
    nearest = np.linalg.norm(instance.devices - orbits[:, None, :2], axis=-1).argmin(axis=0)
    in_reach = profits(config, instance, orbits) > 0
    association, room = np.full(config.num_devices, -1, np.int16), np.full(config.num_uavs, config.capacity)
    for m in rng.permutation(config.num_devices):
        if in_reach[nearest[m], m] and instance.demands[m] <= room[nearest[m]]:
            association[m] = nearest[m]
            room[nearest[m]] -= instance.demands[m]
    return association


def _balanced(config: Config, instance: Instance, orbits: Array, association: Array, options: ilb.Options) -> Cycle:
    orbits, _ = ilb.balance(config, instance, orbits, association, options)
    return settle(config, instance, snap(config, orbits), association)
