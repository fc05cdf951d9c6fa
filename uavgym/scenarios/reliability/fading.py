"""The chance that data gets through Rayleigh fading, on a band shared with a Poisson number of users.

A slot enters by its bits and by its `scale`, the inverse SNR c that link.py gives. With n users, all
slots get through with the chance exp(-H_n), and H_n is called the hazard.
"""

import math

import numpy as np

from uavgym.core.engine import fast_math
from uavgym.core.engine.compiling import fused, inline, kernel
from uavgym.core.engine.fast_math import exp, log
from uavgym.core.layout import Array
from uavgym.scenarios.reliability.config import Config

MAX_HAZARD = 500.0  # beyond it, a chance would be a denormal number, which is slow
_MAX_GROWTH = 2.0**500  # against overflow; long before it, the slot has failed for certain
_DIRECT_TERMS = 32  # terms of the growth that come from `exp`


@fused
def fill_poisson(config: Config, weights: Array) -> Array:
    """Eq. 8: fill `weights` with the chance of n = 1, 2, ... users, and return it."""
    for i in range(len(weights)):
        weights[i] = log(config.mean_users / (i + 1))

    log_chance = -config.mean_users
    for i in range(len(weights)):
        log_chance += weights[i]
        weights[i] = log_chance

    for i in range(len(weights)):
        weights[i] = exp(weights[i])
    return weights


@inline
def exponent_per_bit(config: Config) -> float:
    """What a bit adds to the logarithm of a slot's growth, for each user."""
    return math.log(2) / (config.bandwidth * config.step_duration)


@inline
def fill_growth(config: Config, bits: float, growth: Array) -> None:
    """Fill `growth` with 2^(n x / (B dt)) for x = `bits` and n = 1, 2, ..."""
    exponent = exponent_per_bit(config) * max(bits, 0.0)
    for i in range(min(_DIRECT_TERMS, len(growth))):
        growth[i] = min(exp((i + 1) * exponent), _MAX_GROWTH)

    # The other terms are products, which cost far less than `exp`. Each round doubles what is done.
    done = _DIRECT_TERMS
    while done < len(growth):
        factor = growth[done - 1]
        rest = growth[done : 2 * done]
        for i in range(len(rest)):
            rest[i] = min(growth[i] * factor, _MAX_GROWTH)
        done *= 2


@inline
def add_slot(config: Config, scale: float, bits: float, growth: Array, hazards: Array) -> None:
    """Eqs. 6 and 7: add one slot to `hazards`. `growth` is scratch space."""
    fill_growth(config, bits, growth)
    for i in range(len(hazards)):
        hazards[i] += scale * (growth[i] - 1)


@kernel
def add_slots(config: Config, scales: Array, bits: Array, hazards: Array) -> Array:
    """Add several slots to `hazards`, and return it."""
    growth = np.empty(config.max_users)
    for t in range(len(bits)):
        add_slot(config, scales[t], bits[t], growth, hazards)
    return hazards


@kernel
def mixture(weights: Array, hazards: Array) -> float:
    """Eq. 9: the reliability, as the mean over the number of users."""
    return mixture_in(weights, hazards, np.empty(len(weights)))


@inline
def mixture_in(weights: Array, hazards: Array, terms: Array) -> float:
    """`mixture` in the scratch space `terms`, which spares a step an allocation."""
    for i in range(len(weights)):
        terms[i] = weights[i] * exp(-min(hazards[i], MAX_HAZARD))
    return fast_math.total(terms)


@kernel
def hazards_of(config: Config, scales: Array, bits: Array) -> Array:
    """H_n of a whole flight."""
    return add_slots(config, scales, bits, np.zeros(config.max_users))


@kernel
def reliability(config: Config, scales: Array, bits: Array) -> float:
    """The chance that every slot of a flight gets through."""
    weights = fill_poisson(config, np.empty(config.max_users))
    return mixture(weights, hazards_of(config, scales, bits))


@inline
def bits_per_neper(config: Config) -> float:
    """The bits that water-filling takes from a slot when the logarithm of its inverse SNR rises by 1."""
    return config.bits_unit / math.log(2)


@inline
def water_floor(config: Config, scale: float) -> float:
    """The water level, in bit, up to which a slot sends nothing. Above it, it sends the difference."""
    return bits_per_neper(config) * log(scale)


@fused
def water_floors(config: Config, scales: Array) -> Array:
    floors = np.empty(len(scales))
    for t in range(len(scales)):
        floors[t] = water_floor(config, scales[t])
    return floors


@fused
def water_fill(config: Config, scales: Array, data_bits: float) -> Array:
    """The bits of each slot that make the hazard least when `mean_users` contend."""
    bits = water_floors(config, scales)
    level = level_over(bits, data_bits)
    for t in range(len(bits)):
        bits[t] = max(0.0, level - bits[t])
    return bits


@inline
def level_over(floors: Array, data_bits: float) -> float:
    """The water level that holds the data. It only falls, and is exact once no further slot runs dry."""
    level = math.inf
    flooded = len(floors) + 1
    while True:
        count = 0
        for t in range(len(floors)):
            count += floors[t] <= level
        if count >= flooded or count == 0:
            return level

        total = data_bits
        for t in range(len(floors)):
            total += floors[t] if floors[t] <= level else 0.0
        level = total / count
        flooded = count


def closed_form(config: Config, scales: Array, data_bits: float) -> float:
    """Eq. 14. It lets the bits be negative and know n, so it bounds a flight's reliability from above."""
    growth = np.empty(config.max_users)
    fill_growth(config.record, data_bits / len(scales), growth)

    geometric_mean = np.exp(np.log(scales).mean())
    hazards = len(scales) * geometric_mean * growth - scales.sum()
    return mixture(fill_poisson(config.record, np.empty(config.max_users)), hazards)
