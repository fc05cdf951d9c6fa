"""`best`: SQP on positions and powers together, from many starts in the middle slot, then outwards slot by slot."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from uavgym.baselines.localization.slot import UNPLACED, Slot, bounds, draw, shielded, violations
from uavgym.baselines.solvers import Differentiable, slsqp
from uavgym.core.config import Settings
from uavgym.core.layout import Array
from uavgym.scenarios.localization.config import Config
from uavgym.scenarios.localization.instance import Instance
from uavgym.scenarios.localization.model import Plan

_CARRIED = 3  # distinct optima that are followed through all slots
_MOST_EXCESS = 5e-4  # m or mW; half of what the shield lets pass


class _DistanceLimit(NamedTuple):
    """The constraint sign × (|matrix x - center| - radius) ≥ 0 on a flat deployment x."""

    matrix: Array
    center: Array
    radius: float
    sign: int


class Options(Settings):
    starts: int = Field(default=32, ge=1, le=100_000, description="Random starts in the middle slot")


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    slots = [Slot(config, instance, t) for t in range(config.num_steps)]
    middle = config.num_steps // 2

    starts = draw(config, instance, rng, options.starts, UNPLACED)
    optima = np.array([improve(slots[middle], instance, start, UNPLACED) for start in starts])
    _, distinct = np.unique(np.log(slots[middle].spebs(optima)).round(4), return_index=True)  # the best first

    flights = np.array([_follow(slots, instance, middle, optima[k]) for k in distinct[:_CARRIED]])
    totals = np.sum([slot.spebs(flights[:, t].copy()) for t, slot in enumerate(slots)], axis=0)
    return shielded(config, instance, flights[totals.argmin()])


def _follow(slots: list[Slot], instance: Instance, middle: int, optimum: Array) -> Array:
    """A deployment for each slot, from the middle slot's `optimum` forwards and then backwards."""
    flight = np.empty((len(slots), *optimum.shape))
    flight[middle] = optimum
    for t in range(middle + 1, len(slots)):
        flight[t] = improve(slots[t], instance, flight[t - 1], flight[t - 1])
    for t in reversed(range(middle)):
        flight[t] = improve(slots[t], instance, flight[t + 1], flight[t + 1])
    return flight


def improve(slot: Slot, instance: Instance, start: Array, neighbor: Array) -> Array:
    """A local optimum within one move of `neighbor`, or `start` if the solver ends infeasible or no better."""
    config = slot.config
    length_unit = config.area_size / 3
    scale = np.array([length_unit, length_unit, length_unit, config.max_power])

    def objective(x: Array) -> tuple[float, Array]:
        value, gradient = slot.log_speb(x.reshape(-1, 4) * scale)
        return value, (gradient * scale).ravel()

    low, high = (np.tile(limit / scale, config.num_uavs) for limit in bounds(config))
    limits = _limits(config, instance.no_fly_zones / length_unit, neighbor / scale, length_unit)
    solution = slsqp(objective, (start / scale).ravel(), low, high, [limits], tolerance=1e-7)

    found = solution.x.reshape(-1, 4) * scale
    spent = max(found[:, 3].sum(), 1e-300)
    found[:, 3] *= min(1.0, config.total_power / spent)

    pair = np.array([found, start])
    feasible = violations(config.record, instance.no_fly_zones, neighbor, pair)[0] < _MOST_EXCESS
    if feasible and slot.spebs(pair).argmin() == 0:
        return found
    return start


def _limits(config: Config, zones: Array, neighbor: Array, unit: float) -> Differentiable:
    """Eqs. 13, 14, 16 and 17 as values that must not be negative, for lengths in `unit`s."""
    size = 4 * config.num_uavs
    selectors = np.eye(size).reshape(config.num_uavs, 4, size)  # each row picks one number out of x
    power_sum = selectors[:, 3].sum(axis=0)

    distances = _distance_limits(config, selectors[:, :3], zones, neighbor, unit)
    matrices = np.array([limit.matrix for limit in distances]).reshape(-1, 3, size)
    centers = np.array([limit.center for limit in distances]).reshape(-1, 3)
    radii = np.array([limit.radius for limit in distances])
    signs = np.array([limit.sign for limit in distances], float)

    def limits(x: Array) -> tuple[Array, Array]:
        offsets = matrices @ x - centers
        lengths = np.sqrt((offsets**2).sum(axis=1) + 1e-18)
        jacobian = np.einsum("ca,cax->cx", offsets * (signs / lengths)[:, None], matrices)

        unspent = config.total_power / config.max_power - power_sum @ x
        return np.append(signs * (lengths - radii), unspent), np.vstack([jacobian, -power_sum])

    return limits


def _distance_limits(config: Config, uavs: Array, zones: Array, neighbor: Array, unit: float) -> list[_DistanceLimit]:
    """The zones, the separations and the moves. `uavs` holds the matrix that picks each UAV's position."""
    horizontal = np.array([[1], [1], [0]])
    limits = []
    for uav in uavs:
        for x, y, radius in zones:
            limits.append(_DistanceLimit(uav * horizontal, np.array([x, y, 0]), radius, sign=1))

    for j, uav in enumerate(uavs):
        for other in uavs[:j]:
            limits.append(_DistanceLimit(uav - other, np.zeros(3), config.min_separation / unit, sign=1))

    for uav, last in zip(uavs, neighbor, strict=False):  # none if the neighbour is UNPLACED
        limits.append(_DistanceLimit(uav, last[:3], config.max_move / unit, sign=-1))
    return limits
