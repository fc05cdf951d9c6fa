"""Distances, and the map between a range and an action."""

import math
from typing import TypeVar

import numpy as np

from uavgym.core.engine.compiling import inline
from uavgym.core.layout import Array

Number = TypeVar("Number", float, Array)

_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8, -1, -1))  # sin(a)/a in a², highest power first


@inline
def norm(x: float, y: float) -> float:
    """The length of (x, y). `math.hypot` guards against overflow, at several times the cost."""
    return math.sqrt(x * x + y * y)


@inline
def distance(a: Array, b: Array) -> float:
    """The distance between two points in three dimensions."""
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


@inline
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inline
def excess(value: float, low: float, high: float) -> float:
    """How far `value` lies outside [low, high]."""
    return max(low - value, value - high, 0.0)


@inline
def from_unit(action: Number, low: float, high: float) -> Number:
    """Map [-1, 1] onto [low, high]."""
    return low + (action + 1) / 2 * (high - low)


@inline
def to_unit(value: Number, low: float, high: float) -> Number:
    """Map [low, high] onto [-1, 1]. A range of one point maps to 0."""
    return (2 * value - low - high) / max(high - low, 1e-12)


@inline
def copy(source: Array, target: Array) -> None:
    """`target[:] = source` for vectors. Numba takes seconds to compile that form, with its shape checks."""
    for i in range(len(target)):
        target[i] = source[i]


@inline
def shorten(x: float, y: float, limit: float) -> tuple[float, float]:
    """(x, y), scaled down to the length `limit` if it is longer."""
    length = norm(x, y)
    if length <= limit:
        return x, y
    return x * limit / length, y * limit / length


@inline
def cos_turns(turns: float) -> float:
    """cos(2π turns) to 1e-13. Unlike the C library's, it lets a loop run on vector units."""
    from_peak = abs(turns - np.floor(turns + 0.5))
    angle = 2 * math.pi * (0.25 - from_peak)

    square = angle * angle
    series = 0.0
    for coefficient in _SINE:
        series = series * square + coefficient
    return angle * series


@inline
def heading_of(turns: float) -> tuple[float, float]:
    """The unit vector that lies so many turns from +x."""
    return cos_turns(turns), cos_turns(turns - 0.25)
