"""The max-min schedule (the paper's sP1-1), with which every baseline of `tdoa` ends."""

import numpy as np
from pydantic import Field
from scipy import optimize, sparse

from uavgym.baselines.solvers import SolverError
from uavgym.core.config import Settings
from uavgym.core.layout import Array
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.link import rates
from uavgym.scenarios.tdoa.model import Plan


class Options(Settings):
    blocks: int | None = Field(default=None, ge=1, description="Round the shares to this many blocks per slot")


def with_schedule(config: Config, instance: Instance, paths: Array, options: Options) -> Plan:
    """The plan that flies `paths` with the max-min schedule."""
    shares, _ = max_min(config, instance, paths)
    if options.blocks is not None:
        shares = apportion(shares * options.blocks) / options.blocks
    return Plan(paths, shares)


def max_min(config: Config, instance: Instance, paths: Array) -> tuple[Array, float]:
    """The shares that give the worst sensor the most data, and λ: that data over the demand."""
    uploads = rates(config.record, instance, paths) * config.step_duration  # in a whole slot
    num_slots, num_sensors = uploads.shape
    unit = max(uploads.mean(), 1e-300)  # of data, so that the solver sees numbers near 1

    # The variables are the shares, slot by slot, and then the least data of any sensor.
    shares = np.arange(uploads.size)
    slot_of, sensor_of = np.divmod(shares, num_sensors)
    costs = np.append(np.zeros(uploads.size), -1)

    # The least data minus a sensor's is at most 0, and the sum of a slot's shares at most 1.
    minus_data = sparse.coo_array((-uploads.ravel() / unit, (sensor_of, shares)))
    slot_sums = sparse.coo_array((np.ones(uploads.size), (slot_of, shares)))
    rows = sparse.block_array([[minus_data, np.ones((num_sensors, 1))], [slot_sums, None]])
    limits = np.repeat([0, 1], [num_sensors, num_slots])

    # The simplex method would be quadratic in the slots. This one ends at a vertex too.
    result = optimize.linprog(costs, rows, limits, method="highs-ipm", options={"presolve": False})
    if not result.success:
        raise SolverError(f"the schedule was not solved: {result.message}")

    schedule = result.x[:-1].reshape(uploads.shape).clip(0, 1)
    least_data = result.x[-1] * unit
    return schedule, float(least_data / config.min_data_bits)


def apportion(amounts: Array) -> Array:
    """Whole numbers with the same rounded sum along the last axis, by largest remainders."""
    whole = np.floor(amounts + 1e-9)
    spare = np.round(amounts.sum(axis=-1, keepdims=True)) - whole.sum(axis=-1, keepdims=True)
    largest_remainder_first = np.argsort(whole - amounts, kind="stable")
    ranks = np.argsort(largest_remainder_first)
    return whole + (ranks < spare)
