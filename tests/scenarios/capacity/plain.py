"""The geometry and the law of `capacity`, in plain NumPy."""

import numpy as np

SHAPES = ["square", "hexagonal"]
ENVIRONMENTS = ["suburban", "urban", "dense-urban", "high-rise"]


def centers(shape, side=3):
    rows, columns = np.divmod(np.arange(side**2), side)
    if shape == "square":
        return 600 * np.column_stack([columns + 0.5, rows + 0.5])
    return 600 * np.column_stack([columns + 0.5 + rows % 2 / 2, (1 + 1.5 * rows) / np.sqrt(3)])


def inside(shape, points, side=3):
    """For each point and zone, whether the zone holds the point."""
    angles = np.radians(np.arange(0, 360, 90 if shape == "square" else 60))
    offsets = points[..., None, :] - centers(shape, side)
    return (offsets @ [np.cos(angles), np.sin(angles)] <= 300 + 1e-6).all(axis=-1)


def suburban_dbm(ground, height):
    """The received power at the default settings."""
    los = 1 / (1 + 4.88 * np.exp(-0.43 * (np.degrees(np.arctan2(height, ground)) - 4.88)))
    free_space = 20 * np.log10(4 * np.pi * 3.5e9 * np.hypot(ground, height) / 299792458)
    return 30 - free_space - 0.1 * los - 21 * (1 - los)
