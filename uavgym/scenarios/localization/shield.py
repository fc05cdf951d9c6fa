"""Turns any targets into positions and powers that meet every constraint of `localization`."""

import math

from uavgym.core.engine.compiling import inline, kernel, merged
from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip, copy, distance, norm
from uavgym.scenarios.localization.config import Config
from uavgym.scenarios.localization.model import box_excess, separation_excess, zone_excess

# Room for the rounding of a float32 action, well inside the tolerances, so that feasible plans replay.
_SLACK = 1e-3  # m
_POWER_SLACK = 1e-8  # W
_GOLDEN_ANGLE = 2.39996  # rad


@merged
def limit_powers(config: Config, powers: Array) -> float:
    """Scale the powers down if they exceed the budget, and return the excess."""
    total = 0.0
    for power in powers:
        total += power
    if total <= config.total_power + _POWER_SLACK:
        return 0.0

    for j in range(len(powers)):
        powers[j] *= config.total_power / total
    return total - config.total_power


@kernel
def place(config: Config, zones: Array, targets: Array, positions: Array) -> tuple[float, float]:
    """The first slot. Returns the metres by which the zones and the separation moved the UAVs."""
    no_fly = separation = 0.0
    for j in range(len(positions)):
        copy(targets[j], positions[j])
        no_fly += _project(config, zones, positions[j])

        blocked = not _allowed(config, zones, positions[j])
        detour = _find_room(config, zones, positions, j)
        if blocked:
            no_fly += detour
        else:
            separation += detour
    return no_fly, separation


@kernel
def _find_room(config: Config, zones: Array, positions: Array, j: int) -> float:
    """Move UAV j to the first valid place on a sunflower spiral, which covers the plane evenly. Returns how far."""
    position = positions[j]
    x, y = position[0], position[1]
    spacing = max(config.min_separation, config.area_size / 1000)

    tries = 0
    radius = 0.0
    while not _allowed(config, zones, position) or separation_excess(config, positions, j) > _SLACK:
        tries += 1
        radius = spacing * math.sqrt(tries)
        if radius > 2 * config.area_size:
            raise InputError("a UAV finds no room: lower num_uavs or min_separation, or shrink the zones")
        position[0] = x + radius * math.cos(_GOLDEN_ANGLE * tries)
        position[1] = y + radius * math.sin(_GOLDEN_ANGLE * tries)
    return radius


@merged
def move(config: Config, zones: Array, previous: Array, targets: Array, positions: Array) -> tuple[float, float]:
    """A later slot. Returns the same two corrections as `place`."""
    no_fly = separation = 0.0
    for j in range(len(positions)):
        no_fly += _approach(config, zones, previous[j], targets[j], positions[j])

    # Both UAVs of a close pair stay. That can crowd a third, but all staying is feasible, so this ends.
    settled = False
    while not settled:
        settled = True
        for j in range(len(positions)):
            for i in range(j):
                if distance(positions[i], positions[j]) < config.min_separation - _SLACK:
                    undone = distance(positions[i], previous[i]) + distance(positions[j], previous[j])
                    copy(previous[i], positions[i])
                    copy(previous[j], positions[j])
                    separation += undone
                    if undone > 0:
                        settled = False
    return no_fly, separation


@inline
def _approach(config: Config, zones: Array, start: Array, target: Array, position: Array) -> float:
    """Head for `target`, and return the metres of correction.

    A push off a rim can make the move too long: then try half of it, then stay.
    """
    full = distance(start, target)
    wanted = min(full, config.max_move)

    for length in (wanted, wanted / 2):
        share = length / full if full > 0 else 0.0
        for axis in range(3):
            position[axis] = start[axis] + (target[axis] - start[axis]) * share
        pushed = _project(config, zones, position)
        if _allowed(config, zones, position) and distance(start, position) <= config.max_move + _SLACK:
            return pushed + wanted - length

    copy(start, position)
    return wanted


@merged
def _project(config: Config, zones: Array, position: Array) -> float:
    """Clip to the box, push radially out of each zone, and return the length of the pushes."""
    position[0] = clip(position[0], 0.0, config.area_size)
    position[1] = clip(position[1], 0.0, config.area_size)
    position[2] = clip(position[2], config.min_altitude, config.max_altitude)

    pushed = 0.0
    for i in range(len(zones)):
        dx, dy = position[0] - zones[i, 0], position[1] - zones[i, 1]
        radius = zones[i, 2]
        offset = norm(dx, dy)
        if offset < radius - _SLACK:
            outward_x, outward_y = (dx / offset, dy / offset) if offset > 0 else (1.0, 0.0)
            position[0] = zones[i, 0] + radius * outward_x
            position[1] = zones[i, 1] + radius * outward_y
            pushed += radius - offset
    return pushed


@inline
def _allowed(config: Config, zones: Array, position: Array) -> bool:
    return max(box_excess(config, position), zone_excess(zones, position)) <= _SLACK
