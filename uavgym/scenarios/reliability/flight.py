"""The motion of `reliability`, and the energy that it takes."""

import math
from typing import TypeAlias

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import copy
from uavgym.physics.propulsion import fixed_wing
from uavgym.scenarios.cities.queries import intrusion
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance

Track: TypeAlias = tuple[Array, Array]  # positions and velocities at the start of each slot, and after the last


@inline
def advance(config: Config, position: float, velocity: float, acceleration: float) -> tuple[float, float]:
    """Eq. 1 on one axis: the position and the velocity one slot later."""
    dt = config.step_duration
    return position + dt * velocity + dt * dt * acceleration / 2, velocity + dt * acceleration


@inline
def propulsion(config: Config, velocity: Array, acceleration: Array) -> float:
    """The propulsion energy of one slot: Eq. 10, as Eq. 11 adds it up."""
    return propulsion_of_squares(config, _squared_length(velocity), _squared_length(acceleration))


@inline
def propulsion_of_squares(config: Config, speed_squared: float, acceleration_squared: float) -> float:
    speed = max(math.sqrt(speed_squared), config.speed_floor)
    return config.energy_weight * fixed_wing.power(config, speed, acceleration_squared)


@inline
def _squared_length(vector: Array) -> float:
    return vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2


@kernel
def integrate(config: Config, instance: Instance, accelerations: Array) -> Track:
    """The track of a flight from the instance's start."""
    positions = np.empty((len(accelerations) + 1, 3))
    velocities = np.empty((len(accelerations) + 1, 3))
    copy(instance.start_position, positions[0])
    copy(instance.start_velocity, velocities[0])

    for t in range(len(accelerations)):
        for axis in range(3):
            positions[t + 1, axis], velocities[t + 1, axis] = advance(
                config, positions[t, axis], velocities[t, axis], accelerations[t, axis]
            )
    return positions, velocities


@kernel
def deepest_intrusion(config: Config, instance: Instance, positions: Array) -> float:
    """The most that a flight in a city passes below a roof, in m. Within a slot it is taken as straight."""
    deepest = 0.0
    for t in range(len(positions) - 1):
        deepest = max(deepest, intrusion(config, instance.channel_draws, positions[t], positions[t + 1]))
    return deepest
