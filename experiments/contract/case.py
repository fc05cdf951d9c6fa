"""What the checks share: the scenario under test, its episodes, and exact comparison."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias, cast

import gymnasium as gym
import numpy as np

from uavgym.core.actions import DiscreteActions, actions_of
from uavgym.core.api import score
from uavgym.core.config import Config
from uavgym.core.env import Env
from uavgym.core.layout import Array
from uavgym.core.scenario import Scenario

Changes: TypeAlias = Mapping[str, Mapping[str, Any] | None]
Episode: TypeAlias = dict[str, Any]

ACTION_KINDS = ("random", "zero", "corner", "lowest", "highest")
STEP_PARTS = ("observation", "reward", "terminated", "truncated", "info")


@dataclass(frozen=True)
class Case:
    """A scenario in one config."""

    problem: Scenario
    config: Config
    changes: Changes = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, Any]:
        return self.config.model_dump()

    def but(self, **settings: Any) -> Self:
        """The same case with some settings changed."""
        return replace(self, config=self.config.replace(**settings))

    def make(self, **keywords: Any) -> Env:
        """The environment, without Gymnasium's wrappers."""
        return cast(Env, gym.make(self.problem.env_id, **self.settings | keywords).unwrapped)

    def score(self, instance: Mapping[str, Any], plan: Mapping[str, Any]) -> dict[str, Any]:
        return score(self.problem.name, instance, plan, **self.settings)

    def paper_return(self, objective: float) -> float:
        """The return under the paper's reward of a plan with this objective."""
        if self.problem.paper_return is None:
            return self.problem.objective.sign * objective
        return self.problem.paper_return(self.config, objective)

    def actions(self, kind: str = "random", seed: int = 0) -> Array:
        """An action for each step of an episode, of one of the ACTION_KINDS."""
        actions = actions_of(self.problem, self.config)
        rng = np.random.default_rng(seed)
        drawn = np.array([actions.sample(rng) for _ in range(self.config.num_steps)])

        zero = np.zeros_like(drawn)
        if isinstance(actions, DiscreteActions):
            lowest = zero
            highest = zero + actions.counts.reshape(actions.shape) - 1
        else:
            lowest = zero - 1
            highest = zero + 1
        corner = np.where(2 * drawn > lowest + highest, highest, lowest)
        return dict(zip(ACTION_KINDS, (drawn, zero, corner, lowest, highest), strict=True))[kind]

    def fly(self, actions: Iterable[Array], seed: int = 0, env: Env | None = None) -> Episode:
        """Everything that an episode hands out, and its score."""
        env = env or self.make()
        episode: Episode = {"reset": env.reset(seed=seed), "instance": env.instance}
        episode["steps"] = step_through(env, actions)
        episode["plan"] = env.plan
        episode["result"] = self.score(env.instance, env.plan)
        return episode

    def flights(self) -> Iterator[tuple[str, Episode]]:
        """An episode under each kind of actions, each on another instance, with words that name it."""
        env = self.make()
        for seed, kind in enumerate(ACTION_KINDS):
            yield f"under {kind} actions (seed {seed})", self.fly(self.actions(kind, seed), seed, env)


def step_through(env: Env | gym.vector.VectorEnv, actions: Iterable[Array]) -> list[dict[str, Any]]:
    return [dict(zip(STEP_PARTS, env.step(action), strict=True)) for action in actions]


def require(condition: object, message: str) -> None:
    """`assert`, which `python -O` would skip."""
    if not condition:
        raise AssertionError(message)


def difference(first: Any, second: Any) -> str | None:
    """Where two nests of mappings, sequences and arrays first differ, as a path; None if they are identical."""
    if isinstance(first, list | tuple):
        first = dict(enumerate(first))
        second = dict(enumerate(second))
    if not isinstance(first, Mapping):
        return None if np.array_equal(first, second, equal_nan=True) else ""

    if first.keys() != second.keys():
        return ".keys()"
    for key in first:
        path = difference(first[key], second[key])
        if path is not None:
            return f"[{key!r}]{path}"
    return None


def require_same(first: Any, second: Any, message: str) -> None:
    path = difference(first, second)
    require(path is None, f"{message}: see {path}" if path else message)
