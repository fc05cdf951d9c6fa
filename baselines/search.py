"""Population searches: a genetic algorithm and a particle swarm."""

from collections.abc import Callable

import numpy as np

from uavgym.core.layout import Array


def evolve(
    judge: Callable[[Array], tuple[Array, Array]],
    mutate: Callable[[Array, Array, bool], Array],
    population: Array,
    rng: np.random.Generator,
    generations: int,
    elites: int,
    children: int,
    overshoot: float = 0.0,
) -> Array:
    """The best individual of a genetic algorithm with Deb's ranking: by least violation, then by least cost.

    Args:
        judge: Gives the costs and the violations of a population, which has one individual per row.
        mutate: Gives the newcomers of a generation from its crossed children, its other selected parents, and
            whether the last generation improved on the best.
        elites: How many of the best pass on unchanged.
        children: How many are bred by crossover. Selected parents fill the rest.
        overshoot: How far beyond its two parents a child's gene may lie, as a share of their distance.
    """
    costs, violations = judge(population)
    size = len(population)
    improved = True
    for _ in range(generations):
        order = np.lexsort((costs, violations))
        ranked = population[order]
        leader = violations[order[0]], costs[order[0]]

        tournament_winners = rng.integers(size, size=(2, 2, size - elites)).min(axis=0)  # the better of two ranks
        first, second = ranked[tournament_winners]
        blend = rng.uniform(-overshoot, 1 + overshoot, first[:children].shape)
        crossed = first[:children] + blend * (second - first)[:children]

        newcomers = mutate(crossed, first[children:], improved)
        new_costs, new_violations = judge(newcomers)
        improved = min(zip(new_violations, new_costs, strict=True)) < leader

        kept = order[:elites]
        population = np.concatenate([population[kept], newcomers])
        costs = np.append(costs[kept], new_costs)
        violations = np.append(violations[kept], new_violations)

    return population[np.lexsort((costs, violations))[0]]


def swarm(
    cost: Callable[[Array], Array],
    low: Array,
    high: Array,
    rng: np.random.Generator,
    particles: int,
    rounds: int,
    angles: Array | bool = False,
) -> tuple[Array, Array]:
    """The best point that a particle swarm finds in a box, and the least cost after each round.

    The inertia falls from 0.9 to 0.4, both pulls are 2, and a step is at most 0.2 of each range. The coordinates
    marked as `angles` have no walls, and are pulled the short way round.
    """
    limit = 0.2 * (high - low)
    positions = rng.uniform(low, high, (particles, *low.shape))
    velocities = rng.uniform(-limit, limit, positions.shape)

    bests = positions.copy()
    least_costs = cost(positions)
    history = np.empty(rounds)
    for k, inertia in enumerate(np.linspace(0.9, 0.4, rounds)):
        own_pull, shared_pull = rng.uniform(0, 2, (2, *positions.shape))
        ways = np.array([bests - positions, bests[least_costs.argmin()] - positions])
        ways -= angles * 2 * np.pi * np.round(ways / (2 * np.pi))
        velocities = np.clip(inertia * velocities + own_pull * ways[0] + shared_pull * ways[1], -limit, limit)

        moved = positions + velocities
        positions = np.where(angles, moved, np.clip(moved, low, high))

        costs = cost(positions)
        better = costs < least_costs
        bests[better] = positions[better]
        least_costs = np.minimum(costs, least_costs)
        history[k] = least_costs.min()

    return bests[least_costs.argmin()], history
