"""A bound on the savings under the paper's law."""

from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.link import paper_power
from uavgym.scenarios.gathering.model import saving


def bound(config: Config, instance: Instance) -> float:
    """No device needs less power than one right under the lowest orbit, and no UAV listens for over a cycle."""
    least_power = paper_power(config.record, 0.0, config.min_altitude)
    received = min(config.num_uavs * config.capacity, int(instance.demands.sum()))
    return float(saving(config.record, received, least_power))
