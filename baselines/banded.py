"""Quadratic programmes that are banded but for a few dense rows, in a time linear in their size.

An interior-point method (Mehrotra's predictor and corrector) solves them. Each of its steps factorises the band,
and takes in the dense rows by Woodbury's identity.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from uavgym.core.engine.compiling import kernel, simd
from uavgym.core.layout import Array

_ITERATIONS = 50
_TO_BOUNDARY = 0.995  # the share of the way to a bound that one step may go
_INSIDE = 0.1  # how far from its bounds the method starts
_SIGNS = np.array([[1.0], [-1.0]])


class Hessian(NamedTuple):
    """The positive definite matrix rootsᵀ roots + vectorsᵀ diag(signs) vectors. Each row of `roots` is short."""

    roots: sparse.csr_array
    vectors: Array
    signs: Array


class Rows(NamedTuple):
    """The constraints `values + [local; dense] @ step ≥ 0`. Each row of `local` spans a few neighbouring columns."""

    values: Array
    local: sparse.csr_array
    dense: Array

    def after(self, step: Array) -> Array:
        """The values after `step`."""
        return self.values + np.concatenate([self.local @ step, self.dense @ step])

    def weighted(self, multipliers: Array) -> Array:
        """The sum of the rows' slopes, each times its multiplier."""
        split = self.local.shape[0]
        return self.local.T @ multipliers[:split] + multipliers[split:] @ self.dense


def solve(
    hessian: Hessian, gradient: Array, rows: Rows, prices: Array, guess: Array, gap: float
) -> tuple[Array, Array]:
    """The step of least ½ stepᵀ hessian step + gradientᵀ step, and the multipliers of the rows.

    A row may be broken at its price for each unit, so there is a solution even where the rows contradict each other.

    Args:
        guess: Multipliers to start from.
        gap: How far above its least the objective may end.
    """
    system = _System(hessian, rows)
    step = np.zeros(len(gradient))

    # Each row has a surplus and a shortfall. Their duals are its multiplier, and what that leaves of its price.
    multipliers = np.clip(guess, _INSIDE, prices / 2)
    duals = np.array([multipliers, prices - multipliers])
    slacks = np.maximum(_SIGNS * rows.values, _INSIDE / duals)
    dual_residual = gradient - rows.weighted(multipliers)
    row_residual = rows.values - slacks[0] + slacks[1]
    unsolved = 1.0  # the share of the two residuals that is left

    for _ in range(_ITERATIONS):
        products = slacks * duals
        total = products.sum()
        if total < gap and unsolved < 1e-6:
            break

        ratios = slacks / duals
        if not system.factorise(ratios[0] + ratios[1]):
            break

        # The predictor aims at products of zero. The corrector aims as near to that as the predictor got.
        wanted = -slacks
        for is_predictor in (True, False):
            move, dual_move = system.solve(-unsolved * dual_residual, wanted[0] - wanted[1] - unsolved * row_residual)
            dual_moves = _SIGNS * dual_move
            slack_moves = wanted - ratios * dual_moves
            length = _longest_step(slacks, slack_moves, duals, dual_moves)
            if is_predictor:
                reached = np.vdot(slacks + length * slack_moves, duals + length * dual_moves)
                target = max((reached / total) ** 3 * total, gap / 10) / products.size
                wanted = (target - length * slack_moves * dual_moves) / duals - slacks

        if not np.isfinite(move).all():
            break
        step += length * move
        slacks += length * slack_moves
        duals += length * dual_moves
        unsolved *= 1 - length

    return step, duals[0]


class _System:
    """Newton's equations H move - Aᵀ dual_move = first and A move + softness dual_move = second, for the rows A."""

    def __init__(self, hessian: Hessian, rows: Rows) -> None:
        roots = hessian.roots
        self._local = rows.local
        self._local_transposed = rows.local.T
        self._split = rows.local.shape[0]
        self._signs = hessian.signs
        self._columns = np.vstack([rows.dense, hessian.vectors]).T.copy()

        width = max(_span(matrix.indptr, matrix.indices) for matrix in (roots, rows.local))
        self._band = np.zeros((roots.shape[1], width))
        _add_squares(roots.indptr, roots.indices, roots.data, np.ones(roots.shape[0]), self._band)

    def factorise(self, softness: Array) -> bool:
        """Prepare `solve`. False if rounding has made the equations singular."""
        local = self._local
        self._stiffness = 1 / softness[: self._split]
        band = self._band.copy()
        _add_squares(local.indptr, local.indices, local.data, self._stiffness, band)
        self._factor, failure = lapack.dpbtrf(band.T, lower=True, overwrite_ab=True)
        if failure:
            return False

        self._reduced = _forward(self._factor.T, self._columns)
        small = self._reduced.T @ self._reduced
        small.flat[:: len(small) + 1] += np.concatenate([softness[self._split :], self._signs])
        self._small, self._pivots, failure = lapack.dgetrf(small)
        return not failure

    def solve(self, first: Array, second: Array) -> tuple[Array, Array]:
        """`move` and `dual_move`."""
        num_dense = len(second) - self._split
        pulls = self._stiffness * second[: self._split]
        halfway, _ = lapack.dtbtrs(self._factor, first + self._local_transposed @ pulls, uplo="L")

        along_columns = halfway @ self._reduced
        along_columns[:num_dense] -= second[self._split :]
        weights, _ = lapack.dgetrs(self._small, self._pivots, along_columns)

        move, _ = lapack.dtbtrs(self._factor, halfway - self._reduced @ weights, uplo="L", trans="T")
        return move, np.concatenate([pulls - self._stiffness * (self._local @ move), -weights[:num_dense]])


@kernel
def _span(starts: Array, columns: Array) -> int:
    """The most neighbouring columns that a row of a sparse matrix spans."""
    widest = 1
    for row in range(len(starts) - 1):
        for i in range(starts[row], starts[row + 1]):
            for j in range(starts[row], i):
                widest = max(widest, abs(columns[i] - columns[j]) + 1)
    return widest


@kernel
def _add_squares(starts: Array, columns: Array, entries: Array, weights: Array, band: Array) -> None:
    """Add Aᵀ diag(weights) A for a sparse A. `band[j, k]` is the entry in column j that lies k below the diagonal."""
    for row in range(len(weights)):
        for i in range(starts[row], starts[row + 1]):
            for j in range(starts[row], i + 1):
                left = min(columns[i], columns[j])
                band[left, abs(columns[i] - columns[j])] += weights[row] * entries[i] * entries[j]


@simd
def _forward(factor: Array, columns: Array) -> Array:
    """L⁻¹ columns for a banded triangle L. It takes all columns at once, which LAPACK does not."""
    size, width = factor.shape
    solved = np.empty_like(columns)
    row = np.empty(columns.shape[1])
    for i in range(size):
        for c in range(len(row)):
            row[c] = columns[i, c]
        for j in range(max(0, i - width + 1), i):
            entry = factor[j, i - j]
            for c in range(len(row)):
                row[c] -= entry * solved[j, c]
        for c in range(len(row)):
            solved[i, c] = row[c] / factor[i, 0]
    return solved


@simd
def _longest_step(slacks: Array, slack_moves: Array, duals: Array, dual_moves: Array) -> float:
    """The share of the moves, at most all, that keeps the slacks and the duals positive."""
    steepest = _TO_BOUNDARY
    for side in range(2):
        for i in range(slacks.shape[1]):
            steepest = max(steepest, -slack_moves[side, i] / slacks[side, i])
            steepest = max(steepest, -dual_moves[side, i] / duals[side, i])
    return _TO_BOUNDARY / steepest
