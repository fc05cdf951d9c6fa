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
    time = _reaction_time(config)
    near = max(0.83 * abs(instance.start_position[2]), 1.0)  # m; a higher UAV has a wider best stretch
    urge = effort * config.gravity / config.max_velocity

    state = courses.start_of(course)
    for t in range(slots):
        x, y, vx, vy = state
        cruise_x, wanted_x = homeward.heading(easing, slots - t, goal[0] - x, vx, final[0])
        cruise_y, wanted_y = homeward.heading(easing, slots - t, goal[1] - y, vy, final[1])
        if x < last_x:
            # The slower the UAV is, the more energy an acceleration costs.
            hardest = strength * math.sqrt(norm(vx, vy))
            if abs(cruise_x) < hurried:
                wanted_x += clip(urge * vx * _pacing(stations, near, x + 0.65 * time * vx), -hardest, hardest)
            if abs(cruise_y) < hurried:
                wanted_y = clip(1.4 * _tracking(stations, time, x, y, vx, vy), -hardest, hardest)
        state = tour.steer(config, instance, course, slots, t, state, (wanted_x, wanted_y))

        has_just_passed = (t == 0 or x < last_x) and state.x >= last_x
        if has_just_passed and _ends_homeward(config, instance, easing, _from(course, t + 1), slots - t - 1, last_x):
            return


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
        cruise_x, wanted_x = homeward.heading(easing, slots - t, goal[0] - x, vx, final[0])
        cruise_y, wanted_y = homeward.heading(easing, slots - t, goal[1] - y, vy, final[1])
        if abs(cruise_x) < hurried:
            wanted_vx = clip((stations[station, 0] - x) * (0.5 / time), slowest, config.max_velocity)
            wanted_x = clip(3 / time * (wanted_vx - vx), -hardest, hardest)
        if abs(cruise_y) < hurried:
            wanted_y = clip(3 * _tracking(stations, time, x, y, vx, vy), -hardest, hardest)
        state = tour.steer(config, instance, course, slots, t, state, (wanted_x, wanted_y))


@inline
def _ends_homeward(
    config: Config, instance: Instance, easing: homeward.Easing, rest: Course, slots: int, last_x: float
) -> bool:
    """Fill in the rest of a flyby at once, which is faster than slot by slot, and say whether that is right.

    It is if the homeward flight stays beyond the last station, and gives the shield no cause to step in.
    """
    homeward.fly(config, instance, easing, rest, slots)
    turns_back = False
    for t in range(slots):
        turns_back |= rest.x[t] < last_x
    return not turns_back and homeward.keeps_limits(config, rest, slots)


@inline
def _from(course: Course, t: int) -> Course:
    """The part of a course that begins with slot `t`."""
    x, y, vx, vy, log_scales, slopes_x, slopes_y, bits = course
    return Course(x[t:], y[t:], vx[t:], vy[t:], log_scales[t:], slopes_x[t:], slopes_y[t:], bits[t:])


@inline
def _pacing(stations: Array, near: float, ahead: float) -> float:
    """Negative to brake, where the x `ahead` is near a station's, and positive to speed up, where it is not."""
    gap_squared = math.inf
    for k in range(len(stations)):
        gap_squared = min(gap_squared, (ahead - stations[k, 0]) ** 2)
    return gap_squared / (gap_squared + near**2) - 0.23


@inline
def _tracking(stations: Array, time: float, x: float, y: float, vx: float, vy: float) -> float:
    """An acceleration in y towards the line through the stations, a little way ahead."""
    wanted_vy = (tour.station_line(stations, x + time * vx) - y) * (1 / time)
    return (wanted_vy - vy) * (1 / time)


@inline
def _reaction_time(config: Config) -> float:
    """Seconds. With less than a few slots, the rules would overshoot."""
    return max(homeward.manoeuvre_time(config), 3 * config.step_duration)
