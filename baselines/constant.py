"""`constant`: the best fixed action of the guided interface, which shows what that interface gives away.

The cross-entropy method searches for it on validation instances, by the guided return. The headline then decides
among the best few. It never sees the instance that it is scored on.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import Field

from uavgym.core.actions import Actions, DiscreteActions
from uavgym.core.config import Config, Settings
from uavgym.core.engine.batch import Batch
from uavgym.core.engine.fingerprint import fingerprint
from uavgym.core.layout import Array
from uavgym.core.scenario import Scenario
from uavgym.core.seeds import validation_seeds
from uavgym.physics.channels.registry import registered_channels

_ELITE_SHARE = 0.2
_MEMORY = 0.3  # the share of the search's last distribution that it keeps, so that it does not narrow too soon
_FINALISTS = 6


class Options(Settings):
    episodes: int = Field(24, description="Validation instances", ge=1, le=10_000)
    population: int = Field(30, description="Actions tried in each generation", ge=5, le=10_000)
    generations: int = Field(10, description="Generations of the search", ge=1, le=10_000)


def needs(config: Config) -> dict[str, Any]:
    return {"interface": "guided"}


def act(batch: Batch, rng: np.random.Generator, options: Options) -> Callable[[], Array]:
    scenario = batch.scenario
    code = fingerprint((scenario.draw, scenario.begin, scenario.step, registered_channels()))
    return _best_action(scenario, batch.config.replace(reward="shaped"), options, code).copy


@lru_cache(maxsize=32)
def _best_action(scenario: Scenario, config: Config, options: Options, code: str) -> Array:
    """The search, made once for each config. `code` is there so that an edited kernel or channel repeats it."""
    batch = Batch(scenario, config, options.episodes)
    rng = np.random.default_rng(0)
    zero = np.zeros(batch.actions.shape, batch.action_space().dtype)
    num_elites = round(_ELITE_SHARE * options.population)

    tried = {zero.tobytes(): (_mean_return(batch, zero), zero)}
    sampler = _make_sampler(batch.actions)
    for _ in range(options.generations):
        actions = sampler.sample(rng, options.population)
        for action in map(np.array, actions):
            if action.tobytes() not in tried:
                tried[action.tobytes()] = _mean_return(batch, action), action

        returns = np.array([tried[action.tobytes()][0] for action in actions])
        sampler.refit(actions[np.argsort(-returns, kind="stable")[:num_elites]])

    ranked = [action for _, action in sorted(tried.values(), key=lambda entry: -entry[0])]
    return max([*ranked[:_FINALISTS], zero], key=lambda action: _merit(batch, action))


def _mean_return(batch: Batch, action: Array) -> float:
    """Fly one action through every validation episode."""
    batch.reset(seeds=validation_seeds(batch.size))
    batch.load_actions(action, batch.actions.shape)
    return float(np.mean(sum(batch.step() for _ in range(batch.config.num_steps))))


def _merit(batch: Batch, action: Array) -> tuple[int, float]:
    """The feasible plans and the signed headline of an action, by which tables rank it."""
    _mean_return(batch, action)
    results = [batch.result(b) for b in range(batch.size)]
    headline = batch.scenario.headline

    feasible = 0 if headline.penalised else sum(result["feasible"] for result in results)
    figures = [headline(result) for result in results]
    average = np.median(figures) if headline.average == "median" else np.mean(figures)
    return feasible, headline.sign * float(average)


class _NormalSampler:
    """Independent normal elements, clipped to the action space."""

    def __init__(self, size: int) -> None:
        self._mean = np.zeros(size)
        self._std = np.full(size, 0.6)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return rng.normal(self._mean, self._std, (count, len(self._mean))).clip(-1, 1).astype(np.float32)

    def refit(self, elites: Array) -> None:
        self._mean = _MEMORY * self._mean + (1 - _MEMORY) * elites.mean(axis=0)
        self._std = _MEMORY * self._std + (1 - _MEMORY) * elites.std(axis=0)


class _OptionSampler:
    """An independent option of each choice."""

    def __init__(self, actions: DiscreteActions) -> None:
        self._shape = actions.shape
        self._chances = [np.full(count, 1 / count) for count in actions.counts]

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        options = [rng.choice(len(chances), count, p=chances) for chances in self._chances]
        return np.stack(options, axis=-1).reshape(count, *self._shape)

    def refit(self, elites: Array) -> None:
        for chances, options in zip(self._chances, elites.reshape(len(elites), -1).T, strict=True):
            shares = np.bincount(options, minlength=len(chances)) / len(options)
            chances[:] = _MEMORY * chances + (1 - _MEMORY) * shares


def _make_sampler(actions: Actions) -> _NormalSampler | _OptionSampler:
    return _OptionSampler(actions) if isinstance(actions, DiscreteActions) else _NormalSampler(actions.size)
