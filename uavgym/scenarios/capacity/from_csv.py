"""Instances of `capacity` from a table of users, at rest or on tracks."""

import math

import numpy as np

from uavgym.core.layout import Array
from uavgym.files.positions import Area, Clock, Draw, Loaded, Positions, round_up
from uavgym.scenarios.capacity import zones
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.instance import EDGE_TOLERANCE
from uavgym.scenarios.cities.positions import loaded_city, settle

_MOST_FITTED_ZONES = 10  # along a side


def from_table(config: Config, table: Positions, draw: Draw) -> Loaded:
    """A scene's moments are the history and then the steps. Users at rest have one moment, which serves for all."""
    placed = table.place(config, _area)
    config = placed.config
    table.warn_of_reach(_share_in_reach(config))

    shape = (config.history_length + config.num_steps, config.num_users, 2)
    instances = []
    for instance, scene in settle(table, placed, draw(**placed.settings)):
        history, users = np.split(np.broadcast_to(scene.paths, shape), [config.history_length])
        instances.append(instance | {"history": history, "users": users})
    return instances, placed.settings


def _area(config: Config) -> Area:
    def resize(factor: float) -> dict[str, float]:
        """The zones keep their size, for which P_min is set, unless there would be too many."""
        side = factor * config.zones_per_side * config.zone_size
        num_zones = math.ceil(side / config.zone_size)
        most_zones = max(_MOST_FITTED_ZONES, config.zones_per_side)
        if num_zones <= most_zones:
            return {"zones_per_side": num_zones}
        return {"zones_per_side": most_zones, "zone_size": round_up(side / most_zones)}

    def in_a_zone(points: Array) -> Array:
        record = config.record
        return np.array([zones.outside(record, x, y) <= EDGE_TOLERANCE for x, y in points])

    east, north = zones.make_grid(config).centers.max(axis=0) + np.array([config.zone_size / 2, config.half_height])
    return Area(
        (0, 0),
        (east, north),
        "num_users",
        resize,
        covers=in_a_zone if config.hexagonal else None,  # hexagons do not fill their bounding box
        clock=Clock(config.step_duration, config.num_steps, config.history_length),
        is_tiled=True,
        city=loaded_city(config),
    )


def _share_in_reach(config: Config) -> float:
    """The most of its zone to which a UAV could give P_min, if every link were clear."""
    squared_reach = config.reference_power / config.min_power
    return math.pi * squared_reach / config.zone_size**2
