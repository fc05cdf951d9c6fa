"""Random numbers that belong to places: the same key and place always give the same number.

Nothing is stored, so a world of any size follows from one of an instance's draws.
"""

import math
from typing import TypeAlias

import numpy as np

from uavgym.core.engine.compiling import fused, inline
from uavgym.core.engine.streams import scramble
from uavgym.core.layout import Array

Key: TypeAlias = np.uint64  # names one endless family of random numbers

_STRIDE = np.uint64(0x9E3779B97F4A7C15)  # of SplitMix64
_NUM_WAVES = 32
_UNITS = 2.0**52  # in a wave's amplitude
_SCALE = math.sqrt(2 / _NUM_WAVES) / _UNITS  # gives the sum of the waves the variance 1
_HEADINGS = np.arange(_NUM_WAVES) * math.pi * (math.sqrt(5) - 1) / 2  # the golden ratio spreads them evenly
_HEADING_X = np.cos(_HEADINGS)
_HEADING_Y = np.sin(_HEADINGS)
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8, -1, -1))  # sin(a)/a in a², highest power first


@inline
def key_of(draw: float) -> Key:
    """The key that a number on [0, 1) stands for."""
    return scramble(np.uint64(draw * 2.0**53))


@inline
def branch(key: Key, index: int) -> Key:
    """A key that is independent of `key`, and of those of any other index."""
    return scramble(np.uint64(key) + np.uint64(index + 1) * _STRIDE)


@inline
def uniform_at(key: Key, index: int) -> float:
    """Number `index` of a key. It is uniform between 0 and 1, and never reaches either."""
    return float((np.int64(branch(key, index) >> np.uint64(12)) + 0.5) * 2.0**-52)


@fused
def normal_at(key: Key, x: float, y: float, decorrelation: float) -> float:
    """A standard normal field, whose values at two places d apart have the correlation exp(-d / decorrelation).

    It is a sum of plane waves with random phases. Their wave numbers follow the spectrum of that correlation, which
    has the share 1 / sqrt(1 + (k · decorrelation)²) of its power above k. So the correlation is exact over all keys,
    and the sum's distribution function is within 0.002 of the normal one.
    """
    along, across = _in_frame(key, x, y, decorrelation)
    total: int | np.int64 = 0  # whole numbers give the same sum in any order, so the loop can run on vector units
    for n in range(_NUM_WAVES):
        total += _wave(key, n, along, across)
    return total * _SCALE


@fused
def normals_at(key: Key, xs: Array, ys: Array, decorrelation: float) -> Array:
    """`normal_at` for many places. It is several times faster, since each wave is set up only once."""
    along, across = np.empty(len(xs)), np.empty(len(xs))
    for i in range(len(xs)):
        along[i], across[i] = _in_frame(key, xs[i], ys[i], decorrelation)

    totals = np.zeros(len(xs), np.int64)
    for n in range(_NUM_WAVES):
        for i in range(len(xs)):
            totals[i] += _wave(key, n, along[i], across[i])

    normals = np.empty(len(xs))
    for i in range(len(xs)):
        normals[i] = totals[i] * _SCALE
    return normals


@inline
def _in_frame(key: Key, x: float, y: float, decorrelation: float) -> tuple[float, float]:
    """A place in the field's own frame, which is turned by a random angle and has `decorrelation` as its unit."""
    turn = uniform_at(key, _NUM_WAVES)
    cosine = _cosine(turn)
    sine = _cosine(turn - 0.25)
    return (x * cosine + y * sine) / decorrelation, (y * cosine - x * sine) / decorrelation


@inline
def _wave(key: Key, n: int, along: float, across: float) -> np.int64:
    """Wave `n` at a place of the field's frame, in `_UNITS`."""
    share_above = (n + uniform_at(key, _NUM_WAVES + 1)) / _NUM_WAVES
    wave_number = math.sqrt(1 - share_above * share_above) / share_above
    way = along * _HEADING_X[n] + across * _HEADING_Y[n]
    return np.int64(_UNITS * _cosine(wave_number * way * (0.5 / math.pi) + uniform_at(key, n)))


@inline
def _cosine(turns: float) -> float:
    """cos(2π turns) to 1e-13. Unlike the C library's, it lets a loop run on vector units."""
    from_peak = abs(turns - np.floor(turns + 0.5))
    angle = 2 * math.pi * (0.25 - from_peak)

    square = angle * angle
    series = 0.0
    for coefficient in _SINE:
        series = series * square + coefficient
    return angle * series
