"""The worlds of `capacity`: users on parabolic tracks, and the UAVs' location errors."""

from typing import Annotated, NamedTuple

from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.streams import Stream, fill_normal, integer, polar, uniform
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape
from uavgym.physics.channels.link import ChannelDraws, draw_channel, require_draws
from uavgym.scenarios.capacity import zones
from uavgym.scenarios.capacity.config import Config

EDGE_TOLERANCE = 1e-2  # how far outside every zone a given user may be, in m


class Instance(NamedTuple):
    users: Annotated[Array, Shape("num_steps", "num_users", 2, doc="Positions in each step, m")]
    history: Annotated[Array, Shape("history_length", "num_users", 2, doc="Those before step 0, oldest first, m")]
    position_error: Annotated[
        Array, Shape("num_steps", "num_uavs", 3, doc="Actual minus commanded position, m", absent=0.0)
    ]
    channel_draws: ChannelDraws


def check(config: Config, instance: Instance) -> None:
    """Raise an InputError for a user outside every zone."""
    require_draws(config, instance.channel_draws)
    for name in ("users", "history"):
        track = getattr(instance, name)
        t, i = _first_outside(config.record, track)
        if t >= 0:
            raise InputError(
                f"instance[{name!r}][{t}][{i}] at ({track[t, i, 0]:g}, {track[t, i, 1]:g}) is outside every zone: "
                "move it, or raise zones_per_side or zone_size"
            )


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

    fill_normal(rng, instance.history)  # the noise, to which the tracks are added
    fill_normal(rng, instance.users)
    for i in range(config.num_users):
        _draw_track(config, rng, instance, i)

    errors = instance.position_error.reshape(-1)
    errors[:] = 0.0
    if config.position_noise > 0:
        for i in range(len(errors)):
            errors[i] = uniform(rng, -config.position_noise, config.position_noise)


@kernel
def _draw_origin(config: Config, rng: Stream) -> tuple[float, float]:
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
def _draw_track(config: Config, rng: Stream, instance: Instance, i: int) -> None:
    """A user who would leave the area waits a step and retraces its track, so the density stays uniform."""
    moving = 1.0 if config.num_steps > 1 else 0.0
    noise = moving * config.track_noise
    origin_x, origin_y = _draw_origin(config, rng)
    vx, vy = polar(rng, uniform(rng, 0.0, moving * config.user_speed))
    ax, ay = polar(rng, uniform(rng, 0.0, moving * config.user_acceleration))

    x, y = origin_x, origin_y
    time = 0.0
    stride = config.step_duration
    for track in (instance.history, instance.users):
        for t in range(len(track)):
            noisy_x, noisy_y = x + noise * track[t, i, 0], y + noise * track[t, i, 1]
            if zones.outside(config, noisy_x, noisy_y) > 0:
                noisy_x, noisy_y = x, y
            track[t, i, 0], track[t, i, 1] = noisy_x, noisy_y

            s = time + stride
            next_x = origin_x + vx * s + ax * s * s / 2
            next_y = origin_y + vy * s + ay * s * s / 2
            if zones.outside(config, next_x, next_y) > 0:
                stride = -stride
            else:
                x, y = next_x, next_y
                time = s
