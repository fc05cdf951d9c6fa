"""Which seeds serve what, so that no agent is evaluated on an instance that it trained on or was chosen on.

Evaluation takes seeds below 2^61, validation those from 2^61, and training those from 2^62. The episodes that
follow a seeded one have seeds from 2^63.
"""

import numpy as np

from uavgym.core.engine.batch import check_whole

LAST_EVALUATION_SEED = (1 << 61) - 1


def evaluation_seeds(first: int, count: int) -> range:
    """A user's `seed` and `episodes`, checked."""
    count = check_whole("episodes", count, 1, 1_000_000)
    first = check_whole("seed", first, 0, LAST_EVALUATION_SEED - count + 1)
    return range(first, first + count)


def validation_seeds(count: int) -> list[int]:
    return [(1 << 61) + k for k in range(count)]


def training_seeds(rng: np.random.Generator, count: int) -> list[int]:
    return [int(seed) for seed in rng.integers(1 << 62, 1 << 63, count)]
