"""How well a formation locates a sensor: the Cramér-Rao lower bound (CRLB) of Eqs. 7-10."""

import math
from typing import TypeAlias

import numpy as np

from uavgym.core.engine.compiling import inline, kernel, merged
from uavgym.core.layout import Array
from uavgym.scenarios.tdoa.config import Config

HEADING = math.pi / 2  # of the fixed formation, in rad from +x
_HALF_ANGLE = math.radians(37.5)  # between two auxiliaries; about the best for a sensor below the formation

Vector: TypeAlias = tuple[float, float]
Symmetric: TypeAlias = tuple[float, float, float]  # the entries xx, yy and xy of a matrix
Sums: TypeAlias = tuple[float, float, float, float, float]  # of x, y, xx, yy and xy over the rows of G

_NO_ROWS = 0.0, 0.0, 0.0, 0.0, 0.0


@inline
def direction(config: Config, uav: Array | Vector, x: float, y: float) -> Vector:
    """The horizontal part of the unit vector from the sensor at (x, y) to a UAV."""
    dx, dy = uav[0] - x, uav[1] - y
    scale = 1 / math.sqrt(dx * dx + dy * dy + config.height**2)
    return dx * scale, dy * scale


@inline
def information(config: Config, uavs: Array, x: float, y: float) -> Symmetric:
    """Eqs. 7-9: Gᵀ Q⁻¹ G for a sensor at (x, y)."""
    first = direction(config, uavs[0], x, y)
    sums = _NO_ROWS
    for uav in range(1, len(uavs)):
        sums = _add_row(sums, first, direction(config, uavs[uav], x, y))
    return _weigh(config, sums, len(uavs))


@inline
def _add_row(sums: Sums, first: Vector, other: Vector) -> Sums:
    """Add the row of G that is the difference of two directions."""
    sum_x, sum_y, xx, yy, xy = sums
    row_x, row_y = first[0] - other[0], first[1] - other[1]
    return sum_x + row_x, sum_y + row_y, xx + row_x * row_x, yy + row_y * row_y, xy + row_x * row_y


@inline
def _weigh(config: Config, sums: Sums, num_uavs: int) -> Symmetric:
    """Gᵀ Q⁻¹ G, with Q inverted by Sherman and Morrison's formula."""
    sum_x, sum_y, xx, yy, xy = sums
    rho = config.tdoa_correlation
    common = rho / (1 + rho * (num_uavs - 2))
    scale = 1 / (config.tdoa_std**2 * (1 - rho))
    return (
        scale * (xx - common * sum_x * sum_x),
        scale * (yy - common * sum_y * sum_y),
        scale * (xy - common * sum_x * sum_y),
    )


@inline
def crlb(config: Config, uavs: Array, x: float, y: float, cap: float) -> float:
    """Eq. 10, in m², or `cap` if that is less. UAVs on one line give the cap."""
    return _trace_of_inverse(information(config, uavs, x, y), cap)


@inline
def _trace_of_inverse(matrix: Symmetric, cap: float) -> float:
    xx, yy, xy = matrix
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
    worst = crlb(config, uavs, sensor[0], sensor[1], cap)
    if len(uavs) == 3 and worst < cap:
        return max(worst, _rim_crlb_of_three(config, disc, uavs, sensor[0], sensor[1], cap))

    for point in range(1, len(disc)):
        if worst == cap:
            break
        worst = max(worst, crlb(config, uavs, sensor[0] + disc[point, 0], sensor[1] + disc[point, 1], cap))
    return worst


@kernel
def _rim_crlb_of_three(config: Config, disc: Array, uavs: Array, center_x: float, center_y: float, cap: float) -> float:
    """The worst CRLB on a disc's rim. With no loop over the UAVs, that over the points runs on vector units."""
    leader, left, right = (uavs[0, 0], uavs[0, 1]), (uavs[1, 0], uavs[1, 1]), (uavs[2, 0], uavs[2, 1])
    offsets = disc.reshape(-1)  # the compiler does not know that a row of `disc` is two numbers long

    # Positive floats are in the order of their bits, and only a maximum of integers runs on vector units.
    worst_bits = np.int64(0)
    for point in range(1, len(disc)):
        x, y = center_x + offsets[2 * point], center_y + offsets[2 * point + 1]
        first = direction(config, leader, x, y)
        sums = _add_row(_NO_ROWS, first, direction(config, left, x, y))
        sums = _add_row(sums, first, direction(config, right, x, y))
        value = _trace_of_inverse(_weigh(config, sums, 3), cap)
        worst_bits = max(worst_bits, np.float64(value).view(np.int64))
    return np.int64(worst_bits).view(np.float64)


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
