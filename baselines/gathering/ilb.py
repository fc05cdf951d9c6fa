"""ILB, the paper's Algorithm 2: each UAV moves its orbit so that its devices need the least power."""

import math

import numpy as np
from pydantic import Field

from uavgym.core.config import Settings
from uavgym.core.engine.compiling import inline, kernel, simd
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip, norm
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.model import required_power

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
    orbits, iterations = orbits.copy(), np.zeros(len(orbits), int)
    for k, orbit in enumerate(orbits):
        devices, demands = (array[association == k] for array in instance)
        while len(devices) and iterations[k] < options.iterations:
            before = orbit.copy()
            _move_center(config.record, devices, demands, orbit, options.step)
            orbit[2:] = _line_search(config.record, np.linalg.norm(devices - orbit[:2], axis=1), demands)
            iterations[k] += 1
            if np.linalg.norm(orbit - before) <= options.tolerance * np.linalg.norm(before):
                break
    return orbits, iterations


@inline
def load_weight(config: Config, demand: float, offset: float, height: float) -> float:
    """Ψ of Eq. 16, up to a constant factor."""
    return demand * required_power(config, abs(offset), height) / (offset * offset + height * height)


@kernel
def _move_center(config: Config, devices: Array, demands: Array, orbit: Array, step: float) -> None:
    """Eq. 21 at the rate step/ΣΨ. The printed rate, step/ΣΨ̃, is mostly negative and steps uphill."""
    pull_x = pull_y = total = 0.0
    for m in range(len(devices)):
        dx, dy = devices[m, 0] - orbit[0], devices[m, 1] - orbit[1]
        length = max(norm(dx, dy), 1e-9)
        weight = load_weight(config, demands[m], length - orbit[3], orbit[2])
        pull_x += weight * (1 - orbit[3] / length) * dx
        pull_y += weight * (1 - orbit[3] / length) * dy
        total += weight
    orbit[0] = clip(orbit[0] + step * pull_x / total, 0.0, config.area_size)
    orbit[1] = clip(orbit[1] + step * pull_y / total, 0.0, config.area_size)


@simd
def _line_search(config: Config, distances: Array, demands: Array) -> tuple[float, float]:
    """Eq. 26: the height and radius of least weighted power, on ever finer grids."""
    low_h, high_h, low_r, high_r = config.min_altitude, config.max_altitude, config.min_radius, config.max_radius
    least, height, radius = math.inf, low_h, low_r
    while True:
        step_h, step_r = (high_h - low_h) / _CELLS, (high_r - low_r) / _CELLS
        for cell in range((_CELLS + 1) ** 2):
            h, r, total = low_h + cell // (_CELLS + 1) * step_h, low_r + cell % (_CELLS + 1) * step_r, 0.0
            for m in range(len(distances)):
                total += demands[m] * required_power(config, abs(distances[m] - r), h)
            if total < least:
                least, height, radius = total, h, r
        if max(step_h, step_r) <= _RESOLUTION:
            return height, radius
        low_h, high_h = max(height - step_h, config.min_altitude), min(height + step_h, config.max_altitude)
        low_r, high_r = max(radius - step_r, config.min_radius), min(radius + step_r, config.max_radius)
