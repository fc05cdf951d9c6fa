"""One episode of one policy, as a row of figures."""

import time
import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numba.core import event

from uavgym import baselines
from uavgym.core.config import Config
from uavgym.core.env import Env
from uavgym.experiments.evaluation.policies import ResolvedPolicy

Row: TypeAlias = dict[str, Any]


class EpisodeRunner:
    """Flies a player's episodes. A policy's error becomes part of the row."""

    def __init__(self, scenario: str, player: ResolvedPolicy) -> None:
        self._scenario, self._player = scenario, player
        self._env: Env | None = None

    def __call__(self, seed: int, instance: Mapping[str, Any], keep_plan: bool) -> Row:
        row: Row = {"seed": seed}
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", baselines.SolverWarning)
                if self._env is None:
                    self._env = Env(self._scenario, **self._player.config.replace(reward="shaped").model_dump())
                    if self._player.identity is not None:  # imports and caches are not the method's time
                        self._fly(self._env, seed, instance)
                        caught.clear()
                row |= self._fly(self._env, seed, instance)
        except (Exception, SystemExit) as error:
            return row | {"error": f"{type(error).__name__}: {error}"}
        solvers = dict.fromkeys(str(w.message) for w in caught if w.category is baselines.SolverWarning)
        plan = {"plan": {key: np.asarray(value).tolist() for key, value in self._env.plan.items()}} if keep_plan else {}
        return row | {"warning": "; ".join(solvers)} | plan

    def _fly(self, env: Env, seed: int, instance: Mapping[str, Any]) -> Row:
        observation, _ = env.reset(options={"instance": instance})
        actor, compiling, shaped, cost, seconds = self._player.bind(env, seed), event.TimingListener(), 0.0, 0.0, 0.0
        for _ in range(env.config.num_steps):
            with event.install_listener("numba:compiler_lock", compiling):
                start = time.perf_counter()
                action = actor(observation)
                seconds += time.perf_counter() - start
            observation, reward, _, _, info = env.step(action)
            shaped, cost = shaped + reward, cost + float(info["cost"])
        result = env._batch.result(0)
        violations = {f"violation_{name}": excess for name, excess in result.pop("violations").items()}
        head = {"objective": result["objective"], "headline": env._batch.scenario.headline(result)}
        head |= {"feasible": result["feasible"], "cost": cost, "shaped_return": shaped}
        head["seconds"] = max(seconds - (compiling.duration if compiling.done else 0.0), 0.0)
        return head | {name: value for name, value in result.items() if np.ndim(value) == 0} | violations


def bound_row(scenario: str, config: Config, seed: int, instance: Mapping[str, Any], keep_plan: bool) -> Row:
    try:
        return {"seed": seed, "objective": baselines.bound(scenario, instance, **config.model_dump())}
    except Exception as error:
        return {"seed": seed, "error": f"{type(error).__name__}: {error}"}
