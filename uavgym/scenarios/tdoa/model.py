"""The equations of `tdoa` (Zhu et al. 2023), and its score."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import norm
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance


class Plan(NamedTuple):
    paths: Annotated[Array, Shape("num_waypoints", "num_uavs", 2, doc="The start, then one row per slot, m")]
    schedule: Annotated[Array, Shape("num_steps", "num_sensors", doc="Each sensor's share of each slot")]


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
    for n in range(1, len(uavs)):
        other_x, other_y = direction(config, uavs[n], x, y)
        gx, gy = first_x - other_x, first_y - other_y
        sum_x, sum_y, xx, yy, xy = sum_x + gx, sum_y + gy, xx + gx * gx, yy + gy * gy, xy + gx * gy
    rho = config.tdoa_correlation
    common, scale = rho / (1 + rho * (len(uavs) - 2)), 1 / (config.tdoa_std**2 * (1 - rho))
    return (
        scale * (xx - common * sum_x * sum_x),
        scale * (yy - common * sum_y * sum_y),
        scale * (xy - common * sum_x * sum_y),
    )


@inline
def crlb(config: Config, uavs: Array, x: float, y: float, cap: float) -> float:
    """Eq. 10, in m², or `cap` if that is less. UAVs on one line give the cap."""
    xx, yy, xy = information(config, uavs, x, y)
    trace, determinant = xx + yy, xx * yy - xy * xy
    return trace / determinant if 0 < trace < cap * determinant else cap


@kernel
def fill_disc(config: Config, disc: Array) -> Array:
    """The offsets from a sensor's rough position at which it is judged: the centre, then the rim."""
    disc[0, 0] = disc[0, 1] = 0.0
    for k in range(config.rim_points):
        angle = 2 * math.pi * k / config.rim_points
        disc[k + 1, 0] = config.uncertainty_radius * math.cos(angle)
        disc[k + 1, 1] = config.uncertainty_radius * math.sin(angle)
    return disc


def make_disc(config: Config) -> Array:
    return fill_disc(config.record, np.empty((config.num_disc_points, 2)))


@kernel
def disc_crlb(config: Config, disc: Array, uavs: Array, sensor: Array, cap: float) -> float:
    """The worst CRLB over a sensor's disc, or `cap` if that is less."""
    worst = 0.0
    for k in range(len(disc)):
        worst = max(worst, crlb(config, uavs, sensor[0] + disc[k, 0], sensor[1] + disc[k, 1], cap))
        if worst == cap:
            break
    return worst


@kernel
def observations(config: Config, disc: Array, sensors: Array, paths: Array) -> tuple[Array, Array]:
    """Eq. 19: each sensor's least CRLB along `paths`, and the waypoint that gives it (0 if none does)."""
    best, waypoints = np.full(len(sensors), config.max_crlb), np.zeros(len(sensors), np.int64)
    for w in range(1, len(paths)):
        for m in range(len(sensors)):
            value = disc_crlb(config, disc, paths[w], sensors[m], best[m])
            if value < best[m]:
                best[m], waypoints[m] = value, w
    return best, waypoints


@inline
def rate(config: Config, ground: float) -> float:
    """Eqs. 11-14, in bit/s, to the far edge of the disc of a sensor `ground` away."""
    square = (ground + config.uncertainty_radius) ** 2 + config.height**2
    loss = square if config.path_loss_exponent == 2 else square ** (config.path_loss_exponent / 2)
    return config.bandwidth / math.log(2) * math.log1p(config.reference_snr / loss)


@kernel
def rates(config: Config, sensors: Array, paths: Array) -> Array:
    """The rate of each sensor to UAV 0 in each slot."""
    values = np.empty((len(paths) - 1, len(sensors)))
    for w in range(len(values)):
        for m in range(len(sensors)):
            values[w, m] = rate(config, norm(paths[w + 1, 0, 0] - sensors[m, 0], paths[w + 1, 0, 1] - sensors[m, 1]))
    return values


@inline
def induced_ratio(config: Config, speed: Any) -> Any:
    """The induced power over that in hover: ς of the paper, in a form that does not cancel."""
    y = speed**2 / (2 * config.induced_speed**2)
    return 1 / np.sqrt(np.sqrt(1 + y * y) + y)


@inline
def power(config: Config, speed: Any) -> Any:
    """Eq. 18, in W, for a speed or an array of them."""
    blade = config.blade_power * (1 + 3 * speed**2 / config.tip_speed**2)
    return blade + config.parasitic_coefficient * speed**3 + config.induced_power * induced_ratio(config, speed)


@kernel
def endurance_speed(config: Config) -> float:
    """The allowed speed that takes the least power, by ternary search."""
    low, high = 0.0, config.max_speed
    while high - low > 1e-4:
        third = (high - low) / 3
        if power(config, low + third) < power(config, high - third):
            high -= third
        else:
            low += third
    return (low + high) / 2


def moves(paths: Array) -> Array:
    """The length of each UAV's move in each slot, in m."""
    return np.linalg.norm(np.diff(paths, axis=0), axis=-1)


def energy(config: Config, paths: Array) -> Array:
    """Eq. 19a: the energy of each UAV, in J."""
    return config.step_duration * power(config.record, moves(paths) / config.step_duration).sum(axis=0)


def tolerances(config: Config, instance: Instance) -> dict[str, float]:
    lengths = dict.fromkeys(("speed", "range", "start", "goal"), 1e-2)
    return lengths | {"schedule": 1e-5, "data": 1e-4 * config.min_data_bits, "energy": 1e-4 * config.max_energy}


def score(config: Config, instance: Instance, plan: Plan) -> dict[str, Any]:
    paths, schedule = plan
    crlbs, _ = observations(config.record, make_disc(config), instance.sensors, paths)
    data = config.step_duration * (schedule * rates(config.record, instance.sensors, paths)).sum(axis=0)  # Eq. 17
    energies = energy(config, paths)
    return {
        "objective": crlbs.mean(),
        "violations": {
            "speed": max(0.0, moves(paths).max() - config.max_move),
            "range": max(0.0, np.linalg.norm(paths - paths[:, :1], axis=-1).max() - config.max_range),
            "start": np.linalg.norm(paths[0] - instance.start, axis=-1).max(),
            "goal": np.linalg.norm(paths[-1] - instance.goal, axis=-1).max(),
            "schedule": max(0.0, -schedule.min(), schedule.sum(axis=1).max() - 1),
            "data": max(0.0, config.min_data_bits - data.min()),
            "energy": max(0.0, energies.max() - config.max_energy),
        },
        "rmse": math.sqrt(crlbs.mean()),
        "crlb": crlbs,
        "data": data,
        "data_ratio": data.min() / config.min_data_bits,
        "energy": energies,
    }
