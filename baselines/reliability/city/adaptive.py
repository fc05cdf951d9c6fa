"""`adaptive`: model-predictive control on a radio map that it builds on the way.

In every slot it adds its measurements to the map, and plans the rest of the flight anew. It counts on less than the
expected data where it is unsure of a link, so it keeps a margin that shrinks as it learns. Its bits are those of the
guided interface.

It plans in *stages*, and replans at the start of each. A stage is one slot, or in a flight of many slots several with
one acceleration, so that the search takes no longer there. The UAV coasts through any slots before the first stage.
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
_MOST_STAGES = 60

_NUM_STARTS = 3
_START_MOVES = 600  # for each stage, in the annealing of a start
_START_HEAT = (1.0, 0.005)  # in units of `annealing.slot_energy`


class Options(Settings):
    caution: float = Field(default=0.15, ge=0, description="Deviations of a slot's data that are not counted on")
    price: float = Field(default=22.0, gt=0, description="Of a bit unit left unsent, in steady stages at full speed")
    softness: float = Field(default=3.0, gt=0, description="Bit units over which it fades in, per √(stages left)")
    heat: float = Field(default=0.1, gt=0, description="First temperature of a replanning, in the unit of `price`")
    moves: int = Field(default=100, ge=0, description="Of a replanning, for each stage left")


def needs(config: Config) -> dict[str, Any]:
    return {"interface": "direct", "actions": "continuous", "bits_range": _BITS_RANGE}


class Pilot:
    """The policy of one episode. Its positions are relative to the goal."""

    def __init__(self, config: Config, rng: np.random.Generator, options: Options) -> None:
        self._config = config
        self._options = options
        self._stream = annealing.new_stream(rng)

        self._stage_slots = math.ceil(config.num_steps / _MOST_STAGES)
        num_stages = config.num_steps // self._stage_slots
        stage_duration = self._stage_slots * config.step_duration
        self._staged = config.model_copy(update={"num_steps": num_stages, "step_duration": stage_duration})
        self._unit = annealing.slot_energy(self._staged.record)

        self._t = 0
        self._knots = np.empty((0, 2))  # of the stages after the present one
        self._acceleration = np.zeros(2)  # in the present stage
        self._later_scales = np.empty(0)  # the inverse SNRs that it expects in the slots of the later stages
        self._weights = fading.fill_poisson(config.record, np.empty(config.max_users))
        self._hazards = np.zeros(config.max_users)

    def __call__(self, seen: Observation) -> Array:
        config, record = self._config, self._config.record
        position = -config.distance * seen.goal
        velocity = config.max_velocity * seen.velocity
        if self._t == 0:
            self._begin(seen, position)

        excess_db = EXCESS_UNIT * seen.excess
        self._map.add(position, excess_db, seen.clear)
        scale = link.inverse_snr(record, math.exp(self._map.serving_log_loss(position, excess_db)), config.max_power)

        slots_left = config.num_steps - self._t
        level = pacing.water_level(record, self._weights, self._hazards, self._threshold, self._data_bits, self._t)
        bits = max(level - fading.water_floor(record, scale), 0.0)
        if slots_left % self._stage_slots == 0:
            self._replan(seen, position, velocity, level, self._unsent - self._stage_slots * bits)

        if len(self._knots) > 0:
            present_scales = np.full(slots_left - len(self._later_scales), scale)
            bits = pacing.slot_bits(record, level, np.log(np.append(present_scales, self._later_scales)), self._unsent)
        bits = min(bits, self._unsent)
        action = self._as_action(bits - self._unsent / slots_left)

        fading.add_slots(record, np.array([scale]), np.array([bits]), self._hazards)
        self._unsent -= bits
        self._t += 1
        return action

    def _begin(self, seen: Observation, position: Array) -> None:
        config = self._config
        self._threshold = float(seen.min_reliability)
        self._data_bits = self._unsent = config.data_bits * float(seen.data_bits)

        self._raster = annealing.empty_raster(config, position, np.zeros(2), _NUM_PLACES)
        stations = position + config.distance * seen.stations
        height = max(LENGTH * float(seen.height) - config.mast_height, 1.0)
        self._map = RadioMap(config, stations, height, *self._raster.places())

    def _replan(self, seen: Observation, position: Array, velocity: Array, level: float, later_bits: float) -> None:
        """Improve the rest of the flight, and enter its first stage."""
        staged, options = self._staged, self._options
        stages_left = (self._config.num_steps - self._t) // self._stage_slots
        means, deviations = self._map.log_losses()
        self._fill_raster(level, means + options.caution * deviations)
        softness = options.softness * math.sqrt(stages_left)
        demand = Demand(later_bits / staged.bits_unit, options.price * self._unit, softness)

        if stages_left == staged.num_steps:
            velocities = straight_between(staged, -position, velocity, staged.max_velocity * seen.goal_velocity)
            starts = [annealing.to_knots(staged, position, velocities) for _ in range(_NUM_STARTS)]
            self._knots = min(starts, key=lambda knots: self._anneal(demand, knots, _START_HEAT, _START_MOVES))
        self._knots[:2] = annealing.to_knots(staged, position, velocity[None])
        self._anneal(demand, self._knots, (options.heat, options.heat / 50), options.moves)

        first_velocity, next_velocity = annealing.to_velocities(staged, self._knots[:3])
        self._acceleration = (next_velocity - first_velocity) / staged.step_duration
        self._knots = self._knots[1:]
        later_places = (self._knots[:-2] + self._knots[1:-1]) / 2
        self._later_scales = np.repeat(self._scales(means[self._raster.nearest(later_places)]), self._stage_slots)

    def _anneal(self, demand: Demand, knots: Array, heat: tuple[float, float], moves: int) -> float:
        joules = heat[0] * self._unit, heat[1] * self._unit
        all_moves = moves * (len(knots) - 2)
        return annealing.anneal(self._staged.record, self._raster, demand, knots, joules, all_moves, self._stream)

    def _fill_raster(self, level: float, log_losses: Array) -> None:
        config = self._config
        bits = np.maximum(level - fading.water_floors(config.record, self._scales(log_losses)), 0.0)
        self._raster.units.flat[:] = bits / config.bits_unit

    def _scales(self, log_losses: Array) -> Array:
        """The inverse SNRs at full power."""
        return np.exp(log_losses) * link.inverse_snr(self._config.record, 1.0, self._config.max_power)

    def _as_action(self, extra_bits: float) -> Array:
        """The direct action that flies a slot of the stage at full power, with so many bits over an even share."""
        config = self._config
        share = self._acceleration / config.max_acceleration
        steering = np.sign(share) * np.sqrt(np.abs(share))
        return np.clip([*steering, 0.5, extra_bits / config.bits_unit / _BITS_RANGE], -1, 1).astype(np.float32)
