"""The propulsion power of a fixed-wing UAV in level flight (Eq. 10 of Zhou et al. 2024).

    P = θ1 s³ + θ2 / s · (1 + |a|² / g²)

at the speed s and the acceleration a. It is infinite at rest, so every function needs s > 0.
"""

from typing import Protocol

from uavgym.core.engine.compiling import inline, kernel


class Airframe(Protocol):
    """What the model reads from a config: θ1 in kg/m, θ2 in W m/s, and g in m/s²."""

    @property
    def parasitic_coefficient(self) -> float: ...
    @property
    def induced_coefficient(self) -> float: ...
    @property
    def gravity(self) -> float: ...


@inline
def power(config: Airframe, speed: float, acceleration_squared: float) -> float:
    """The power in W at a speed in m/s, given |a|² in m²/s⁴."""
    parasitic = config.parasitic_coefficient * speed**3
    return parasitic + config.induced_coefficient / speed * _load(config, acceleration_squared)


@kernel
def speed_slope(config: Airframe, speed: float, acceleration_squared: float) -> float:
    """The derivative of the power in the speed."""
    induced = config.induced_coefficient / speed * _load(config, acceleration_squared)
    return 3 * config.parasitic_coefficient * speed**2 - induced / speed


@kernel
def speed_curvature(config: Airframe, speed: float) -> float:
    """The second derivative of the power in the speed, without acceleration."""
    return 6 * config.parasitic_coefficient * speed + 2 * config.induced_coefficient / speed**3


@kernel
def acceleration_slope(config: Airframe, speed: float, component: float) -> float:
    """The derivative of the power in one component of the acceleration."""
    return 2 * (config.induced_coefficient / speed) * component / config.gravity**2


@inline
def _load(config: Airframe, acceleration_squared: float) -> float:
    """The factor by which accelerating raises the induced power."""
    return 1 + acceleration_squared / config.gravity**2
