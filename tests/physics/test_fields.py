"""The random fields, by Monte Carlo."""

import numpy as np
import pytest
from scipy import stats

from uavgym.extend import kernel
from uavgym.physics.fields import key_of, normal_at, normals_at


@kernel
def sample(draws, points):
    values = np.empty((len(points), len(draws)))
    for i in range(len(points)):
        for k in range(len(draws)):
            values[i, k] = normal_at(key_of(draws[k]), points[i, 0], points[i, 1], 40.0)
    return values


def test_over_keys_the_field_is_normal_with_an_exponential_correlation_in_any_direction():
    moves = np.array([[0, 0], [4, 0], [0, 20], [40, 0], [-24, 32], [0, -80], [400, 0]], float)
    values = sample(np.random.default_rng(0).random(20_000), moves + 1000)

    assert stats.kstest(values[0], "norm").pvalue > 0.01
    np.testing.assert_allclose(np.corrcoef(values)[0], np.exp(-np.linalg.norm(moves, axis=1) / 40), atol=0.02)


def test_over_places_one_field_is_normal_too():
    points = np.random.default_rng(0).uniform(-1e5, 1e5, (20_000, 2))
    values = sample(np.array([0.0]), points)[:, 0]
    assert values.std() == pytest.approx(1, abs=0.02)
    assert stats.kstest(values, "norm").pvalue > 0.01


@pytest.mark.parametrize("count", [0, 1, 43])
def test_many_places_at_once_get_the_values_of_each_alone(count):
    xs, ys = np.random.default_rng(0).uniform(-3000, 3000, (2, count))
    alone = sample(np.array([0.3]), np.column_stack([xs, ys]))[:, 0]
    np.testing.assert_allclose(normals_at(np.uint64(key_of(0.3)), xs, ys, 40.0), alone, atol=1e-10)
