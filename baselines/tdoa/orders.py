"""Short orders in which to visit the sensors between the start and the goal."""

from itertools import combinations, permutations

import numpy as np

from uavgym.core.layout import Array
from uavgym.scenarios.tdoa.instance import Instance

_MOST_ENUMERATED = 7  # sensors; more get a heuristic order


def route(instance: Instance, order: Array) -> Array:
    """The start, the sensors in `order`, and the goal."""
    return np.vstack([instance.start, instance.sensors[order], instance.goal])


def shortest_orders(instance: Instance, count: int) -> Array:
    """The `count` shortest orders of the sensors or, for many sensors, one from nearest neighbours and 2-opt."""
    num_sensors = len(instance.sensors)
    stops = route(instance, np.arange(num_sensors))
    distances = np.linalg.norm(stops[:, None] - stops, axis=-1)

    # A tour lists stops: 0 is the start, and the last is the goal.
    if num_sensors <= _MOST_ENUMERATED:
        tours = _all_tours(distances)[:count]
    else:
        tours = np.array([_two_opt(distances, _nearest_first(distances))])
    return tours[:, 1:-1] - 1


def _all_tours(distances: Array) -> Array:
    """Every tour, the shortest first."""
    goal = len(distances) - 1
    tours = np.array([(0, *order, goal) for order in permutations(range(1, goal))])
    lengths = distances[tours[:, :-1], tours[:, 1:]].sum(axis=1)
    return tours[np.argsort(lengths, kind="stable")]


def _nearest_first(distances: Array) -> list[int]:
    goal = len(distances) - 1
    tour = [0]
    pending = set(range(1, goal))
    while pending:
        nearest = min(pending, key=distances[tour[-1]].__getitem__)
        tour.append(nearest)
        pending.remove(nearest)
    return [*tour, goal]


def _two_opt(distances: Array, tour: list[int]) -> list[int]:
    """Reverse stretches of `tour`, in place, while that shortens it."""
    improved = True
    while improved:
        improved = False
        for i, j in combinations(range(1, len(tour) - 1), 2):
            before, first = tour[i - 1], tour[i]
            last, after = tour[j], tour[j + 1]
            as_it_is = distances[before, first] + distances[last, after]
            if_reversed = distances[before, last] + distances[first, after]
            if if_reversed < as_it_is - 1e-9:
                tour[i : j + 1] = tour[j : i - 1 : -1]
                improved = True
    return tour
