"""MES, the paper's Algorithm 1: the association of most energy savings, by one knapsack per UAV."""

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.errors import InputError
from uavgym.core.layout import Array

MAX_TABLE = 2_000_000_000  # cells of a dynamic programme


def associate(profits: Array, demands: Array, capacity: int) -> Array:
    """Each device's UAV or -1, from the profits [K, M] of all pairs."""
    association = np.full(len(demands), -1, np.int16)
    room = np.full(len(profits), capacity)
    while True:
        on_offer = profits * (association < 0)  # Eq. 13
        wanted = np.array([knapsack(row, demands, left) for row, left in zip(on_offer, room, strict=True)])  # Eq. 10
        won = wanted.any(axis=0)
        if not won.any():
            return association

        association[won] = (profits * wanted).argmax(axis=0)[won]  # Eq. 11
        np.subtract.at(room, association[won], demands[won])  # Eq. 12


@kernel
def knapsack(profits: Array, weights: Array, capacity: int) -> Array:
    """Which items give the most profit within `capacity`."""
    count = len(profits)
    useful_weight = 0
    for m in range(count):
        if profits[m] > 0:
            useful_weight += weights[m]
    capacity = min(capacity, useful_weight)
    if count * capacity > MAX_TABLE:
        raise InputError("the knapsack is too large: state capacity and demands in coarser units")

    best = np.zeros(capacity + 1)  # the most profit within each load, from the items so far
    taken = np.zeros((count, capacity + 1), np.bool_)
    for m in range(count):
        if profits[m] > 0:
            for load in range(capacity, weights[m] - 1, -1):
                with_it = best[load - weights[m]] + profits[m]
                without_it = best[load]
                taken[m, load] = with_it > without_it
                best[load] = max(with_it, without_it)

    chosen = np.zeros(count, np.bool_)
    for m in range(count - 1, -1, -1):
        if taken[m, capacity]:
            chosen[m] = True
            capacity -= weights[m]
    return chosen
