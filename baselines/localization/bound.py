"""A bound on the ALAI, from spreading the power budget over any number of UAVs.

For symmetric W, tr(J⁻¹) ≥ 2 tr(W) - tr(W J W). Scaling W at best, the mean SPEB is at least a²/(b + P max g),
with a the mean of tr(W), b the mean of tr(W² J_satellites), P the budget and g as in `Slot.gains`. It holds as
far as the search for max g does, and ignores position errors.
"""

import numpy as np

from uavgym.baselines.localization.slot import Slot, bounds, equal_power, squared_inverses
from uavgym.baselines.solvers import slsqp
from uavgym.core.layout import Array
from uavgym.scenarios.localization.config import Config
from uavgym.scenarios.localization.instance import Instance
from uavgym.scenarios.localization.model import mean_speb

_UPDATES = 200  # of the spread of the power
_LATTICE_SIDE = 61
_LATTICE_HEIGHTS = 7
_POLISHED = 8  # lattice points from which a local search starts
_TRACE = np.array([1, 1, 1, 2, 2, 2])[:, None]  # weighs the entries of two Symmetrics in the trace of their product


def bound(config: Config, instance: Instance) -> float:
    """An ALAI that no plan exceeds. W comes from the best spread of the power in the middle slot."""
    zones = instance.no_fly_zones
    slots = [Slot(config, instance, t) for t in range(config.num_steps)]
    budget = config.num_uavs * equal_power(config)

    middle = slots[config.num_steps // 2]
    information = _spread(middle, _candidates(middle, zones), budget)
    trace = mean_speb(information)
    squares = squared_inverses(information)

    total = 0.0
    for slot in slots:
        from_satellites = (_TRACE * squares * slot.alone.information).sum(axis=0).mean()
        from_uavs = budget * _most_gain(slot, zones, squares)
        least_speb = trace**2 / (from_satellites + from_uavs)
        total += mean_speb(slot.alone.information) - least_speb
    return total / config.num_steps


def _candidates(slot: Slot, zones: Array) -> Array:
    """Allowed positions on a lattice and above the sampling points, where g has cusps, as rows of a deployment."""
    config = slot.config
    line = np.linspace(0, config.area_size, _LATTICE_SIDE)
    lattice = np.stack(np.meshgrid(line, line), -1).reshape(-1, 2)
    spots = np.vstack([lattice, slot.alone.points.T]).clip(0, config.area_size)

    from_zones = np.linalg.norm(spots[:, None] - zones[:, :2], axis=-1)
    allowed = (from_zones >= zones[:, 2]).all(axis=1)
    if allowed.any():
        spots = spots[allowed]

    heights = np.tile(np.linspace(config.min_altitude, config.max_altitude, _LATTICE_HEIGHTS), len(spots))
    return np.column_stack([spots.repeat(_LATTICE_HEIGHTS, axis=0), heights, np.ones(len(heights))])


def _spread(slot: Slot, uavs: Array, budget: float) -> Array:
    """The information when the budget is spread over `uavs` by multiplicative updates."""
    for _ in range(_UPDATES):
        uavs[:, 3] *= budget / uavs[:, 3].sum()
        information = slot.information(uavs)
        uavs[:, 3] *= slot.gains(squared_inverses(information), uavs)[:, 3]
        uavs = uavs[uavs[:, 3] > 1e-6 * uavs[:, 3].max()]
    return information


def _most_gain(slot: Slot, zones: Array, squares: Array) -> float:
    """The greatest g of any allowed position: the best candidates, polished by SQP."""
    candidates = _candidates(slot, zones)
    gains = slot.gains(squares, candidates)[:, 3]
    unit = slot.config.area_size / 30  # of the solver's lengths

    def objective(x: Array) -> tuple[float, Array]:
        uav = np.append(x * unit, 1)
        row = slot.gains(squares, uav[None])[0] / gains.max()
        return -row[3], -row[:3] * unit

    def outside_zones(x: Array) -> tuple[Array, Array]:
        offsets = x[:2] - zones[:, :2] / unit
        margins = (offsets**2).sum(axis=1) - (zones[:, 2] / unit) ** 2
        return margins, np.pad(2 * offsets, ((0, 0), (0, 1)))

    low, high = (limit[:3] / unit for limit in bounds(slot.config))
    constraints = [outside_zones] if len(zones) else []
    starts = candidates[np.argsort(-gains)[:_POLISHED], :3] / unit
    factors = [-slsqp(objective, start, low, high, constraints).value for start in starts]
    return float(gains.max() * max(1.0, *factors))  # an infeasible end can only loosen the bound
