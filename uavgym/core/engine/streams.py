"""Random numbers inside kernels.

NumPy's generators cannot be kept one per row of a batch, and their streams may change between releases. This
is SplitMix64 (Steele, Lea and Flood 2014): its whole state is one integer, so a seed names one instance.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from uavgym.core.engine.compiling import inline, kernel, merged
from uavgym.core.engine.fast_math import log
from uavgym.core.layout import Array

Stream: TypeAlias = NDArray[np.uint64]  # one element: the generator's state

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_SUCCESSOR = np.uint64(6364136223846793005), np.uint64(1442695040888963407)  # Knuth's full-period LCG
_TOP_BIT = np.uint64(1 << 63)
_ASIDE = np.uint64(0xD1B54A32D192ED03)  # any odd number would do


@inline
def scramble(bits: np.uint64) -> np.uint64:
    """SplitMix64's output function. It also turns a seed into a stream's first state."""
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX[1]
    return bits ^ (bits >> np.uint64(31))


@inline
def successor(seed: np.uint64) -> np.uint64:
    """The seed of the next episode. It is at least 2^63, so it is never an evaluation seed."""
    return (seed * _SUCCESSOR[0] + _SUCCESSOR[1]) | _TOP_BIT


@inline
def _unit(state: np.uint64) -> float:
    return float(np.int64(scramble(state) >> np.uint64(11)) * 2.0**-53)


@inline
def uniform(rng: Stream, low: float, high: float) -> float:
    """A number that is uniform on [low, high), from the stream that a scenario's `draw` kernel is given."""
    rng[0] += _GAMMA
    return low + (high - low) * _unit(rng[0])


@inline
def integer(rng: Stream, low: int, high: int) -> int:
    """Uniform on low..high, both included."""
    return low + int(uniform(rng, 0.0, high - low + 1.0))


@kernel
def fill_aside(rng: Stream, values: Array) -> None:
    """Uniform numbers on [0, 1) from a stream that branches off here. What `rng` gives next stays the same."""
    state = scramble(rng[0] ^ _ASIDE)
    for i in range(len(values)):
        state += _GAMMA
        values[i] = _unit(state)


@kernel
def polar(rng: Stream, length: float) -> tuple[float, float]:
    """A horizontal vector of the given length and a uniform heading."""
    heading = uniform(rng, 0.0, 2 * math.pi)
    return length * math.cos(heading), length * math.sin(heading)


@kernel
def fill_normal(rng: Stream, values: Array) -> None:
    """Independent standard normal numbers, in pairs along a contiguous array, by Marsaglia's polar method."""
    flat = values.reshape(-1)
    missing = flat[: len(flat) // 2 * 2]
    while len(missing):
        missing = missing[_draw_in_disc(rng, missing) :]

    for i in range(len(flat) // 2):
        square = flat[2 * i] ** 2 + flat[2 * i + 1] ** 2
        scale = math.sqrt(-2.0 * log(square) / square)
        flat[2 * i] *= scale
        flat[2 * i + 1] *= scale

    if len(flat) % 2:  # the odd one out, by Box and Muller's method
        flat[-1] = polar(rng, math.sqrt(-2.0 * log(1 - uniform(rng, 0.0, 1.0))))[0]


@merged
def _draw_in_disc(rng: Stream, values: Array) -> int:
    """Fill `values` with points of a square, move those in the unit disc to the front, and count their coordinates."""
    state = rng[0]
    for i in range(len(values)):
        state += _GAMMA
        values[i] = 2 * _unit(state) - 1
    rng[0] = state

    count = 0
    for i in range(len(values) // 2):  # a point outside the disc is overwritten, which needs no branch
        x, y = values[2 * i], values[2 * i + 1]
        values[np.uint64(count)], values[np.uint64(count + 1)] = x, y
        square = x * x + y * y
        count += 2 * ((square > 1e-300) & (square < 1.0))
    return count
