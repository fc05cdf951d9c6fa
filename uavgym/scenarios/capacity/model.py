"""The equations of `capacity` (Yan et al. 2023), and its score."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import fused, inline, kernel
from uavgym.core.engine.fast_math import arctan2, log, total
from uavgym.core.layout import Array, Shape, allocate
from uavgym.physics.channels.air_to_ground import link_loss, to_losses
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.capacity import zones
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.zones import Grid

POWER_TOLERANCE_DB = 1e-3


class Plan(NamedTuple):
    positions: Annotated[Array, Shape("num_steps", "num_uavs", 3, doc="Commanded positions, m")]


class Service(NamedTuple):
    """What each user gets in one step, and the links behind it."""

    zones: Annotated[Array, Shape("num_users", dtype=np.int32)]
    rates: Annotated[Array, Shape("num_users")]  # bit/s/Hz
    shortfalls: Annotated[Array, Shape("num_users")]  # dB below P_min
    links: Annotated[Array, Shape(2, "max_links")]


@inline
def attenuated(config: Config, square: float, loss: float) -> float:
    """Eqs. 1-2, 5 and 11: the power in W at a squared distance, after the excess `loss`."""
    return config.reference_power / (max(square, 1e-6) * loss)


@inline
def received(config: Config, ground: float, height: float) -> float:
    """The power in W from a UAV at `height`, a horizontal distance `ground` away."""
    return attenuated(config, ground * ground + height * height, link_loss(config, ground, height))


@inline
def rate(signal: float, disturbance: float) -> float:
    """Eqs. 12 and 13, in bit/s/Hz. The disturbance is interference plus noise."""
    return log(1 + signal / disturbance) / math.log(2)


@inline
def margin_db(config: Config, signal: float) -> float:
    """How far a received power is above P_min."""
    return log(signal / config.min_power) / NEPERS_PER_DB


@fused
def serve(config: Config, grid: Grid, users: Array, uavs: Array, service: Service) -> tuple[float, float]:
    """Fill `service` for UAVs at their actual positions. Returns the capacity and the total shortfall.

    All links are laid in one row first, so that the channel runs on vector units. Each user's loops run over
    `max_heard` links and then discard the spare ones, since a count that varies is mispredicted.
    """
    zones.locate_all(config, users, service.zones, service.links)  # the offsets go unused
    squares, powers = service.links[0], service.links[1]
    count = _lay_links(config, grid, users, service.zones, uavs, squares, powers)
    _receive(config, squares[:count], powers[:count])
    signals, disturbances = service.shortfalls, service.rates
    _listen(config, grid, service.zones, powers, signals, disturbances)
    for i in range(len(users)):  # in place: the disturbances become rates, the signals shortfalls
        disturbances[i], signals[i] = (rate(signals[i], disturbances[i]), max(0.0, -margin_db(config, signals[i])))
    return total(service.rates), total(service.shortfalls)


@fused
def _lay_links(
    config: Config, grid: Grid, users: Array, homes: Array, uavs: Array, squares: Array, heights: Array
) -> int:
    """The squared ground distance and the height of each link, user by user. Returns their number."""
    count = 0
    for i in range(len(users)):
        x, y, zone = users[i, 0], users[i, 1], homes[i]
        for n in range(config.max_heard):
            j, place = np.uint32(grid.heard[zone, n]), np.uint32(count + n)
            squares[place], heights[place] = (uavs[j, 0] - x) ** 2 + (uavs[j, 1] - y) ** 2, uavs[j, 2]
        count += grid.num_heard[zone]
    return count


@fused
def _receive(config: Config, squares: Array, links: Array) -> None:
    """In place: the links' heights become elevations, then losses, then received powers."""
    for link in range(len(links)):
        ground, height = math.sqrt(squares[link]), links[link]
        squares[link], links[link] = squares[link] + height * height, arctan2(height, ground)
    to_losses(config, links)
    for link in range(len(links)):
        links[link] = attenuated(config, squares[link], links[link])


@fused
def _listen(config: Config, grid: Grid, homes: Array, powers: Array, signals: Array, disturbances: Array) -> None:
    """Each user's first link is its signal. The others add to the noise."""
    first = 0
    for i in range(len(homes)):
        count, disturbance = grid.num_heard[homes[i]], config.noise
        for n in range(1, config.max_heard):
            disturbance += powers[np.uint32(first + n)] * (n < count)
        signals[i], disturbances[i] = powers[first], disturbance
        first += count


def start_positions(config: Config, grid: Grid) -> Array:
    """Every UAV over its centre, at the ceiling."""
    return np.column_stack([grid.centers, np.full(config.num_uavs, config.max_altitude)])


@kernel
def _zone_excess(config: Config, grid: Grid, positions: Array) -> float:
    worst = 0.0
    for t in range(len(positions)):
        for j in range(config.num_uavs):
            dx, dy = positions[t, j, 0] - grid.centers[j, 0], positions[t, j, 1] - grid.centers[j, 1]
            worst = max(worst, zones.extent(config, dx, dy) - config.zone_size / 2)
    return worst


def tolerances(config: Config, instance: Instance) -> dict[str, float]:
    return {"min_power": POWER_TOLERANCE_DB, "zone": 1e-2, "altitude": 1e-2, "move": 1e-2}


def score(config: Config, instance: Instance, plan: Plan) -> dict[str, Any]:
    record, grid, service = config.record, zones.make_grid(config), allocate(Service, config)
    rates, shortfalls = np.empty((2, config.num_steps, config.num_users))
    for t, uavs in enumerate(plan.positions + instance.position_error):
        serve(record, grid, instance.users[t], uavs, service)
        rates[t], shortfalls[t] = service.rates, service.shortfalls
    heights = plan.positions[..., 2]
    moves = np.linalg.norm(np.diff(plan.positions, axis=0, prepend=start_positions(config, grid)[None]), axis=-1)
    return {
        "objective": rates.sum(axis=1).mean(),  # Eq. 14
        "violations": {
            "min_power": shortfalls.max(),
            "zone": _zone_excess(record, grid, plan.positions),
            "altitude": max(0.0, config.min_altitude - heights.min(), heights.max() - config.max_altitude),
            "move": max(0.0, moves.max() - config.max_move),
        },
        "outage": (shortfalls > POWER_TOLERANCE_DB).mean(),
        "shortfall_db": shortfalls.sum(axis=1).mean(),
        "min_rate": rates.min(),
    }
