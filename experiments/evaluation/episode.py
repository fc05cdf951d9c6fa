"""One episode of one policy, as a row of figures."""

import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from uavgym import baselines
from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch
from uavgym.experiments.evaluation.flight import Flight
from uavgym.experiments.evaluation.policies import ResolvedPolicy
from uavgym.experiments.evaluation.policy_state import lasting_state

Row: TypeAlias = dict[str, Any]


class EpisodeRunner:
    """Flies a policy's episodes. A policy's error becomes part of the row.

    Beside its figures, a row may hold `plan`, and under `lasting_state` the name of a variable that the policy
    carries into its next episode.
    """

    def __init__(self, scenario: str, policy: ResolvedPolicy) -> None:
        self._scenario = scenario
        self._policy = policy
        self._flight: Flight | None = None

    def __call__(self, seed: int, instance: Mapping[str, Any], keep_plan: bool) -> Row:
        is_first = self._flight is None
        try:
            flight = self._flight = self._flight or Flight(self._scenario, self._policy)
            if is_first and self._policy.is_ours:  # imports and caches are not a method's time
                _fly(flight, seed, instance)

            state_before = lasting_state(self._policy.source) if is_first else {}
            solver_warnings = _fly(flight, seed, instance)
            state_after = lasting_state(self._policy.source) if is_first else {}
            figures = figures_of(flight._batch, 0, flight.cost, flight.shaped_return, flight.seconds)
            row = {"seed": seed, **figures, "warning": "; ".join(solver_warnings)}
        except (Exception, SystemExit) as error:
            return _failed(seed, error)

        changed = [name for name, digest in state_after.items() if digest != state_before.get(name)]
        if changed:
            row["lasting_state"] = changed[0]
        if keep_plan:
            row["plan"] = listed_plan(flight._batch, 0)
        return row


def bound_row(scenario: str, config: Config, seed: int, instance: Mapping[str, Any], keep_plan: bool) -> Row:
    """The bound on an instance, as a row whose `objective` it is."""
    try:
        return {"seed": seed, "objective": baselines.bound(scenario, instance, **config.model_dump())}
    except Exception as error:
        return _failed(seed, error)


def _fly(flight: Flight, seed: int, instance: Mapping[str, Any]) -> list[str]:
    """Fly an episode, and give each distinct warning of a solver."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", baselines.SolverWarning)
        flight.fly(seed, instance)
    messages = (str(warning.message) for warning in caught if warning.category is baselines.SolverWarning)
    return list(dict.fromkeys(messages))


def figures_of(batch: Batch, b: int, cost: float, shaped_return: float, seconds: float) -> Row:
    """The figures of the finished episode in row `b` of a batch."""
    result = batch.result(b)
    leading = {
        "objective": result["objective"],
        "headline": batch.scenario.headline(result),
        "feasible": result["feasible"],
        "cost": cost,
        "shaped_return": shaped_return,
        "seconds": seconds,
    }
    violations = {f"violation_{name}": excess for name, excess in result.pop("violations").items()}
    scalars = {name: value for name, value in result.items() if np.ndim(value) == 0}
    return leading | scalars | violations


def listed_plan(batch: Batch, b: int) -> dict[str, list]:
    """The plan in row `b` of a batch, as JSON can hold it."""
    return {name: np.asarray(value).tolist() for name, value in batch.plan(b).items()}


def _failed(seed: int, error: BaseException) -> Row:
    return {"seed": seed, "error": f"{type(error).__name__}: {error}"}
