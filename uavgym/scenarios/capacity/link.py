"""The power that a user of `capacity` receives from a UAV, under the paper's law or a user's own channel.

The paper's law is composed in `paper_power` alone. Methods that are derived from that formula call the `paper_`
functions. Everything else calls `weakest_power` or `receive_all`, which follow the setting `channel`.
"""

import math

import numpy as np

from uavgym.core.engine import lanes
from uavgym.core.engine.compiling import deferred, fused, inline, merged
from uavgym.core.engine.fast_math import arctan2, exp, log
from uavgym.core.layout import Array
from uavgym.physics.channels.air_to_ground import excess_loss, los_probability
from uavgym.physics.channels.link import Point, fill_own_losses_db, own_loss_db
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.zones import Grid

_DUMMIES = (1.0,) * lanes.WIDTH


@inline
def margin_db(config: Config, power: float) -> float:
    """How far a received power in W is above P_min."""
    return log(power / config.min_power) / NEPERS_PER_DB


@inline
def paper_los(config: Config, ground: float, height: float) -> float:
    """Eqs. 3 and 4: the chance of a line of sight to a UAV at `height`, a horizontal distance `ground` away."""
    return los_probability(config, arctan2(height, ground))


@inline
def paper_power(config: Config, squared_distance: float, los: float) -> float:
    """Eqs. 1, 2, 5 and 11: the power in W over a link whose chance of a line of sight is `los`."""
    return config.reference_power / (max(squared_distance, 1e-6) * excess_loss(config, los))


@inline
def own_power(config: Config, draws: Array, user: Array, uav: Point) -> float:
    """The power in W under any channel but the paper's."""
    return _power_after(config, own_loss_db(config, draws, (user[0], user[1], 0.0), uav))


@inline
def _power_after(config: Config, loss_db: float) -> float:
    return config.tx_power * exp(-NEPERS_PER_DB * loss_db)


@merged
def weakest_power(config: Config, draws: Array, users: Array, uav: Point) -> float:
    """The least power in W that any of one or more `users` receives from a UAV.

    In a city it is what the paper's law expects, since a link is known only once it has been measured.
    """
    if config.has_own_channel and not config.has_city:
        return _own_weakest_power(config, draws, users, uav)
    return paper_weakest_power(config, users, uav)


@deferred
def _own_weakest_power(config: Config, draws: Array, users: Array, uav: Point) -> float:
    weakest = math.inf
    for i in range(len(users)):
        weakest = min(weakest, own_power(config, draws, users[i], uav))
    return weakest


@merged
def paper_weakest_power(config: Config, users: Array, uav: Point) -> float:
    """`weakest_power` under the paper's law, where the farthest user is the weakest."""
    x, y, height = uav
    return _paper_power_at(config, farthest(users, x, y), height)


@merged
def farthest(users: Array, x: float, y: float) -> float:
    """The ground distance from a place to the farthest of `users`."""
    square = 0.0
    for i in range(len(users)):
        square = max(square, (users[i, 0] - x) ** 2 + (users[i, 1] - y) ** 2)
    return math.sqrt(square)


@inline
def _paper_power_at(config: Config, ground: float, height: float) -> float:
    return paper_power(config, ground * ground + height * height, paper_los(config, ground, height))


@inline
def empty_links(config: Config) -> Array:
    """Room for `receive_all` to fill. Its loops run a little past the last link."""
    return np.empty((2, config.num_users * config.max_heard + 2 * lanes.WIDTH))


@fused
def receive_all(
    config: Config, draws: Array, grid: Grid, users: Array, homes: Array, uavs: Array, links: Array
) -> None:
    """Fill `links[1]` with the power in W of every link. `links[0]` is scratch space.

    The links lie in one row, user by user, and each user's are in the order of `grid.heard` for its zone in `homes`.
    """
    squares, powers = links[0], links[1]
    if config.has_own_channel:
        _receive_own(config, draws, grid, users, homes, uavs, powers)
    else:
        count = _lay_out(config, grid, users, homes, uavs, squares, powers)
        _receive_paper(config, squares[:count], powers[:count])


@deferred
def _receive_own(
    config: Config, draws: Array, grid: Grid, users: Array, homes: Array, uavs: Array, powers: Array
) -> None:
    count = 0
    for i in range(len(users)):
        count += grid.num_heard[homes[i]]

    ends = np.zeros((6, count))
    link = 0
    for i in range(len(users)):
        for n in range(grid.num_heard[homes[i]]):
            j = grid.heard[homes[i], n]
            ends[0, link], ends[1, link] = users[i, 0], users[i, 1]
            ends[3, link], ends[4, link], ends[5, link] = uavs[j, 0], uavs[j, 1], uavs[j, 2]
            link += 1

    fill_own_losses_db(config, draws, ends, powers)
    for link in range(count):
        powers[link] = _power_after(config, powers[link])
    powers[count:] = 0.0  # a reader may run past the last link


@fused
def _lay_out(
    config: Config, grid: Grid, users: Array, homes: Array, uavs: Array, squares: Array, heights: Array
) -> int:
    """Write the squared ground distance and the height of each link, and return the number of links.

    Each user writes whole sets of lanes, and the next overwrites the spare ones. The last user's are made up to a
    whole set with dummies, and counted, since leftovers would not run on vector units.
    """
    # The x, y and height of the UAVs in `grid.heard`, each in one row.
    max_heard = config.max_heard
    heard = np.zeros((3, len(uavs) * max_heard + lanes.WIDTH))
    xs, ys, zs = heard[0], heard[1], heard[2]
    for zone in range(len(uavs)):
        for n in range(max_heard):
            j = np.uint32(grid.heard[zone, n])
            place = np.uint32(zone * max_heard + n)
            xs[place], ys[place], zs[place] = uavs[j, 0], uavs[j, 1], uavs[j, 2]

    count = 0
    for i in range(len(users)):
        first = homes[i] * max_heard
        end = count + grid.num_heard[homes[i]]
        while count < end:
            dx = lanes.add(lanes.load(xs, first), -users[i, 0])
            dy = lanes.add(lanes.load(ys, first), -users[i, 1])
            lanes.store(squares, count, lanes.add(lanes.times(dx, dx), lanes.times(dy, dy)))
            lanes.store(heights, count, lanes.load(zs, first))
            first += lanes.WIDTH
            count += lanes.WIDTH
        count = end

    lanes.store(squares, count, _DUMMIES)
    lanes.store(heights, count, _DUMMIES)
    return lanes.round_up(count)


@fused
def _receive_paper(config: Config, squares: Array, values: Array) -> None:
    """Turn the links' heights in `values` into elevations, then chances of a line of sight, then powers.

    Short loops run faster on vector units than one long one.
    """
    for link in range(len(values)):
        ground = math.sqrt(squares[link])
        height = values[link]
        squares[link] = squares[link] + height * height
        values[link] = arctan2(height, ground)

    for link in range(len(values)):
        values[link] = los_probability(config, values[link])

    for link in range(len(values)):
        values[link] = paper_power(config, squares[link], values[link])
