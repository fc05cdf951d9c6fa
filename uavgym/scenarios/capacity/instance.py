"""The worlds of `capacity`: users on parabolic tracks, and the UAVs' location errors."""

from typing import Annotated, NamedTuple

from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.streams import Stream, fill_normal, integer, polar, uniform
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape
from uavgym.scenarios.capacity import zones
from uavgym.scenarios.capacity.config import Config


class Instance(NamedTuple):
    users: Annotated[Array, Shape("num_steps", "num_users", 2, doc="Positions in each step, m")]
    history: Annotated[Array, Shape("history_length", "num_users", 2, doc="Those before step 0, oldest first, m")]
    position_error: Annotated[
        Array, Shape("num_steps", "num_uavs", 3, doc="Actual minus commanded position, m", absent=0.0)
    ]


def check(config: Config, instance: Instance) -> None:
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
    for t in range(track.shape[0]):
        for i in range(track.shape[1]):
            if zones.outside(config, track[t, i, 0], track[t, i, 1]) > 1e-2:
                return t, i
    return -1, -1


@kernel
def draw(config: Config, rng: Stream, instance: Instance) -> None:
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
    last, half = config.zones_per_side - 1, config.zone_size / 2
    x, y = zones.center(config, integer(rng, 0, last), integer(rng, 0, last))
    while True:
        dx, dy = uniform(rng, -half, half), uniform(rng, -config.half_height, config.half_height)
        if zones.extent(config, dx, dy) <= half:
            return x + dx, y + dy


@kernel
def _draw_track(config: Config, rng: Stream, instance: Instance, i: int) -> None:
    """A user who would leave the area waits a step and retraces its track, so the density stays uniform."""
    moving = 1.0 if config.num_steps > 1 else 0.0
    origin_x, origin_y = x, y = _draw_origin(config, rng)
    vx, vy = polar(rng, uniform(rng, 0.0, moving * config.user_speed))
    ax, ay = polar(rng, uniform(rng, 0.0, moving * config.user_acceleration))
    time, stride, noise = 0.0, config.step_duration, moving * config.track_noise
    for track in (instance.history, instance.users):
        for t in range(len(track)):
            dx, dy = track[t, i, 0], track[t, i, 1]
            if zones.outside(config, x + noise * dx, y + noise * dy) > 0:
                dx = dy = 0.0
            track[t, i, 0], track[t, i, 1] = x + noise * dx, y + noise * dy
            s = time + stride
            next_x, next_y = origin_x + vx * s + ax * s * s / 2, origin_y + vy * s + ay * s * s / 2
            if zones.outside(config, next_x, next_y) > 0:
                stride = -stride
            else:
                x, y, time = next_x, next_y, s
