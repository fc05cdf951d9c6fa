"""`tour` and `straight`: two flights without a solver, both at full power with water-filled bits."""

import numpy as np

from uavgym.core.config import Settings
from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.scenarios.reliability import flight, link, pacing, shield
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan
from uavgym.scenarios.reliability.tour import best_tour, full_power_bits


def tour(config: Config, instance: Instance, rng: np.random.Generator, options: Settings) -> Plan:
    accelerations = best_tour(config.record, instance)
    return _at_full_power(config, instance, accelerations)


def straight(config: Config, instance: Instance, rng: np.random.Generator, options: Settings) -> Plan:
    accelerations = follow(config.record, instance, straight_velocities(config, instance))
    return _at_full_power(config, instance, accelerations)


def straight_velocities(config: Config, instance: Instance) -> Array:
    """The velocities of the flight that keeps one velocity between its two given ends."""
    way = instance.goal_position - instance.start_position
    return straight_between(config, way, instance.start_velocity, instance.goal_velocity)


def straight_between(config: Config, way: Array, first: Array, final: Array) -> Array:
    """`straight_velocities` for a way and its two end velocities."""
    num_inner = config.num_steps - 1
    cruise = (way / config.step_duration - (first + final) / 2) / num_inner
    return np.array([first, *[cruise] * num_inner, final])


@kernel
def follow(config: Config, instance: Instance, velocities: Array) -> Array:
    """The accelerations that follow `velocities` as closely as the shield allows."""
    accelerations = np.zeros((config.num_steps, 3))
    for axis in range(2):
        position = instance.start_position[axis]
        velocity = instance.start_velocity[axis]
        final = instance.goal_velocity[axis]

        for t in range(config.num_steps):
            way = instance.goal_position[axis] - position
            wanted = (velocities[t + 1, axis] - velocity) / config.step_duration
            acceleration = shield.limit_acceleration(config, config.num_steps - t, way, velocity, final, wanted)
            accelerations[t, axis] = acceleration
            position, velocity = flight.advance(config, position, velocity, acceleration)
    return accelerations


def _at_full_power(config: Config, instance: Instance, accelerations: Array) -> Plan:
    record = config.record
    powers = np.full(config.num_steps, config.max_power)
    scales, bits = full_power_bits(record, instance, accelerations)

    if config.has_city:  # a slot must not know the losses of later ones
        positions, _ = flight.integrate(record, instance, accelerations)
        guesses = np.log(link.paper_inverse_snrs(record, instance.base_stations, positions, powers))
        bits = pacing.paced_bits(record, scales, guesses, float(instance.min_reliability), float(instance.data_bits))
    return Plan(accelerations, powers, bits)
