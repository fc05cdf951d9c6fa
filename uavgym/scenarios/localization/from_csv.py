"""Instances of `localization` from a table of no-fly zones."""

import numpy as np

from uavgym.files.delimited import METRES, Column
from uavgym.files.positions import Draw, Loaded, Positions
from uavgym.scenarios.localization.config import Config

_RADIUS = Column(("radius", "r"), METRES)
_MOST_RANDOM_ZONES = 6


def from_table(config: Config, table: Positions, draw: Draw) -> Loaded:
    """A zone has to reach into the box. With more zones than can be drawn, the rest is drawn as if there were none."""
    radii = table.numbers(_RADIUS)
    table.refuse(radii < 0, lambda row: f"the radius {radii[row]:g} is negative")
    centers = table.points(0.0, config.area_size, "area_size", reach=radii)
    given = {"no_fly_zones": np.column_stack([centers, radii])}

    num_drawn = len(table) if len(table) <= _MOST_RANDOM_ZONES else 0
    instances = [drawn | given for drawn in draw(num_no_fly_zones=num_drawn)]
    return instances, {"num_no_fly_zones": len(table)}
