"""Your own instance generator: IoT devices along a ring road."""

from typing import Any

import numpy as np
import rich

from uavgym.experiments import evaluate


def ring_road(rng: np.random.Generator) -> dict[str, Any]:
    """Draw from `rng` alone, so that a seed names one instance."""
    angles = rng.uniform(0, 2 * np.pi, 500)
    radii = rng.normal(rng.uniform(100, 200), 5, 500)
    devices = 300 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return {"devices": devices, "demands": rng.integers(1, 11, 500)}


if __name__ == "__main__":
    # `gym.make`, `gym.make_vec` and `agents.train` take the same keyword.
    rich.print(evaluate("gathering", ["mes-ilb", "fixed-rings"], instances=ring_road, episodes=5))
