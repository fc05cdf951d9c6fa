"""`adaptive`: each UAV runs a Bayesian optimisation of its place on the users' reports, and knows no map.

What a place would gain over the UAV's spot is a Gaussian process, which is 0 at the spot. Its mean falls with the
distance, and leans towards the users who are served or missed, and away from those who are harmed. The gains that have
been measured correct it. The UAV flies to where the gain now and the expected improvement later add up to most.

Places are in the units of the action, and gains in those of the observation. The first axis of an array is the UAV.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from uavgym.core.config import Settings
from uavgym.core.layout import Array
from uavgym.scenarios.capacity.city.direct import Observation
from uavgym.scenarios.capacity.city.summary import GAIN, HEIGHT, OFFSET
from uavgym.scenarios.capacity.config import Config

# These constants and the options were tuned on validation seeds in generated cities. Each triple is for the rates that
# are served, missed and harmed.
_PULLS = np.array([0.78, 1.09, -0.82])  # the slope towards such users
_LIFTS = np.array([0.16, -0.15, -0.18])  # the slope upwards
_HEIGHT_SLOPE = -0.365
_HEIGHT_CURVATURE = -0.243
_SLOPE_RANGE = 0.58  # the distance at which the slopes have lost half of their effect
_STRETCH = np.array([1.0, 1.0, 0.25])  # of each axis, in a distance

_MEMORY = 16  # the latest places, on which the process is conditioned
_SCALES = 0.1, 0.3  # the least and the largest deviation of a candidate from the spot


class Options(Settings):
    candidates: int = Field(default=64, ge=1, le=10_000, description="Places that a UAV weighs in a step")
    length: float = Field(default=0.65, gt=0, description="Correlation length of the gain, in half zones")
    deviation: float = Field(default=1.1, gt=0, description="Standard deviation of the gain about its mean")
    noise: float = Field(default=0.11, ge=1e-3, description="Standard deviation of a measured gain's error")
    fall: float = Field(default=2.2, ge=0, description="How much worse than the spot a far place is expected to be")
    trust: float = Field(default=1.5, ge=0, description="Weight of the slopes that the reports suggest")
    descent: float = Field(default=4.0, ge=0, description="Weight of the preference for low heights")


def start(config: Config, rng: np.random.Generator, options: Options) -> Callable[[Observation], Array]:
    """The policy for one episode."""
    half_ranges = np.array([config.zone_size / 2, config.half_height, (config.max_altitude - config.min_altitude) / 2])
    places: deque[Array] = deque(maxlen=_MEMORY)
    gains: deque[Array] = deque(maxlen=_MEMORY)  # over the present spots

    def react(seen: Observation) -> Array:
        gain = seen.spots[:, GAIN]
        places.append(seen.uavs)
        gains.append(gain.copy())
        for earlier in gains:
            earlier -= np.maximum(gain, 0.0)

        offsets = seen.spots[:, OFFSET : OFFSET + 2] * half_ranges[0] / half_ranges[:2]
        spots = np.column_stack([seen.uavs[:, :2] + offsets, seen.spots[:, HEIGHT]])
        candidates = _candidates(config, rng, options.candidates, spots, seen.uavs, half_ranges)

        rates = seen.at_spots.reshape(len(spots), 3, 4)
        mean, deviation = _predict(options, spots, rates, np.stack(places, 1), np.stack(gains, 1), candidates)

        later_steps = max(round(seen.time_left.item() * config.num_steps) - 1, 0)
        promise = mean + later_steps * _expected_improvement(mean, deviation)
        return candidates[np.arange(len(spots)), promise.argmax(axis=1)].ravel()

    return react


def _candidates(
    config: Config, rng: np.random.Generator, count: int, spots: Array, uavs: Array, half_ranges: Array
) -> Array:
    """Each UAV's spot, and `count` places round it at several scales, each pulled to within one move of the UAV."""
    scales = np.append(0.0, np.geomspace(*_SCALES, count))
    shifts = rng.normal(size=(len(spots), count + 1, 3)) * scales[:, None] / np.sqrt(_STRETCH)
    moves = np.clip(spots[:, None] + shifts, -1, 1) - uavs[:, None]

    lengths = np.linalg.norm(moves * half_ranges, axis=-1, keepdims=True)
    return uavs[:, None] + moves / np.maximum(lengths / config.max_move, 1.0)


def _predict(
    options: Options, spots: Array, rates: Array, places: Array, gains: Array, candidates: Array
) -> tuple[Array, Array]:
    """The mean and the standard deviation of the gain at `candidates`, given the `gains` at `places`."""
    points = np.concatenate([places, candidates], axis=1)
    num_known = places.shape[1]
    away = _distances(points, spots[:, None])[..., 0]
    unlike_spot = 1 - np.exp(-away / options.length)
    prior = _trend(options, spots, rates, points, away) - options.fall * unlike_spot

    # The covariances of differences from the spot, between every known place and every point.
    unlike = 1 - np.exp(-_distances(places, points) / options.length)
    covariances = options.deviation**2 * (unlike_spot[:, :num_known, None] + unlike_spot[:, None] - unlike)
    among_known = covariances[..., :num_known] + options.noise**2 * np.eye(num_known)
    with_candidates = covariances[..., num_known:]
    weights = np.linalg.inv(among_known) @ with_candidates

    surprises = gains - prior[:, :num_known]
    mean = prior[:, num_known:] + (weights * surprises[..., None]).sum(axis=1)
    variance = 2 * options.deviation**2 * unlike_spot[:, num_known:] - (weights * with_candidates).sum(axis=1)
    return mean, np.sqrt(np.maximum(variance, 1e-12))


def _trend(options: Options, spots: Array, rates: Array, points: Array, away: Array) -> Array:
    """What the reports from the spots, and the heights, lead one to expect at `points`."""
    sideways = _PULLS @ (rates[..., :2] - rates[..., 2:])
    upwards = rates.sum(axis=-1) @ _LIFTS
    slopes = np.column_stack([sideways, upwards])
    shifts = points - spots[:, None]
    leaning = (shifts * slopes[:, None]).sum(axis=-1) / (1 + away / _SLOPE_RANGE)

    preference = (_HEIGHT_SLOPE + _HEIGHT_CURVATURE * (points[..., 2] + spots[:, None, 2])) * shifts[..., 2]
    return options.trust * leaning + options.descent * preference


def _distances(a: Array, b: Array) -> Array:
    """Between each UAV's places in `a` and its places in `b`."""
    squares = sum(((a[:, :, None, axis] - b[:, None, :, axis]) * _STRETCH[axis]) ** 2 for axis in range(3))
    return np.sqrt(squares)


def _expected_improvement(mean: Array, deviation: Array) -> Array:
    """The mean of max(gain, 0) for a normal gain."""
    z = mean / deviation
    return mean * ndtr(z) + deviation * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
