"""The distributed GA, the paper's Algorithm 2: each UAV in turn evolves its position while the others hold still."""

import numpy as np
from pydantic import Field

from uavgym.baselines.capacity.horizon import box, unroll
from uavgym.baselines.search import evolve
from uavgym.core.config import Settings
from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array, allocate
from uavgym.physics.geometry import clip, copy
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import Plan, Service, serve
from uavgym.scenarios.capacity.zones import Grid, pull_inside


class Options(Settings):
    sweeps: int = Field(default=10, ge=0, description="Passes over all UAVs in each step")
    generations: int = Field(default=5, ge=0, description="Generations for one UAV")
    population: int = Field(default=20, ge=2, le=100_000, description="Individuals")
    keep_current: bool = Field(default=True, description="Start with the current position in the population")


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    return unroll(config, instance, lambda grid, users, uavs, t: sweep(config, grid, users, uavs, rng, options), False)


def sweep(config: Config, grid: Grid, users: Array, uavs: Array, rng: np.random.Generator, options: Options) -> Array:
    """Improve `uavs` in place by `options.sweeps` passes."""
    record, service, (lows, highs) = config.record, allocate(Service, config), box(config, grid)
    span, j = highs[0] - lows[0], 0

    def judge(population: Array) -> tuple[Array, Array]:
        return _judge(record, grid, users, uavs, j, population, service)

    def mutate(children: Array, parents: Array, improved: bool) -> Array:
        return children + (rng.random(children.shape) < 0.2) * rng.normal(0, 0.1, children.shape) * span

    for turn in range(options.sweeps * config.num_uavs):
        j = turn % config.num_uavs
        population = lows[j] + span * rng.random((options.population, 3))
        if options.keep_current:
            population[0] = uavs[j]
        uavs[j] = evolve(judge, mutate, population, rng, options.generations, 1, options.population - 1, overshoot=0.25)
    return uavs


@kernel
def _judge(
    config: Config, grid: Grid, users: Array, uavs: Array, j: int, population: Array, service: Service
) -> tuple[Array, Array]:
    """Pull each individual into zone j, and give minus the total capacity, and the shortfall of that zone's users."""
    costs, shortfalls, trial = np.empty(len(population)), np.zeros(len(population)), uavs.copy()
    for p, position in enumerate(population):
        dx, dy = pull_inside(config, position[0] - grid.centers[j, 0], position[1] - grid.centers[j, 1])
        position[0], position[1] = grid.centers[j, 0] + dx, grid.centers[j, 1] + dy
        position[2] = clip(position[2], config.min_altitude, config.max_altitude)
        copy(position, trial[j])
        costs[p] = -serve(config, grid, users, trial, service)[0]
        for i in range(len(users)):
            shortfalls[p] += service.shortfalls[i] * (service.zones[i] == j)
    return costs, shortfalls
