"""Two flights without a solver, both at full power with water-filled bits."""

import numpy as np

from uavgym.core.config import Settings
from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.scenarios.reliability import flight, shield
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Settings) -> Plan:
    return _at_full_power(config, instance, flight.tour(config.record, instance)[0])


def straight(config: Config, instance: Instance, rng: np.random.Generator, options: Settings) -> Plan:
    return _at_full_power(config, instance, follow(config.record, instance, straight_velocities(config, instance)))


def straight_velocities(config: Config, instance: Instance) -> Array:
    """The one velocity that, between the two given ends, covers the way to the goal."""
    first, final = instance.start_velocity, instance.goal_velocity
    total = (instance.goal_position - instance.start_position) / config.step_duration - (first + final) / 2
    return np.array([first, *[total / (config.num_steps - 1)] * (config.num_steps - 1), final])


@kernel
def follow(config: Config, instance: Instance, velocities: Array) -> Array:
    """The accelerations that follow `velocities` as closely as the shield allows."""
    accelerations, dt = np.zeros((config.num_steps, 3)), config.step_duration
    for axis in range(2):
        position, velocity = instance.start_position[axis], instance.start_velocity[axis]
        for t in range(config.num_steps):
            way, wanted = instance.goal_position[axis] - position, (velocities[t + 1, axis] - velocity) / dt
            accelerations[t, axis] = shield.limit_acceleration(
                config, config.num_steps - t, way, velocity, instance.goal_velocity[axis], wanted
            )
            position, velocity = flight.advance(config, position, velocity, accelerations[t, axis])
    return accelerations


def _at_full_power(config: Config, instance: Instance, accelerations: Array) -> Plan:
    _, bits = flight.full_power_bits(config.record, instance, accelerations)
    return Plan(accelerations, np.full(config.num_steps, config.max_power), bits)
