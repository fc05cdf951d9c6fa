"""The motion of `reliability` at its default slot length, in plain NumPy."""

import numpy as np


def integrate(instance, accelerations):
    """Positions and velocities at the ends of all slots, the start first."""
    velocities = instance["start_velocity"] + 0.5 * np.cumsum([np.zeros(3), *accelerations], axis=0)
    moves = 0.25 * (velocities[:-1] + velocities[1:])
    return instance["start_position"] + np.cumsum([np.zeros(3), *moves], axis=0), velocities


def distances(instance, plan):
    positions = integrate(instance, plan["accelerations"])[0][:-1]
    return np.linalg.norm(positions[:, None] - instance["base_stations"], axis=-1).min(axis=1)
