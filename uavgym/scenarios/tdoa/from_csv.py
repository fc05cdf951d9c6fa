"""Instances of `tdoa` from a table of sensors."""

from uavgym.files.positions import Draw, Loaded, Positions
from uavgym.scenarios.tdoa.config import Config


def from_table(config: Config, table: Positions, draw: Draw) -> Loaded:
    """The start and the goal are those of every random instance."""
    sensors = table.points(0.0, config.area_size, "area_size")
    counts = {"num_sensors": len(table)}
    instances = [drawn | {"sensors": sensors} for drawn in draw(**counts)]
    return instances, counts
