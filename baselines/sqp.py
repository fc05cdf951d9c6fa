"""Sequential quadratic programming (SQP) for long chains of variables, after Algorithm 1 of Zhou et al. 2024.

The equations are that paper's. Its Hessian is never formed: it is a banded guess, which the problem gives, with the
BFGS updates of the latest steps. So the time of an iteration is linear in the length of the chain.

A problem should be scaled so that its objective is about a thousand, and its rows count as met at -0.001.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from uavgym.baselines import banded
from uavgym.baselines.banded import Hessian, Rows
from uavgym.baselines.solvers import Solution
from uavgym.core.layout import Array

MEMORY = 12  # the steps whose updates are kept, unless a problem asks otherwise

_LEAST_GAIN = 1e-4  # a step that promises less is not taken
_MOST_SHORTFALL = 1e-3
_DAMPING = 0.2  # θ of Eq. 29
_BACKTRACKS = 12

# Where the rows of Eq. 25 contradict each other, the dense ones give way.
_DENSE_PRICE = 1e4
_LOCAL_PRICE = 1e8


class Point(NamedTuple):
    """A problem at one point."""

    x: Array  # a problem may move the point that it is asked for, to mend a row that is easy to meet
    value: float
    gradient: Array
    rows: Rows
    curvature: Callable[[Array], sparse.csr_array]  # from the rows' multipliers, the roots of the banded guess


Problem: TypeAlias = Callable[[Array], Point]
Watch: TypeAlias = Callable[[Point, Array], None]  # is shown the point and the multipliers of each iteration


def minimise(
    problem: Problem, start: Array, iterations: int, memory: int = MEMORY, watch: Watch | None = None
) -> Solution:
    """A local minimum at which no row of the problem is negative."""
    point = problem(start)
    if not len(start):
        return Solution(point.x, point.value, _are_met(point.rows.values), 0)

    counts = [point.rows.local.shape[0], len(point.rows.dense)]
    prices = np.repeat([_LOCAL_PRICE, _DENSE_PRICE], counts)
    penalties = multipliers = np.repeat([0.0, 1.0], counts)
    history: deque[tuple[Array, Array]] = deque(maxlen=memory)
    promised = 1.0  # the fall of the merit function that the last step promised

    for iteration in range(1, iterations + 1):
        # The penalties stand in for the multipliers, since they remember a row that is idle for one step.
        hessian = _updated(point.curvature(penalties), history)
        gap = np.clip(1e-3 * promised, _LEAST_GAIN / 10, 1e-2)  # far from the end, a rough step will do
        step, multipliers = banded.solve(hessian, point.gradient, point.rows, prices, multipliers, gap)  # Eq. 25
        penalties = np.maximum(multipliers, (penalties + multipliers) / 2)  # Eq. 28
        if watch is not None:
            watch(point, multipliers)

        foreseen = point.rows.after(step)
        lasting_penalty = _penalty(penalties, foreseen)
        promised = _merit(point, penalties) - (point.value + point.gradient @ step + lasting_penalty)

        is_settled = abs(promised) < _LEAST_GAIN * max(1, lasting_penalty)
        if is_settled and (_are_met(point.rows.values) or not _are_met(foreseen)):  # or they cannot be
            return Solution(point.x, point.value, _are_met(point.rows.values), iteration)

        reached = _line_search(problem, point, step, penalties, promised)
        if reached is not None:
            change = lagrangian_slopes(reached, multipliers) - lagrangian_slopes(point, multipliers)
            history.append((reached.x - point.x, change))
            point = reached
        elif history or gap > _LEAST_GAIN:  # once more, from the bare guess and at full accuracy
            history.clear()
            promised = 0.0
        else:
            break

    return Solution(point.x, point.value, False, iteration)


def _are_met(values: Array) -> bool:
    return bool(values.min() > -_MOST_SHORTFALL)


def _penalty(penalties: Array, values: Array) -> float:
    return float(penalties @ np.maximum(-values, 0))


def _merit(point: Point, penalties: Array) -> float:
    """Eq. 27."""
    return point.value + _penalty(penalties, point.rows.values)


def lagrangian_slopes(point: Point, multipliers: Array) -> Array:
    """The gradient of Eq. 24."""
    return point.gradient - point.rows.weighted(multipliers)


def _line_search(problem: Problem, point: Point, step: Array, penalties: Array, promised: float) -> Point | None:
    """Eq. 26: a point along `step` that brings a tenth of what its part of the step promises. None if none does."""
    if not promised > 0:
        return None

    merit = _merit(point, penalties)
    length = 1.0
    for _ in range(_BACKTRACKS):
        reached = problem(point.x + length * step)
        share = (merit - _merit(reached, penalties)) / (length * promised)
        if share >= 0.1:
            return reached
        length *= max(0.1, 0.5 / (1 - share))  # the least of a parabola
    return None


def _updated(roots: sparse.csr_array, history: Sequence[tuple[Array, Array]]) -> Hessian:
    """The banded guess after Eq. 30, for each step and the change of the Lagrangian's gradient over it."""
    vectors = np.zeros((2 * len(history), roots.shape[1]))
    signs = np.tile([1.0, -1.0], len(history))
    transposed = roots.T

    for k, (step, change) in enumerate(history):
        expected = transposed @ (roots @ step) + (signs * (vectors @ step)) @ vectors
        bend = step @ expected
        if bend <= 0:  # by rounding
            continue

        if step @ change < _DAMPING * bend:  # Eq. 29
            weight = (1 - _DAMPING) * bend / (bend - step @ change)
            change = weight * change + (1 - weight) * expected
        vectors[2 * k] = change / np.sqrt(step @ change)
        vectors[2 * k + 1] = expected / np.sqrt(bend)
    return Hessian(roots, vectors, signs)


def block_diagonal(blocks: Array) -> sparse.csr_array:
    """The sparse matrix with `blocks[0]`, `blocks[1]` and so on along its diagonal, without their zeros."""
    count, height, width = blocks.shape
    block, row, column = np.nonzero(blocks)
    starts = np.searchsorted(block * height + row, np.arange(count * height + 1))
    entries = blocks[block, row, column], block * width + column, starts
    return sparse.csr_array(entries, shape=(count * height, count * width))
