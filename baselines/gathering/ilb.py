"""ILB, the paper's Algorithm 2: each UAV moves its orbit so that its devices need the least power.

It writes a device's power as a weight times its squared distance. That needs only the power's value, so it works
under any channel.
"""

import math

import numpy as np
from pydantic import Field

from uavgym.baselines.gathering.cycle import only
from uavgym.core.config import Settings
from uavgym.core.engine.compiling import inline, kernel, simd
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip, norm
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.link import fill_orbit_powers, link_power

_RESOLUTION = 0.05  # m
_CELLS = 10  # along each side of a grid of the line search


class Options(Settings):
    step: float = Field(default=0.5, gt=0, le=1, description="The step size of Algorithm 2")
    tolerance: float = Field(default=1e-3, gt=0, description="The relative change of an orbit at which ILB stops")
    iterations: int = Field(default=100, ge=1, description="The most iterations for one UAV")


def balance(
    config: Config, instance: Instance, orbits: Array, association: Array, options: Options
) -> tuple[Array, Array]:
    """The new orbits, and the iterations that each UAV took. One without devices stays put."""
    orbits = orbits.copy()
    iterations = np.zeros(len(orbits), int)
    for k, orbit in enumerate(orbits):
        own = only(instance, association == k)
        while len(own.devices) and iterations[k] < options.iterations:
            before = orbit.copy()
            _move_center(config.record, own, orbit, options.step)
            orbit[2:] = _line_search(config.record, own, orbit)
            iterations[k] += 1
            if np.linalg.norm(orbit - before) <= options.tolerance * np.linalg.norm(before):
                break
    return orbits, iterations


@inline
def load_weight(demand: float, power: float, offset: float, height: float) -> float:
    """Ψ of Eq. 16, up to a constant factor."""
    return demand * power / (offset * offset + height * height)


@kernel
def _move_center(config: Config, instance: Instance, orbit: Array, step: float) -> None:
    """Eq. 21 at the rate step/ΣΨ. The printed rate, step/ΣΨ̃, is mostly negative and steps uphill."""
    pull_x, pull_y = 0.0, 0.0
    total = 0.0
    for m in range(len(instance.devices)):
        x, y = instance.devices[m, 0], instance.devices[m, 1]
        dx, dy = x - orbit[0], y - orbit[1]
        length = max(norm(dx, dy), 1e-9)
        power = link_power(config, instance.channel_draws, orbit, x, y, math.nan)
        weight = load_weight(instance.demands[m], power, length - orbit[3], orbit[2])

        pull = weight * (1 - orbit[3] / length)  # Ψ̃
        pull_x += pull * dx
        pull_y += pull * dy
        total += weight

    orbit[0] = clip(orbit[0] + step * pull_x / total, 0.0, config.area_size)
    orbit[1] = clip(orbit[1] + step * pull_y / total, 0.0, config.area_size)


@simd
def _line_search(config: Config, instance: Instance, orbit: Array) -> tuple[float, float]:
    """Eq. 26: the height and radius of least weighted power round the centre of `orbit`, on ever finer grids."""
    low_height, high_height = config.min_altitude, config.max_altitude
    low_radius, high_radius = config.min_radius, config.max_radius
    height, radius = low_height, low_radius
    least = math.inf
    trial = orbit.copy()
    powers = np.empty(len(instance.devices))

    while True:
        height_step = (high_height - low_height) / _CELLS
        radius_step = (high_radius - low_radius) / _CELLS
        for row in range(_CELLS + 1):
            for column in range(_CELLS + 1):
                trial[2] = low_height + row * height_step
                trial[3] = low_radius + column * radius_step
                fill_orbit_powers(config, instance, trial, powers)
                total = 0.0
                for m in range(len(powers)):
                    total += instance.demands[m] * powers[m]
                if total < least:
                    least = total
                    height, radius = trial[2], trial[3]

        if max(height_step, radius_step) <= _RESOLUTION:
            return height, radius

        low_height = max(height - height_step, config.min_altitude)
        high_height = min(height + height_step, config.max_altitude)
        low_radius = max(radius - radius_step, config.min_radius)
        high_radius = min(radius + radius_step, config.max_radius)
