"""`best`: sequential quadratic programming on all coordinates at once, with a power constraint per predicted user.

The solver's variables `x` are the flattened positions divided by `scale`.
"""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from uavgym.baselines.capacity import ga, gradient, mapped
from uavgym.baselines.capacity.horizon import bounding_boxes, plan_by_steps
from uavgym.baselines.solvers import Differentiable, linear, slsqp
from uavgym.core.config import Settings
from uavgym.core.layout import Array
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import Plan, start_positions
from uavgym.scenarios.capacity.zones import Grid, group_by_zone


class Options(Settings):
    restarts: int = Field(default=4, ge=0, description="Further starts in step 0, each from a short genetic search")
    margin: float = Field(default=2.5, ge=0, description="How much farther away a moving user is taken to be, m")
    trials: int = Field(default=400, ge=1, le=100_000, description="In a city: places that a UAV tries in a step")


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    """Optimise each step from the last positions, and step 0 from the ends of short genetic searches as well."""
    if config.has_city:
        return mapped.solve(config, instance, rng, options.trials)

    config = config.on_paper_channel()  # the gradients are the formula's, so the searches use it too
    moving = np.ptp(instance.history, axis=0).any()
    margin = options.margin if moving else 0.0

    def decide(grid: Grid, users: Array, uavs: Array, t: int) -> Array:
        starts = [uavs]
        if t == 0:
            for _ in range(options.restarts):
                starts.append(ga.sweep(config, grid, users, uavs.copy(), rng, ga.Options(sweeps=1)))
        return _optimise(config, grid, users, uavs, starts, margin)

    return plan_by_steps(config, instance, decide, predicting=True)


def _optimise(config: Config, grid: Grid, users: Array, previous: Array, starts: list[Array], margin: float) -> Array:
    """The best of the solver's ends and of `previous`: by least shortfall, then by most capacity."""
    units = [config.zone_size / 15, config.zone_size / 15, config.max_altitude / 14]
    scale = np.tile(units, config.num_uavs)
    low, high = (corner.ravel() / scale for corner in bounding_boxes(config, grid))

    objective = _objective(config, grid, users, scale)
    flight_limits = _flight_limits(config, grid, previous, scale)
    limits = [_power_limits(config, grid, users, margin, scale), *flight_limits]

    candidates = [previous.ravel() / scale]
    for start in starts:
        end = slsqp(objective, start.ravel() / scale, low, high, limits, tolerance=1e-5).x
        if _violation(flight_limits, end) < 1e-4:
            candidates.append(end)

    def rank(x: Array) -> tuple[float, float]:
        return round(_violation(limits, x), 4), objective(x)[0]

    return _positions(min(candidates, key=rank), scale)


def _positions(x: Array, scale: Array) -> Array:
    return (x * scale).reshape(-1, 3)


def _violation(limits: list[Differentiable], x: Array) -> float:
    """How far the worst of `limits` is below 0."""
    return max([0.0, *(-limit(x)[0].min() for limit in limits)])


def _objective(config: Config, grid: Grid, users: Array, scale: Array) -> Callable[[Array], tuple[float, Array]]:
    """Minus the capacity, with its gradient."""
    record = config.record
    grouped, first = group_by_zone(record, users)

    def objective(x: Array) -> tuple[float, Array]:
        capacity, slopes = gradient.capacity(record, grid, grouped, first, _positions(x, scale))
        return -capacity, -slopes.ravel() * scale

    return objective


def _power_limits(config: Config, grid: Grid, users: Array, margin: float, scale: Array) -> Differentiable:
    """How far each user's power is above what it must get, in dB."""
    record = config.record
    served, servers = _links_to_keep(config, grid, users, margin)

    # A user whom even the start position fails, such as one predicted outside the area, must only get as much.
    at_start, _ = gradient.margins(record, served, servers, start_positions(config, grid), margin)
    required = np.minimum(at_start, 0)

    def powers(x: Array) -> tuple[Array, Array]:
        margins, jacobian = gradient.margins(record, served, servers, _positions(x, scale), margin)
        return margins - required, jacobian * scale

    return powers


def _links_to_keep(config: Config, grid: Grid, users: Array, margin: float) -> tuple[Array, Array]:
    """Pairs of a user and a UAV that must reach it: its own, and any whose zone is within `margin`."""
    offsets = users[:, None] - grid.centers
    extents = (offsets @ _edge_normals(config).T).max(axis=-1)
    kept = extents <= config.zone_size / 2 + margin

    homes = np.linalg.norm(offsets, axis=-1).argmin(axis=1)
    kept[np.arange(len(users)), homes] = True

    rows, servers = kept.nonzero()
    return users[rows], np.ascontiguousarray(servers)


def _flight_limits(config: Config, grid: Grid, previous: Array, scale: Array) -> list[Differentiable]:
    """What the bounding boxes leave out, in m: the slanted edges of hexagons, and the speed limit."""
    identity = np.eye(config.num_uavs)

    def moves(x: Array) -> tuple[Array, Array]:
        offsets = _positions(x, scale) - previous
        slack = (config.max_move**2 - (offsets**2).sum(axis=1)) / (2 * config.max_move)
        own_offsets = (identity[..., None] * offsets).reshape(config.num_uavs, -1)
        return slack, -own_offsets * scale / config.max_move

    limits = []
    if config.hexagonal:
        normals = _edge_normals(config)
        projections = np.kron(identity, np.pad(normals, ((0, 0), (0, 1))))
        edges = (grid.centers @ normals.T).ravel() + config.zone_size / 2
        limits.append(linear(-projections * scale, edges))
    if config.max_speed is not None:
        limits.append(moves)
    return limits


def _edge_normals(config: Config) -> Array:
    angles = 2 * np.pi * np.arange(config.num_edges) / config.num_edges
    return np.column_stack([np.cos(angles), np.sin(angles)])
