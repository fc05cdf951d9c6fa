"""Two flights in the fixed formation: along the straight line, and over the sensors in the shortest order."""

from collections.abc import Iterable

import numpy as np
from pydantic import Field

from uavgym.baselines.tdoa import schedule
from uavgym.baselines.tdoa.orders import route, shortest_orders
from uavgym.core.layout import Array
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.model import Plan, energy, moves
from uavgym.scenarios.tdoa.positioning import make_formation

_SHARES = np.linspace(1, 0, 101)  # of a wanted flight, tried in turn until one keeps the limits


class Reserve(schedule.Options):
    reserve: float = Field(default=0.0, ge=0, lt=1, description="Share of `max_energy` to leave unspent")


class Options(Reserve):
    centered: bool = Field(default=False, description="Fly the formation's centre over each sensor, and not UAV 0")


def straight(config: Config, instance: Instance, rng: np.random.Generator, options: schedule.Options) -> Plan:
    """The baseline `straight`."""
    config = _without_map(config)
    return schedule.with_schedule(config, instance, straight_paths(config, instance), options)


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    """The baseline `tour`."""
    config = _without_map(config)
    aims = instance.sensors
    if options.centered:
        aims = aims - make_formation(config).mean(axis=0)

    paths = tour_paths(with_reserve(config, options.reserve), instance._replace(sensors=aims))
    return schedule.with_schedule(config, instance, paths, options)


def _without_map(config: Config) -> Config:
    """In a city the losses ahead are unknown, so the schedule must rest on the paper's law."""
    return config.on_paper_channel() if config.has_city else config


def with_reserve(config: Config, reserve: float) -> Config:
    """`config` with a share `reserve` of the energy held back."""
    return config.replace(max_energy=(1 - reserve) * config.max_energy)


def straight_paths(config: Config, instance: Instance) -> Array:
    """The line from the start to the goal. The formation shrinks until opening it keeps the limits."""
    line = np.linspace(instance.start, instance.goal, config.num_waypoints)[:, None]

    # The formation opens over the first tenth of the slots, and closes over the last.
    slots = np.arange(config.num_waypoints)
    slots_from_an_end = np.minimum(slots, slots[::-1])
    openness = np.minimum(slots_from_an_end / max(config.num_steps // 10, 1), 1)
    offsets = openness[:, None, None] * make_formation(config)

    return _first_flyable(config, (line + share * offsets for share in _SHARES))


def tour_paths(config: Config, instance: Instance) -> Array:
    """Equal steps along the tour, blended towards the straight line until speed and energy suffice."""
    corners = route(instance, shortest_orders(instance, 1)[0])
    distance_flown = np.append(0, moves(corners).cumsum())
    equal_steps = np.linspace(0, distance_flown[-1], config.num_waypoints)
    lead = resample(distance_flown, corners, equal_steps)

    line = straight_paths(config, instance)
    detour = (lead - line[:, 0])[:, None]
    return _first_flyable(config, (line + share * detour for share in _SHARES))


def resample(times: Array, points: Array, wanted: Array) -> Array:
    """The positions at the `wanted` times on straight legs between `points`, which are reached at `times`."""
    coordinates = points.reshape(len(points), -1).T
    resampled = [np.interp(wanted, times, coordinate) for coordinate in coordinates]
    return np.column_stack(resampled).reshape(len(wanted), *points.shape[1:])


def _first_flyable(config: Config, candidates: Iterable[Array]) -> Array:
    """The first paths that keep the speed and energy limits or, if none do, the last."""
    for paths in candidates:
        slow_enough = moves(paths).max() <= config.max_move + 1e-6
        if slow_enough and energy(config, paths).max() <= config.max_energy:
            break
    return paths
