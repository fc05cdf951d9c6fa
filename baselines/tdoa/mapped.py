"""`best` in a city. It seeks each sensor's best pose on the map, and flies straight legs from one to the next."""

import math

import numpy as np

from uavgym.baselines.tdoa import schedule, tour
from uavgym.baselines.tdoa.orders import route, shortest_orders
from uavgym.baselines.tdoa.poses import propose, stream_from
from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.streams import Stream
from uavgym.core.layout import Array
from uavgym.physics.geometry import norm
from uavgym.scenarios.tdoa import SCENARIO
from uavgym.scenarios.tdoa.buildings import clear_crlb, deepest_intrusion, fill_clear
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.model import Plan, energy, moves
from uavgym.scenarios.tdoa.positioning import make_disc

_PRICES = 1e-3, 1e-2, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0, 1e3, 1e4  # of a metre of flight, in m² of a sensor's CRLB
_SEARCHES = 6  # for each sensor at each price
_TRIALS = 1500  # in a search
_HOVERING = np.linspace(1, 0, 11)  # shares of the spare slots, tried in turn until the energy suffices
_CLEARANCE = 0.02  # m; a link must stay clear if its UAV strays so far, since actions are rounded


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: tour.Reserve, num_orders: int) -> Plan:
    """In each of the shortest orders, the price of flight rises until the plan is feasible. The best plan is kept."""
    frugal = tour.with_reserve(config, options.reserve)
    disc = make_disc(config)
    stream = stream_from(rng)
    ranked = []

    def is_feasible(paths: Array) -> bool:
        """Also keeps the plan as a candidate."""
        plan = schedule.with_schedule(config, instance, paths, options)
        result = SCENARIO.result(config, instance, plan)
        ranked.append(((not result["feasible"], result["objective"]), plan))
        return bool(result["feasible"])

    for order in shortest_orders(instance, num_orders):
        stops = route(instance, order)
        knots = np.repeat(stops[:, None], config.num_uavs, axis=1)
        for price in _PRICES:
            _improve(config.record, disc, stream, instance.channel_draws, stops, price, knots)
            paths = _paths_through(frugal, knots)
            if paths is not None and is_feasible(paths):
                break

    is_feasible(tour.tour_paths(frugal, instance))
    is_feasible(tour.straight_paths(frugal, instance))
    return min(ranked, key=lambda candidate: candidate[0])[1]


def _paths_through(config: Config, knots: Array) -> Array | None:
    """Straight legs, with as many slots in hover at the sensors as the limits allow. None if they allow no flight."""
    lengths = moves(knots).max(axis=1) + 1e-9
    fewest_slots = np.ceil(lengths / config.max_move)
    spare = config.num_steps - fewest_slots.sum()
    if spare < 0:
        return None

    # Legs and hovers alternate, so every knot of a sensor comes twice.
    doubled = np.repeat(knots, 2, axis=0)[1:-1]
    for share in _HOVERING:
        slots = np.full(len(doubled) - 1, share * spare / config.num_sensors)
        slots[::2] = fewest_slots + (1 - share) * spare * lengths / lengths.sum()
        arrivals = np.append(0, schedule.apportion(slots).cumsum())

        paths = tour.resample(arrivals, doubled, np.arange(config.num_waypoints))
        if energy(config, paths).max() <= config.max_energy:
            return paths
    return None


@kernel
def _improve(config: Config, disc: Array, rng: Stream, draws: Array, stops: Array, price: float, knots: Array) -> None:
    """Seek a cheaper knot for each sensor in turn, several times over. A knot holds the UAVs' positions at a stop."""
    best = np.zeros((config.num_uavs, 2))
    pose = np.zeros((config.num_uavs, 2))
    for search in range(_SEARCHES):
        for stop in range(1, len(stops) - 1):
            sensor = stops[stop]
            legs = knots[stop - 1 : stop + 2].copy()
            kept_cost = _cost(config, disc, draws, sensor, price, legs, math.inf)

            # Every other search starts afresh, and the others refine the knot that is kept.
            _place(knots[stop], -sensor[0], -sensor[1], best)
            best_cost = kept_cost if search % 2 else math.inf
            for trial in range(_TRIALS):
                propose(config, rng, trial / _TRIALS, best, pose)
                _place(pose, sensor[0], sensor[1], legs[1])
                cost = _cost(config, disc, draws, sensor, price, legs, best_cost)
                if cost < best_cost:
                    best, pose = pose, best
                    best_cost = cost

            if best_cost < kept_cost:
                _place(best, sensor[0], sensor[1], knots[stop])


@kernel
def _cost(config: Config, disc: Array, draws: Array, sensor: Array, price: float, legs: Array, limit: float) -> float:
    """The CRLB at the middle one of three knots, plus the price of its two legs. Past `limit`, it may stop short."""
    flight = 0.0
    for leg in range(2):
        longest = 0.0
        for uav in range(config.num_uavs):
            way_x, way_y = legs[leg + 1, uav, 0] - legs[leg, uav, 0], legs[leg + 1, uav, 1] - legs[leg, uav, 1]
            longest = max(longest, norm(way_x, way_y))
        flight += price * longest

    uavs = legs[1]
    clear = np.empty(config.num_uavs, np.bool_)
    fill_clear(config, draws, sensor, uavs, clear)
    if flight + clear_crlb(config, disc, uavs, clear, sensor, config.max_crlb) >= limit:
        return limit

    strayed = uavs.copy()
    still_clear = clear.copy()
    for x, y in (1, 1), (1, -1), (-1, 1), (-1, -1):
        _place(uavs, x * _CLEARANCE, y * _CLEARANCE, strayed)
        fill_clear(config, draws, sensor, strayed, still_clear)
        for uav in range(config.num_uavs):
            clear[uav] &= still_clear[uav]

    crashes = deepest_intrusion(config, draws, legs[:2]) > 0, deepest_intrusion(config, draws, legs[1:]) > 0
    crlb = clear_crlb(config, disc, uavs, clear, sensor, config.max_crlb)
    return flight + crlb + config.max_crlb * (crashes[0] + crashes[1])


@kernel
def _place(pose: Array, x: float, y: float, uavs: Array) -> None:
    """Fill `uavs` with `pose`, shifted by (x, y)."""
    for uav in range(len(pose)):
        uavs[uav, 0] = pose[uav, 0] + x
        uavs[uav, 1] = pose[uav, 1] + y
