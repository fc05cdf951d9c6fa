"""`random`: uniform actions, in any scenario."""

from typing import Any

import numpy as np

from uavgym.baselines.suite import Baseline
from uavgym.core.config import Config, Settings
from uavgym.core.engine.batch import Batch
from uavgym.core.layout import Array, to_mapping
from uavgym.core.scenario import Scenario


def random_action(rng: np.random.Generator, size: int) -> Array:
    return rng.uniform(-1, 1, size).astype(np.float32)


def random_baseline(scenario: Scenario) -> Baseline:
    def solve(config: Config, instance: Any, rng: np.random.Generator, options: Settings) -> Any:
        batch = Batch(scenario, config)
        batch.reset(instance=to_mapping(instance))
        shape = batch.rows.actions.shape[1:]
        for _ in range(config.num_steps):
            batch.load_actions(random_action(rng, *shape), shape)
            batch.step()
        return batch.episode(0)[1]

    return Baseline("Uniform actions", solve)
