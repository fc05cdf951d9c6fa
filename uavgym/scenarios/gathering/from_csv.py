"""Instances of `gathering` from a table of devices."""

import math

from uavgym.files.positions import Area, Draw, Loaded, Positions, round_up
from uavgym.files.tables.columns import Column
from uavgym.physics.units import from_db
from uavgym.scenarios.cities.positions import loaded_city, settle
from uavgym.scenarios.gathering.config import Config

_DEMAND = Column(("demand", "demands"), ("units", "unit"), lookalikes=("data", "load", "traffic"), is_whole=True)


def from_table(config: Config, table: Positions, draw: Draw) -> Loaded:
    """Without a column of demands, each seed draws its own."""
    placed = table.place(config, _area)
    demands = table.whole_numbers(_DEMAND, 1, 1_000_000) if table.has(_DEMAND) else None
    table.warn_of_reach(_share_in_reach(placed.config))

    instances = []
    for instance, scene in settle(table, placed, draw(**placed.settings)):
        instance["devices"] = scene.points
        if demands is not None:
            instance["demands"] = demands[scene.rows]
        instances.append(instance)
    return instances, placed.settings


def _area(config: Config) -> Area:
    def resize(factor: float) -> dict[str, float]:
        least = 2 * config.cluster_margin if config.clustered else 0.0
        return {"area_size": max(round_up(factor * config.area_size), least)}

    side = config.area_size
    return Area((0, 0), (side, side), "num_devices", resize, city=loaded_city(config))


def _share_in_reach(config: Config) -> float:
    """The most of the area that the widest orbits could serve, if every link were clear."""
    reach = (config.max_power / config.reference_power / from_db(config.eta_los_db)) ** (1 / config.path_loss_exponent)
    return config.num_uavs * math.pi * (config.max_radius + reach) ** 2 / config.area_size**2
