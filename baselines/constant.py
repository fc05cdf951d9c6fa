"""`constant`: the best fixed action of the guided interface, which shows what that interface gives away.

It is sought on validation instances by the guided return. The search follows the gradient from the zero action, tries
some random actions, and then changes one element of the best at a time, in ever smaller steps. The headline decides
among the best few. After the gradient, an action that falls clearly behind those on a quarter or a half of the
instances is not flown on the rest. The search never sees the instance that the action is scored on.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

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
_FEWEST_TO_JUDGE = 16  # episodes
_CLEARLY = 2.5  # standard errors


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

    return max([*(trial.action for trial in search.finalists), zero], key=search.merit)


class _Trial(NamedTuple):
    action: Array
    returns: Array  # of each validation episode


class _Search:
    """Keeps the mean return of every action that it has tried, and the best few trials. The first action is zero."""

    def __init__(self, batch: Batch, max_trials: int) -> None:
        batch.reset(seeds=validation_seeds(batch.size))
        self._batch = batch
        self._restart = batch.bookmark()
        self._max_trials = max_trials
        self._tried: dict[bytes, float] = {}

        self.finalists: list[_Trial] = []
        self.attempt(np.zeros(batch.actions.shape, batch.action_space().dtype))

    @property
    def best(self) -> Array:
        return self.finalists[0].action

    def attempt(self, action: Array, may_give_up: bool = True) -> float:
        """The return of an action. Once the trials are used up, every new action counts as no better than the best."""
        key = action.tobytes()
        if key in self._tried:
            return self._tried[key]
        if len(self._tried) == self._max_trials:
            return float(self.finalists[0].returns.mean())

        has_rival = may_give_up and len(self.finalists) == _FINALISTS
        returns = self._fly(action, self.finalists[-1].returns if has_rival else None)
        if returns is None:
            self._tried[key] = -np.inf
        else:
            self._tried[key] = float(returns.mean())
            ranked = sorted([*self.finalists, _Trial(action, returns)], key=lambda trial: -trial.returns.mean())
            self.finalists = ranked[:_FINALISTS]
        return self._tried[key]

    def climb(self, trials: int) -> None:
        """Follow the gradient from the best continuous action, for about so many trials."""
        optimize.minimize(
            lambda action: -self.attempt(action.astype(np.float32), may_give_up=False),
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

    def merit(self, action: Array) -> tuple[int, float]:
        """The feasible plans and the signed headline of an action, by which tables rank it."""
        self._fly(action)
        results = [self._batch.result(b) for b in range(self._batch.size)]
        headline = self._batch.scenario.headline

        feasible = 0 if headline.penalised else sum(result["feasible"] for result in results)
        figures = [headline(result) for result in results]
        average = np.median(figures) if headline.average == "median" else np.mean(figures)
        return feasible, headline.sign * float(average)

    def _fly(self, action: Array, rival: Array | None = None) -> Array | None:
        """The action's return in each episode, or None as soon as it is clearly behind the returns of `rival`."""
        batch = self._batch
        self._restart()
        batch.load_actions(action, batch.actions.shape)

        pauses = [] if rival is None else [batch.size // 4, batch.size // 2]
        ends = [end for end in pauses if end >= _FEWEST_TO_JUDGE] + [batch.size]
        returns = np.zeros(batch.size)
        for first, end in pairwise([0, *ends]):
            flying = np.zeros(batch.size, bool)
            flying[first:end] = True
            for _ in range(batch.config.num_steps):
                returns[first:end] += batch.step(flying)[first:end]
            if rival is not None and end < batch.size and _is_clearly_negative((returns - rival)[:end], batch.size):
                return None
        return returns

    def _alternatives(self, element: int, step: float) -> Iterator[float]:
        actions = self._batch.actions
        if isinstance(actions, DiscreteActions):
            yield from range(actions.counts[element])
            return

        value = self.best[element]
        yield min(value + step, 1.0)
        if self.best[element] == value:  # the step up was no better
            yield max(value - step, -1.0)


def _is_clearly_negative(sample: Array, total: int) -> bool:
    """Whether the mean of `total` numbers is, to judge by a sample of them."""
    standard_error = sample.std(ddof=1) * np.sqrt(1 / len(sample) - 1 / total)
    return bool(sample.mean() + _CLEARLY * standard_error < 0)
