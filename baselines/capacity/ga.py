"""The distributed GA, the paper's Algorithm 2: each UAV in turn evolves its position while the others hold still."""

from functools import partial

import numpy as np
from pydantic import Field

from uavgym.baselines.capacity.horizon import bounding_boxes, plan_by_steps
from uavgym.baselines.search import evolve
from uavgym.core.config import Settings
from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip, copy
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import Plan, empty_service, serve
from uavgym.scenarios.capacity.zones import Grid, pull_inside

_MUTATION_RATE = 0.2  # the chance that a coordinate mutates
_MUTATION_SIZE = 0.1  # the standard deviation of a mutation, as a share of the coordinate's range
_NO_DRAWS = np.empty(0)


class Options(Settings):
    sweeps: int = Field(default=10, ge=0, description="Passes over all UAVs in each step")
    generations: int = Field(default=5, ge=0, description="Generations for one UAV")
    population: int = Field(default=20, ge=2, le=100_000, description="Individuals")
    keep_current: bool = Field(default=True, description="Start with the current position in the population")


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    """Search anew in each step, for the users as last seen. In a city it knows no map, and uses the paper's law."""
    believed = config.on_paper_channel() if config.has_city else config

    def decide(grid: Grid, users: Array, uavs: Array, t: int) -> Array:
        return sweep(believed, grid, users, uavs, rng, options, instance.channel_draws)

    return plan_by_steps(config, instance, decide, predicting=False)


def sweep(
    config: Config,
    grid: Grid,
    users: Array,
    uavs: Array,
    rng: np.random.Generator,
    options: Options,
    draws: Array = _NO_DRAWS,
) -> Array:
    """Improve `uavs` in place by `options.sweeps` passes. `draws` are the instance's, for a user's own channel."""
    lows, highs = bounding_boxes(config, grid)
    span = highs[0] - lows[0]

    def mutate(children: Array, parents: Array, improved: bool) -> Array:
        chosen = rng.random(children.shape) < _MUTATION_RATE
        return children + chosen * rng.normal(0, _MUTATION_SIZE, children.shape) * span

    for _ in range(options.sweeps):
        for j in range(config.num_uavs):
            population = lows[j] + span * rng.random((options.population, 3))
            if options.keep_current:
                population[0] = uavs[j]

            judge = partial(_judge, config.record, draws, grid, users, uavs, j)
            children = options.population - 1
            uavs[j] = evolve(
                judge, mutate, population, rng, options.generations, elites=1, children=children, overshoot=0.25
            )
    return uavs


@kernel
def _judge(
    config: Config, draws: Array, grid: Grid, users: Array, uavs: Array, j: int, population: Array
) -> tuple[Array, Array]:
    """Pull each individual into zone j, and give minus the total capacity, and the shortfall of that zone's users."""
    costs = np.empty(len(population))
    shortfalls = np.zeros(len(population))
    service = empty_service(config)
    trial = uavs.copy()
    center_x, center_y = grid.centers[j, 0], grid.centers[j, 1]

    for p, position in enumerate(population):
        dx, dy = pull_inside(config, position[0] - center_x, position[1] - center_y)
        position[0], position[1] = center_x + dx, center_y + dy
        position[2] = clip(position[2], config.min_altitude, config.max_altitude)

        copy(position, trial[j])
        capacity, _ = serve(config, draws, grid, users, trial, service)
        costs[p] = -capacity
        for i in range(len(users)):
            shortfalls[p] += service.shortfalls[i] * (service.zones[i] == j)
    return costs, shortfalls
