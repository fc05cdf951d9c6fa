"""`best`: only one observation per sensor counts, so SQP places these knots and times the straight legs between them.

The variables are all UAVs' positions at each knot, the slots of each leg, and for each sensor a bound on the
logarithm of its CRLB. Straight legs keep the range limit, since it is convex.
"""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from uavgym.baselines.solvers import Solution, linear, slsqp
from uavgym.baselines.tdoa import bcd, schedule, tour
from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import norm
from uavgym.scenarios.tdoa import SCENARIO
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.model import Plan, crlb, make_disc, power

_LENGTH, _SLOTS = 100.0, 10.0  # the units of the variables: m, and slots
_STEP = 1e-6  # of the central differences
_FINALISTS = 2


class Options(tour.Reserve):
    orders: int = Field(default=3, ge=1, description="The shortest orders of the sensors that are tried")
    headings: int = Field(default=2, ge=0, description="Random first headings for each order; 0 keeps that of `tour`")


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    def rank(plan: Plan) -> tuple[bool, float]:
        result = SCENARIO.result(config, instance, plan)
        return not result["feasible"], result["objective"]

    frugal = options.frugal(config)
    candidates = [tour.tour_paths(frugal, instance), *_knot_paths(frugal, instance, rng, options)]
    fallback, *solved = (schedule.with_schedule(config, instance, paths, options) for paths in candidates)
    plans = [fallback, *(plan for plan in solved if not rank(plan)[0])]  # the scorer vouches for what the solver gave
    if len(plans) == 1:  # the knots ignore the data, which may bind
        plans += [
            method(config, instance, rng, bcd.Options(blocks=options.blocks)) for method in (tour.straight, bcd.solve)
        ]
    return min(plans, key=rank)


def _knot_paths(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Iterator[Array]:
    if config.num_steps <= config.num_sensors:
        return
    trials = []
    for order in tour.shortest_orders(instance, options.orders):
        route = tour.route(instance, order)
        for heading in rng.uniform(0, 2 * np.pi, options.headings) if options.headings else [tour.HEADING]:
            trials.append((_optimise(config, route, _start(config, route, heading)), route))
    trials.sort(key=lambda trial: trial[0].value if _slack(config, trial[1], trial[0].x)[0].min() > -1e-3 else np.inf)
    for end, route in trials[:_FINALISTS]:
        slots = _unpack(config.record, route, end.x)[1]
        whole = 1 + schedule.apportion((slots - 1) * (config.num_steps - len(slots)) / max((slots - 1).sum(), 1e-12))
        knots = _unpack(config.record, route, _optimise(config, route, end.x, whole).x)[0]
        yield tour.resample(np.append(0, whole.cumsum()), knots, np.arange(config.num_waypoints))


def _start(config: Config, route: Array, heading: float) -> Array:
    """The formation centred on each sensor, at one speed."""
    offsets, legs = tour.formation(config, heading), np.linalg.norm(np.diff(route, axis=0), axis=1) + 1e-6
    knots = route[1:-1, None] + offsets - offsets.mean(axis=0)
    slots = 1 + (config.num_steps - len(legs)) * legs / legs.sum()
    overhead = crlb(config.record, knots[0], route[1, 0], route[1, 1], config.max_crlb)
    return np.concatenate([knots.ravel() / _LENGTH, slots / _SLOTS, np.full(config.num_sensors, math.log(overhead))])


def _optimise(config: Config, route: Array, start: Array, slots: Array | None = None) -> Solution:
    """The least log of the mean CRLB, with the legs' `slots` free or given."""
    sensors, legs = config.num_sensors, slice(-2 * config.num_sensors - 1, -config.num_sensors)
    low, high, total = np.full(len(start), -np.inf), np.full(len(start), np.inf), np.zeros((1, len(start)))
    low[legs], high[legs] = (1 / _SLOTS, np.inf) if slots is None else (slots / _SLOTS, slots / _SLOTS)
    low[-sensors:], high[-sensors:], total[0, legs] = -50, 50, 1

    def objective(x: Array) -> tuple[float, Array]:
        values = np.exp(x[-sensors:])
        return math.log(values.mean()), np.append(np.zeros(len(x) - sensors), values / values.sum())

    zero = [linear(total, -config.num_steps / _SLOTS)] if slots is None else []
    return slsqp(objective, start, low, high, [lambda x: _slack(config, route, x)], zero, 1e-6, 150)


def _slack(config: Config, route: Array, x: Array) -> tuple[Array, Array]:
    return _differentiate(config.record, make_disc(config), route, x.copy())


@kernel
def _differentiate(config: Config, disc: Array, route: Array, x: Array) -> tuple[Array, Array]:
    values = _limits(config, disc, route, x)
    jacobian = np.empty((len(values), len(x)))
    for i, middle in enumerate(x):
        x[i] = middle + _STEP
        above = _limits(config, disc, route, x)
        x[i] = middle - _STEP
        below = _limits(config, disc, route, x)
        x[i] = middle
        for row in range(len(values)):
            jacobian[row, i] = (above[row] - below[row]) / (2 * _STEP)
    return values, jacobian


@kernel
def _unpack(config: Config, route: Array, x: Array) -> tuple[Array, Array]:
    """Every UAV at the start, each knot and the goal; and the slots of each leg."""
    knots, slots, i = np.empty((len(route), config.num_uavs, 2)), np.empty(len(route) - 1), 0
    for k in range(len(route)):
        for n in range(config.num_uavs):
            for axis in range(2):
                inner = 0 < k < len(route) - 1
                knots[k, n, axis] = x[i] * _LENGTH if inner else route[k, axis]
                i += inner
    for leg in range(len(slots)):
        slots[leg] = x[i + leg] * _SLOTS
    return knots, slots


@kernel
def _limits(config: Config, disc: Array, route: Array, x: Array) -> Array:
    """All that must not be negative: for the CRLBs, the ranges, the speeds and the energies."""
    (knots, slots), sensors, uavs = _unpack(config, route, x), config.num_sensors, config.num_uavs
    values, row = np.empty(sensors * (len(disc) + uavs - 1) + uavs * (len(slots) + 1)), 0
    for m in range(sensors):
        knot = knots[m + 1]
        for point in disc:
            value = crlb(config, knot, route[m + 1, 0] + point[0], route[m + 1, 1] + point[1], 1e15)
            values[row], row = x[m - sensors] - math.log(value), row + 1
        for n in range(1, uavs):
            values[row], row = (
                1 - (norm(knot[n, 0] - knot[0, 0], knot[n, 1] - knot[0, 1]) / config.max_range) ** 2,
                row + 1,
            )
    for n in range(uavs):
        used = 0.0
        for leg in range(len(slots)):
            length = norm(knots[leg + 1, n, 0] - knots[leg, n, 0], knots[leg + 1, n, 1] - knots[leg, n, 1])
            seconds = slots[leg] * config.step_duration
            values[row], row = (seconds * config.max_speed - length) / _LENGTH, row + 1
            used += seconds * power(config, length / seconds)
        values[row], row = 10 * (1 - used / config.max_energy), row + 1
    return values
