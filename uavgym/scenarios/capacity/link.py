"""The power that a user of `capacity` receives from a UAV, under the paper's law or a user's own channel.

The paper's law is composed in `paper_power` alone. Methods that are derived from that formula call the `paper_`
functions. Everything else calls `weakest_power` or `receive_all`, which follow the setting `channel`.
"""

import math

import numpy as np

from uavgym.core.engine.compiling import fused, inline, kernel, merged
from uavgym.core.engine.fast_math import arctan2, exp, log
from uavgym.core.layout import Array
from uavgym.physics.channels.air_to_ground import excess_loss, los_probability
from uavgym.physics.channels.link import Point, own_loss_db
from uavgym.physics.units import NEPERS_PER_DB
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.zones import Grid

POWER_TOLERANCE_DB = 1e-3  # a user this little below P_min still counts as served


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
def _own_power(config: Config, draws: Array, user: Array, uav: Point) -> float:
    """The power in W under a user's own channel."""
    loss_db = own_loss_db(config, draws, (user[0], user[1], 0.0), uav)
    return config.tx_power * exp(-NEPERS_PER_DB * loss_db)


@merged
def weakest_power(config: Config, draws: Array, users: Array, uav: Point) -> float:
    """The least power in W that any of one or more `users` receives from a UAV."""
    if config.has_own_channel:
        return _own_weakest_power(config, draws, users, uav)
    return paper_weakest_power(config, users, uav)


@kernel
def _own_weakest_power(config: Config, draws: Array, users: Array, uav: Point) -> float:
    weakest = math.inf
    for i in range(len(users)):
        weakest = min(weakest, _own_power(config, draws, users[i], uav))
    return weakest


@merged
def paper_weakest_power(config: Config, users: Array, uav: Point) -> float:
    """`weakest_power` under the paper's law, where the farthest user is the weakest."""
    x, y, height = uav
    farthest = 0.0  # squared
    for i in range(len(users)):
        farthest = max(farthest, (users[i, 0] - x) ** 2 + (users[i, 1] - y) ** 2)
    return _paper_power_at(config, math.sqrt(farthest), height)


@inline
def _paper_power_at(config: Config, ground: float, height: float) -> float:
    return paper_power(config, ground * ground + height * height, paper_los(config, ground, height))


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


@kernel
def _receive_own(
    config: Config, draws: Array, grid: Grid, users: Array, homes: Array, uavs: Array, powers: Array
) -> None:
    place = 0
    for i in range(len(users)):
        for n in range(grid.num_heard[homes[i]]):
            j = grid.heard[homes[i], n]
            powers[place] = _own_power(config, draws, users[i], (uavs[j, 0], uavs[j, 1], uavs[j, 2]))
            place += 1
    powers[place:] = 0.0  # a reader may run past the last link


@fused
def _lay_out(
    config: Config, grid: Grid, users: Array, homes: Array, uavs: Array, squares: Array, heights: Array
) -> int:
    """Write the squared ground distance and the height of each link, and return the number of links.

    Each user writes `max_heard` links and the next overwrites the spare ones, since the processor mispredicts a
    loop whose length varies. Unsigned indices spare Numba's check for negative ones.
    """
    count = 0
    for i in range(len(users)):
        x, y = users[i, 0], users[i, 1]
        zone = homes[i]
        for n in range(config.max_heard):
            j = np.uint32(grid.heard[zone, n])
            place = np.uint32(count + n)
            squares[place] = (uavs[j, 0] - x) ** 2 + (uavs[j, 1] - y) ** 2
            heights[place] = uavs[j, 2]
        count += grid.num_heard[zone]
    return count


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
