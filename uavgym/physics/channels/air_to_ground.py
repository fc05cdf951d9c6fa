"""The probabilistic line-of-sight air-to-ground channel, with the excess loss averaged in dB."""

import math
from typing import Protocol

import numpy as np

from uavgym.core.engine.compiling import fused, inline
from uavgym.core.engine.fast_math import arctan2, exp
from uavgym.core.layout import Array
from uavgym.physics.units import NEPERS_PER_DB, SPEED_OF_LIGHT


class Surroundings(Protocol):
    """What the channel reads from a config: the line-of-sight curve and the two excess losses."""

    @property
    def los_a(self) -> float: ...
    @property
    def los_b(self) -> float: ...
    @property
    def eta_los_db(self) -> float: ...
    @property
    def eta_nlos_db(self) -> float: ...


def reference_loss(frequency: float) -> float:
    """The free-space loss at 1 m, as a ratio."""
    return (4 * math.pi * frequency / SPEED_OF_LIGHT) ** 2


@inline
def los_probability(config: Surroundings, elevation: float) -> float:
    """The chance of a line of sight to a UAV at an elevation in rad."""
    return 1 / (1 + config.los_a * exp(-config.los_b * (elevation * (180 / math.pi) - config.los_a)))


@inline
def excess_loss(config: Surroundings, los: float) -> float:
    """The loss on top of free space as a ratio, given the chance `los` of a line of sight."""
    return exp(NEPERS_PER_DB * (los * config.eta_los_db + (1 - los) * config.eta_nlos_db))


@inline
def link_loss(config: Surroundings, ground: float, height: float) -> float:
    """The excess loss to a UAV at `height`, a horizontal distance `ground` away."""
    return excess_loss(config, los_probability(config, arctan2(height, ground)))


@fused
def to_losses(config: Surroundings, elevations: Array) -> None:
    """Turn elevations into excess losses, in place. Two short loops run twice as fast as one long one."""
    for i in range(len(elevations)):
        elevations[i] = los_probability(config, elevations[i])
    for i in range(len(elevations)):
        elevations[i] = excess_loss(config, elevations[i])


@fused
def coverage_radii(config: Surroundings, heights: Array, free_range: float) -> Array:
    """How far along the ground a UAV at each height reaches, if a link in free space may be `free_range` long.

    Where it does not even reach the point below it, the radius is -1.
    """
    radii = np.zeros(len(heights))
    stride = free_range
    for _ in range(60):  # a bisection, to the last bit
        stride /= 2
        for i in range(len(heights)):
            if _reaches(config, radii[i] + stride, heights[i], free_range):
                radii[i] += stride

    for i in range(len(heights)):
        if radii[i] == 0:
            radii[i] = -1.0
    return radii


@inline
def _reaches(config: Surroundings, ground: float, height: float, free_range: float) -> bool:
    return (ground * ground + height * height) * link_loss(config, ground, height) <= free_range * free_range


@inline
def excess_loss_slope(config: Surroundings, los: float) -> float:
    """The derivative of the excess loss's logarithm in the elevation, per rad."""
    spread = NEPERS_PER_DB * (config.eta_los_db - config.eta_nlos_db)
    return spread * config.los_b * los * (1 - los) * (180 / math.pi)
