"""Which seeds serve what, so that no agent is evaluated on an instance that it trained on or was chosen on.

Evaluation takes seeds below 2^61, validation those from 2^61, and training those from 2^62. Episodes that are given
no seed have one from 2^63.
"""

from typing import Any

import numpy as np

from uavgym.core.errors import check_whole
from uavgym.core.layout import Array

LAST_EVALUATION_SEED = (1 << 61) - 1
FIRST_AUTOMATIC_SEED = 1 << 63
LAST_SEED = (1 << 64) - 1


def evaluation_seeds(first: int, count: int) -> range:
    """A user's `seed` and `episodes`, checked."""
    count = check_whole("episodes", count, 1, 1_000_000)
    first = check_whole("seed", first, 0, LAST_EVALUATION_SEED - count + 1)
    return range(first, first + count)


def validation_seeds(count: int) -> list[int]:
    return [(1 << 61) + k for k in range(count)]


def training_seeds(rng: np.random.Generator, count: int) -> list[int]:
    return [int(seed) for seed in rng.integers(1 << 62, FIRST_AUTOMATIC_SEED, count)]


class SeedSource:
    """The generator behind an environment's `np_random`. It gives the seeds of episodes that follow no seeded one."""

    def __init__(self, generator: np.random.Generator | None = None) -> None:
        self._chosen_by_user = generator is not None
        self._generator = generator

    @property
    def generator(self) -> np.random.Generator:
        if self._generator is None:
            self._generator = np.random.default_rng()
        return self._generator

    def draw(self, count: int) -> Array:
        return self.generator.integers(FIRST_AUTOMATIC_SEED, LAST_SEED, count, np.uint64, endpoint=True)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of an unseeded source starts from fresh entropy, or all copies would fly the same instances."""
        return SeedSource, (self._generator if self._chosen_by_user else None,)
