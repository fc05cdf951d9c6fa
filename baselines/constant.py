"""`constant`: the best fixed action of the guided interface, which shows what that interface gives away.

It is sought on validation instances by the guided return. The search follows the gradient from the zero action, tries
some random actions, and then changes one element of the best at a time, in ever smaller steps. The headline decides
among the best few. The search never sees the instance that the action is scored on.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import Field
from scipy import optimize

from uavgym.core.actions import DiscreteActions
from uavgym.core.config import Config, Settings
from uavgym.core.engine.batch import Batch
from uavgym.core.engine.fingerprint import fingerprint
from uavgym.core.layout import Array
from uavgym.core.scenario import Scenario
from uavgym.core.seeds import validation_seeds
from uavgym.physics.channels.registry import registered_channels

_DIFFERENCE = 1e-2  # of an element, for the gradient; wide enough to span the kinks of a shield
_STEPS = (1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32)
_SWEEPS = 3  # over all elements, at most, for each step
_FINALISTS = 6


class Options(Settings):
    episodes: int = Field(64, description="Validation instances", ge=1, le=10_000)
    starts: int = Field(30, description="Random actions that are tried", ge=0, le=10_000)
    trials: int = Field(500, description="Actions after which the search stops", ge=1, le=1_000_000)


def needs(config: Config) -> dict[str, Any]:
    return {"interface": "guided"}


def act(batch: Batch, b: int, rng: np.random.Generator, options: Options) -> Callable[[], Array]:
    scenario = batch.scenario
    code = fingerprint((scenario.draw, scenario.begin, scenario.step, registered_channels()))
    return _best_action(scenario, batch.config.replace(reward="shaped"), options, code).copy


@lru_cache(maxsize=32)
def _best_action(scenario: Scenario, config: Config, options: Options, code: str) -> Array:
    """The search, made once for each config. `code` is there so that an edited kernel or channel repeats it."""
    batch = Batch(scenario, config, options.episodes)
    search = _Search(batch, options.trials)
    zero = search.best

    if not isinstance(batch.actions, DiscreteActions):
        search.climb(options.trials // 2)

    rng = np.random.default_rng(0)
    for _ in range(options.starts):
        search.attempt(batch.actions.sample(rng))
    for step in _STEPS:
        for _ in range(_SWEEPS):
            search.sweep(step)

    return max([*search.ranked()[:_FINALISTS], zero], key=lambda action: _merit(batch, action))


class _Search:
    """Keeps the return of every action that it has tried, and the best of them, which is zero at first."""

    def __init__(self, batch: Batch, max_trials: int) -> None:
        self._batch = batch
        self._max_trials = max_trials
        self._tried: dict[bytes, tuple[float, Array]] = {}

        self.best = np.zeros(batch.actions.shape, batch.action_space().dtype)
        self._best_return = -np.inf
        self.attempt(self.best)

    def attempt(self, action: Array) -> float:
        """The return of an action. Once the trials are used up, every new action counts as no better than the best."""
        if action.tobytes() in self._tried:
            return self._tried[action.tobytes()][0]
        if len(self._tried) == self._max_trials:
            return self._best_return

        mean_return = _mean_return(self._batch, action)
        self._tried[action.tobytes()] = mean_return, action
        if mean_return > self._best_return:
            self.best = action
            self._best_return = mean_return
        return mean_return

    def climb(self, trials: int) -> None:
        """Follow the gradient from the best continuous action, for about so many trials."""
        optimize.minimize(
            lambda action: -self.attempt(action.astype(np.float32)),
            self.best.astype(float),
            method="L-BFGS-B",
            bounds=optimize.Bounds(-1, 1),
            options={"eps": _DIFFERENCE, "maxfun": trials},
        )

    def sweep(self, step: float) -> None:
        """Try other values for each element of the best action in turn."""
        for element in range(self.best.size):
            for value in self._alternatives(element, step):
                action = self.best.copy()
                action.flat[element] = value
                self.attempt(action)

    def ranked(self) -> list[Array]:
        return [action for _, action in sorted(self._tried.values(), key=lambda trial: -trial[0])]

    def _alternatives(self, element: int, step: float) -> Iterator[float]:
        actions = self._batch.actions
        if isinstance(actions, DiscreteActions):
            yield from range(actions.counts[element])
            return

        value = self.best[element]
        yield min(value + step, 1.0)
        if self.best[element] == value:  # the step up was no better
            yield max(value - step, -1.0)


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
