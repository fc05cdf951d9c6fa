"""The route of the guided interface: the order of the sensors, and the corners that it turns at them.

The order is settled one sensor at a time, each by one of two rules of thumb: go to the nearest sensor, or to the one
farthest from the goal. The sensors that are not yet settled follow provisionally, each time the nearest first.
"""

from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import copy, norm, shorten
from uavgym.scenarios.tdoa.instance import Instance

_SETTLED_AHEAD = 2  # a corner can be cut only once the sensor after it is known
_LEAST_SAVING = 1e-3  # m
_TINY = 1e-9  # m; keeps the directions finite where two stops coincide


class Route(NamedTuple):
    """Its stops are the start, the sensors in order, and the goal."""

    stops: Annotated[Array, Shape("num_stops", dtype=np.int64, doc="Rows of `points`, if the nearest comes next")]
    switched: Annotated[Array, Shape("num_stops", dtype=np.int64, doc="The same if the farthest comes next")]
    points: Annotated[Array, Shape("num_stops", 2, doc="The start, the sensors and the goal, m")]
    target: Annotated[Array, Shape(dtype=np.int64, doc="The place in `stops` that the formation flies to")]
    unsettled: Annotated[Array, Shape(dtype=np.int64, doc="The first place in `stops` that may still change")]


@merged
def begin(instance: Instance, route: Route) -> None:
    """Nothing is settled, and the formation is at the start."""
    copy(instance.start, route.points[0])
    for sensor in range(len(instance.sensors)):
        copy(instance.sensors[sensor], route.points[sensor + 1])
    copy(instance.goal, route.points[-1])

    for place in range(len(route.stops)):
        route.stops[place] = place
    route.target[()] = 1
    route.unsettled[()] = 1
    _sort_nearest_first(route.points, route.stops, 1)
    _prepare_switch(route)


@merged
def num_pending(route: Route) -> int:
    """The sensors that the formation has yet to pass."""
    return len(route.stops) - 1 - route.target.item()


@merged
def stop(route: Route, place: int) -> tuple[float, float]:
    """The position of a stop. Past the end of the route, that of the goal."""
    point = route.stops[min(place, len(route.stops) - 1)]
    return route.points[point, 0], route.points[point, 1]


@merged
def is_choosing(route: Route) -> bool:
    """Whether the next slot settles a sensor."""
    goal_place = len(route.stops) - 1
    return route.unsettled.item() < min(route.target.item() + _SETTLED_AHEAD, goal_place)


@merged
def settle(route: Route, switch: bool) -> None:
    """Settle one more sensor: the nearest or, with `switch`, the farthest from the goal."""
    if switch:
        copy(route.switched, route.stops)
    route.unsettled[()] += 1
    _prepare_switch(route)


@kernel
def settle_all(route: Route) -> None:
    """Settle every sensor at once, by local changes to the route until none shortens it."""
    goal_place = len(route.stops) - 1
    route.unsettled[()] = goal_place

    improved = True
    while improved:
        improved = False
        for first in range(1, goal_place):
            for last in range(first + 1, goal_place):
                improved |= _improve_stretch(route.points, route.stops, first, last)


@merged
def _improve_stretch(points: Array, stops: Array, first: int, last: int) -> bool:
    """Reverse a stretch of the route, or move one of its ends to the other, if that shortens it. Returns whether."""
    before, head, second = stops[first - 1], stops[first], stops[first + 1]
    penultimate, tail, after = stops[last - 1], stops[last], stops[last + 1]
    cut = _distance(points, before, head) + _distance(points, tail, after)
    closed = _distance(points, head, tail)

    if_reversed = _distance(points, before, tail) + _distance(points, head, after)
    if_head_moves = _distance(points, before, second) + closed + _distance(points, head, after)
    if_head_moves -= _distance(points, head, second)
    if_tail_moves = _distance(points, before, tail) + closed + _distance(points, penultimate, after)
    if_tail_moves -= _distance(points, penultimate, tail)

    least = min(if_reversed, if_head_moves, if_tail_moves)
    if not cut - least > _LEAST_SAVING:
        return False

    _reverse(stops, first, last)
    if least == if_head_moves:
        _reverse(stops, first, last - 1)
    elif least == if_tail_moves:
        _reverse(stops, first + 1, last)
    return True


@merged
def _reverse(stops: Array, first: int, last: int) -> None:
    for k in range((last - first + 1) // 2):
        stops[first + k], stops[last - k] = stops[last - k], stops[first + k]


@merged
def saving(route: Route) -> float:
    """How much shorter a switch would make the route, in m."""
    last_settled = route.unsettled.item() - 1
    return _length(route.points, route.stops, last_settled) - _length(route.points, route.switched, last_settled)


@merged
def length_left(route: Route, x: float, y: float) -> float:
    """The way from (x, y) right over every pending sensor to the goal, in m."""
    target_x, target_y = stop(route, route.target.item())
    return norm(target_x - x, target_y - y) + _length(route.points, route.stops, route.target.item())


@merged
def sharpness(route: Route, place: int, x: float, y: float) -> float:
    """The metres saved by the first metre cut off the corner at a stop, for a flight that comes from (x, y).

    It is 0 on a straight line, and 2 where the flight turns back.
    """
    corner_x, corner_y = stop(route, place)
    next_x, next_y = stop(route, place + 1)
    before = norm(x - corner_x, y - corner_y) + _TINY
    after = norm(next_x - corner_x, next_y - corner_y) + _TINY

    inward_x = (x - corner_x) / before + (next_x - corner_x) / after
    inward_y = (y - corner_y) / before + (next_y - corner_y) / after
    return norm(inward_x, inward_y)


@merged
def total_sharpness(route: Route, x: float, y: float) -> float:
    """The sum of `sharpness` over the pending sensors, for a flight from (x, y)."""
    total = 0.0
    for place in range(route.target.item(), len(route.stops) - 1):
        total += sharpness(route, place, x, y)
        x, y = stop(route, place)
    return total


@merged
def cut_corner(route: Route, x: float, y: float, cut: float) -> tuple[float, float]:
    """The point `cut` metres inside the target's corner, for a leg that began at (x, y).

    It lies on the line that halves the corner's angle, and never beyond the straight way to the next stop.
    """
    corner_x, corner_y = stop(route, route.target.item())
    next_x, next_y = stop(route, route.target.item() + 1)
    before = norm(x - corner_x, y - corner_y)
    after = norm(next_x - corner_x, next_y - corner_y)

    # That line divides the straight way in the ratio of the two legs.
    share = before / (before + after + _TINY)
    foot_x, foot_y = x + share * (next_x - x), y + share * (next_y - y)
    inward_x, inward_y = shorten(foot_x - corner_x, foot_y - corner_y, cut)
    return corner_x + inward_x, corner_y + inward_y


@merged
def _prepare_switch(route: Route) -> None:
    """Fill `switched`: the unsettled sensor farthest from the goal comes next, and then the nearest first."""
    points, stops = route.points, route.switched
    copy(route.stops, stops)

    first = route.unsettled.item()
    farthest = first
    for place in range(first, len(stops) - 1):
        if _distance(points, stops[place], stops[-1]) > _distance(points, stops[farthest], stops[-1]):
            farthest = place

    stops[first], stops[farthest] = stops[farthest], stops[first]
    _sort_nearest_first(points, stops, first + 1)


@merged
def _sort_nearest_first(points: Array, stops: Array, first: int) -> None:
    """Order the sensors from place `first` on, so that each is the nearest to the stop before it."""
    goal_place = len(stops) - 1
    for place in range(first, goal_place):
        origin = stops[place - 1]
        nearest = place
        for other in range(place + 1, goal_place):
            if _distance(points, origin, stops[other]) < _distance(points, origin, stops[nearest]):
                nearest = other
        stops[place], stops[nearest] = stops[nearest], stops[place]


@merged
def _length(points: Array, stops: Array, first: int) -> float:
    """The way from the stop at place `first` to the goal."""
    length = 0.0
    for place in range(first, len(stops) - 1):
        length += _distance(points, stops[place], stops[place + 1])
    return length


@merged
def _distance(points: Array, a: int, b: int) -> float:
    return norm(points[a, 0] - points[b, 0], points[a, 1] - points[b, 1])
