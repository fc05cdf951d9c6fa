"""The worlds of `capacity`: users on parabolic tracks, and the UAVs' location errors."""

from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import deferred, kernel, merged
from uavgym.core.engine.streams import Stream, fill_normal, integer, polar, uniform
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape
from uavgym.physics.channels.link import ChannelDraws, draw_channel, require_draws
from uavgym.scenarios.capacity import zones
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.cities.queries import intrusion, place_city, require_outdoors, roof_height

EDGE_TOLERANCE = 1e-2  # how far outside every zone a given user may be, in m
_MAX_TRIES = 100_000  # to find a user a place outdoors


class Instance(NamedTuple):
    users: Annotated[Array, Shape("num_steps", "num_users", 2, doc="Positions in each step, m")]
    history: Annotated[Array, Shape("history_length", "num_users", 2, doc="Those before step 0, oldest first, m")]
    position_error: Annotated[
        Array, Shape("num_steps", "num_uavs", 3, doc="Actual minus commanded position, m", absent=0.0)
    ]
    channel_draws: ChannelDraws


def check(config: Config, instance: Instance) -> None:
    """Raise an InputError for a user outside every zone, or inside a building."""
    require_draws(config, instance.channel_draws)
    for name in ("users", "history"):
        track = getattr(instance, name)
        t, i = _first_outside(config.record, track)
        if t >= 0:
            raise InputError(
                f"instance[{name!r}][{t}][{i}] at ({track[t, i, 0]:g}, {track[t, i, 1]:g}) is outside every zone: "
                "move it, or raise zones_per_side or zone_size"
            )
        require_outdoors(config, instance.channel_draws, name, track)


@kernel
def _first_outside(config: Config, track: Array) -> tuple[int, int]:
    """The step and the user of the first point outside every zone, or (-1, -1)."""
    for t in range(track.shape[0]):
        for i in range(track.shape[1]):
            if zones.outside(config, track[t, i, 0], track[t, i, 1]) > EDGE_TOLERANCE:
                return t, i
    return -1, -1


@kernel
def draw(config: Config, rng: Stream, instance: Instance) -> None:
    """Draw a random instance, in place."""
    draw_channel(rng, instance.channel_draws)
    if config.has_city:
        place_city(config, instance.channel_draws)

    fill_normal(rng, instance.history)  # the noise, to which the tracks are added
    fill_normal(rng, instance.users)
    motions = _draw_motions(config, rng, instance.channel_draws)
    _add_tracks(config, instance, motions, np.empty((7, config.num_users)), np.empty(config.num_users, np.bool_))

    errors = instance.position_error.reshape(-1)
    errors[:] = 0.0
    if config.position_noise > 0:
        for i in range(len(errors)):
            errors[i] = uniform(rng, -config.position_noise, config.position_noise)


@kernel
def _draw_origin(config: Config, rng: Stream, draws: Array) -> tuple[float, float]:
    """A uniform point of the zones' open ground."""
    for _ in range(_MAX_TRIES):
        x, y = _draw_point(config, rng)
        if not config.has_city or _is_open(config, draws, x, y):
            return x, y
    raise InputError("the city leaves the users no open ground in the zones: open ground has the height 0")


@deferred
def _is_open(config: Config, draws: Array, x: float, y: float) -> bool:
    return roof_height(config, draws, x, y) == 0


@merged
def _draw_point(config: Config, rng: Stream) -> tuple[float, float]:
    """A uniform point of a uniform zone."""
    row = integer(rng, 0, config.zones_per_side - 1)
    column = integer(rng, 0, config.zones_per_side - 1)
    x, y = zones.center(config, row, column)

    half = config.zone_size / 2
    while True:
        dx = uniform(rng, -half, half)
        dy = uniform(rng, -config.half_height, config.half_height)
        if zones.extent(config, dx, dy) <= half:
            return x + dx, y + dy


@kernel
def _draw_motions(config: Config, rng: Stream, draws: Array) -> Array:
    """The origins, velocities and accelerations, each as a row of x and a row of y."""
    motions = np.empty((3, 2, config.num_users))
    for i in range(config.num_users):
        moving = 0.0 if i < config.num_resting_users else 1.0
        motions[0, 0, i], motions[0, 1, i] = _draw_origin(config, rng, draws)
        motions[1, 0, i], motions[1, 1, i] = polar(rng, uniform(rng, 0.0, moving * config.user_speed))
        motions[2, 0, i], motions[2, 1, i] = polar(rng, uniform(rng, 0.0, moving * config.user_acceleration))
    return motions


@kernel
def _add_tracks(config: Config, instance: Instance, motions: Array, scratch: Array, is_free: Array) -> None:
    """A user who would leave the area or meet a wall waits a step and retraces its track, so the density stays even.

    All users take each step together, so that the loops run on vector units.
    """
    count = config.num_users
    noises, times, strides = scratch[0], scratch[1], scratch[2]
    places, trials = scratch[3:5], scratch[5:7]
    for i in range(count):
        noises[i] = 0.0 if i < config.num_resting_users else config.track_noise
        times[i] = 0.0
        strides[i] = config.step_duration
        places[0, i], places[1, i] = motions[0, 0, i], motions[0, 1, i]

    for track in (instance.history, instance.users):
        for t in range(len(track)):
            points = track[t].reshape(-1)
            for i in range(count):
                trials[0, i] = places[0, i] + noises[i] * points[2 * i]
                trials[1, i] = places[1, i] + noises[i] * points[2 * i + 1]
            _find_free(config, instance.channel_draws, places, trials, is_free)
            for i in range(count):
                points[2 * i] = _pick(is_free[i], trials[0, i], places[0, i])
                points[2 * i + 1] = _pick(is_free[i], trials[1, i], places[1, i])

            for axis in range(2):
                for i in range(count):
                    s = times[i] + strides[i]
                    trials[axis, i] = motions[0, axis, i] + motions[1, axis, i] * s + motions[2, axis, i] * s * s / 2
            _find_free(config, instance.channel_draws, places, trials, is_free)
            for axis in range(2):
                for i in range(count):
                    places[axis, i] = _pick(is_free[i], trials[axis, i], places[axis, i])
            for i in range(count):
                times[i] += _pick(is_free[i], strides[i], 0.0)
                strides[i] *= _pick(is_free[i], 1.0, -1.0)


@merged
def _pick(condition: bool, chosen: float, other: float) -> float:
    """Both are read beforehand, so a loop needs no branch."""
    return chosen if condition else other


@kernel
def _find_free(config: Config, draws: Array, starts: Array, ends: Array, is_free: Array) -> None:
    """Whether each walk ends in a zone, and meets no wall. `starts` and `ends` have a row of x and a row of y."""
    zones.find_inside(config, ends, is_free)
    if config.has_city:
        _stop_at_walls(config, draws, starts, ends, is_free)


@deferred
def _stop_at_walls(config: Config, draws: Array, starts: Array, ends: Array, is_free: Array) -> None:
    for i in range(len(is_free)):
        start = starts[0, i], starts[1, i], 0.0
        end = ends[0, i], ends[1, i], 0.0
        if is_free[i] and start != end:
            is_free[i] = intrusion(config, draws, start, end) == 0
