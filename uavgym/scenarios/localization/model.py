"""The equations of `localization` (Zhao et al. 2021), and its score.

Each anchor adds to the information matrix of each sampling point in the area of interest (AoI). The trace of
that matrix's inverse is the squared position error bound (SPEB). What the UAVs take off its mean is the average
localization accuracy increment (ALAI).
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import fused, inline, kernel, merged
from uavgym.core.engine.fast_math import arctan2, total
from uavgym.core.layout import Array, Shape, allocate
from uavgym.physics.geometry import distance, excess, norm
from uavgym.scenarios.localization.config import Config
from uavgym.scenarios.localization.instance import Instance

Symmetric = tuple[float, float, float, float, float, float]  # xx, yy, zz, xy, xz, yz


class Plan(NamedTuple):
    positions: Annotated[Array, Shape("num_steps", "num_uavs", 3, doc="Commanded positions, m")]
    powers: Annotated[Array, Shape("num_steps", "num_uavs", doc="Transmit powers, W")]


class Field(NamedTuple):
    """The sampling points of one slot, and the information matrix of each as a Symmetric column."""

    points: Annotated[Array, Shape(2, "num_points")]
    information: Annotated[Array, Shape(6, "num_points")]


@inline
def aoi_center(config: Config, instance: Instance, t: int) -> tuple[float, float]:
    time = t * config.step_duration
    center = instance.aoi_center
    velocity = instance.aoi_velocity
    return center[0] + velocity[0] * time, center[1] + velocity[1] * time


@inline
def satellite_position(config: Config, instance: Instance, t: int, i: int) -> tuple[float, float, float]:
    time = t * config.step_duration
    start = instance.satellites
    velocity = instance.satellite_velocities
    return (
        start[i, 0] + velocity[i, 0] * time,
        start[i, 1] + velocity[i, 1] * time,
        start[i, 2] + velocity[i, 2] * time,
    )


@inline
def satellite_direction(config: Config, instance: Instance, t: int, i: int) -> tuple[float, float, float]:
    """The unit vector from the AoI's centre to satellite i."""
    center_x, center_y = aoi_center(config, instance, t)
    x, y, z = satellite_position(config, instance, t, i)
    return _unit_vector(x - center_x, y - center_y, z)


@merged
def _unit_vector(x: float, y: float, z: float) -> tuple[float, float, float]:
    length = math.sqrt(x * x + y * y + z * z)
    return x / length, y / length, z / length


@inline
def uav_intensity(config: Config, ground: float, height: float) -> float:
    """Eq. 6 per watt, times the squared distance."""
    elevation = height / max(ground, 1.0) if config.uses_tangent else arctan2(height, ground)
    return config.ranging_gain * elevation


@inline
def _add_link(information: Array, k: int, weight: float, x: float, y: float, z: float) -> None:
    """Eqs. 4 and 8: add μ q qᵀ, as `weight` = μ/d² times v vᵀ."""
    information[0, k] += weight * x * x
    information[1, k] += weight * y * y
    information[2, k] += weight * z * z
    information[3, k] += weight * x * y
    information[4, k] += weight * x * z
    information[5, k] += weight * y * z


@inline
def start_slot(config: Config, instance: Instance, t: int, field: Field) -> None:
    """Lay out the sampling points of slot `t`, with the satellites' information alone."""
    points, information = field

    center_x, center_y = aoi_center(config, instance, t)
    left = center_x - config.aoi_size / 2
    bottom = center_y - config.aoi_size / 2
    side = config.points_per_side
    spacing = config.aoi_size / (side - 1)
    for k in range(points.shape[1]):
        row = np.floor((k + 0.5) * (1 / side))  # k // side, in a form that runs on vector units
        column = k - row * side
        points[0, k] = left + column * spacing
        points[1, k] = bottom + row * spacing

    information.reshape(-1)[:] = 0.0
    intensity = config.satellite_rii
    for i in range(len(instance.satellites)):
        x, y, z = satellite_position(config, instance, t, i)
        for k in range(points.shape[1]):
            dx, dy = x - points[0, k], y - points[1, k]
            squared_distance = dx * dx + dy * dy + z * z
            _add_link(information, k, intensity / squared_distance, dx, dy, z)


@fused
def add_uav(config: Config, field: Field, x: float, y: float, z: float, power: float) -> None:
    """Add the information of a UAV at (x, y, z) to every sampling point."""
    points, information = field
    for k in range(points.shape[1]):
        dx, dy = x - points[0, k], y - points[1, k]
        intensity = power * uav_intensity(config, norm(dx, dy), z)
        squared_distance = dx * dx + dy * dy + z * z
        weight = intensity / squared_distance**2
        _add_link(information, k, weight, dx, dy, z)


@inline
def inverse(information: Array, k: int) -> Symmetric:
    """The inverse of point k's information matrix, by cofactors."""
    xx, yy, zz = information[0, k], information[1, k], information[2, k]
    xy, xz, yz = information[3, k], information[4, k], information[5, k]

    c_xx = yy * zz - yz * yz
    c_yy = xx * zz - xz * xz
    c_zz = xx * yy - xy * xy
    c_xy = xz * yz - xy * zz
    c_xz = xy * yz - xz * yy
    c_yz = xy * xz - xx * yz

    determinant = xx * c_xx + xy * c_xy + xz * c_xz
    scale = 1 / determinant
    return c_xx * scale, c_yy * scale, c_zz * scale, c_xy * scale, c_xz * scale, c_yz * scale


@inline
def speb(information: Array, k: int) -> float:
    """Eq. 7, in m²."""
    covariance = inverse(information, k)
    return covariance[0] + covariance[1] + covariance[2]


@fused
def speb_map(information: Array) -> Array:
    """The SPEB of every sampling point."""
    values = np.empty(information.shape[1])
    for k in range(len(values)):
        values[k] = speb(information, k)
    return values


@merged
def mean_speb(information: Array) -> float:
    return total(speb_map(information)) / information.shape[1]


@merged
def fly_slot(config: Config, instance: Instance, plan: Plan, t: int, field: Field) -> tuple[float, float]:
    """The mean SPEB of slot `t` without the UAVs and with them. Their difference is the ALAI (Eq. 11)."""
    start_slot(config, instance, t, field)
    alone = mean_speb(field.information)

    for j in range(config.num_uavs):
        position = plan.positions[t, j]
        error = instance.position_error[t, j]
        x = position[0] + error[0]
        y = position[1] + error[1]
        z = max(position[2] + error[2], 1.0)
        add_uav(config, field, x, y, z, max(plan.powers[t, j], 0.0))

    return alone, mean_speb(field.information)


@inline
def box_excess(config: Config, position: Array) -> float:
    """Eq. 13: how far outside the box, on the worst axis."""
    return max(
        excess(position[0], 0.0, config.area_size),
        excess(position[1], 0.0, config.area_size),
        excess(position[2], config.min_altitude, config.max_altitude),
    )


@inline
def zone_excess(zones: Array, position: Array) -> float:
    """Eq. 13: how deep inside a no-fly zone."""
    depth = 0.0
    for i in range(len(zones)):
        from_center = norm(position[0] - zones[i, 0], position[1] - zones[i, 1])
        depth = max(depth, zones[i, 2] - from_center)
    return depth


@inline
def separation_excess(config: Config, positions: Array, j: int) -> float:
    """Eq. 14: how much too close UAV j is to a UAV before it."""
    worst = 0.0
    for i in range(j):
        worst = max(worst, config.min_separation - distance(positions[i], positions[j]))
    return worst


@kernel
def _position_violations(config: Config, zones: Array, positions: Array) -> tuple[float, float, float, float]:
    """The worst excess over the box, the no-fly zones, the separation and the length of a move."""
    box = no_fly = separation = move = 0.0
    for t in range(config.num_steps):
        for j in range(config.num_uavs):
            box = max(box, box_excess(config, positions[t, j]))
            no_fly = max(no_fly, zone_excess(zones, positions[t, j]))
            separation = max(separation, separation_excess(config, positions[t], j))
            if t > 0:
                move = max(move, distance(positions[t, j], positions[t - 1, j]) - config.max_move)  # Eq. 17
    return box, no_fly, separation, move


def tolerances(config: Config, instance: Instance) -> dict[str, float]:
    return {"box": 1e-2, "no_fly": 1e-2, "separation": 1e-2, "move": 1e-2, "power": 1e-7, "total_power": 1e-7}


def score(config: Config, instance: Instance, plan: Plan) -> dict[str, Any]:
    record = config.record
    field = allocate(Field, config)

    alone, aided, worst = np.empty((3, config.num_steps))  # each slot's SPEB: two means, and the worst point's
    for t in range(config.num_steps):
        alone[t], aided[t] = fly_slot(record, instance, plan, t, field)
        worst[t] = speb_map(field.information).max()

    box, no_fly, separation, move = _position_violations(record, instance.no_fly_zones, plan.positions)
    return {
        "objective": (alone - aided).mean(),
        "violations": {
            "box": box,
            "no_fly": no_fly,
            "separation": separation,
            "move": move,
            "power": max(0.0, -plan.powers.min(), plan.powers.max() - config.max_power),  # Eq. 15
            "total_power": max(0.0, plan.powers.sum(axis=1).max() - config.total_power),  # Eq. 16
        },
        "mean_speb": aided.mean(),
        "max_speb": worst.max(),
        "satellite_speb": alone.mean(),
        "alai_per_step": alone - aided,
    }
