"""The polynomial functions against NumPy's."""

import numpy as np
import pytest

from uavgym.core.engine import fast_math

RNG = np.random.default_rng(0)


def test_exp():
    x = np.concatenate([np.linspace(-700, 700, 4001), np.linspace(-1, 1, 2001)])
    np.testing.assert_allclose([fast_math.exp(v) for v in x], np.exp(x), rtol=2e-13)


def test_exp_saturates():
    assert [fast_math.exp(x) for x in (-np.inf, 1e9)] == pytest.approx(np.exp([-700, 700]), rel=1e-12, abs=0)


def test_log():
    x = np.concatenate([np.geomspace(1e-307, 1e308, 4001), np.linspace(0.5, 2, 2001), 1 + np.geomspace(1e-15, 1, 99)])
    np.testing.assert_allclose([fast_math.log(v) for v in x], np.log(x), rtol=1e-13)


def test_arctan2():
    angles, lengths = np.linspace(-np.pi / 2, np.pi / 2, 4001), 10 ** RNG.uniform(-8, 8, 4001)
    points = [
        *zip(lengths * np.sin(angles), lengths * np.cos(angles), strict=True),
        (0.0, 0.0),
        (3.0, 0.0),
        (-3.0, 0.0),
    ]
    found = [fast_math.arctan2(y, x) for y, x in points]
    np.testing.assert_allclose(found, np.arctan2(*np.transpose(points)), rtol=2e-13)
