"""Instances of `tdoa` from a table of sensors."""

from uavgym.files.positions import Area, Draw, Loaded, Positions, longer_flight, round_up
from uavgym.scenarios.cities.positions import loaded_city, settle
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.link import most_data

_CROSSINGS = 3  # of its area, for which the paper's flight has time
_FLIGHT = ("num_steps", "step_duration", "max_energy")


def from_table(config: Config, table: Positions, draw: Draw) -> Loaded:
    """The start and the goal are those of every random instance."""
    placed = table.place(config, _area)
    _warn_of_excess(placed.config, table)

    settled = settle(table, placed, draw(**placed.settings))
    return [instance | {"sensors": scene.points} for instance, scene in settled], placed.settings


def _area(config: Config) -> Area:
    def resize(factor: float) -> dict[str, float]:
        """A larger area gets a longer flight, and the energy for it."""
        side = round_up(factor * config.area_size)
        duration = config.num_steps * config.step_duration
        needed = min(_CROSSINGS * side / config.max_speed, duration * side / config.area_size)
        if needed <= duration:
            return {"area_size": side}

        flight = longer_flight(config.num_steps, config.step_duration, needed)
        return {"area_size": side, **flight, "max_energy": float(round(config.max_energy * needed / duration))}

    side = config.area_size
    return Area((0, 0), (side, side), "num_sensors", resize, _FLIGHT, city=loaded_city(config))


def _warn_of_excess(config: Config, table: Positions) -> None:
    """Warn of more data than a UAV could collect, and of an area of which its flight sees little."""
    duration = config.num_steps * config.step_duration
    if config.num_sensors * config.min_data_bits > most_data(config.record, duration):
        table.warn(f"{config.num_sensors:,} sensors have more data than can be collected in {duration:g} s")

    reach = config.reference_snr ** (1 / config.path_loss_exponent)  # where the SNR falls to 1
    table.warn_of_reach(2 * reach * config.num_steps * config.max_move / config.area_size**2)
