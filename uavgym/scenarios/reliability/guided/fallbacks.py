"""Two rules for a reliable flight that never hovers, on which the guided interface's shield falls back.

Like the tour, they follow the line through the stations along x. Each fills a course with the last `slots`
slots. Their constants were tuned on random instances: they bear on what the shield costs, never on whether it holds.
"""

import math

from uavgym.core.engine.compiling import fused, inline
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip, norm
from uavgym.scenarios.reliability import courses, tour
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.courses import Course
from uavgym.scenarios.reliability.guided import homeward
from uavgym.scenarios.reliability.instance import Instance


@fused
def flyby(
    config: Config, instance: Instance, easing: homeward.Easing, course: Course, slots: int, effort: float
) -> None:
    """Pass all stations, slowly near them and fast between them, the more so the higher the `effort`.

    It turns into the homeward flight after the last station, or sooner if that has no time to spare.
    """
    stations = instance.base_stations
    last_x = stations[:, 0].max()
    goal, final = instance.goal_position, instance.goal_velocity
    strength = (0.23 + 0.41 * effort) * config.gravity / math.sqrt(config.max_velocity)
    hurried = (1.04 + 0.07 * effort) * config.max_velocity

    state = courses.start_of(course)
    for t in range(slots):
        x, y, vx, vy = state
        cruise_x, wanted_x = homeward.heading(config, easing, slots - t, goal[0] - x, vx, final[0])
        cruise_y, wanted_y = homeward.heading(config, easing, slots - t, goal[1] - y, vy, final[1])
        if x < last_x:
            # The slower the UAV is, the more energy an acceleration costs.
            hardest = strength * math.sqrt(norm(vx, vy))
            if abs(cruise_x) < hurried:
                wanted_x += clip(effort * _pacing(config, instance, x, vx), -hardest, hardest)
            if abs(cruise_y) < hurried:
                wanted_y = clip(1.4 * _tracking(config, stations, x, y, vx, vy), -hardest, hardest)
        state = tour.steer(config, instance, course, slots, t, state, (wanted_x, wanted_y))


@fused
def crawl(
    config: Config, instance: Instance, easing: homeward.Easing, course: Course, slots: int, station: int, effort: float
) -> None:
    """Hurry to one station and creep past it, the more so the higher the `effort`.

    It turns into the homeward flight once that has no time to spare.
    """
    stations = instance.base_stations
    goal, final = instance.goal_position, instance.goal_velocity
    time = _reaction_time(config)
    slowest = 0.25 / effort * config.max_velocity
    hurried = (1 + 0.3 * effort**2) * config.max_velocity
    hardest = 1.2 * effort * config.gravity

    state = courses.start_of(course)
    for t in range(slots):
        x, y, vx, vy = state
        cruise_x, wanted_x = homeward.heading(config, easing, slots - t, goal[0] - x, vx, final[0])
        cruise_y, wanted_y = homeward.heading(config, easing, slots - t, goal[1] - y, vy, final[1])
        if abs(cruise_x) < hurried:
            wanted_vx = clip((stations[station, 0] - x) * (0.5 / time), slowest, config.max_velocity)
            wanted_x = clip(3 / time * (wanted_vx - vx), -hardest, hardest)
        if abs(cruise_y) < hurried:
            wanted_y = clip(3 * _tracking(config, stations, x, y, vx, vy), -hardest, hardest)
        state = tour.steer(config, instance, course, slots, t, state, (wanted_x, wanted_y))


@inline
def _pacing(config: Config, instance: Instance, x: float, vx: float) -> float:
    """An acceleration in x that brakes just before a station, and speeds up where none is near."""
    ahead = x + 0.65 * _reaction_time(config) * vx
    gap_squared = math.inf
    for k in range(config.num_stations):
        gap_squared = min(gap_squared, (ahead - instance.base_stations[k, 0]) ** 2)

    near = max(0.83 * abs(instance.start_position[2]), 1.0)  # m; a higher UAV has a wider best stretch
    remoteness = gap_squared / (gap_squared + near**2)
    return config.gravity / config.max_velocity * vx * (remoteness - 0.23)


@inline
def _tracking(config: Config, stations: Array, x: float, y: float, vx: float, vy: float) -> float:
    """An acceleration in y towards the line through the stations, a little way ahead."""
    time = _reaction_time(config)
    wanted_vy = (tour.station_line(stations, x + time * vx) - y) * (1 / time)
    return (wanted_vy - vy) * (1 / time)


@inline
def _reaction_time(config: Config) -> float:
    """Seconds. With less than a few slots, the rules would overshoot."""
    return max(homeward.manoeuvre_time(config), 3 * config.step_duration)
