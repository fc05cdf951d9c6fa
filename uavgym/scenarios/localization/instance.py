"""The worlds of `localization`: satellites, no-fly zones and a moving area of interest."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import deferred, kernel
from uavgym.core.engine.streams import Stream, fill_normal, polar, uniform
from uavgym.core.errors import InputError
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import norm
from uavgym.scenarios.localization.config import Config

# The printed coordinates read in units of 100 km, with the third y calibrated within its rounding.
_SATELLITES = np.array([[-467e3, 27e3, 694e3], [-322e3, 67e3, 702e3], [-377e3, -10_292.0, 699e3]])
_ZONE_TRIES = 100_000


class Instance(NamedTuple):
    satellites: Annotated[Array, Shape("num_satellites", 3, doc="Positions in slot 0, m")]
    satellite_velocities: Annotated[Array, Shape("num_satellites", 3, doc="Their velocities, m/s")]
    no_fly_zones: Annotated[Array, Shape("num_no_fly_zones", 3, doc="x, y and radius, m")]
    aoi_center: Annotated[Array, Shape(2, doc="Centre of the AoI in slot 0, m")]
    aoi_velocity: Annotated[Array, Shape(2, doc="Its velocity, m/s")]
    position_error: Annotated[
        Array, Shape("num_steps", "num_uavs", 3, doc="Actual minus commanded position, m", absent=0.0)
    ]


def paper_instance() -> dict[str, Any]:
    """The instance of the paper's Sec. VI-A: three satellites at rest, one no-fly zone and a drifting AoI.

    Returns:
        A fresh dict of arrays, as `uavgym.sample` gives it.

    Example:
        >>> paper_instance()["no_fly_zones"].tolist()
        [[1000.0, 1000.0, 500.0]]
    """
    return {
        "satellites": _SATELLITES.copy(),
        "satellite_velocities": np.zeros((3, 3)),
        "no_fly_zones": np.array([[1000.0, 1000.0, 500.0]]),
        "aoi_center": np.array([1500.0, 1500.0]),
        "aoi_velocity": np.full(2, 10 / math.sqrt(2)),
    }


def check(config: Config, instance: Instance) -> None:
    """Raise an InputError for an instance on which the SPEB has no meaning."""
    if (instance.no_fly_zones[:, 2] < 0).any():
        raise InputError("instance['no_fly_zones'] holds a negative radius")
    if (instance.satellites[:, 2] <= 0).any():
        raise InputError("instance['satellites'] holds a satellite that is not above the ground")

    lines_of_sight = instance.satellites - [*instance.aoi_center, 0]
    if np.linalg.cond(lines_of_sight) > 1e5:
        raise InputError("instance['satellites'] lie in one plane with the AoI's centre, so they fix no position")


@kernel
def draw(config: Config, rng: Stream, instance: Instance) -> None:
    _draw_satellites(config, rng, instance)
    _draw_zones(config, rng, instance.no_fly_zones)

    for axis in range(2):
        shift = uniform(rng, -0.25, 0.25) * (config.area_size - config.aoi_size)
        instance.aoi_center[axis] = config.area_size / 2 + shift

    speed = uniform(rng, 0.5, 1.5) * config.aoi_speed
    instance.aoi_velocity[0], instance.aoi_velocity[1] = polar(rng, speed)

    errors = instance.position_error.reshape(-1)
    if config.position_noise:
        _draw_errors(config, rng, errors)
    else:
        errors[:] = 0.0


@kernel
def _draw_satellites(config: Config, rng: Stream, instance: Instance) -> None:
    """The paper's three, rotated as one: they are nearly coplanar, so separate jitter would swamp the ALAI."""
    if config.num_satellites != 3:
        raise InputError("random instances have num_satellites=3: pass your own instances for more")

    tilt = math.radians(uniform(rng, -20.0, 20.0))
    cos_turn, sin_turn = polar(rng, 1.0)
    vx, vy = polar(rng, config.satellite_speed)

    for i in range(3):
        x, y, z = _SATELLITES[i, 0], _SATELLITES[i, 1], _SATELLITES[i, 2]
        tilted_x = x * math.cos(tilt) + z * math.sin(tilt)

        position = instance.satellites[i]
        position[0] = tilted_x * cos_turn - y * sin_turn
        position[1] = tilted_x * sin_turn + y * cos_turn
        position[2] = z * math.cos(tilt) - x * math.sin(tilt)

        velocity = instance.satellite_velocities[i]
        velocity[0], velocity[1], velocity[2] = vx, vy, 0.0


@kernel
def _draw_zones(config: Config, rng: Stream, zones: Array) -> None:
    """Discs inside the box, all redrawn until none overlap."""
    for _ in range(_ZONE_TRIES):
        if _try_zones(config, rng, zones):
            return
    raise InputError("the random no-fly zones do not fit side by side: lower num_no_fly_zones to 6 or fewer")


@kernel
def _try_zones(config: Config, rng: Stream, zones: Array) -> bool:
    """Draw the zones in turn, and give up at the first overlap."""
    for i in range(len(zones)):
        radius = uniform(rng, 0.1, 0.2) * config.area_size
        x = uniform(rng, radius, config.area_size - radius)
        y = uniform(rng, radius, config.area_size - radius)
        zones[i, 0], zones[i, 1], zones[i, 2] = x, y, radius

        for other in range(i):
            if norm(x - zones[other, 0], y - zones[other, 1]) < radius + zones[other, 2]:
                return False
    return True


@deferred
def _draw_errors(config: Config, rng: Stream, errors: Array) -> None:
    if config.gaussian_noise:
        fill_normal(rng, errors)
        for i in range(len(errors)):
            errors[i] *= config.position_noise
    else:
        for i in range(len(errors)):
            errors[i] = config.position_noise * uniform(rng, -1.0, 1.0)
