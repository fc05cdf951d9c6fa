"""A search for the flight of least energy that gets its data out, over a raster of what each place can send.

In a city the loss jumps at the edge of every shadow, so gradients lead nowhere. Simulated annealing needs none.

A flight is given by its *knots*, two more than it has slots. A slot starts midway between two knots, and its velocity
is their difference over the slot's length. That is Eq. 1 exactly. The first two knots and the last two hold the end
states, so the search can bend the others freely.
"""

import math
from typing import NamedTuple

import numpy as np

from uavgym.core.engine.compiling import fused, inline
from uavgym.core.engine.fast_math import exp, log
from uavgym.core.engine.streams import Stream, integer, uniform
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip
from uavgym.scenarios.reliability import flight
from uavgym.scenarios.reliability.config import Config

_MARGIN = 0.25  # of the longest way that a flight can cover on one axis; a raster reaches so far beyond its ends
_BEYOND_LIMITS = 100.0  # the price of a m/s or a m/s² beyond a limit, in `slot_energy`
_GENTLEST, _HARDEST = 0.002, 0.5  # the range of the acceleration that a move adds, in g


class Raster(NamedTuple):
    """Places in rows from south to north."""

    west: float
    south: float
    spacing: float  # m
    units: Array  # the bit units that a slot can send from each place
    tolls: Array  # J; what it pays for being there

    def places(self) -> tuple[Array, Array]:
        """The x and the y of each place."""
        rows, columns = np.indices(self.units.shape)
        return np.add(self.west, self.spacing * columns), np.add(self.south, self.spacing * rows)

    def nearest(self, points: Array) -> Array:
        """The flat index of the place that is nearest to each (x, y)."""
        columns, rows = np.round((points - [self.west, self.south]) / self.spacing).astype(int).T
        return np.asarray(np.ravel_multi_index((rows, columns), self.units.shape, mode="clip"))


class Demand(NamedTuple):
    """The data that the slots after the first should send, and the price of falling short."""

    units: float
    price: float  # J for each unit
    softness: float  # the units over which the price fades in


def empty_raster(config: Config, start: Array, goal: Array, num_places: int) -> Raster:
    """About so many places around the way from the start to the goal."""
    margin = _MARGIN * config.max_velocity * config.num_steps * config.step_duration
    west, south = np.minimum(start, goal)[:2] - margin
    width, depth = np.abs(goal - start)[:2] + 2 * margin

    spacing = math.sqrt(width * depth / num_places)
    shape = math.ceil(depth / spacing) + 1, math.ceil(width / spacing) + 1
    return Raster(west, south, spacing, np.zeros(shape), np.zeros(shape))


def to_knots(config: Config, position: Array, velocities: Array) -> Array:
    """The knots of the flight from a position at these velocities, which has one more of them than slots."""
    moves = config.step_duration * velocities[:, :2]
    return np.cumsum([position[:2] - moves[0] / 2, *moves], axis=0)


def to_velocities(config: Config, knots: Array) -> Array:
    return np.diff(knots, axis=0) / config.step_duration


def new_stream(rng: np.random.Generator) -> Stream:
    return rng.integers(2**63, size=1, dtype=np.uint64)


@inline
def slot_energy(config: Config) -> float:
    """The energy of a steady slot at `max_velocity`, which is the scale of temperatures and prices."""
    return flight.propulsion_of_squares(config, config.max_velocity**2, 0.0)


@fused
def anneal(
    config: Config, raster: Raster, demand: Demand, knots: Array, heat: tuple[float, float], moves: int, rng: Stream
) -> float:
    """Improve `knots` in place, and return the flight's energy, tolls and price of the shortfall.

    A move adds a smooth bump to some knots. The temperature falls geometrically between the two values of `heat`, in J.
    """
    slots = len(knots) - 2
    costs, units = np.empty(slots), np.empty(slots)
    for t in range(slots):
        costs[t], units[t] = _slot(config, raster, knots, t)
    sent = units.sum()
    charge = _charge(demand, sent)

    trial = knots.copy()
    trial_costs, trial_units = np.empty(slots), np.empty(slots)
    for move in range(moves if slots > 2 else 0):
        first, end = _bend(config, trial, rng)

        rise = 0.0
        trial_sent = sent
        for t in range(first - 2, end):
            trial_costs[t], trial_units[t] = _slot(config, raster, trial, t)
            rise += trial_costs[t] - costs[t]
            trial_sent += trial_units[t] - units[t]
        trial_charge = _charge(demand, trial_sent)

        temperature = heat[0] * exp(log(heat[1] / heat[0]) * move / moves)
        if rise + trial_charge - charge < -temperature * log(uniform(rng, 1e-300, 1.0)):
            sent, charge = trial_sent, trial_charge
            _copy_knots(trial, knots, first, end)
            for t in range(first - 2, end):
                costs[t], units[t] = trial_costs[t], trial_units[t]
        else:
            _copy_knots(knots, trial, first, end)
    return costs.sum() + charge


@inline
def _bend(config: Config, knots: Array, rng: Stream) -> tuple[int, int]:
    """Add a bump of random place, width and size to the free knots. Return the first that it moves, and the end."""
    slots = len(knots) - 2
    peak = integer(rng, 2, slots - 1)
    reach = int(exp(uniform(rng, 0.0, log(slots / 2))) + 0.5)
    before = min(reach, peak - 1)
    after = min(reach, slots - peak)

    # A bump of height h changes the acceleration by up to 6 h / (its half width in seconds)².
    per_g = config.gravity * before * after * config.step_duration**2 / 6
    height_x = per_g * _random_size(rng)
    height_y = per_g * _random_size(rng)
    per_knot_before, per_knot_after = 1 / before, 1 / after
    for k in range(peak - before + 1, peak + after):
        nearness = 1 - abs(k - peak) * (per_knot_before if k < peak else per_knot_after)
        share = nearness**2 * (3 - 2 * nearness)
        knots[k, 0] += share * height_x
        knots[k, 1] += share * height_y
    return peak - before + 1, peak + after


@inline
def _random_size(rng: Stream) -> float:
    """Of either sign, and of any order of magnitude between the gentlest and the hardest."""
    signed = uniform(rng, -1.0, 1.0)
    return math.copysign(_GENTLEST * exp(abs(signed) * math.log(_HARDEST / _GENTLEST)), signed)


@inline
def _slot(config: Config, raster: Raster, knots: Array, t: int) -> tuple[float, float]:
    """What slot `t` costs, and the bit units that it can send. The first sends none, since its place is given."""
    rate = 1 / config.step_duration
    vx = (knots[t + 1, 0] - knots[t, 0]) * rate
    vy = (knots[t + 1, 1] - knots[t, 1]) * rate
    ax = ((knots[t + 2, 0] - knots[t + 1, 0]) * rate - vx) * rate
    ay = ((knots[t + 2, 1] - knots[t + 1, 1]) * rate - vy) * rate

    cost = flight.propulsion_of_squares(config, vx**2 + vy**2, ax**2 + ay**2)
    beyond = max(max(abs(vx), abs(vy)) - config.max_velocity, max(abs(ax), abs(ay)) - config.max_acceleration)
    if beyond > 0:
        cost += _BEYOND_LIMITS * slot_energy(config) * beyond

    toll, units = _read(raster, (knots[t, 0] + knots[t + 1, 0]) / 2, (knots[t, 1] + knots[t + 1, 1]) / 2)
    return cost + toll, units if t > 0 else 0.0


@inline
def _read(raster: Raster, x: float, y: float) -> tuple[float, float]:
    """The toll of a place near (x, y), and the bit units there by bilinear interpolation."""
    units = raster.units
    east = clip((x - raster.west) * (1 / raster.spacing), 0.0, units.shape[1] - 1.001)
    north = clip((y - raster.south) * (1 / raster.spacing), 0.0, units.shape[0] - 1.001)
    column, row = int(east), int(north)

    below = units[row, column] + (east - column) * (units[row, column + 1] - units[row, column])
    above = units[row + 1, column] + (east - column) * (units[row + 1, column + 1] - units[row + 1, column])
    return raster.tolls[row, column], below + (north - row) * (above - below)


@inline
def _charge(demand: Demand, sent: float) -> float:
    """The price of the shortfall, with its corner rounded."""
    lack = (demand.units - sent) / demand.softness
    return demand.price * demand.softness * (max(lack, 0.0) + log(1 + exp(-abs(lack))))


@inline
def _copy_knots(source: Array, target: Array, first: int, end: int) -> None:
    for k in range(first, end):
        target[k, 0], target[k, 1] = source[k, 0], source[k, 1]
