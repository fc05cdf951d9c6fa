"""Instances of `localization` from a table of no-fly zones."""

from functools import partial

import numpy as np

from uavgym.core.layout import Array
from uavgym.files.advice import Mend, Refusal
from uavgym.files.positions import Area, Draw, Loaded, Positions, round_up
from uavgym.files.tables.columns import METRES, Column
from uavgym.scenarios.localization.config import Config

_RADIUS = Column(("radius", "r"), METRES)
_MOST_RANDOM_ZONES = 6
_USUAL_RADIUS = 0.1  # of the box's side, as that of the smallest random zone


def from_table(config: Config, table: Positions, draw: Draw) -> Loaded:
    """A zone has to reach into the box. With more zones than can be drawn, the rest is drawn as if there were none."""
    radii = _read_radii(config, table)
    placed = table.place(config, partial(_area, radii))

    settings = dict(placed.settings)
    if placed.config.num_no_fly_zones > _MOST_RANDOM_ZONES:
        settings["num_no_fly_zones"] = 0

    instances = []
    for instance, scene in zip(draw(**settings), placed.scenes, strict=True):
        instances.append(instance | {"no_fly_zones": np.column_stack([scene.points, radii[scene.rows]])})

    if np.pi * np.square(instances[0]["no_fly_zones"][:, 2]).sum() > placed.config.area_size**2:
        table.warn("the no-fly zones are together larger than the box, and may leave no room to fly")
    return instances, placed.settings


def _read_radii(config: Config, table: Positions) -> Array:
    if table.find(_RADIUS):
        radii = table.numbers(_RADIUS)
        table.refuse(radii < 0, lambda row: f"the radius {radii[row]:g} is negative")
        return radii

    radius = _USUAL_RADIUS * config.area_size
    if _RADIUS.name in table.named:
        table.note(f"without a radius, every zone has one of {radius:g} m")
        return np.full(len(table), radius)

    usual = Mend(f"give every zone a radius of {radius:g} m", {"columns": {"radius": None}})
    cause = "the table lacks the column radius: name it with --columns radius=HEADING"
    raise Refusal(table.fault(None, cause), [usual])


def _area(radii: Array, config: Config) -> Area:
    def resize(factor: float) -> dict[str, float]:
        """The box has to hold the area of interest too."""
        return {"area_size": max(round_up(factor * config.area_size), config.aoi_size)}

    side = config.area_size
    return Area((0, 0), (side, side), "num_no_fly_zones", resize, margins=radii)
