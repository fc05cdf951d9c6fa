"""One slot of `localization` as the solvers see it. A deployment is a row (x, y, height, power) per UAV."""

import math

import numpy as np

from uavgym.core.engine.compiling import inline, kernel, simd
from uavgym.core.engine.streams import Stream, uniform
from uavgym.core.layout import Array, allocate
from uavgym.physics.geometry import copy, distance, norm
from uavgym.scenarios.localization import model, shield
from uavgym.scenarios.localization.config import Config
from uavgym.scenarios.localization.instance import Instance
from uavgym.scenarios.localization.model import Field, Plan

UNPLACED = np.empty((0, 4))  # the deployment before the first slot
_TRIES = 1000  # to draw a feasible position


class Slot:
    """The mean SPEB of slot `t` as a function of the deployment. Position errors are unknown to a solver."""

    def __init__(self, config: Config, instance: Instance, t: int) -> None:
        self.config = config
        self._record = config.record
        self.alone = allocate(Field, config)  # the satellites' information
        self._aided = allocate(Field, config)  # with that of the last deployment scored
        for field in (self.alone, self._aided):
            model.start_slot(self._record, instance, t, field)

    def spebs(self, deployments: Array) -> Array:
        """The mean SPEB of each deployment."""
        return _spebs(self._record, self.alone, self._aided, deployments)

    def information(self, uavs: Array) -> Array:
        """Each point's information matrix under a deployment, as Symmetric columns."""
        self.spebs(uavs[None])
        return self._aided.information.copy()

    def log_speb(self, uavs: Array) -> tuple[float, Array]:
        """ln(mean SPEB) and its gradient, from d tr(J⁻¹) = -tr(J⁻² dJ)."""
        speb = self.spebs(uavs[None])[0]
        gains = self.gains(squared_inverses(self._aided.information), uavs)
        gains[:, :3] *= uavs[:, 3:]
        return math.log(speb), -gains / speb

    def gains(self, squares: Array, positions: Array) -> Array:
        """For each position, the slopes of g in x, y and height, then g: the mean of (μ/P) qᵀ W² q."""
        return _gains(self._record, self.alone.points, squares, positions)


def bounds(config: Config) -> tuple[Array, Array]:
    """The box of one UAV's row."""
    low = np.array([0, 0, config.min_altitude, 0])
    high = np.array([config.area_size, config.area_size, config.max_altitude, config.max_power])
    return low, high


def equal_power(config: Config) -> float:
    return min(config.max_power, config.total_power / config.num_uavs)


def draw(config: Config, instance: Instance, rng: np.random.Generator, count: int, previous: Array) -> Array:
    """Deployments with uniform feasible positions, and uniform powers scaled down to the budget."""
    deployments = np.empty((count, config.num_uavs, 4))
    stream = rng.integers(1 << 63, size=1, dtype=np.uint64)
    _draw(config.record, stream, instance.no_fly_zones, previous, *bounds(config), deployments)
    return deployments


def shielded(config: Config, instance: Instance, deployments: Array) -> Plan:
    """The plan that the environment makes of a deployment per slot. A feasible one passes untouched."""
    record = config.record
    zones = instance.no_fly_zones
    plan = allocate(Plan, config)

    targets = deployments[..., :3].copy()
    shield.place(record, zones, targets[0], plan.positions[0])
    for t in range(1, config.num_steps):
        shield.move(record, zones, plan.positions[t - 1], targets[t], plan.positions[t])

    plan.powers[:] = deployments[..., 3]
    for powers in plan.powers:
        shield.limit_powers(record, powers)
    return plan


@kernel
def violations(config: Config, zones: Array, previous: Array, deployments: Array) -> Array:
    """The sum of each deployment's excesses, in m and mW."""
    totals = np.zeros(len(deployments))
    for p in range(len(deployments)):
        power = 0.0
        for j in range(config.num_uavs):
            totals[p] += _position_excess(config, zones, previous, deployments[p], j)
            power += deployments[p, j, 3]
        totals[p] += 1e3 * max(0.0, power - config.total_power - 1e-15)
    return totals


@inline
def _position_excess(config: Config, zones: Array, previous: Array, uavs: Array, j: int) -> float:
    move = 0.0
    if len(previous):
        move = max(0.0, distance(previous[j], uavs[j]) - config.max_move)
    return model.zone_excess(zones, uavs[j]) + model.separation_excess(config, uavs, j) + move


@kernel
def _draw(config: Config, rng: Stream, zones: Array, previous: Array, low: Array, high: Array, out: Array) -> None:
    for p in range(len(out)):
        uavs = out[p]
        total = 0.0
        for j in range(config.num_uavs):
            for _ in range(_TRIES):
                for axis in range(3):
                    least, most = low[axis], high[axis]
                    if len(previous):
                        least = max(least, previous[j, axis] - config.max_move)
                        most = min(most, previous[j, axis] + config.max_move)
                    uavs[j, axis] = uniform(rng, least, most)
                if _position_excess(config, zones, previous, uavs, j) == 0:
                    break
            uavs[j, 3] = uniform(rng, 0.0, config.max_power)
            total += uavs[j, 3]

        for j in range(config.num_uavs):
            uavs[j, 3] *= min(1.0, config.total_power / total)


@kernel
def _spebs(config: Config, alone: Field, aided: Field, deployments: Array) -> Array:
    values = np.empty(len(deployments))
    for p in range(len(deployments)):
        copy(alone.information.reshape(-1), aided.information.reshape(-1))
        for uav in deployments[p]:
            model.add_uav(config, aided, uav[0], uav[1], uav[2], uav[3])
        values[p] = model.mean_speb(aided.information)
    return values


@simd
def squared_inverses(information: Array) -> Array:
    """W² for W = J⁻¹, as Symmetric columns."""
    squares = np.empty_like(information)
    for k in range(information.shape[1]):
        xx, yy, zz, xy, xz, yz = model.inverse(information, k)
        squares[0, k] = xx * xx + xy * xy + xz * xz
        squares[1, k] = xy * xy + yy * yy + yz * yz
        squares[2, k] = xz * xz + yz * yz + zz * zz
        squares[3, k] = xx * xy + xy * yy + xz * yz
        squares[4, k] = xx * xz + xy * yz + xz * zz
        squares[5, k] = xy * xz + yy * yz + yz * zz
    return squares


@simd
def _gains(config: Config, points: Array, squares: Array, positions: Array) -> Array:
    """With v from a point to the UAV, g is the mean of intensity × vᵀ W² v / |v|⁴."""
    gains = np.empty((len(positions), 4))
    count = points.shape[1]
    for j in range(len(positions)):
        along_x = along_y = along_z = total = 0.0
        for k in range(count):
            x = positions[j, 0] - points[0, k]
            y = positions[j, 1] - points[1, k]
            z = positions[j, 2]
            ground = max(norm(x, y), 1e-9)
            square = x * x + y * y + z * z

            wx = squares[0, k] * x + squares[3, k] * y + squares[4, k] * z
            wy = squares[3, k] * x + squares[1, k] * y + squares[5, k] * z
            wz = squares[4, k] * x + squares[5, k] * y + squares[2, k] * z
            form = x * wx + y * wy + z * wz
            scale = 1 / (square * square)

            intensity = model.uav_intensity(config, ground, z)
            outward, upward = _intensity_slopes(config, ground, z)
            fading = 4 * intensity / square

            along_x += scale * (2 * intensity * wx + form * x * (outward / ground - fading))
            along_y += scale * (2 * intensity * wy + form * y * (outward / ground - fading))
            along_z += scale * (2 * intensity * wz + form * (upward - fading * z))
            total += scale * intensity * form

        for i, value in enumerate((along_x, along_y, along_z, total)):
            gains[j, i] = value / count
    return gains


@inline
def _intensity_slopes(config: Config, ground: float, height: float) -> tuple[float, float]:
    """The derivatives of Eq. 6's elevation term in the ground distance and in the height."""
    if config.uses_tangent:
        scale = config.ranging_gain / max(ground, 1.0)
        outward = -scale * height / ground if ground > 1 else 0.0
        return outward, scale

    scale = config.ranging_gain / (ground * ground + height * height)
    return -scale * height, scale * ground
