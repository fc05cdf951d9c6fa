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
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.groups import k_means
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.model import Plan

_START = 150.0  # m; the height and radius of K-means orbits
_K_MEANS_ROUNDS = 100
_ALTERNATIONS = 5  # of MES and ILB in `mes-ilb-fresh`
_FRESHNESS = 0.5  # of `mes-ilb-fresh`, if the config has none


def random_kmeans(config: Config, instance: Instance, rng: np.random.Generator, options: Settings) -> Plan:
    orbits = kmeans_orbits(config, instance, rng)
    association = _associate_randomly(config, instance, orbits, rng)
    cycle = settle(config, instance, orbits, association)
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
    cycle = mes_ilb_cycle(config, instance, rng, options)
    return plan_for_orbits(config, instance, cycle.orbits)


def mes_ilb_scheduled(config: Config, instance: Instance, rng: np.random.Generator, options: ilb.Options) -> Plan:
    cycle = mes_ilb_cycle(config, instance, rng, options)
    return repeat(config, scheduled(config, instance, cycle))


def greedy_conflict(config: Config, instance: Instance, rng: np.random.Generator, options: ilb.Options) -> Plan:
    """Every device keeps its ideal phase. By falling demand, each stays if it overlaps none that did."""
    cycle = mes_ilb_cycle(config, instance, rng, options)
    model.fill_ideal_phases(instance.devices, cycle.orbits, cycle.association, cycle.phases)
    shield.drop_collisions(config.record, instance.demands, cycle.phases, 1 / instance.demands, cycle.association)
    return repeat(config, cycle)


def mes_ilb_fresh(config: Config, instance: Instance, rng: np.random.Generator, options: ilb.Options) -> Plan:
    """Sec. VI-B: the orbits stay, and MES runs in each cycle on the profits weighted by Eq. 29."""
    orbits = mes_ilb_cycle(config, instance, rng, options, _ALTERNATIONS).orbits

    def decide(weights: Array) -> Cycle:
        association = associate(config, instance, orbits, weights)
        return as_asked(config, instance, settle(config, instance, orbits, association))

    return unroll(config.replace(freshness=config.freshness or _FRESHNESS), decide)


def mes_ilb_cycle(
    config: Config, instance: Instance, rng: np.random.Generator, options: ilb.Options, alternations: int = 1
) -> Cycle:
    """MES and then ILB from the K-means orbits, under ideal scheduling."""
    orbits = kmeans_orbits(config, instance, rng)
    for _ in range(alternations):
        association = associate(config, instance, orbits)
        cycle = _balanced(config, instance, orbits, association, options)
        orbits = cycle.orbits
    return cycle


def kmeans_orbits(config: Config, instance: Instance, rng: np.random.Generator) -> Array:
    """Orbits round the centres of unweighted K-means, seeded by k-means++."""
    devices = instance.devices
    centers = np.empty((config.num_uavs, 2))
    odds = np.ones(len(devices))  # after the first draw, the squared distance to the nearest centre
    for k in range(config.num_uavs):
        centers[k] = devices[rng.choice(len(devices), p=odds / odds.sum())]
        squares = ((devices - centers[k]) ** 2).sum(axis=1) + 1e-12
        odds = np.minimum(odds, squares) if k else squares
    k_means(devices, np.ones_like(instance.demands), centers, _K_MEANS_ROUNDS)

    orbits = np.full((config.num_uavs, 4), _START)
    orbits[:, :2] = centers
    return snap(config, orbits)


def associate(config: Config, instance: Instance, orbits: Array, weights: Array | float = 1.0) -> Array:
    """The association of MES for these orbits."""
    return mes.associate(weights * profits(config, instance, orbits), instance.demands, config.capacity)


def _associate_randomly(config: Config, instance: Instance, orbits: Array, rng: np.random.Generator) -> Array:
    """In random order, each device joins the nearest centre if that UAV is in reach and has room."""
    nearest = np.linalg.norm(instance.devices - orbits[:, None, :2], axis=-1).argmin(axis=0)
    in_reach = profits(config, instance, orbits) > 0

    association = np.full(config.num_devices, -1, np.int16)
    room = np.full(config.num_uavs, config.capacity)
    for m in rng.permutation(config.num_devices):
        k = nearest[m]
        if in_reach[k, m] and instance.demands[m] <= room[k]:
            association[m] = k
            room[k] -= instance.demands[m]
    return association


def _balanced(config: Config, instance: Instance, orbits: Array, association: Array, options: ilb.Options) -> Cycle:
    """The cycle after ILB has moved the orbits for this association."""
    orbits, _ = ilb.balance(config, instance, orbits, association, options)
    return settle(config, instance, snap(config, orbits), association)
