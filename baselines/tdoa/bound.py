"""A bound on the CRLB of any formation. It ignores travel, so it is loose on long tours."""

import math

from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance


def bound(config: Config, instance: Instance) -> float:
    """A row of G is no longer than the chord between two unit vectors whose UAVs are `max_range` apart."""
    squared_chord = config.max_range**2 / (config.height**2 + config.max_range**2 / 4)

    rho = config.tdoa_correlation
    if config.num_uavs == 3:  # noqa: SIM108
        factor = 1 + math.sqrt(1 - rho**2)  # at the best angle between the two rows
    else:
        factor = 4 * (1 - rho) / config.num_auxiliaries  # from tr J⁻¹ ≥ 4 / tr J

    return min(config.tdoa_std**2 * factor / squared_chord, config.max_crlb)
