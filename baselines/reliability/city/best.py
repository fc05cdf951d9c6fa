"""`best` in a city: annealing over the true losses, from several starts. It knows the map."""

import math

import numpy as np
from scipy import ndimage

from uavgym.baselines.reliability import simple
from uavgym.baselines.reliability.city import annealing
from uavgym.baselines.reliability.city.annealing import Demand, Raster
from uavgym.core.layout import Array
from uavgym.scenarios.cities.queries import COLLISION, roof_heights
from uavgym.scenarios.reliability import fading, flight, link, model, pacing, tour
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan

_NUM_PLACES = 100_000
_NUM_STARTS = 8
_NUM_FINALISTS = 2
_NUM_ROUNDS = 8
_MOVES = 2500  # for each slot, in the annealing of a start; a round of finishing takes a quarter

# In units of `annealing.slot_energy`:
_ROUGH_HEAT = (1.5, 0.02)
_FINE_HEAT = (0.02, 0.001)
_PRICE = 5.0  # of a bit unit
_COLLISION_TOLL = 1000.0


def solve(config: Config, instance: Instance, rng: np.random.Generator) -> Plan:
    """The feasible plan of least energy that the search finds, or else the one that is nearest to feasible."""
    search = _Search(config, instance, rng)
    starts = sorted((search.rough() for _ in range(_NUM_STARTS)), key=lambda start: start[0])

    plans = [_with_best_bits(config, instance, tour.best_tour(config.record, instance))]
    for _, knots in starts[:_NUM_FINALISTS]:
        plans += search.finish(knots)
    return min(plans, key=lambda plan: _rank(config, instance, plan))


class _Search:
    def __init__(self, config: Config, instance: Instance, rng: np.random.Generator) -> None:
        self._config = config
        self._instance = instance
        self._stream = annealing.new_stream(rng)
        self._unit = annealing.slot_energy(config.record)

        weights = fading.fill_poisson(config.record, np.empty(config.max_users))
        threshold, data_bits = float(instance.min_reliability), float(instance.data_bits)
        self._level = pacing.water_level(config.record, weights, 0 * weights, threshold, data_bits, 0)
        self._needed = data_bits / config.bits_unit - self._units_at(instance.start_position[None])[0]
        self._raster = self._map_the_city()

    def rough(self) -> tuple[float, Array]:
        """The cost and the knots of a flight that is annealed from the straight one, hot enough to forget it."""
        straight = simple.follow(
            self._config.record, self._instance, simple.straight_velocities(self._config, self._instance)
        )
        _, velocities = flight.integrate(self._config.record, self._instance, straight)
        knots = annealing.to_knots(self._config, self._instance.start_position, velocities)
        return self._anneal(knots, self._needed - 5, 3.0, _ROUGH_HEAT, _MOVES), knots

    def finish(self, knots: Array) -> list[Plan]:
        """Plans that close in on the threshold. The raster is not exact, so each round corrects the demand."""
        config, instance = self._config, self._instance
        log_threshold = math.log(max(float(instance.min_reliability), 1e-300))
        needed = self._needed

        plans = []
        for _ in range(_NUM_ROUNDS):
            self._anneal(knots, needed, 0.3, _FINE_HEAT, _MOVES // 4)
            accelerations = simple.follow(config.record, instance, annealing.to_velocities(config, knots))
            plans.append(_with_best_bits(config, instance, accelerations))

            # One more bit unit in every slot about halves -ln R. The aim is a little beyond the threshold.
            reliability = model.score(config, instance, plans[-1])["reliability"]
            ratio = math.log(max(reliability, 1e-300)) / min(log_threshold, -1e-12)
            needed += config.num_steps * (math.log2(np.clip(ratio, 0.5, 2.0)) + 0.002)
        return plans

    def _anneal(self, knots: Array, needed: float, softness: float, heat: tuple[float, float], moves: int) -> float:
        demand = Demand(needed, _PRICE * self._unit, softness)
        joules = heat[0] * self._unit, heat[1] * self._unit
        all_moves = moves * self._config.num_steps
        return annealing.anneal(self._config.record, self._raster, demand, knots, joules, all_moves, self._stream)

    def _map_the_city(self) -> Raster:
        config, instance = self._config, self._instance
        raster = annealing.empty_raster(config, instance.start_position, instance.goal_position, _NUM_PLACES)
        height = instance.start_position[2]
        places = np.dstack([*raster.places(), np.full(raster.units.shape, height)])
        raster.units[:] = self._units_at(places.reshape(-1, 3)).reshape(raster.units.shape)

        # A flight is checked where its slots start, so the toll reaches half a slot's way from a building.
        too_tall = roof_heights(config, instance.channel_draws, places) > height
        reach = math.ceil(config.max_velocity * config.step_duration / 2 / raster.spacing) + 1
        raster.tolls[:] = _COLLISION_TOLL * self._unit * ndimage.uniform_filter(1.0 * too_tall, 2 * reach + 1)
        return raster

    def _units_at(self, positions: Array) -> Array:
        config = self._config
        scales = link.inverse_snrs(config.record, self._instance, positions, np.full(len(positions), config.max_power))
        return np.maximum(self._level - fading.water_floors(config.record, scales), 0.0) / config.bits_unit


def _with_best_bits(config: Config, instance: Instance, accelerations: Array) -> Plan:
    _, bits = tour.full_power_bits(config.record, instance, accelerations)
    return Plan(accelerations, np.full(config.num_steps, config.max_power), bits)


def _rank(config: Config, instance: Instance, plan: Plan) -> tuple[float, float, float]:
    result = model.score(config, instance, plan)
    return result["violations"][COLLISION], result["violations"]["reliability"], result["objective"]
