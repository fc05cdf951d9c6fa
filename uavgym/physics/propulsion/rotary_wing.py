"""The power of a rotary-wing UAV in level flight (Zeng, Xu and Zhang 2019), with its derivatives.

The power is the sum of three parts. The blades' profile power and the fuselage's parasitic power grow with the
speed, and the induced power falls with it. So a UAV needs the least power at some speed above zero.
"""

from typing import Protocol, TypeVar

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import Number

__all__ = [
    "Rotorcraft",
    "endurance_speed",
    "induced_ratio",
    "induced_tangent",
    "parasitic_coefficient",
    "power",
    "power_slope",
    "speed_at_power",
]

Affine = TypeVar("Affine")  # an array, or an expression in a solver's variables

_SPEED_TOLERANCE = 1e-4  # m/s


class Rotorcraft(Protocol):
    """What the model reads from a config. Kernels take the config's `record`."""

    @property
    def blade_power(self) -> float:
        """The blades' profile power in hover, in W."""

    @property
    def induced_power(self) -> float:
        """The induced power in hover, in W."""

    @property
    def tip_speed(self) -> float:
        """The speed of a blade's tip, in m/s."""

    @property
    def induced_speed(self) -> float:
        """The mean induced speed in hover, v0, in m/s."""

    @property
    def parasitic_coefficient(self) -> float:
        """The parasitic power over the cube of the speed, from the function of this name."""

    @property
    def max_speed(self) -> float:
        """The fastest flight, in m/s."""


def parasitic_coefficient(drag_ratio: float, air_density: float, solidity: float, disc_area: float) -> float:
    """The parasitic power over the cube of the speed, in kg/m."""
    return drag_ratio * air_density * solidity * disc_area / 2


@inline
def induced_ratio(config: Rotorcraft, speed: Number) -> Number:
    """The induced power over that in hover: ς = √(√(1 + y²) − y), in a form that does not cancel."""
    y = speed**2 / (2 * config.induced_speed**2)
    return 1 / np.sqrt(np.sqrt(1 + y * y) + y)


@inline
def power(config: Rotorcraft, speed: Number) -> Number:
    """The power in W at a speed in m/s, or at each of an array of speeds."""
    blade = config.blade_power * (1 + 3 * speed**2 / config.tip_speed**2)
    return blade + config.parasitic_coefficient * speed**3 + config.induced_power * induced_ratio(config, speed)


@inline
def power_slope(config: Rotorcraft, speed: Number) -> Number:
    """The derivative of `power` in the speed, in W per m/s."""
    blade = 6 * config.blade_power * speed / config.tip_speed**2
    parasitic = 3 * config.parasitic_coefficient * speed**2

    ratio = induced_ratio(config, speed)
    ratio_slope = -speed * ratio**3 / (config.induced_speed**2 * (1 + ratio**4))  # from 1/ς² = ς² + v²/v0²
    return blade + parasitic + config.induced_power * ratio_slope


def induced_tangent(
    config: Rotorcraft, ratios: Array, squared_speeds: Array, ratio_products: Affine, velocity_products: Affine
) -> Affine:
    """The tangent of ς² + |v|²/v0² at a known flight, for successive convex approximation.

    The induced ratio ς solves 1/ς² = ς² + |v|²/v0². The tangent lies below the right side, so any ς whose
    1/ς² is at most the tangent overstates the induced power. That constraint is convex.

    Args:
        config: The rotorcraft.
        ratios: The induced ratio in each slot of the known flight.
        squared_speeds: The square of its speed in each slot.
        ratio_products: The known ratio times the new one.
        velocity_products: The inner product of the known velocity and the new one.
    """
    ratio_part = 2 * ratio_products - ratios**2  # type: ignore[operator]
    velocity_part = 2 * velocity_products - squared_speeds  # type: ignore[operator]
    return ratio_part + velocity_part / config.induced_speed**2


@kernel
def endurance_speed(config: Rotorcraft) -> float:
    """The speed up to `max_speed` that takes the least power, by ternary search."""
    low = 0.0
    high = config.max_speed
    while high - low > _SPEED_TOLERANCE:
        third = (high - low) / 3
        if power(config, low + third) < power(config, high - third):
            high -= third
        else:
            low += third
    return (low + high) / 2


@kernel
def speed_at_power(config: Rotorcraft, budget: float, slowest: float) -> float:
    """The highest speed up to `max_speed` that takes at most `budget` watts, or `slowest` if none does.

    `slowest` is the `endurance_speed`.
    """
    return speed_from_guess(config, budget, slowest, config.max_speed)


@inline
def speed_from_guess(config: Rotorcraft, budget: float, slowest: float, guess: float) -> float:
    """`speed_at_power` by Newton's steps from `guess`.

    Above `slowest` the power rises and is convex, so all steps but the first fall straight towards the answer.
    """
    if power(config, slowest) >= budget:
        return slowest

    speed = guess if slowest + _SPEED_TOLERANCE < guess < config.max_speed else config.max_speed
    while speed < config.max_speed or power(config, speed) > budget:
        step = (power(config, speed) - budget) / power_slope(config, speed)
        speed = min(speed - step, config.max_speed)
        if abs(step) < _SPEED_TOLERANCE:
            break
    return speed
