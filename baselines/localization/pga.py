"""PGA, the paper's Algorithm 1: in each slot, a genetic algorithm on positions and powers."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from uavgym.baselines.localization.slot import UNPLACED, Slot, bounds, draw, equal_power, shielded, violations
from uavgym.baselines.search import evolve
from uavgym.core.config import Settings
from uavgym.core.layout import Array
from uavgym.scenarios.localization.config import Config
from uavgym.scenarios.localization.instance import Instance
from uavgym.scenarios.localization.model import Plan


class Options(Settings):
    population: int = Field(default=50, ge=2, le=100_000, description="Individuals")
    generations: int = Field(default=100, ge=0, description="Generations in each slot")
    elites: int = Field(default=3, ge=1, description="Best individuals that pass on unchanged")
    crossover: float = Field(
        default=0.8, ge=0, le=1, description="Share of the others bred by Eq. 22; the rest are mutants"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.elites >= self.population:
            raise ValueError(f"elites={self.elites} must be fewer than population={self.population}")
        return self


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    deployments = [UNPLACED]
    for t in range(config.num_steps):
        deployments.append(_search(config, instance, t, deployments[-1], rng, options))
    return shielded(config, instance, np.array(deployments[1:]))


def gaua(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    """GAUA: the positions of PGA at equal powers."""
    plan = solve(config, instance, rng, options)
    plan.powers[:] = equal_power(config)
    return plan


def _search(
    config: Config, instance: Instance, t: int, previous: Array, rng: np.random.Generator, options: Options
) -> Array:
    """The best deployment that the genetic algorithm finds for slot `t`, within one move of `previous`."""
    slot = Slot(config, instance, t)
    record = config.record
    low, high = bounds(config)
    step = 1.0  # of a mutation, as a share of each gene's range

    def judge(population: Array) -> tuple[Array, Array]:  # ranks as Eq. 21 does
        return slot.spebs(population), violations(record, instance.no_fly_zones, previous, population)

    def mutate(children: Array, parents: Array, improved: bool) -> Array:
        nonlocal step
        step = min(4 * step, 1.0) if improved else step / 4

        directions = rng.normal(size=parents.shape)
        directions /= np.sqrt((directions**2).sum(axis=(1, 2), keepdims=True))
        mutants = np.clip(parents + step * (high - low) * directions, low, high)
        return np.concatenate([children, mutants])

    population = draw(config, instance, rng, options.population, previous)
    children = round(options.crossover * (options.population - options.elites))
    return evolve(judge, mutate, population, rng, options.generations, options.elites, children)
