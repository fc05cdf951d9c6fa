"""Random numbers that belong to places: the same key and place always give the same number.

Nothing is stored, so a world of any size follows from one of an instance's draws.
"""

import math
from typing import TypeAlias

import numpy as np

from uavgym.core.engine.compiling import fused, inline
from uavgym.core.engine.streams import scramble

Key: TypeAlias = np.uint64  # names one endless family of random numbers

_STRIDE = np.uint64(0x9E3779B97F4A7C15)  # of SplitMix64
_NUM_WAVES = 32
_UNITS = 2.0**52  # in a wave's amplitude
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
    turn = uniform_at(key, _NUM_WAVES)
    cosine = _cosine(turn)
    sine = _cosine(turn - 0.25)
    along = (x * cosine + y * sine) / decorrelation
    across = (y * cosine - x * sine) / decorrelation
    offset = uniform_at(key, _NUM_WAVES + 1)

    total: int | np.int64 = 0  # whole numbers give the same sum in any order, so the loop can run on vector units
    for n in range(_NUM_WAVES):
        share_above = (n + offset) / _NUM_WAVES
        wave_number = math.sqrt(1 - share_above * share_above) / share_above
        way = along * _HEADING_X[n] + across * _HEADING_Y[n]
        total += np.int64(_UNITS * _cosine(wave_number * way * (0.5 / math.pi) + uniform_at(key, n)))
    return total * (math.sqrt(2 / _NUM_WAVES) / _UNITS)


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
