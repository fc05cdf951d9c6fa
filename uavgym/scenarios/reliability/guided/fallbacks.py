"""Two rules for a reliable flight that never hovers, on which the guided interface's shield falls back.

Like the tour, they follow the line through the stations along x. Each gives the accelerations of the last `slots`
slots. Their constants were tuned on random instances: they bear on what the shield costs, never on whether it holds.
"""

import math

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip, norm
from uavgym.scenarios.reliability import flight, shield, tour
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.guided import homeward
from uavgym.scenarios.reliability.instance import Instance


@kernel
def flyby(
    config: Config,
    instance: Instance,
    easing: homeward.Easing,
    slots: int,
    position: Array,
    velocity: Array,
    effort: float,
) -> Array:
    """Pass all stations, slowly near them and fast between them, the more so the higher the `effort`.

    It turns into the homeward flight after the last station, or sooner if that has no time to spare.
    """
    stations = instance.base_stations
    last_x = stations[:, 0].max()
    goal, final = instance.goal_position, instance.goal_velocity
    hurried = (1.04 + 0.07 * effort) * config.max_velocity
    x, y = position[0], position[1]
    vx, vy = velocity[0], velocity[1]

    flown = np.zeros((slots, 3))
    for t in range(slots):
        cruise_x, wanted_x = homeward.course(config, easing, slots - t, goal[0] - x, vx, final[0])
        cruise_y, wanted_y = homeward.course(config, easing, slots - t, goal[1] - y, vy, final[1])
        if x < last_x:
            # The slower the UAV is, the more energy an acceleration costs.
            hardest = (0.23 + 0.41 * effort) * config.gravity * math.sqrt(norm(vx, vy) / config.max_velocity)
            if abs(cruise_x) < hurried:
                wanted_x += clip(effort * _pacing(config, instance, x, vx), -hardest, hardest)
            if abs(cruise_y) < hurried:
                wanted_y = clip(1.4 * _tracking(config, stations, x, y, vx, vy), -hardest, hardest)

        flown[t, 0] = shield.limit_acceleration(config, slots - t, goal[0] - x, vx, final[0], wanted_x)
        flown[t, 1] = shield.limit_acceleration(config, slots - t, goal[1] - y, vy, final[1], wanted_y)
        x, vx = flight.advance(config, x, vx, flown[t, 0])
        y, vy = flight.advance(config, y, vy, flown[t, 1])
    return flown


@kernel
def crawl(
    config: Config,
    instance: Instance,
    easing: homeward.Easing,
    slots: int,
    position: Array,
    velocity: Array,
    station: int,
    effort: float,
) -> Array:
    """Hurry to one station and creep past it, the more so the higher the `effort`.

    It turns into the homeward flight once that has no time to spare.
    """
    stations = instance.base_stations
    goal, final = instance.goal_position, instance.goal_velocity
    time = _reaction_time(config)
    slowest = 0.25 / effort * config.max_velocity
    hurried = (1 + 0.3 * effort**2) * config.max_velocity
    hardest = 1.2 * effort * config.gravity
    x, y = position[0], position[1]
    vx, vy = velocity[0], velocity[1]

    flown = np.zeros((slots, 3))
    for t in range(slots):
        cruise_x, wanted_x = homeward.course(config, easing, slots - t, goal[0] - x, vx, final[0])
        cruise_y, wanted_y = homeward.course(config, easing, slots - t, goal[1] - y, vy, final[1])
        if abs(cruise_x) < hurried:
            wanted_vx = clip((stations[station, 0] - x) / (2 * time), slowest, config.max_velocity)
            wanted_x = clip(3 * (wanted_vx - vx) / time, -hardest, hardest)
        if abs(cruise_y) < hurried:
            wanted_y = clip(3 * _tracking(config, stations, x, y, vx, vy), -hardest, hardest)

        flown[t, 0] = shield.limit_acceleration(config, slots - t, goal[0] - x, vx, final[0], wanted_x)
        flown[t, 1] = shield.limit_acceleration(config, slots - t, goal[1] - y, vy, final[1], wanted_y)
        x, vx = flight.advance(config, x, vx, flown[t, 0])
        y, vy = flight.advance(config, y, vy, flown[t, 1])
    return flown


@inline
def _pacing(config: Config, instance: Instance, x: float, vx: float) -> float:
    """An acceleration in x that brakes just before a station, and speeds up where none is near."""
    ahead = x + 0.65 * _reaction_time(config) * vx
    gap_squared = math.inf
    for k in range(config.num_stations):
        gap_squared = min(gap_squared, (ahead - instance.base_stations[k, 0]) ** 2)

    near = max(0.83 * abs(instance.start_position[2]), 1.0)  # m; a higher UAV has a wider best stretch
    remoteness = gap_squared / (gap_squared + near**2)
    return config.gravity * (remoteness - 0.23) * vx / config.max_velocity


@inline
def _tracking(config: Config, stations: Array, x: float, y: float, vx: float, vy: float) -> float:
    """An acceleration in y towards the line through the stations, a little way ahead."""
    time = _reaction_time(config)
    wanted_vy = (tour.station_line(stations, x + time * vx) - y) / time
    return (wanted_vy - vy) / time


@inline
def _reaction_time(config: Config) -> float:
    """Seconds. With less than a few slots, the rules would overshoot."""
    return max(homeward.manoeuvre_time(config), 3 * config.step_duration)
