"""The rates and shortfalls of `capacity` (Yan et al. 2023), and its score."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import fused, inline, kernel
from uavgym.core.engine.fast_math import log, total
from uavgym.core.layout import Array, Shape
from uavgym.scenarios.capacity import shield, zones
from uavgym.scenarios.capacity.config import POWER_TOLERANCE_DB, Config
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.link import empty_links, margin_db, receive_all
from uavgym.scenarios.capacity.zones import Grid
from uavgym.scenarios.cities.queries import COLLISION, intrusion

SHORTFALL_PRICE = 5.0  # what the headline charges, in bit/s/Hz, for each dB below P_min
_NO_DRAWS = np.empty(0)


class Plan(NamedTuple):
    positions: Annotated[Array, Shape("num_steps", "num_uavs", 3, doc="Commanded positions, m")]


class Service(NamedTuple):
    """What each user gets in one step."""

    zones: Array
    rates: Array  # bit/s/Hz
    shortfalls: Array  # dB below P_min
    links: Array  # as `receive_all` leaves them


@inline
def empty_service(config: Config) -> Service:
    """Room for `serve` to fill."""
    count = config.num_users
    return Service(np.empty(count, np.uint32), np.empty(count), np.empty(count), empty_links(config))


@inline
def rate(signal: float, disturbance: float) -> float:
    """Eqs. 12 and 13, in bit/s/Hz. The disturbance is interference plus noise."""
    return log(1 + signal / disturbance) / math.log(2)


@inline
def shortfall(config: Config, signal: float) -> float:
    """How far a signal is below P_min, in dB."""
    return max(0.0, -margin_db(config, signal))


@inline
def merit(config: Config, signal: float, disturbance: float) -> float:
    """What one user adds to the headline of a step."""
    return rate(signal, disturbance) - SHORTFALL_PRICE * shortfall(config, signal)


@fused
def serve(config: Config, draws: Array, grid: Grid, users: Array, uavs: Array, service: Service) -> tuple[float, float]:
    """Fill `service` for UAVs at their actual positions, and return the capacity and the total shortfall."""
    zones.locate_all(config, users, service.zones, service.links)  # the offsets go unused
    receive_all(config, draws, grid, users, service.zones, uavs, service.links)

    # These two borrow the arrays of the results, which then overwrite them user by user.
    signals = service.shortfalls
    disturbances = service.rates
    _sum_links(config, grid, service.zones, service.links[1], signals, disturbances)

    for i in range(len(users)):
        signal = signals[i]
        disturbances[i] = rate(signal, disturbances[i])
        signals[i] = shortfall(config, signal)
    return total(service.rates), total(service.shortfalls)


@fused
def _sum_links(config: Config, grid: Grid, homes: Array, powers: Array, signals: Array, disturbances: Array) -> None:
    """Each user's first link is its signal, and the others add to the noise.

    They are added four at a time and the spare ones discarded, since the processor mispredicts a loop whose length
    varies. Unsigned indices spare Numba's check for negative ones.
    """
    noise = config.noise
    first = 0
    for i in range(len(homes)):
        count = grid.num_heard[homes[i]]
        disturbance = noise
        done = 1
        while done < count:
            for k in range(4):
                disturbance += powers[np.uint32(first + done + k)] * (done + k < count)
            done += 4

        signals[i] = powers[np.uint32(first)]
        disturbances[i] = disturbance
        first += count


def start_positions(config: Config, grid: Grid, draws: Array = _NO_DRAWS) -> Array:
    """Where the UAVs start. A city needs the instance's `draws`."""
    uavs = np.empty((config.num_uavs, 3))
    shield.fill_start(config.record, draws, grid, uavs)
    return uavs


def uav_positions(config: Config, instance: Instance, plan: Plan, steps: int) -> Array:
    """Where the UAVs are commanded to be after `steps` steps."""
    if steps:
        return plan.positions[steps - 1]
    return start_positions(config, zones.make_grid(config), instance.channel_draws)


def tolerances(config: Config, instance: Instance) -> dict[str, float]:
    """The excess up to which each constraint counts as met: in dB for the power, and in m for the others."""
    limits = {"min_power": POWER_TOLERANCE_DB, "zone": 1e-2, "altitude": 1e-2, "move": 1e-2}
    if config.has_city:
        limits[COLLISION] = 1e-2
    return limits


def score(config: Config, instance: Instance, plan: Plan) -> dict[str, Any]:
    """The mean capacity of a step (Eq. 14), the violations, and how the users fare."""
    record = config.record
    grid = zones.make_grid(config)
    service = empty_service(record)

    rates = np.empty((config.num_steps, config.num_users))
    shortfalls = np.empty_like(rates)
    for t, uavs in enumerate(plan.positions + instance.position_error):
        serve(record, instance.channel_draws, grid, instance.users[t], uavs, service)
        rates[t] = service.rates
        shortfalls[t] = service.shortfalls

    heights = plan.positions[..., 2]
    start = start_positions(config, grid, instance.channel_draws)
    flight = np.concatenate([start[None], plan.positions])
    longest_move = np.linalg.norm(np.diff(flight, axis=0), axis=-1).max()

    violations = {
        "min_power": shortfalls.max(),
        "zone": _zone_excess(record, grid, plan.positions),
        "altitude": max(0.0, config.min_altitude - heights.min(), heights.max() - config.max_altitude),
        "move": max(0.0, longest_move - config.max_move),
    }
    if config.has_city:
        violations[COLLISION] = _deepest_intrusion(record, instance.channel_draws, flight)

    return {
        "objective": rates.sum(axis=1).mean(),
        "violations": violations,
        "outage": (shortfalls > POWER_TOLERANCE_DB).mean(),
        "shortfall_db": shortfalls.sum(axis=1).mean(),
        "min_rate": rates.min(),
    }


@kernel
def _zone_excess(config: Config, grid: Grid, positions: Array) -> float:
    """The farthest that any UAV is ever outside its zone."""
    worst = 0.0
    for t in range(len(positions)):
        for j in range(config.num_uavs):
            dx = positions[t, j, 0] - grid.centers[j, 0]
            dy = positions[t, j, 1] - grid.centers[j, 1]
            worst = max(worst, zones.extent(config, dx, dy) - config.zone_size / 2)
    return worst


@kernel
def _deepest_intrusion(config: Config, draws: Array, flight: Array) -> float:
    """The farthest that any UAV is ever below a roof, if it flies straight from each position to the next."""
    worst = 0.0
    for t in range(1, len(flight)):
        for j in range(config.num_uavs):
            worst = max(worst, intrusion(config, draws, flight[t - 1, j], flight[t, j]))
    return worst
