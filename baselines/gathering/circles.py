"""A search for orbits at the lowest height: redraw one, then alternate association and circle fitting."""

import math

import numpy as np

from uavgym.baselines.gathering.ilb import load_weight
from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.engine.streams import Stream, integer, polar, uniform
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip, copy, norm
from uavgym.scenarios.gathering import model, rules
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance

_ALTERNATIONS = 12


@kernel
def search(config: Config, instance: Instance, weights: Array, orbits: Array, rng: Stream, redraws: int) -> float:
    """Improve `orbits` in place, and return their weighted savings."""
    most, trial = _refine(config, instance, weights, orbits), orbits.copy()
    for _ in range(redraws):
        copy(orbits.reshape(-1), trial.reshape(-1))
        orbit, m = trial[integer(rng, 0, len(orbits) - 1)], integer(rng, 0, config.num_devices - 1)
        radius = uniform(rng, config.min_radius, config.max_radius)
        dx, dy = polar(rng, radius)  # a circle through one device
        _set(config, orbit, instance.devices[m, 0] + dx, instance.devices[m, 1] + dy, radius)
        value = _refine(config, instance, weights, trial)
        if value > most:
            most = value
            copy(trial.reshape(-1), orbits.reshape(-1))
    return most


@kernel
def _refine(config: Config, instance: Instance, weights: Array, orbits: Array) -> float:
    powers, association = np.empty(config.num_devices), np.empty(config.num_devices, np.int16)
    most, trial = -math.inf, orbits.copy()
    for _ in range(_ALTERNATIONS):
        rules.associate(config, instance, trial, weights, association, powers)
        value = 0.0
        for m in range(config.num_devices):
            if association[m] >= 0:
                value += weights[m] * model.saving(config, instance.demands[m], powers[m])
        if value <= most * (1 + 1e-6):
            break
        most = value
        copy(trial.reshape(-1), orbits.reshape(-1))
        for k in range(len(trial)):
            _fit(config, instance, weights, association, k, trial[k])
    return most


@kernel
def _fit(config: Config, instance: Instance, weights: Array, association: Array, uav: int, orbit: Array) -> None:
    """A damped Gauss-Newton step on the centre and radius, for the weighted squares of the ideal offsets."""
    system = np.zeros((3, 4))
    for m in range(config.num_devices):
        if association[m] == uav:
            dx, dy = instance.devices[m, 0] - orbit[0], instance.devices[m, 1] - orbit[1]
            length = max(norm(dx, dy), 1e-9)
            row = dx / length, dy / length, 1.0, length - orbit[3]
            weight = load_weight(config, weights[m] * instance.demands[m], row[3], orbit[2])
            for i in range(3):
                for j in range(4):
                    system[i, j] += weight * row[i] * row[j]
    damping = 1e-4 * system[2, 2] + 1e-300
    for i in range(3):
        system[i, i] += damping
    _eliminate(system, 0, 1)
    _eliminate(system, 1, 0)
    # The best centre is linear in the radius, which can thus be held to its range first.
    _eliminate(system, 0, 2)
    _eliminate(system, 1, 2)
    radius = clip(orbit[3] + system[2, 3] / system[2, 2], config.min_radius, config.max_radius)
    x = orbit[0] + (system[0, 3] - system[0, 2] * (radius - orbit[3])) / system[0, 0]
    y = orbit[1] + (system[1, 3] - system[1, 2] * (radius - orbit[3])) / system[1, 1]
    _set(config, orbit, x, y, radius)


@inline
def _eliminate(system: Array, pivot: int, row: int) -> None:
    factor = system[row, pivot] / system[pivot, pivot]
    for j in range(4):
        system[row, j] -= factor * system[pivot, j]


@inline
def _set(config: Config, orbit: Array, x: float, y: float, radius: float) -> None:
    orbit[0], orbit[1] = clip(x, 0.0, config.area_size), clip(y, 0.0, config.area_size)
    orbit[2], orbit[3] = config.min_altitude, radius
