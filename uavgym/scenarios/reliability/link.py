"""The link of `reliability`: Rayleigh fading on a channel shared with a Poisson number of users."""

import math

import numpy as np

from uavgym.core.engine import fast_math
from uavgym.core.engine.compiling import fused, inline, kernel
from uavgym.core.engine.fast_math import exp, log
from uavgym.core.layout import Array
from uavgym.scenarios.reliability.config import Config

_MAX_GROWTH = 2.0**500  # against overflow; long before it, the slot has failed for certain
_DIRECT = 32  # terms of the growth that come from `exp`


@inline
def nearest_station(stations: Array, x: float, y: float, z: float) -> tuple[int, float]:
    """Eq. 4: the nearest station, and the square of the distance to it."""
    nearest, least = 0, math.inf
    for k in range(len(stations)):
        square = (x - stations[k, 0]) ** 2 + (y - stations[k, 1]) ** 2 + (z - stations[k, 2]) ** 2
        if square < least:
            nearest, least = k, square
    return nearest, least


@inline
def inverse_snr(config: Config, square: float, power: float) -> float:
    """c = d^β σ²/p of Eq. 6, from the square of d."""
    return exp(config.path_loss_exponent / 2 * log(max(square, 1e-12))) * config.noise / max(power, 1e-30)


@fused
def fill_poisson(config: Config, weights: Array) -> Array:
    """Eq. 8: the chance of n = 1, 2, ... users."""
    for i in range(len(weights)):
        weights[i] = log(config.mean_users / (i + 1))
    total = -config.mean_users
    for i in range(len(weights)):
        weights[i] = total = total + weights[i]
    for i in range(len(weights)):
        weights[i] = exp(weights[i])
    return weights


@fused
def fill_growth(config: Config, bits: float, growth: Array) -> None:
    """2^(n x/(B dt)) for n = 1, 2, ...: past the first few, as products, which cost far less than `exp`."""
    exponent = math.log(2) * max(bits, 0.0) / (config.bandwidth * config.step_duration)
    for i in range(min(_DIRECT, len(growth))):
        growth[i] = min(exp((i + 1) * exponent), _MAX_GROWTH)
    done = _DIRECT
    while done < len(growth):  # each round doubles what is done
        factor, rest = growth[done - 1], growth[done : 2 * done]
        for i in range(len(rest)):
            rest[i] = min(growth[i] * factor, _MAX_GROWTH)
        done *= 2


@fused
def add_slot(config: Config, scale: float, bits: float, growth: Array, hazards: Array) -> None:
    """Eqs. 6 and 7: add to H_n a slot that sends `bits` at the inverse SNR `scale`."""
    fill_growth(config, bits, growth)
    for i in range(len(hazards)):
        hazards[i] += scale * (growth[i] - 1)


@fused
def mixture(weights: Array, hazards: Array) -> float:
    """Eq. 9."""
    terms = np.empty(len(weights))
    for i in range(len(weights)):
        terms[i] = weights[i] * exp(-min(hazards[i], 500.0))  # beyond that, the product would be denormal and slow
    return fast_math.total(terms)


@kernel
def hazards_of(config: Config, scales: Array, bits: Array) -> Array:
    """H_n of a whole flight."""
    hazards, growth = np.zeros(config.max_users), np.empty(config.max_users)
    for t in range(len(bits)):
        add_slot(config, scales[t], bits[t], growth, hazards)
    return hazards


@kernel
def reliability(config: Config, scales: Array, bits: Array) -> float:
    """The chance that every slot of a flight gets through."""
    return mixture(fill_poisson(config, np.empty(config.max_users)), hazards_of(config, scales, bits))


@fused
def water_fill(config: Config, scales: Array, data_bits: float) -> Array:
    """The bits that make the hazard least when `mean_users` contend: max(0, μ - unit log2 c)."""
    floors = np.empty(len(scales))
    for t in range(len(scales)):
        floors[t] = config.bits_unit / math.log(2) * log(scales[t])
    level, flooded = math.inf, len(scales) + 1
    while True:  # the level only falls, and is exact once no further slot runs dry
        total, count = data_bits, 0
        for t in range(len(floors)):
            total += floors[t] if floors[t] <= level else 0.0
            count += floors[t] <= level
        if count >= flooded or count == 0:
            break
        level, flooded = total / count, count
    for t in range(len(floors)):
        floors[t] = max(0.0, level - floors[t])
    return floors


def closed_form(config: Config, scales: Array, data_bits: float) -> float:
    """Eq. 14. It lets the bits be negative and know n, so it bounds the reliability of a flight from above."""
    growth = np.empty(config.max_users)
    fill_growth(config.record, data_bits / len(scales), growth)
    hazards = len(scales) * np.exp(np.log(scales).mean()) * growth - scales.sum()
    return mixture(fill_poisson(config.record, np.empty(config.max_users)), hazards)
