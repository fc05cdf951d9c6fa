"""An agent's episodes side by side in one batch. The rows are those that it gives one episode at a time."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch
from uavgym.core.layout import Array, num_bytes
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario
from uavgym.experiments.evaluation.episode import EpisodeRunner, Row, figures_of, listed_plan
from uavgym.experiments.evaluation.policies import ResolvedPolicy

Case: TypeAlias = tuple[int, Mapping[str, Any], bool]  # a seed, its instance, and whether its row keeps the plan

_MOST_EPISODES = 128  # a larger batch is hardly faster
_MOST_BYTES = 256 << 20


def batch_size(scenario: Scenario, config: Config) -> int:
    """How many episodes fly together."""
    scenario = scenario.under(config)
    episode_bytes = sum(num_bytes(layout, config) for layout in (scenario.instance, scenario.plan, scenario.state))
    return max(1, min(_MOST_EPISODES, _MOST_BYTES // episode_bytes))


class BatchRunner:
    """Flies the episodes of a policy that acts on a whole batch.

    A row's `seconds` are its share of the batch's time. Its `seconds_alone` are the time of one episode that is flown
    on its own for that purpose.
    """

    def __init__(self, scenario: str, policy: ResolvedPolicy, act: Callable[[Array], Any]) -> None:
        self._scenario = scenario
        self._config = policy.config
        self._act = act
        self._one_at_a_time = EpisodeRunner(scenario, policy)
        self._seconds_alone: float | None = None

    def __call__(self, *cases: Case) -> list[Row]:
        with suppress(Exception):  # one at a time, an error goes to the row of the episode that causes it
            if self._seconds_alone is None:
                self._seconds_alone = self._fly(cases[:1])[0]["seconds"]
            return [row | {"seconds_alone": self._seconds_alone} for row in self._fly(cases)]
        return [self._one_at_a_time(*case) for case in cases]

    def _fly(self, cases: Sequence[Case]) -> list[Row]:
        size = len(cases)
        instances = [instance for _, instance, _ in cases]
        batch = Batch(get_scenario(self._scenario), self._config, size, instances=instances)
        batch.reset(seeds=range(size))
        self._act(batch.rows.observations)  # imports and caches are not a method's time

        acting = 0.0
        costs = np.zeros(size)
        shaped_returns = np.zeros(size)
        for _ in range(self._config.num_steps):
            start = time.perf_counter()
            actions = self._act(batch.rows.observations)
            acting += time.perf_counter() - start

            batch.load_actions(actions)
            batch.step()
            costs += batch.rows.outcomes[:, 2]
            shaped_returns += batch._shaped_rewards()

        rows = []
        for b, (seed, _, keep_plan) in enumerate(cases):
            figures = figures_of(batch, b, costs[b].item(), shaped_returns[b].item(), acting / size)
            row = {"seed": seed, **figures, "warning": ""}
            if keep_plan:
                row["plan"] = listed_plan(batch, b)
            rows.append(row)
        return rows
