"""Distances, and the map between a range and an action."""

import math
from typing import TypeVar

from uavgym.core.engine.compiling import inline
from uavgym.core.layout import Array

Number = TypeVar("Number", float, Array)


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
