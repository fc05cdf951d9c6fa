"""`adaptive`: model-predictive control on a radio map that it builds on the way.

In every slot it adds its measurements to the map, and plans the rest of the flight anew. It counts on less than the
expected data where it is unsure of a link, so it keeps a margin that shrinks as it learns. Its bits are those of the
guided interface.
"""

import math
from typing import Any

import numpy as np
from pydantic import Field

from uavgym.baselines.reliability.city import annealing
from uavgym.baselines.reliability.city.annealing import Demand
from uavgym.baselines.reliability.city.radio_map import RadioMap
from uavgym.baselines.reliability.simple import straight_between
from uavgym.core.config import Settings
from uavgym.core.layout import Array
from uavgym.scenarios.reliability import fading, link, pacing
from uavgym.scenarios.reliability.city.survey import EXCESS_UNIT
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.dynamics import LENGTH, Observation

_NUM_PLACES = 4000
_BITS_RANGE = 64.0

_NUM_STARTS = 3
_START_MOVES = 600  # for each slot, in the annealing of a start
_START_HEAT = (1.0, 0.005)  # in units of `annealing.slot_energy`


class Options(Settings):
    caution: float = Field(default=0.15, ge=0, description="Deviations of a slot's data that are not counted on")
    price: float = Field(default=22.0, gt=0, description="Of a bit unit left unsent, in steady slots at full speed")
    softness: float = Field(default=3.0, gt=0, description="Bit units over which it fades in, per √(slots left)")
    heat: float = Field(default=0.1, gt=0, description="First temperature of a replanning, in the unit of `price`")
    moves: int = Field(default=100, ge=0, description="Of a replanning, for each slot left")


def needs(config: Config) -> dict[str, Any]:
    return {"interface": "direct", "actions": "continuous", "bits_range": _BITS_RANGE}


class Pilot:
    """The policy of one episode. Its positions are relative to the goal."""

    def __init__(self, config: Config, rng: np.random.Generator, options: Options) -> None:
        self._config = config
        self._options = options
        self._stream = annealing.new_stream(rng)
        self._unit = annealing.slot_energy(config.record)

        self._t = 0
        self._knots = np.empty((0, 2))  # of the rest of the flight
        self._weights = fading.fill_poisson(config.record, np.empty(config.max_users))
        self._hazards = np.zeros(config.max_users)

    def __call__(self, seen: Observation) -> Array:
        config, record = self._config, self._config.record
        position = -config.distance * seen.goal
        velocity = config.max_velocity * seen.velocity
        if self._t == 0:
            self._begin(seen, position, velocity)

        excess_db = EXCESS_UNIT * seen.excess
        self._map.add(position, excess_db, seen.clear)
        scale = link.inverse_snr(record, math.exp(self._map.serving_log_loss(position, excess_db)), config.max_power)

        slots_left = config.num_steps - self._t
        level = pacing.water_level(record, self._weights, self._hazards, self._threshold, self._data_bits, self._t)
        later_bits = self._unsent - max(level - fading.water_floor(record, scale), 0.0)
        self._knots[:2] = annealing.to_knots(config, position, velocity[None])
        later_scales = self._replan(level, later_bits / config.bits_unit)

        bits = pacing.slot_bits(record, level, np.log([scale, *later_scales]), self._unsent)
        action = self._as_action(bits - self._unsent / slots_left)

        fading.add_slots(record, np.array([scale]), np.array([bits]), self._hazards)
        self._unsent -= bits
        self._knots = self._knots[1:]
        self._t += 1
        return action

    def _begin(self, seen: Observation, position: Array, velocity: Array) -> None:
        config = self._config
        self._threshold = float(seen.min_reliability)
        self._data_bits = self._unsent = config.data_bits * float(seen.data_bits)

        self._raster = annealing.empty_raster(config, position, np.zeros(2), _NUM_PLACES)
        stations = position + config.distance * seen.stations
        height = max(LENGTH * float(seen.height) - config.mast_height, 1.0)
        self._map = RadioMap(config, stations, height, *self._raster.places())

        final = config.max_velocity * seen.goal_velocity
        self._knots = annealing.to_knots(config, position, straight_between(config, -position, velocity, final))

    def _replan(self, level: float, needed: float) -> Array:
        """Improve the rest of the flight, and return the inverse SNRs that it expects after this slot."""
        config, options = self._config, self._options
        slots_left = config.num_steps - self._t
        means, deviations = self._map.log_losses()
        demand = Demand(needed, options.price * self._unit, options.softness * math.sqrt(slots_left))

        self._fill_raster(level, means + options.caution * deviations)
        if self._t == 0:
            starts = [self._knots.copy() for _ in range(_NUM_STARTS)]
            self._knots = min(starts, key=lambda knots: self._anneal(demand, knots, _START_HEAT, _START_MOVES))
        self._anneal(demand, self._knots, (options.heat, options.heat / 50), options.moves)

        later_places = (self._knots[1:-2] + self._knots[2:-1]) / 2
        return self._scales(means[self._raster.nearest(later_places)])

    def _anneal(self, demand: Demand, knots: Array, heat: tuple[float, float], moves: int) -> float:
        joules = heat[0] * self._unit, heat[1] * self._unit
        all_moves = moves * (len(knots) - 2)
        return annealing.anneal(self._config.record, self._raster, demand, knots, joules, all_moves, self._stream)

    def _fill_raster(self, level: float, log_losses: Array) -> None:
        config = self._config
        bits = np.maximum(level - fading.water_floors(config.record, self._scales(log_losses)), 0.0)
        self._raster.units.flat[:] = bits / config.bits_unit

    def _scales(self, log_losses: Array) -> Array:
        """The inverse SNRs at full power."""
        return np.exp(log_losses) * link.inverse_snr(self._config.record, 1.0, self._config.max_power)

    def _as_action(self, extra_bits: float) -> Array:
        """The direct action that flies the plan's first slot at full power, with so many bits over an even share."""
        config = self._config
        velocity, next_velocity = annealing.to_velocities(config, self._knots[:3])
        share = (next_velocity - velocity) / config.step_duration / config.max_acceleration
        steering = np.sign(share) * np.sqrt(np.abs(share))
        return np.clip([*steering, 0.5, extra_bits / config.bits_unit / _BITS_RANGE], -1, 1).astype(np.float32)
