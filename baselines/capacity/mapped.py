"""`best` in a city: each UAV in turn tries places on the map, and takes the best that it can reach in the step.

It asks the true channel about the users as last seen. A link is clear or blocked, so there is no gradient to follow.
"""

import math

import numpy as np

from uavgym.baselines.capacity.horizon import plan_by_steps
from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip, copy
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.link import own_power
from uavgym.scenarios.capacity.model import Plan, merit, rate
from uavgym.scenarios.capacity.shield import limit_move
from uavgym.scenarios.capacity.zones import Grid, group_by_zone, pull_inside
from uavgym.scenarios.cities.queries import intrusion

_FIRST_SWEEPS = 4  # over all UAVs in step 0; later steps have one
_SCALES = 1 / 200, 1 / 2  # the least and the largest deviation of a trial, as shares of the zone and the heights
_REVISITS = 10  # a UAV tries again where it was in so many steps before
_SIGNAL, _DISTURBANCE = 2, 3  # the columns of a listener after x and y


def solve(config: Config, instance: Instance, rng: np.random.Generator, trials: int) -> Plan:
    """Search anew in each step, from the last positions."""
    record = config.record
    draws = instance.channel_draws
    ranges = np.array([config.zone_size, config.zone_size, config.max_altitude - config.min_altitude])
    visited: list[Array] = []

    def decide(grid: Grid, users: Array, uavs: Array, t: int) -> Array:
        previous = uavs.copy()
        visited.append(previous)
        revisits = np.stack(visited[-_REVISITS:], axis=1)
        grouped, first = group_by_zone(record, users)

        for _ in range(_FIRST_SWEEPS if t == 0 else 1):
            scales = np.geomspace(*_SCALES, trials)[::-1, None]  # wide trials first, and then ever finer ones
            moves = rng.normal(size=(config.num_uavs, trials, 3)) * scales * ranges
            _sweep(record, draws, grid, grouped, first, previous, revisits, moves, uavs)
        return uavs

    return plan_by_steps(config, instance, decide, predicting=False)


@kernel
def _sweep(
    config: Config,
    draws: Array,
    grid: Grid,
    grouped: Array,
    first: Array,
    previous: Array,
    revisits: Array,
    moves: Array,
    uavs: Array,
) -> None:
    """Improve each of `uavs` in turn. It tries its `revisits`, and then its `moves` from the best place so far."""
    trial = np.empty(3)
    for j, uav in enumerate(uavs):
        listeners, num_own = _listeners(config, draws, grid, grouped, first, uavs, j)
        most = _worth(config, draws, listeners, num_own, uav, -math.inf)

        for k in range(revisits.shape[1] + moves.shape[1]):
            for axis in range(3):
                if k < revisits.shape[1]:
                    trial[axis] = revisits[j, k, axis]
                else:
                    trial[axis] = uav[axis] + moves[j, k - revisits.shape[1], axis]
            _make_reachable(config, grid.centers[j], previous[j], trial)

            worth = _worth(config, draws, listeners, num_own, trial, most)
            if worth > most and intrusion(config, draws, previous[j], trial) == 0:
                most = worth
                copy(trial, uav)


@kernel
def _make_reachable(config: Config, center: Array, previous: Array, place: Array) -> None:
    """Pull `place` into the zone and the heights, and to within one move of `previous`."""
    dx, dy = pull_inside(config, place[0] - center[0], place[1] - center[1])
    place[0], place[1] = center[0] + dx, center[1] + dy
    place[2] = clip(place[2], config.min_altitude, config.max_altitude)
    limit_move(config, previous, place)


@kernel
def _listeners(
    config: Config, draws: Array, grid: Grid, grouped: Array, first: Array, uavs: Array, j: int
) -> tuple[Array, int]:
    """The users who hear UAV j, with its own first, and how many those are.

    A row holds x, y, and the signal and the disturbance that the user would have if UAV j were silent.
    """
    listeners = np.empty((len(grouped), 4))
    count = 0
    for zone in grid.heard[j, : grid.num_heard[j]]:  # hearing is mutual
        for user in grouped[first[zone] : first[zone + 1]]:
            row = listeners[count]
            row[0], row[1] = user[0], user[1]
            row[_SIGNAL] = 0.0
            row[_DISTURBANCE] = config.noise

            for other in grid.heard[zone, : grid.num_heard[zone]]:
                if other != j:
                    row[_SIGNAL if other == zone else _DISTURBANCE] += own_power(config, draws, user, uavs[other])
            count += 1
    return listeners[:count], first[j + 1] - first[j]


@kernel
def _worth(config: Config, draws: Array, listeners: Array, num_own: int, uav: Array, to_beat: float) -> float:
    """What a UAV's own users add to the headline, less what it takes from the others.

    It gives up once that is below `to_beat`, since further users can only lower it.
    """
    worth = 0.0
    for i, user in enumerate(listeners):
        power = own_power(config, draws, user, uav)
        if i < num_own:
            worth += merit(config, power, user[_DISTURBANCE])
        else:
            worth += rate(user[_SIGNAL], user[_DISTURBANCE] + power) - rate(user[_SIGNAL], user[_DISTURBANCE])

        if i >= num_own - 1 and worth <= to_beat:
            break
    return worth
