"""Instances of `reliability` from a table of base stations."""

import numpy as np

from uavgym.core.layout import from_mapping, to_mapping
from uavgym.files.delimited import METRES, Column
from uavgym.files.positions import Draw, Loaded, Positions
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.tour import set_threshold

# The lookalikes are not taken for the height, since they may be measured above the sea.
_HEIGHT = Column(("height", "z"), METRES, lookalikes=("altitude", "alt", "elevation"))


def from_table(config: Config, table: Positions, draw: Draw) -> Loaded:
    """Random instances with the table's stations, and with the threshold set for those.

    Stations may lie up to `distance` before, beyond or beside the way.
    """
    length = config.distance
    points = table.points(-length, (2 * length, length), "distance")
    heights = table.numbers(_HEIGHT) if table.has(_HEIGHT) else np.full(len(table), config.mast_height)
    table.refuse(heights < 0, lambda row: f"the height {heights[row]:g} is below the ground")
    stations = np.column_stack([points, heights])

    counts = {"num_stations": len(table)}
    config = config.replace(**counts)
    instances = []
    for drawn in draw(**counts):
        instance = from_mapping(Instance, config, drawn | {"base_stations": stations})
        set_threshold(config.record, instance)
        instances.append(to_mapping(instance))
    return instances, counts
