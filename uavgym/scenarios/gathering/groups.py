"""Groups of devices, by a deterministic K-means that weighs each device with its demand."""

import math
from typing import NamedTuple

import numpy as np

from uavgym.core.engine.compiling import fused, kernel
from uavgym.core.layout import Array

_ROUNDS = 4


class Groups(NamedTuple):
    """With fewer distinct devices than groups, some groups are empty."""

    centers: Array  # [groups, 2], m
    radii: Array  # the RMS distance of a group's demand from its centre, m
    loads: Array  # a group's demand
    labels: Array  # each device's group


@kernel
def find_groups(devices: Array, demands: Array, count: int) -> Groups:
    """Split one or more devices into `count` groups."""
    return k_means(devices, demands, _far_apart(devices, count), _ROUNDS)


@kernel
def k_means(devices: Array, demands: Array, centers: Array, rounds: int) -> Groups:
    """Lloyd's algorithm, which moves `centers` in place."""
    squares = np.empty(len(devices))
    labels = np.zeros(len(devices), np.int64)
    sums = np.empty((len(centers), 4))

    for _ in range(rounds):
        squares[:] = math.inf
        for k in range(len(centers)):
            _assign(devices, centers[k, 0], centers[k, 1], k, squares, labels)
        _add_up(devices, demands, labels, sums)
        for k in range(len(centers)):
            if sums[k, 0]:
                centers[k, 0] = sums[k, 1] / sums[k, 0]
                centers[k, 1] = sums[k, 2] / sums[k, 0]

    radii = np.empty(len(centers))
    loads = np.empty(len(centers))
    for k in range(len(centers)):
        x, y = centers[k, 0], centers[k, 1]
        loads[k] = sums[k, 0]
        mean_square = sums[k, 3] / max(loads[k], 1.0)
        radii[k] = math.sqrt(max(mean_square - x * x - y * y, 0.0))
    return Groups(centers, radii, loads, labels)


@kernel
def _far_apart(devices: Array, count: int) -> Array:
    """The centres to start from: the leftmost device, and then each time the one farthest from all before."""
    centers = np.empty((count, 2))
    squares = np.full(len(devices), math.inf)
    labels = np.zeros(len(devices), np.int64)

    chosen = 0
    leftmost = math.inf
    for m in range(len(devices)):
        if devices[m, 0] < leftmost:
            chosen = m
            leftmost = devices[m, 0]

    for k in range(count):
        if k:
            _assign(devices, centers[k - 1, 0], centers[k - 1, 1], k - 1, squares, labels)
            farthest = -1.0
            for m in range(len(devices)):
                if squares[m] > farthest:
                    chosen = m
                    farthest = squares[m]
        centers[k, 0], centers[k, 1] = devices[chosen, 0], devices[chosen, 1]
    return centers


@fused
def _assign(devices: Array, x: float, y: float, label: int, squares: Array, labels: Array) -> None:
    """Give `label` to the devices that are nearer to (x, y) than to any centre so far."""
    flat = devices.reshape(-1)
    for m in range(len(squares)):
        square = (flat[2 * m] - x) ** 2 + (flat[2 * m + 1] - y) ** 2
        labels[m] = label if square < squares[m] else labels[m]
        squares[m] = min(square, squares[m])


@kernel
def _add_up(devices: Array, demands: Array, labels: Array, sums: Array) -> None:
    """For each group, the sums of 1, x, y and x² + y² over its demand."""
    sums.reshape(-1)[:] = 0.0
    for m in range(len(devices)):
        x, y = devices[m, 0], devices[m, 1]
        demand = demands[m]
        own = sums[labels[m]]
        own[0] += demand
        own[1] += demand * x
        own[2] += demand * y
        own[3] += demand * (x * x + y * y)
