"""The reliability of a flight in a fraction of the time, for the tour and the shield, which try many flights.

Eq. 9 sums a smooth function of the number of users n over a bell curve. Every few terms of such a sum give it nearly
exactly, as the trapezoidal rule does. The stride is chosen so that the error stays near 1e-13, and is 1 where no
larger one would do. The scorer takes every term.
"""

import math

import numpy as np

from uavgym.core.engine.compiling import fused, inline
from uavgym.core.engine.fast_math import exp
from uavgym.core.layout import Array
from uavgym.scenarios.reliability import fading
from uavgym.scenarios.reliability.config import Config

_DIGITS = 32.0  # the error is about exp(-_DIGITS)
_NEGLIGIBLE = 1e-16  # a chance of n users
_LEAST_ESTIMATE = 1e-6  # a lower one is not exact enough to compare flights by
_LARGEST_EXPONENT = 300.0  # beyond it, products could overflow


@fused
def reliability(config: Config, weights: Array, hazards: Array, scales: Array, bits: Array) -> float:
    """R after some more slots, given the `hazards` of the earlier ones."""
    stride = _stride(config, weights, bits)
    if stride > 1:
        estimate = _in_strides(config, weights, hazards, scales, bits, stride)
        if estimate > _LEAST_ESTIMATE:
            return estimate
    return fading.mixture(weights, fading.add_slots(config, scales, bits, hazards.copy()))


@fused
def _in_strides(config: Config, weights: Array, hazards: Array, scales: Array, bits: Array, stride: int) -> float:
    per_bit = fading.exponent_per_bit(config)
    first = 0
    while weights[first] < _NEGLIGIBLE:
        first += stride
    count = (len(weights) - first + stride - 1) // stride

    # For each slot, its term c 2^(n x / (B dt)) at the first n, and its ratio to the next. Idle ones fill up a four.
    terms = np.zeros(len(bits) + 3)
    ratios = np.zeros(len(bits) + 3)
    for t in range(len(bits)):
        terms[t] = scales[t] * exp((first + 1) * per_bit * bits[t]) if bits[t] > 0 else 0.0
        ratios[t] = exp(stride * per_bit * bits[t])

    ones = 0.0  # the sum of c × 1, which each term of H_n lacks
    for t in range(len(bits)):
        ones += scales[t] if bits[t] > 0 else 0.0

    sums, chances = np.empty(count), np.empty(count)
    for i in range(count):
        sums[i] = hazards[first + i * stride] - ones
        chances[i] = stride * weights[first + i * stride]
    _add_powers(terms, ratios, sums)
    return fading.mixture_in(chances, sums, np.empty(count))


@inline
def _stride(config: Config, weights: Array, bits: Array) -> int:
    """The error is about exp(-π² / (steepest × stride)) from the hazards, and exp(-2 (π σ / stride)²) from the bell."""
    most_bits = 0.0
    for t in range(len(bits)):
        most_bits = max(most_bits, bits[t])
    steepest = fading.exponent_per_bit(config) * most_bits

    is_cut_off = max(weights[0], weights[-1]) > _NEGLIGIBLE
    if is_cut_off or not steepest * len(weights) < _LARGEST_EXPONENT:
        return 1

    by_bell = 0.75 * math.pi * math.sqrt(config.mean_users / _DIGITS)  # about half of the most, as the errors compound
    return max(int(min(math.pi**2 / (_DIGITS * steepest), by_bell)), 1)


@inline
def _add_powers(terms: Array, ratios: Array, sums: Array) -> None:
    """Add terms[t] × ratios[t]^i to sums[i]. Four products at a time do not wait for each other."""
    for t in range(0, len(terms) - 3, 4):
        a, b, c, d = terms[t], terms[t + 1], terms[t + 2], terms[t + 3]
        for_a, for_b, for_c, for_d = ratios[t], ratios[t + 1], ratios[t + 2], ratios[t + 3]
        for i in range(len(sums)):
            sums[i] += (a + b) + (c + d)
            a, b, c, d = a * for_a, b * for_b, c * for_c, d * for_d
