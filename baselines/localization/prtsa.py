"""PRTSA, the paper's main method: the positions of PGA, then the convex power problem (Eqs. 23-26) in each slot."""

from typing import Literal

import numpy as np
from pydantic import Field

from uavgym.baselines.localization import pga
from uavgym.baselines.localization.slot import Slot, equal_power
from uavgym.baselines.solvers import SolverError, linear, slsqp, solve_convex
from uavgym.core.layout import Array
from uavgym.scenarios.localization.config import Config
from uavgym.scenarios.localization.instance import Instance
from uavgym.scenarios.localization.model import Plan
from uavgym.scenarios.localization.shield import limit_powers

_MATRIX = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])  # the entries of a Symmetric


class Options(pga.Options):
    solver: Literal["sqp", "sdp"] = Field(
        default="sqp", description="`sdp` is the paper's form: the same powers, far slower"
    )


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    plan = pga.solve(config, instance, rng, options)
    for t in range(config.num_steps):
        plan.powers[t] = allocate_power(Slot(config, instance, t), plan.positions[t], options.solver)
    return plan


def allocate_power(slot: Slot, positions: Array, solver: str = "sqp") -> Array:
    """The powers that give the least mean SPEB at these positions."""
    shares = _by_sqp(slot, positions) if solver == "sqp" else None
    if shares is None:
        shares = _by_sdp(slot, positions)

    powers = slot.config.max_power * np.clip(shares, 0, 1)
    limit_powers(slot.config.record, powers)
    return powers


def _by_sqp(slot: Slot, positions: Array) -> Array | None:
    """Each UAV's power as a share of `max_power`, or None if the solver does not converge."""
    config = slot.config
    ones = np.ones(len(positions))

    def objective(shares: Array) -> tuple[float, Array]:
        value, gradient = slot.log_speb(np.column_stack([positions, config.max_power * shares]))
        return value, config.max_power * gradient[:, 3]

    budget = linear(-ones[None], config.total_power / config.max_power)
    start = ones * equal_power(config) / config.max_power
    solution = slsqp(objective, start, np.zeros_like(ones), ones, [budget], tolerance=1e-11, iterations=300)
    return solution.x if solution.converged else None


def _by_sdp(slot: Slot, positions: Array) -> Array:
    """Eq. 30, with one matrix inequality per point. Averaging them, as Eq. 31 does, is another problem."""
    import cvxpy as cp

    config = slot.config
    alone = slot.alone.information
    at_full_power = [slot.information(np.array([[*position, config.max_power]])) for position in positions]
    links = np.array(at_full_power) - alone

    shares = cp.Variable(len(positions))
    covariances = [cp.Variable((3, 3), symmetric=True) for _ in range(config.num_points)]
    identity = np.eye(3)
    constraints = [shares >= 0, shares <= 1, cp.sum(shares) <= config.total_power / config.max_power]
    for k, covariance in enumerate(covariances):
        added = cp.reshape(shares @ links[:, _MATRIX.ravel(), k], (3, 3), order="C")
        information = alone[_MATRIX, k] + added
        constraints.append(cp.bmat([[covariance, identity], [identity, information]]) >> 0)

    mean_trace = cp.sum([cp.trace(covariance) for covariance in covariances]) / config.num_points
    if not solve_convex(cp.Problem(cp.Minimize(mean_trace), constraints)):
        raise SolverError("the power problem of prtsa was not solved accurately")
    return np.asarray(shares.value)
