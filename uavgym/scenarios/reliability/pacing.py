"""How many bits to send in a slot without knowing the losses of the later ones.

Water-filling gives every slot the same share of the risk, whatever its loss. So its level follows from the risk that
the threshold still allows, and needs no forecast. Filled to that level, a flight sends about the most that it can: it
meets the threshold just about when it gets rid of all of its data.
"""

import math

import numpy as np

from uavgym.core.engine import fast_math
from uavgym.core.engine.compiling import fused, kernel
from uavgym.core.engine.fast_math import exp
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip
from uavgym.scenarios.reliability import fading
from uavgym.scenarios.reliability.config import Config

LOWEST, HIGHEST = -80.0, 20.0  # the range of the logarithm of an inverse SNR
_PRECISION = 1e-3  # of that logarithm, where the level is found anew in every slot
_HOPE = 4.0  # the bit units for each slot that a better route may still gain, at the start; it falls to none


@kernel
def water_level(config: Config, weights: Array, hazards: Array, threshold: float, data_bits: float, t: int) -> float:
    """The level, in bit, for slot `t` and the later ones, after earlier ones that left these `hazards`."""
    even_bits = data_bits / config.num_steps
    log_scale = allowed_log_scale(config, weights, hazards, threshold, even_bits, t, _PRECISION)
    return even_bits + fading.water_floor(config, math.exp(log_scale))


@fused
def allowed_log_scale(
    config: Config, weights: Array, hazards: Array, threshold: float, bits: float, t: int, precision: float
) -> float:
    """The logarithm of the inverse SNR at which the slots from `t` on, each with these bits, just meet the threshold.

    ln R is convex in the inverse SNR, so Newton's method nears the root from the safe side.
    """
    terms = np.empty(len(weights))
    added = np.zeros(len(weights))  # to the hazards, for each unit of inverse SNR
    fading.add_slot(config, float(config.num_steps - t), bits, terms, added)

    scale = math.exp(LOWEST)
    while scale < math.exp(HIGHEST):
        for i in range(len(weights)):
            terms[i] = weights[i] * exp(-min(hazards[i] + scale * added[i], fading.MAX_HAZARD))
        reliability = fast_math.total(terms)
        if not reliability > threshold:
            break

        for i in range(len(weights)):
            terms[i] *= added[i]
        rise = np.log(reliability / np.float64(threshold)) * reliability / fast_math.total(terms)
        scale += rise
        if rise < precision * scale:
            break
    return min(math.log(scale), HIGHEST)


@kernel
def slot_bits(config: Config, level: float, log_scales: Array, unsent: float) -> float:
    """The bits of a slot. `log_scales` holds the logarithm of its inverse SNR, and then guesses for all later slots.

    It is filled to the level, unless the guess leaves so much data over that the threshold is as good as lost. Then it
    takes its share of that data, since leaving it all to the last slot would wreck the reliability.
    """
    slots = len(log_scales)
    if slots == 1:
        return unsent

    floors = np.empty(slots)
    for t in range(slots):
        floors[t] = fading.bits_per_neper(config) * log_scales[t]
    hope = _HOPE * config.bits_unit * slots / config.num_steps
    return clip(max(level, fading.level_over(floors, unsent) - hope) - floors[0], 0.0, unsent)


@kernel
def paced_bits(config: Config, scales: Array, log_guesses: Array, threshold: float, data_bits: float) -> Array:
    """The bits of a whole flight. Each slot knows the inverse SNRs up to its own, and guesses of the later ones."""
    weights = fading.fill_poisson(config, np.empty(config.max_users))
    hazards = np.zeros(config.max_users)
    known = log_guesses.copy()
    bits = np.empty(config.num_steps)

    unsent = data_bits
    for t in range(config.num_steps):
        known[t] = math.log(scales[t])
        level = water_level(config, weights, hazards, threshold, data_bits, t)
        bits[t] = slot_bits(config, level, known[t:], unsent)
        fading.add_slots(config, scales[t : t + 1], bits[t : t + 1], hazards)
        unsent -= bits[t]
    return bits
