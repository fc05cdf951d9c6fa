"""`best`: the joint optimisation at full power, from the straight flight and from eight that weave about it."""

import numpy as np

from uavgym.baselines.reliability import jom
from uavgym.baselines.reliability.city import best as city_best
from uavgym.baselines.reliability.programme import Programme
from uavgym.core.layout import Array
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: jom.Budget) -> Plan:
    if config.has_city:
        return city_best.solve(config, instance, rng)

    full_power = Programme(config, instance, options.iterations, free_power=False)
    ends = [full_power.least_energy(full_power.start(sideways)) for sideways in _weaves(config)]
    sound = [end for end in ends if end.converged and full_power.meets_threshold(end.x)]
    if not sound:
        return jom.solve(config, instance, rng, jom.Options(iterations=options.iterations), free_power=False)
    winner = min(sound, key=lambda end: end.value).x

    # Full power is optimal while the threshold binds. Where it does not, freeing the power saves a few joules.
    free_power = Programme(config, instance, options.iterations)
    end = free_power.least_energy(free_power.adopt(full_power, winner))
    is_sound = end.converged and free_power.meets_threshold(end.x)
    if is_sound and free_power.energy(end.x)[0] < full_power.energy(winner)[0]:
        return free_power.plan(end.x)
    return full_power.plan(winner)


def _weaves(config: Config) -> list[Array]:
    """The sideways velocities of the starts: none, and one to four bends that begin to either side."""
    num_inner = config.num_steps - 1
    phases = np.pi * (np.arange(num_inner) + 0.5) / num_inner

    weaves = [np.zeros(num_inner)]
    for bends in range(1, 5):
        weave = 0.6 * config.max_velocity * np.cos(bends * phases)
        weaves += [weave, -weave]
    return weaves
