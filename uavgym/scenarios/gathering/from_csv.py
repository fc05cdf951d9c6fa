"""Instances of `gathering` from a table of devices."""

from uavgym.files.delimited import Column
from uavgym.files.positions import Draw, Loaded, Positions
from uavgym.scenarios.gathering.config import Config

_DEMAND = Column(("demand", "demands"), ("units", "unit"), lookalikes=("data", "load", "traffic"))


def from_table(config: Config, table: Positions, draw: Draw) -> Loaded:
    """Without a column of demands, each seed draws its own."""
    given = {"devices": table.points(0.0, config.area_size, "area_size")}
    if table.has(_DEMAND):
        given["demands"] = table.whole_numbers(_DEMAND, 1, 1_000_000)

    counts = {"num_devices": len(table)}
    return [drawn | given for drawn in draw(**counts)], counts
