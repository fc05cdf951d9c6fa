"""The banded solvers, against dense algebra, SciPy's SLSQP and hand-worked cases."""

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, sparse

from uavgym.baselines import banded, solvers, sqp
from uavgym.baselines.banded import Hessian, Rows

SIZE = 12


def chain(rng, width):
    """A random matrix whose rows each span `width` columns."""
    return sparse.csr_array(np.triu(np.tril(rng.normal(size=(SIZE, SIZE)), width - 1)))


def dense(hessian):
    return (hessian.roots.T @ hessian.roots).toarray() + hessian.vectors.T * hessian.signs @ hessian.vectors


@pytest.mark.parametrize("seed", range(5))
def test_a_quadratic_programme_agrees_with_slsqp(seed):
    rng = np.random.default_rng(seed)
    roots = sparse.vstack([chain(rng, 3), sparse.eye_array(SIZE)], format="csr")
    hessian = Hessian(roots, rng.normal(size=(2, SIZE)) * [[1], [0.1]], np.array([1.0, -1.0]))
    gradient = 5 * rng.normal(size=SIZE)
    rows = Rows(rng.uniform(-0.2, 1, SIZE + 2), chain(rng, 4), rng.normal(size=(2, SIZE)))
    step, multipliers = banded.solve(hessian, gradient, rows, np.full(SIZE + 2, 1e6), np.zeros(SIZE + 2), 1e-9)

    matrix = dense(hessian)
    limits = solvers.linear(np.vstack([rows.local.toarray(), rows.dense]), rows.values)
    walls = np.full(SIZE, np.inf)

    def objective(x):
        return x @ matrix @ x / 2 + gradient @ x, matrix @ x + gradient

    assert step == approx(solvers.slsqp(objective, 0 * step, -walls, walls, [limits], tolerance=1e-12).x, abs=1e-4)
    assert rows.weighted(multipliers) == approx(objective(step)[1], abs=1e-5)


def test_of_two_rows_that_contradict_each_other_the_cheaper_gives_way():
    one = sparse.csr_array([[1.0]])
    rows = Rows(np.array([1.0, -3.0]), -one, np.ones((1, 1)))  # x ≤ 1 and x ≥ 3
    hessian = Hessian(one, np.zeros((0, 1)), np.zeros(0))
    step, multipliers = banded.solve(hessian, np.zeros(1), rows, np.array([1e3, 10.0]), np.zeros(2), 1e-9)
    assert step == approx([1]) and multipliers == approx([9, 10])


@pytest.mark.parametrize("true_curvature", [2.0, -1.0])
def test_the_update_meets_the_secant_or_is_damped_to_a_fifth(true_curvature):
    step = np.arange(3.0)
    hessian = sqp._updated(sparse.eye_array(3, format="csr"), [(step, true_curvature * step)])
    assert dense(hessian) @ step == approx(max(true_curvature, 0.2) * step)
    assert np.linalg.eigvalsh(dense(hessian)).min() > 0


def in_a_ball(radius_squared):
    """The greatest sum within a ball, with the first variable at most 0.1."""
    first = sparse.csr_array(-np.eye(1, SIZE))

    def problem(x):
        rows = Rows(np.array([0.1 - x[0], 100 * (radius_squared - x @ x)]), first, -200 * x[None])
        return sqp.Point(x, -300 * x.sum(), np.full(SIZE, -300.0), rows, lambda _: sparse.eye_array(SIZE, format="csr"))

    return problem


def test_sqp_learns_the_curvature_that_its_guess_lacks():
    end = sqp.minimise(in_a_ball(1), np.zeros(SIZE), 100)
    assert end.converged and end.x == approx([0.1, *[0.3] * 11], abs=1e-3)


@pytest.mark.parametrize(("radius_squared", "iterations"), [(-1, 100), (1, 2)])
def test_sqp_says_when_it_has_not_converged(radius_squared, iterations):
    assert not sqp.minimise(in_a_ball(radius_squared), np.zeros(SIZE), iterations).converged


def test_block_diagonal():
    blocks = np.random.default_rng(0).integers(0, 2, (5, 3, 2)).astype(float)
    assert (sqp.block_diagonal(blocks).toarray() == linalg.block_diag(*blocks)).all()
