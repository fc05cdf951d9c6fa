"""How well a formation locates a sensor: the Cramér-Rao lower bound (CRLB) of Eqs. 7-10."""

import math

import numpy as np

from uavgym.core.engine.compiling import inline, kernel, merged
from uavgym.core.layout import Array
from uavgym.scenarios.tdoa.config import Config

HEADING = math.pi / 2  # of the fixed formation, in rad from +x
_HALF_ANGLE = math.radians(37.5)  # between two auxiliaries; about the best for a sensor below the formation


@inline
def direction(config: Config, uav: Array, x: float, y: float) -> tuple[float, float]:
    """The horizontal part of the unit vector from the sensor at (x, y) to a UAV."""
    dx, dy = uav[0] - x, uav[1] - y
    scale = 1 / math.sqrt(dx * dx + dy * dy + config.height**2)
    return dx * scale, dy * scale


@inline
def information(config: Config, uavs: Array, x: float, y: float) -> tuple[float, float, float]:
    """Eqs. 7-9: the entries xx, yy and xy of Gᵀ Q⁻¹ G, with Q inverted by Sherman and Morrison's formula."""
    first_x, first_y = direction(config, uavs[0], x, y)
    sum_x = sum_y = xx = yy = xy = 0.0
    for uav in range(1, len(uavs)):
        other_x, other_y = direction(config, uavs[uav], x, y)
        row_x, row_y = first_x - other_x, first_y - other_y
        sum_x += row_x
        sum_y += row_y
        xx += row_x * row_x
        yy += row_y * row_y
        xy += row_x * row_y

    rho = config.tdoa_correlation
    common = rho / (1 + rho * (len(uavs) - 2))
    scale = 1 / (config.tdoa_std**2 * (1 - rho))
    return (
        scale * (xx - common * sum_x * sum_x),
        scale * (yy - common * sum_y * sum_y),
        scale * (xy - common * sum_x * sum_y),
    )


@inline
def crlb(config: Config, uavs: Array, x: float, y: float, cap: float) -> float:
    """Eq. 10, in m², or `cap` if that is less. UAVs on one line give the cap."""
    xx, yy, xy = information(config, uavs, x, y)
    trace = xx + yy
    determinant = xx * yy - xy * xy
    return trace / determinant if 0 < trace < cap * determinant else cap


@kernel
def fill_disc(config: Config, disc: Array) -> Array:
    """The offsets from a sensor's rough position at which it is judged: the centre, then the rim."""
    disc[0, 0], disc[0, 1] = 0.0, 0.0
    for point in range(config.rim_points):
        angle = 2 * math.pi * point / config.rim_points
        disc[point + 1, 0] = config.uncertainty_radius * math.cos(angle)
        disc[point + 1, 1] = config.uncertainty_radius * math.sin(angle)
    return disc


def make_disc(config: Config) -> Array:
    """A new array of the offsets of `fill_disc`."""
    return fill_disc(config.record, np.empty((config.num_disc_points, 2)))


@merged
def disc_crlb(config: Config, disc: Array, uavs: Array, sensor: Array, cap: float) -> float:
    """The worst CRLB over a sensor's disc, or `cap` if that is less."""
    worst = 0.0
    for point in range(len(disc)):
        x, y = sensor[0] + disc[point, 0], sensor[1] + disc[point, 1]
        worst = max(worst, crlb(config, uavs, x, y, cap))
        if worst == cap:
            break
    return worst


@kernel
def best_fixes(config: Config, disc: Array, sensors: Array, paths: Array) -> tuple[Array, Array]:
    """Eq. 19: each sensor's least CRLB along `paths`, and the waypoint that gives it (0 if none does)."""
    least = np.full(len(sensors), config.max_crlb)
    waypoints = np.zeros(len(sensors), np.int64)
    for waypoint in range(1, len(paths)):
        for sensor in range(len(sensors)):
            value = disc_crlb(config, disc, paths[waypoint], sensors[sensor], least[sensor])
            if value < least[sensor]:
                least[sensor] = value
                waypoints[sensor] = waypoint
    return least, waypoints


@merged
def fill_formation(config: Config, heading: float, offsets: Array) -> Array:
    """Each UAV's offset from UAV 0 in the fixed formation, with the auxiliaries at `max_range`.

    Two auxiliaries stand 37.5° either side of `heading`. More stand evenly round the circle.
    """
    count = config.num_auxiliaries
    offsets[0, 0], offsets[0, 1] = 0.0, 0.0
    for auxiliary in range(count):
        turn = (2 * auxiliary - 1) * _HALF_ANGLE if count == 2 else 2 * math.pi * auxiliary / count
        offsets[auxiliary + 1, 0] = config.max_range * math.cos(heading + turn)
        offsets[auxiliary + 1, 1] = config.max_range * math.sin(heading + turn)
    return offsets


def make_formation(config: Config, heading: float = HEADING) -> Array:
    """A new array of the offsets of `fill_formation`."""
    return fill_formation(config.record, heading, np.empty((config.num_uavs, 2)))
