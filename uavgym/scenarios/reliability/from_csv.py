"""Instances of `reliability` from a table of base stations."""

import numpy as np

from uavgym.core.layout import Array, from_mapping, to_mapping
from uavgym.files.positions import Area, Draw, Loaded, Positions, longer_flight, round_up
from uavgym.files.positions.coordinates import QUALIFIERS
from uavgym.files.tables.columns import METRES, Column
from uavgym.scenarios.cities.positions import loaded_city, note_moves, settle
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.sampling import fit_into_city
from uavgym.scenarios.reliability.tour import set_threshold

# The lookalikes are not taken for the height, since they may be measured above the sea.
_HEIGHT = Column(
    ("height", "z"),
    METRES,
    lookalikes=("altitude", "alt", "elevation", "elev", "ele"),
    pattern=rf"{QUALIFIERS}(?:ant|tx)?(?:z|h|height|hgt|agl){QUALIFIERS}(?:agl|aboveground)?",
)
_SPARE_TIME = 1.5  # the paper's flight lasts this many times as long as the fastest
_FLIGHT = ("num_steps", "step_duration")
_HOPELESS = 0.01  # a reliability


def from_table(config: Config, table: Positions, draw: Draw) -> Loaded:
    """Random instances with the table's stations, and with the threshold set for those."""
    placed = table.place(config, _area)
    config = placed.config
    heights = _read_heights(config, table)

    instances = []
    moves = []
    for drawn, scene in settle(table, placed, draw(**placed.settings), on_ground=False):
        stations = np.column_stack([scene.points, heights[scene.rows]])
        instance = from_mapping(Instance, config, drawn | {"base_stations": stations})
        if config.has_city:
            instance.start_position[2] = instance.goal_position[2] = config.altitude
            fit_into_city(config.record, instance)
            moves.append(np.linalg.norm(instance.base_stations[:, :2] - scene.points, axis=1))
        set_threshold(config.record, instance)
        instances.append(to_mapping(instance))

    note_moves(table, np.array(moves))
    if np.median([instance["min_reliability"] for instance in instances]) < _HOPELESS * (1 - config.epsilon):
        table.warn(f"the stations are out of reach, since the data arrive with a chance below {_HOPELESS:.0%}")
    return instances, placed.settings


def _read_heights(config: Config, table: Positions) -> Array:
    if not table.has(_HEIGHT):
        table.note(f"without a height, every station stands at {config.mast_height:g} m")
        return np.full(len(table), config.mast_height)

    heights = table.numbers(_HEIGHT)
    table.refuse(heights < 0, lambda row: f"the height {heights[row]:g} is below the ground")
    return heights


def _area(config: Config) -> Area:
    """Stations may lie up to `distance` before, beyond or beside the way."""

    def resize(factor: float) -> dict[str, float]:
        """A longer way gets more time."""
        distance = round_up(factor * config.distance)
        if distance <= config.distance:
            return {"distance": distance}

        duration = _SPARE_TIME * distance / config.max_velocity
        return {"distance": distance, **longer_flight(config.num_steps, config.step_duration, duration)}

    length = config.distance
    corners = (-length, -length), (2 * length, length)
    return Area(*corners, "num_stations", resize, _FLIGHT, prefers_middle=True, city=loaded_city(config))
