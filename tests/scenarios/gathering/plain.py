"""The paper's law in plain NumPy, and small instances to work by hand."""

import numpy as np

RING = [0, 0, -1, -0.6]  # the action of an orbit round (300, 300), 100 m high and 100 m in radius


def plain_power(offset, height, exponent=2):
    los = 1 / (1 + 11.95 * np.exp(-0.14 * (np.degrees(np.arctan2(height, offset)) - 11.95)))
    free = 20 * np.log10(4 * np.pi * 2e9 / 299792458) + 10 * exponent * np.log10(np.hypot(offset, height))
    return 10 ** ((10 - 82 - 30 + free + 3 * los + 23 * (1 - los)) / 10)


def on_the_ring(offsets, demands, angles=0.0):
    """Devices these metres outside RING."""
    points = (100 + np.array(offsets)) * np.exp(1j * np.array(angles)) + 300 + 300j
    return {"devices": np.column_stack([points.real, points.imag]), "demands": demands}
