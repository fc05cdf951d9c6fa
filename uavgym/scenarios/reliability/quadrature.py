"""The reliability of a flight in a fraction of the time, for the tour and the shield, which try many flights.

Eq. 9 sums a smooth function of the number of users n over a bell curve. Every few terms of such a sum give it nearly
exactly, as the trapezoidal rule does. The stride is chosen so that the error stays near 1e-13, and is 1 where no
larger one would do. The scorer takes every term.
"""

import math

import numpy as np

from uavgym.core.engine import fast_math, lanes
from uavgym.core.engine.compiling import deferred, fused, inline
from uavgym.core.engine.fast_math import exp
from uavgym.core.layout import Array
from uavgym.scenarios.reliability import fading
from uavgym.scenarios.reliability.config import Config

_DIGITS = 32.0  # the error is about exp(-_DIGITS)
_NEGLIGIBLE = 1e-16  # a chance of n users
_LEAST_ESTIMATE = 1e-6  # a lower one is not exact enough to compare flights by
_LARGEST_EXPONENT = 300.0  # beyond it, products could overflow


@fused
def reliability(config: Config, weights: Array, hazards: Array, log_scales: Array, bits: Array) -> float:
    """R after some more slots, given the `hazards` of the earlier ones. Idle slots must fill up whole sets of lanes."""
    stride = _stride(config, weights, bits)
    if stride > 1:
        estimate = _in_strides(config, weights, hazards, log_scales, bits, stride)
        if estimate > _LEAST_ESTIMATE:
            return estimate
    return _by_every_term(config, weights, hazards, log_scales, bits)


@deferred
def _by_every_term(config: Config, weights: Array, hazards: Array, log_scales: Array, bits: Array) -> float:
    scales = np.empty(len(bits))
    for t in range(len(bits)):
        scales[t] = exp(log_scales[t])
    return fading.mixture(weights, fading.add_slots(config, scales, bits, hazards.copy()))


@inline
def _in_strides(config: Config, weights: Array, hazards: Array, log_scales: Array, bits: Array, stride: int) -> float:
    first = 0
    while weights[first] < _NEGLIGIBLE:
        first += stride
    count = (len(weights) - first + stride - 1) // stride

    slots = len(bits)
    scratch = lanes.zeros(3 * slots + 2 * lanes.round_up(count))
    scales, terms, ratios = scratch[:slots], scratch[slots : 2 * slots], scratch[2 * slots : 3 * slots]
    totals = scratch[3 * slots : 3 * slots + lanes.round_up(count)]
    chances = scratch[3 * slots + len(totals) :]

    # For each slot, its term c 2^(n x / (B dt)) at the first n, and its ratio to the next.
    per_bit = fading.exponent_per_bit(config)
    for t in range(slots):
        scales[t] = exp(log_scales[t]) if bits[t] > 0 else 0.0
        terms[t] = scales[t] * exp((first + 1) * per_bit * bits[t])
        ratios[t] = exp(stride * per_bit * bits[t])
    for t in range(slots):
        if terms[t] > 0:
            _add_powers(terms[t], ratios[t], totals)

    ones = fast_math.total(scales)  # the sum of c × 1, which each term of H_n lacks
    for i in range(count):
        totals[i] += hazards[first + i * stride] - ones
        chances[i] = stride * weights[first + i * stride]
    return fading.mixture_in(chances, totals, totals)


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
def _add_powers(term: float, ratio: float, totals: Array) -> None:
    """Add term × ratio^i to each `totals[i]`, which fill whole sets of lanes."""
    powers = (1.0, ratio, ratio**2, ratio**3, ratio**4, ratio**5, ratio**6, ratio**7)
    for start in range(0, len(totals), lanes.WIDTH):
        lanes.store(totals, start, lanes.add(lanes.load(totals, start), lanes.times(powers, term)))
        term *= ratio**8
