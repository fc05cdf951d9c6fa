"""A search for orbits at one height: redraw one orbit, then alternate association and circle fitting."""

import math

import numpy as np

from uavgym.baselines.gathering.ilb import load_weight
from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.engine.streams import Stream, integer, polar, uniform
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip, copy, norm
from uavgym.scenarios.gathering.association import associate
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.link import link_power
from uavgym.scenarios.gathering.model import saving

_ALTERNATIONS = 12
_LEAST_GAIN = 1e-6  # relative; an alternation that gains less is the last
_DAMPING = 1e-4


@kernel
def search(
    config: Config, instance: Instance, weights: Array, orbits: Array, height: float, rng: Stream, redraws: int
) -> float:
    """Improve `orbits` in place, and return their weighted savings."""
    most = _refine(config, instance, weights, orbits, height)
    trial = orbits.copy()
    for _ in range(redraws):
        copy(orbits.reshape(-1), trial.reshape(-1))

        # One UAV gets a random circle through a random device.
        orbit = trial[integer(rng, 0, len(orbits) - 1)]
        device = instance.devices[integer(rng, 0, config.num_devices - 1)]
        radius = uniform(rng, config.min_radius, config.max_radius)
        dx, dy = polar(rng, radius)
        _set_orbit(config, orbit, device[0] + dx, device[1] + dy, height, radius)

        savings = _refine(config, instance, weights, trial, height)
        if savings > most:
            most = savings
            copy(trial.reshape(-1), orbits.reshape(-1))
    return most


@kernel
def _refine(config: Config, instance: Instance, weights: Array, orbits: Array, height: float) -> float:
    """Associate and fit in turn while that gains. Leaves the best in `orbits`, and returns its weighted savings."""
    powers = np.empty(config.num_devices)
    association = np.empty(config.num_devices, np.int16)
    trial = orbits.copy()
    most = -math.inf

    for _ in range(_ALTERNATIONS):
        associate(config, instance, trial, weights, association, powers)
        savings = 0.0
        for m in range(config.num_devices):
            if association[m] >= 0:
                savings += weights[m] * saving(config, instance.demands[m], powers[m])
        if savings <= most * (1 + _LEAST_GAIN):
            break

        most = savings
        copy(trial.reshape(-1), orbits.reshape(-1))
        for k in range(len(trial)):
            system = _normal_equations(config, instance, weights, association, k, trial[k])
            _fit(config, system, trial[k], height)
    return most


@kernel
def _normal_equations(
    config: Config, instance: Instance, weights: Array, association: Array, uav: int, orbit: Array
) -> Array:
    """Gauss-Newton's system for the weighted squares of one UAV's ideal offsets.

    The unknowns are the changes of x, y and the radius. The right-hand side is the fourth column.
    """
    system = np.zeros((3, 4))
    for m in range(config.num_devices):
        if association[m] == uav:
            x, y = instance.devices[m, 0], instance.devices[m, 1]
            dx, dy = x - orbit[0], y - orbit[1]
            length = max(norm(dx, dy), 1e-9)
            offset = length - orbit[3]
            power = link_power(config, instance.channel_draws, orbit, x, y, math.nan)
            weight = load_weight(weights[m] * instance.demands[m], power, offset, orbit[2])

            row = dx / length, dy / length, 1.0, offset
            for i in range(3):
                for j in range(4):
                    system[i, j] += weight * row[i] * row[j]
    return system


@kernel
def _fit(config: Config, system: Array, orbit: Array, height: float) -> None:
    """Move `orbit` by the damped solution of its normal equations."""
    damping = _DAMPING * system[2, 2] + 1e-300
    for i in range(3):
        system[i, i] += damping

    _eliminate(system, 0, 1)
    _eliminate(system, 1, 0)
    _eliminate(system, 0, 2)
    _eliminate(system, 1, 2)

    # The best centre is linear in the radius, which can thus be held to its range first.
    radius = clip(orbit[3] + system[2, 3] / system[2, 2], config.min_radius, config.max_radius)
    growth = radius - orbit[3]
    x = orbit[0] + (system[0, 3] - system[0, 2] * growth) / system[0, 0]
    y = orbit[1] + (system[1, 3] - system[1, 2] * growth) / system[1, 1]
    _set_orbit(config, orbit, x, y, height, radius)


@inline
def _eliminate(system: Array, pivot: int, row: int) -> None:
    factor = system[row, pivot] / system[pivot, pivot]
    for j in range(4):
        system[row, j] -= factor * system[pivot, j]


@inline
def _set_orbit(config: Config, orbit: Array, x: float, y: float, height: float, radius: float) -> None:
    orbit[0] = clip(x, 0.0, config.area_size)
    orbit[1] = clip(y, 0.0, config.area_size)
    orbit[2] = height
    orbit[3] = radius
