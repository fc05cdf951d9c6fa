"""Elementary functions as branch-free polynomials, good to about 1e-13.

A loop that calls the C library handles one number at a time. One that calls these runs on vector units,
several times faster.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array

_TAN_PI_8 = math.sqrt(2) - 1
_LN_2 = math.log(2)
_SQRT_HALF_BITS = np.float64(math.sqrt(0.5)).view(np.int64)

# Highest power first: exp(r) in r, atanh(s)/s in s², and atan(z)/z in z² with its series economised to degree 8.
_EXP = tuple(1 / math.factorial(n) for n in range(11, -1, -1))
_ATANH = tuple(1 / n for n in range(17, 0, -2))
_ATAN_SERIES = Polynomial([(-1) ** n / (2 * n + 1) for n in range(24)])
_ATAN = tuple(_ATAN_SERIES.convert([0, _TAN_PI_8**2], Chebyshev).cutdeg(8).convert(kind=Polynomial).coef[::-1])


@inline
def _horner(coefficients: tuple[float, ...], x: float) -> float:
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


@inline
def arctan2(y: float, x: float) -> float:
    """The angle of (x, y) in rad, for x >= 0."""
    low = min(abs(y), x)
    high = max(abs(y), x, 1e-300)

    # Above tan(π/8) the series is slow, so such an angle is taken relative to π/4.
    folded = low > _TAN_PI_8 * high
    numerator = low - high if folded else low
    denominator = low + high if folded else high
    z = numerator / denominator

    angle = z * _horner(_ATAN, z * z) + (math.pi / 4 if folded else 0.0)
    return math.copysign(math.pi / 2 - angle if abs(y) > x else angle, y)


@inline
def exp(x: float) -> float:
    """e^x, with x held within ±700."""
    x = min(max(x, -700.0), 700.0)
    twos = np.floor(x * (1 / _LN_2) + 0.5)
    power_of_two = np.int64((np.int64(twos) + 1023) << 52).view(np.float64)
    return _horner(_EXP, x - twos * _LN_2) * power_of_two


@inline
def log(x: float) -> float:
    """ln x, for a finite x of at least 1e-307."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (twos << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    return twos * _LN_2 + 2 * s * _horner(_ATANH, s * s)


@kernel
def total(values: Array) -> float:
    """The sum, in one fixed order. Four partial sums do not wait for each other."""
    a = b = c = d = 0.0
    for quad in range(len(values) // 4):
        a += values[4 * quad]
        b += values[4 * quad + 1]
        c += values[4 * quad + 2]
        d += values[4 * quad + 3]

    for i in range(len(values) // 4 * 4, len(values)):
        a += values[i]
    return (a + b) + (c + d)
