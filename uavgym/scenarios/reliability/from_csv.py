"""Instances of `reliability` from a table of base stations."""

import numpy as np

from uavgym.core.layout import from_mapping, to_mapping
from uavgym.files.delimited import METRES, Column
from uavgym.files.positions import Draw, Loaded, Positions
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance, set_threshold

_HEIGHT = Column(("height", "z"), METRES, lookalikes=("altitude", "alt", "elevation"))  # those may be above sea


def from_table(config: Config, table: Positions, draw: Draw) -> Loaded:
    """Stations may lie up to `distance` before, beyond or beside the way. The threshold is set for them."""
    length = config.distance
    points = table.points(-length, (2 * length, length), "distance")
    heights = table.numbers(_HEIGHT) if table.has(_HEIGHT) else np.zeros(len(table))
    table.refuse(heights < 0, lambda row: f"the height {heights[row]:g} is below the ground")
    given, counts = {"base_stations": np.column_stack([points, heights])}, {"num_stations": len(table)}
    config, instances = config.replace(**counts), []
    for drawn in draw(**counts):
        instance = from_mapping(Instance, config, drawn | given)
        set_threshold(config.record, instance)
        instances.append(to_mapping(instance))
    return instances, counts
