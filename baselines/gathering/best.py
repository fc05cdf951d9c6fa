"""`best`: a search over orbits with the exact association or, when phases count, with packed schedules."""

from functools import partial

import numpy as np
from pydantic import Field
from scipy import optimize

from uavgym.baselines.gathering import circles, ilb, milp, packing, schemes
from uavgym.baselines.gathering.cycle import (
    Cycle,
    auto_association,
    only,
    profits,
    scheduled,
    settle,
    snap,
    unroll,
    weighted_savings,
)
from uavgym.baselines.gathering.rings import ring_orbits
from uavgym.core.config import Settings
from uavgym.core.engine.streams import Stream
from uavgym.core.layout import Array
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.model import Plan, orbit_bounds

_PACKINGS = 6
_HEIGHTS = 5  # that are tried under a user's channel


class Options(Settings):
    redraws: int = Field(
        default=600, ge=0, description="Redrawn orbits from each start; a quarter as many with freshness"
    )


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    paper = schemes.mes_ilb_cycle(config, instance, rng, ilb.Options())
    starts = [paper.orbits, ring_orbits(config)]
    redraws = options.redraws // 4 if config.freshness else options.redraws
    stream = rng.integers(1 << 63, size=1, dtype=np.uint64)

    def decide(weights: Array) -> Cycle:
        if config.scheduled:
            cycles = [scheduled(config, instance, paper)]
            cycles += [_pack(config, instance, weights, orbits) for orbits in starts]
        else:
            orbits = _search(config, instance, weights, starts, stream, redraws)
            cycles = [paper, *_finish(config, instance, weights, orbits)]
        return max(cycles, key=partial(weighted_savings, config, instance, weights))

    return unroll(config, decide)


def _search(
    config: Config, instance: Instance, weights: Array, starts: list[Array], stream: Stream, redraws: int
) -> Array:
    """The best orbits that a search from each start finds. Under the paper's law it keeps to the lowest height."""
    trials = [orbits.copy() for orbits in starts]
    search = partial(circles.search, config.record, instance, weights)
    savings = [search(orbits, config.min_altitude, stream, redraws) for orbits in trials]

    if config.has_own_channel:
        at_the_floor = trials[np.argmax(savings)]
        for height in np.linspace(config.min_altitude, config.max_altitude, _HEIGHTS)[1:]:
            raised = at_the_floor.copy()
            raised[:, 2] = height
            trials.append(raised)
            savings.append(search(raised, height, stream.copy(), redraws // _HEIGHTS))

    return snap(config, trials[np.argmax(savings)])


def _finish(config: Config, instance: Instance, weights: Array, orbits: Array) -> list[Cycle]:
    """The exact association for `orbits`, before and after they are polished for it, and the environment's rule."""
    association = milp.associate(weights * profits(config, instance, orbits), instance.demands, config.capacity)
    exact = settle(config, instance, orbits, association)
    by_rule = settle(config, instance, orbits, auto_association(config, instance, orbits, weights))
    return [exact, _polish(config, instance, weights, exact), by_rule]


def _pack(config: Config, instance: Instance, weights: Array, orbits: Array) -> Cycle:
    """Alternate between packing each UAV's cycle from the devices that no other has, and moving the orbits."""
    cycle = Cycle(orbits, np.full(config.num_devices, -1, np.int16), np.zeros(config.num_devices))
    for _ in range(_PACKINGS):
        orbits, association, phases = cycle
        for k, in_reach in enumerate(profits(config, instance, orbits) > 0):
            association[association == k] = -1
            free = np.flatnonzero(in_reach & (association < 0))
            chosen, chosen_phases = packing.pack(config, instance, weights, orbits[k], free)
            association[chosen] = k
            phases[chosen] = chosen_phases
        cycle = _polish(config, instance, weights, cycle)
    return cycle


def _polish(config: Config, instance: Instance, weights: Array, cycle: Cycle) -> Cycle:
    """L-BFGS on each orbit for its own devices. Its end is kept only if it scores higher."""
    orbits = cycle.orbits.copy()
    box = optimize.Bounds(*orbit_bounds(config))
    for k, orbit in enumerate(orbits):
        own = cycle.association == k
        if own.any():
            loss = partial(_loss, config, only(instance, own), weights[own], cycle.phases[own])
            orbit[:] = optimize.minimize(loss, orbit, method="L-BFGS-B", bounds=box, tol=1e-7).x

    polished = settle(config, instance, snap(config, orbits), cycle.association, cycle.phases)
    return max(cycle, polished, key=partial(weighted_savings, config, instance, weights))


def _loss(config: Config, instance: Instance, weights: Array, phases: Array, orbit: Array) -> float:
    """Minus what the devices of `instance` save with one orbit, in thousandths of the most that a UAV could."""
    cycle = Cycle(orbit[None], np.zeros(len(weights), np.int16), phases)
    most = weights.mean() * config.step_duration * config.max_power
    return -1e3 * weighted_savings(config, instance, weights, cycle) / most
