"""The anchors of `gathering`'s compact observation: a deterministic, demand-weighted K-means of the devices."""

import math

import numpy as np

from uavgym.core.engine.compiling import fused, kernel
from uavgym.core.layout import Array
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.sorting import ascending

_ROUNDS = 4


@fused
def assign(devices: Array, x: float, y: float, label: int, squares: Array, labels: Array) -> None:
    """Give `label` to the devices that are nearer to (x, y) than to any centre so far."""
    flat = devices.reshape(-1)
    for m in range(len(squares)):
        square = (flat[2 * m] - x) ** 2 + (flat[2 * m + 1] - y) ** 2
        labels[m] = label if square < squares[m] else labels[m]
        squares[m] = min(square, squares[m])


@kernel
def lloyd(devices: Array, weights: Array, centers: Array, rounds: int) -> Array:
    """Rounds of K-means on `centers`. Returns each cluster's weight and weighted sums of x, y and x² + y²."""
    squares, labels = np.empty(len(devices)), np.zeros(len(devices), np.int64)
    sums = np.zeros((len(centers), 4))
    for _ in range(rounds):
        squares[:] = math.inf
        sums.reshape(-1)[:] = 0.0
        for k in range(len(centers)):
            assign(devices, centers[k, 0], centers[k, 1], k, squares, labels)
        for m in range(len(devices)):
            x, y, weight, own = devices[m, 0], devices[m, 1], weights[m], sums[labels[m]]
            own[0], own[1], own[2] = own[0] + weight, own[1] + weight * x, own[2] + weight * y
            own[3] += weight * (x * x + y * y)
        for k in range(len(centers)):
            if sums[k, 0]:
                centers[k, 0], centers[k, 1] = sums[k, 1] / sums[k, 0], sums[k, 2] / sums[k, 0]
    return sums


@kernel
def fill_anchors(config: Config, instance: Instance, anchors: Array) -> None:
    """x, y, RMS radius and share of the demand of each cluster, sorted by x."""
    devices, centers = instance.devices, np.empty((len(anchors), 2))
    squares, labels = np.empty(len(devices)), np.zeros(len(devices), np.int64)
    for m in range(len(devices)):
        squares[m] = -devices[m, 0]
    for k in range(len(centers)):  # the leftmost device, then each time the farthest
        farthest = 0
        for m in range(len(devices)):
            farthest = m if squares[m] > squares[farthest] else farthest
        centers[k, 0], centers[k, 1] = devices[farthest, 0], devices[farthest, 1]
        if k == 0:
            squares[:] = math.inf
        assign(devices, centers[k, 0], centers[k, 1], k, squares, labels)
    sums, total, xs = lloyd(devices, instance.demands, centers, _ROUNDS), 0.0, np.empty(len(centers))
    for k in range(len(centers)):
        total, xs[k] = total + sums[k, 0], abs(centers[k, 0])
    for place, k in enumerate(ascending(xs)):
        x, y = centers[k, 0], centers[k, 1]
        anchors[place, 0], anchors[place, 1] = 2 * x / config.area_size - 1, 2 * y / config.area_size - 1
        radius = math.sqrt(max(sums[k, 3] / max(sums[k, 0], 1.0) - x * x - y * y, 0.0))
        anchors[place, 2], anchors[place, 3] = 2 * radius / config.area_size, sums[k, 0] / total
