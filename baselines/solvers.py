"""The numerical solvers, each with its status checked and its output silenced."""

import ctypes
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import optimize
from threadpoolctl import ThreadpoolController

from uavgym.core.layout import Array

if TYPE_CHECKING:
    import cvxpy

Differentiable = Callable[[Array], tuple[Any, Array]]  # a value or a vector, and its gradient or Jacobian


class SolverError(RuntimeError):
    """A solver failed, and the baseline has no sound plan to fall back on."""


class SolverWarning(RuntimeWarning):
    """A solver stopped short, and the plan is the baseline's best try without it."""


def stopped_short(what: str) -> None:
    warnings.warn(what, SolverWarning, stacklevel=2)


class Solution(NamedTuple):
    """Where a local solver stopped. If it has not `converged`, that is a candidate to be scored, and no optimum."""

    x: Array
    value: float
    converged: bool
    iterations: int


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """A context in which BLAS keeps to one thread: faster on matrices this small, and the same on any core count."""
    return _pools().limit(limits=1, user_api="blas")


@contextmanager
def silenced() -> Iterator[None]:
    """Discard what C code prints. HiGHS's branch and bound has debug lines that no option turns off."""
    _flush_c_streams()
    saved = os.dup(1)
    sink = os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(sink, 1)
        yield
    finally:
        _flush_c_streams()
        os.dup2(saved, 1)
        os.close(saved)
        os.close(sink)


def _flush_c_streams() -> None:
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)


def slsqp(
    objective: Differentiable,
    start: Array,
    low: Array,
    high: Array,
    at_least_zero: Sequence[Differentiable] = (),
    zero: Sequence[Differentiable] = (),
    tolerance: float = 1e-6,
    iterations: int = 100,
) -> Solution:
    """A local minimum within a box by sequential quadratic programming."""
    constraints = [_constraint("ineq", f) for f in at_least_zero] + [_constraint("eq", f) for f in zero]

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        result = optimize.minimize(
            objective,
            np.clip(start, low, high),
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(low, np.maximum(high, np.nextafter(low, np.inf))),  # a fixed one is left to SLSQP
            constraints=constraints,
            options={"ftol": tolerance, "maxiter": iterations},
        )

    x = np.clip(result.x if np.isfinite(result.x).all() else start, low, high)
    return Solution(x, float(objective(x)[0]), bool(result.success), int(result.nit))


def _constraint(kind: str, function: Differentiable) -> dict[str, Any]:
    """SciPy asks for values and Jacobian apart, so the last evaluation is kept."""
    last: dict[bytes, tuple[Any, Array]] = {}

    def evaluate(x: Array) -> tuple[Any, Array]:
        key = x.tobytes()
        if key not in last:
            last.clear()
            last[key] = function(x)
        return last[key]

    return {"type": kind, "fun": lambda x: evaluate(x)[0], "jac": lambda x: evaluate(x)[1]}


def linear(matrix: Array, offset: float | Array) -> Differentiable:
    """The constraint `matrix @ x + offset`."""
    return lambda x: (matrix @ x + offset, matrix)


def solve_convex(problem: "cvxpy.Problem") -> bool:
    """Solve a CVXPY problem with Clarabel. True only for an optimum that it certifies to 1e-6 or better."""
    import cvxpy

    for tolerance, step in ((1e-7, 0.99), (1e-6, 0.8)):  # shorter steps get through where the first try stalls
        accuracy = dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), tolerance)
        with warnings.catch_warnings(), suppress(cvxpy.SolverError):
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cvxpy.CLARABEL, warm_start=False, max_threads=1, max_step_fraction=step, **accuracy)
            if problem.status == cvxpy.OPTIMAL:
                return True
    return False
