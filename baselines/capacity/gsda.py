"""GSDA, the paper's Algorithm 1: consensus gradient ascent on the x row, the y row and the heights in turn.

Each UAV keeps its own copy of the row, mixes it with its neighbours' copies, and steps along the gradient of its
own zone's capacity alone.
"""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from uavgym.baselines.capacity.gradient import zone_capacity
from uavgym.baselines.capacity.horizon import unroll
from uavgym.baselines.capacity.projection import served_interval, zone_interval
from uavgym.core.config import Settings
from uavgym.core.engine.batch import check_whole
from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import clip, copy
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import Plan
from uavgym.scenarios.capacity.shield import group
from uavgym.scenarios.capacity.zones import Grid

# Table III, in sixteenths, for each pair of neighbours on the 3 × 3 grid.
_TABLE_III = {(0, 1): 4, (0, 3): 4, (1, 2): 2, (1, 4): 2, (2, 5): 3, (3, 4): 2}
_TABLE_III |= {(3, 6): 2, (4, 5): 2, (4, 7): 2, (5, 8): 3, (6, 7): 3, (7, 8): 3}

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

    Eq. 30 as printed counts the links of a grid one zone wider.
    """
    side, users = (
        check_whole("zones_per_side", zones_per_side, 1, 10**6),
        check_whole("num_users", num_users, 1, 10**12),
    )
    return {"centralised": users + 2 * side**2 - users / side**2 - 2, "distributed": 4 * side * (side - 1)}


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Options, ahead: bool = False) -> Plan:
    def decide(grid: Grid, users: Array, uavs: Array, t: int) -> Array:
        for _ in range(options.iterations if t else options.first_iterations):
            for axis in range(3):
                update_row(config, grid, users, uavs, axis, rng, options)
        return uavs

    return unroll(config, instance, decide, ahead)


def solve_ahead(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    return solve(config, instance, rng, options, ahead=True)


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
    record, count, rounds = config.record, config.num_uavs, options.sub_iterations[axis]
    kept = rounds + 1 if traced else 2
    trace = Trace(np.tile(uavs[:, axis], (kept, count, 1)), np.zeros((kept, count)))  # line 5
    limits = np.array(
        [zone_interval(record, center, uav, axis) for center, uav in zip(grid.centers, uavs, strict=True)]
    )
    skips, weights = rng.random((rounds, count)) < options.skip_rate, mixing_weights(config, grid)
    _agree(record, grid, *group(record, users), uavs, axis, weights, limits, options.step_sizes[axis], skips, trace)
    noise = config.position_noise if options.position_noise is None else options.position_noise
    own = trace.copies[rounds % kept].diagonal()  # line 10: each UAV goes by its own copy
    uavs[:, axis] = np.clip(own + rng.uniform(-noise, noise, count), limits[:, 0], limits[:, 1])
    return trace


def mixing_weights(config: Config, grid: Grid) -> Array:
    """The weight across each edge: Table III where it fits, else Metropolis's. A UAV's own is what is left of 1."""
    linked = grid.neighbors >= 0
    if config.zones_per_side == 3 and not config.hexagonal:
        pairs = [[(min(j, i), max(j, i)) for i in row] for j, row in enumerate(grid.neighbors.tolist())]
        return np.array([[_TABLE_III.get(pair, 0) / 16 for pair in row] for row in pairs])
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
    """Lines 6 to 9."""
    count, kept = len(uavs), len(trace.copies)
    believed, gradient, served, settled = uavs.copy(), np.zeros_like(uavs), limits.copy(), np.zeros(count, np.bool_)
    for j in range(count):
        users = grouped[first[j] : first[j + 1]]
        served[j, 0], served[j, 1] = served_interval(config, users, uavs[j], axis, limits[j, 0], limits[j, 1])
        trace.capacities[0, j] = zone_capacity(config, grid, users, j, uavs, gradient)
    for tau in range(1, len(skips) + 1):
        old, new = trace.copies[(tau - 1) % kept], trace.copies[tau % kept]
        for j in range(count):
            users = grouped[first[j] : first[j + 1]]
            copy(old[j], new[j])
            if not skips[tau - 1, j]:
                for i in range(count):  # Eq. 20
                    believed[i, axis], gradient[i, axis] = old[j, i], 0.0
                    for edge, other in enumerate(grid.neighbors[j]):
                        believed[i, axis] += weights[j, edge] * (old[other, i] - old[j, i])
                zone_capacity(config, grid, users, j, believed, gradient)
                size = step / tau if axis == 2 else step / tau**2 if settled[j] else step  # Eqs. 35-37
                for i in range(count):  # Eq. 26
                    allowed = served if i == j else limits
                    new[j, i] = clip(believed[i, axis] + size * gradient[i, axis], allowed[i, 0], allowed[i, 1])
            if axis < 2 or kept > 2:
                for i in range(count):
                    believed[i, axis] = new[j, i]
                trace.capacities[tau % kept, j] = value = zone_capacity(config, grid, users, j, believed, gradient)
                settled[j] = abs(value - trace.capacities[(tau - 1) % kept, j]) < 0.01
