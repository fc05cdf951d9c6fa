"""The seeds of an evaluation, and their instances."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch, Instances
from uavgym.core.scenario import Scenario
from uavgym.core.seeds import evaluation_seeds

EPISODES = 20


class Cases:
    """Draws every instance once at the start, which finds a bad config before any work.

    Attributes:
        seeds: The seed of each episode.
        digests: A digest of each seed's instance.
        notes: What a reader of every row should know.
    """

    def __init__(
        self, scenario: Scenario, config: Config, instances: Instances | None, seed: int, count: int | None
    ) -> None:
        self._batch = Batch(scenario, config, instances=instances)
        self._is_list = isinstance(instances, Sequence)
        if count is None:
            count = len(instances) if isinstance(instances, Sequence) else EPISODES
        self.seeds = evaluation_seeds(seed, count)

        # A user's function may give another instance each time that it is asked.
        self._kept = {seed: self._draw(seed) for seed in self.seeds} if callable(instances) else {}
        self.digests = {seed: _digest(self.instance(seed)) for seed in self.seeds}

        self.notes = []
        distinct = len(set(self.digests.values()))
        if distinct < len(self.seeds):
            self.notes.append(f"the episodes repeat {distinct} instance(s), so intervals hold for those only")

    def instance(self, seed: int) -> dict[str, Any]:
        return self._kept.get(seed) or self._draw(seed)

    def _draw(self, seed: int) -> dict[str, Any]:
        self._batch.reset(seeds=[seed - self.seeds[0] if self._is_list else seed])
        return self._batch.instance(0)


def _digest(instance: Mapping[str, Any]) -> str:
    content = b"".join(np.asarray(array).tobytes() for array in instance.values())
    return hashlib.sha256(content).hexdigest()[:16]
