"""GSDA, the paper's Algorithm 1: consensus gradient ascent on the x row, the y row and the heights in turn.

Each UAV keeps its own copy of the row, mixes it with its neighbours' copies, and steps along the gradient of its
own zone's capacity alone.
"""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from uavgym.baselines.capacity.gradient import zone_capacity
from uavgym.baselines.capacity.horizon import plan_by_steps
from uavgym.baselines.capacity.projection import served_interval, zone_interval
from uavgym.core.config import Settings
from uavgym.core.engine.compiling import kernel
from uavgym.core.errors import check_whole
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip, copy
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import Plan
from uavgym.scenarios.capacity.zones import Grid, group_by_zone

# Table III, in sixteenths, for each pair of neighbours on the 3 × 3 grid.
_TABLE_III = {(0, 1): 4, (0, 3): 4, (1, 2): 2, (1, 4): 2, (2, 5): 3, (3, 4): 2}
_TABLE_III |= {(3, 6): 2, (4, 5): 2, (4, 7): 2, (5, 8): 3, (6, 7): 3, (7, 8): 3}

_HEIGHT = 2  # the axis after x and y
_SETTLED = 0.01  # a UAV whose capacity changes by less, in bit/s/Hz, shortens its steps

Count = Annotated[int, Field(ge=1, le=1_000_000)]
Step = Annotated[float, Field(gt=0)]


class Options(Settings):
    first_iterations: int = Field(default=10, ge=0, description="Iterations in step 0")
    iterations: int = Field(default=2, ge=0, description="Iterations in each later step")
    sub_iterations: tuple[Count, Count, Count] = Field(default=(100, 100, 500), description="For x, y and the height")
    step_sizes: tuple[Step, Step, Step] = Field(
        default=(1000.0, 1000.0, 300.0), description="s₁, s₂ and s₃ of Eqs. 35-37"
    )
    skip_rate: float = Field(default=0.0, ge=0, le=1, description="Chance that a UAV skips a sub-iteration")
    position_noise: float | None = Field(
        default=None, ge=0, description="Error on each finished row, m; by default the config's"
    )


class Trace(NamedTuple):
    """By sub-iteration, each UAV's copy of the row and its zone's capacity there. A short one keeps the latest."""

    copies: Array
    capacities: Array


def signalling_overhead(zones_per_side: int, num_users: int) -> dict[str, float]:
    """Eqs. 29 and 30: the messages of a central controller and of GSDA on a square grid.

    Eq. 30 as printed counts the links of a grid one zone wider. This gives the true count.

    Args:
        zones_per_side: Rows and columns of zones.
        num_users: Ground users.

    Returns:
        The number of messages, under the keys "centralised" and "distributed".

    Raises:
        InputError: If a count is not a positive whole number.

    Example:
        >>> signalling_overhead(3, 90)
        {'centralised': 96.0, 'distributed': 24}
    """
    side = check_whole("zones_per_side", zones_per_side, 1, 10**6)
    users = check_whole("num_users", num_users, 1, 10**12)
    return {
        "centralised": users + 2 * side**2 - users / side**2 - 2,
        "distributed": 4 * side * (side - 1),
    }


def solve(
    config: Config, instance: Instance, rng: np.random.Generator, options: Options, predicting: bool = False
) -> Plan:
    """Iterate in each step from the last positions, for the users as last seen or, if `predicting`, as predicted."""

    def decide(grid: Grid, users: Array, uavs: Array, t: int) -> Array:
        iterations = options.first_iterations if t == 0 else options.iterations
        for _ in range(iterations):
            for axis in range(3):
                update_row(config, grid, users, uavs, axis, rng, options)
        return uavs

    return plan_by_steps(config, instance, decide, predicting)


def solve_predicting(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    """`solve` for the predicted users."""
    return solve(config, instance, rng, options, predicting=True)


def update_row(
    config: Config,
    grid: Grid,
    users: Array,
    uavs: Array,
    axis: int,
    rng: np.random.Generator,
    options: Options,
    traced: bool = False,
) -> Trace:
    """Lines 3 to 10: agree on one coordinate of every UAV, and write it to `uavs`."""
    record = config.record
    count = config.num_uavs
    rounds = options.sub_iterations[axis]

    # Line 5: every copy starts as the row itself.
    kept = rounds + 1 if traced else 2
    trace = Trace(np.tile(uavs[:, axis], (kept, count, 1)), np.zeros((kept, count)))

    grouped, first = group_by_zone(record, users)
    weights = mixing_weights(config, grid)
    limits = np.array([zone_interval(record, grid.centers[j], uavs[j], axis) for j in range(count)])
    skips = rng.random((rounds, count)) < options.skip_rate
    _agree(record, grid, grouped, first, uavs, axis, weights, limits, options.step_sizes[axis], skips, trace)

    # Line 10: each UAV goes by its own entry of its own copy.
    own = trace.copies[rounds % kept].diagonal()
    noise = config.position_noise if options.position_noise is None else options.position_noise
    uavs[:, axis] = np.clip(own + rng.uniform(-noise, noise, count), limits[:, 0], limits[:, 1])
    return trace


def mixing_weights(config: Config, grid: Grid) -> Array:
    """The weight across each edge: Table III where it fits, else Metropolis's. A UAV's own is what is left of 1."""
    linked = grid.neighbors >= 0
    if config.zones_per_side == 3 and not config.hexagonal:
        weights = np.zeros(linked.shape)
        for j, edge in np.argwhere(linked):
            other = grid.neighbors[j, edge]
            weights[j, edge] = _TABLE_III[min(j, other), max(j, other)] / 16
        return weights

    degrees = linked.sum(axis=1)
    return linked / (1 + np.maximum(degrees[:, None], degrees[grid.neighbors]))


@kernel
def _agree(
    config: Config,
    grid: Grid,
    grouped: Array,
    first: Array,
    uavs: Array,
    axis: int,
    weights: Array,
    limits: Array,
    step: float,
    skips: Array,
    trace: Trace,
) -> None:
    """Lines 6 to 9: the sub-iterations, which fill `trace`.

    `limits` holds the interval that keeps each UAV in its zone and heights. `skips` says, by sub-iteration, which
    UAVs leave their copies as they are.
    """
    count = len(uavs)
    kept = len(trace.copies)
    believed = uavs.copy()  # where the UAV at work takes all UAVs to be
    gradient = np.zeros_like(uavs)
    settled = np.zeros(count, np.bool_)

    served = limits.copy()  # the part of each interval that also gives the UAV's own users P_min
    for j in range(count):
        users = grouped[first[j] : first[j + 1]]
        served[j, 0], served[j, 1] = served_interval(config, users, uavs[j], axis, limits[j, 0], limits[j, 1])
        trace.capacities[0, j] = zone_capacity(config, grid, users, j, uavs, gradient)

    for tau in range(1, len(skips) + 1):
        before, now = (tau - 1) % kept, tau % kept
        old, new = trace.copies[before], trace.copies[now]
        for j in range(count):
            users = grouped[first[j] : first[j + 1]]
            if skips[tau - 1, j]:
                copy(old[j], new[j])
            else:
                _mix(grid, weights, old, j, believed[:, axis])
                gradient[:, axis] = 0.0
                zone_capacity(config, grid, users, j, believed, gradient)

                size = _step_size(step, tau, axis, settled[j])
                for i in range(count):  # Eq. 26
                    allowed = served if i == j else limits
                    new[j, i] = clip(believed[i, axis] + size * gradient[i, axis], allowed[i, 0], allowed[i, 1])

            if axis != _HEIGHT or kept > 2:  # the heights need the new capacity only for a full trace
                copy(new[j], believed[:, axis])
                trace.capacities[now, j] = zone_capacity(config, grid, users, j, believed, gradient)
                settled[j] = abs(trace.capacities[now, j] - trace.capacities[before, j]) < _SETTLED


@kernel
def _mix(grid: Grid, weights: Array, copies: Array, j: int, mixed: Array) -> None:
    """Eq. 20: the weighted mean of UAV j's copy and its neighbours' copies. A missing neighbour has weight 0."""
    for i in range(len(mixed)):
        mixed[i] = copies[j, i]
        for edge, other in enumerate(grid.neighbors[j]):
            mixed[i] += weights[j, edge] * (copies[other, i] - copies[j, i])


@kernel
def _step_size(step: float, tau: int, axis: int, settled: bool) -> float:
    """Eqs. 35 to 37: the step size in sub-iteration `tau`."""
    if axis == _HEIGHT:
        return step / tau
    if settled:
        return step / tau**2
    return step
