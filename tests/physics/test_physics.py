"""The shared channel, geometry and units against the textbook forms."""

import numpy as np
import pytest

from tests.flying import configure
from uavgym.physics import geometry, units
from uavgym.physics.channels import air_to_ground as channel

ENVIRONMENTS = {
    "suburban": (4.88, 0.43, 0.1, 21),
    "urban": (9.61, 0.16, 1, 20),
    "dense-urban": (12.08, 0.11, 1.6, 23),
    "high-rise": (27.23, 0.08, 2.3, 34),
}


def test_units():
    assert [units.from_db(20), units.from_dbm(30), units.from_dbm(-30)] == pytest.approx([100, 1, 1e-6])
    assert 10 * np.log10(channel.reference_loss(1e9)) == pytest.approx(32.448, abs=1e-3)  # Friis, at 1 m and 1 GHz


@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_excess_loss_and_its_slope(environment):
    a, b, los_db, nlos_db = ENVIRONMENTS[environment]
    config, angles = configure("capacity", environment=environment).record, np.linspace(0.01, np.pi / 2, 37)

    def loss(angle):
        los = 1 / (1 + a * np.exp(-b * (np.degrees(angle) - a)))
        return 10 ** ((los * los_db + (1 - los) * nlos_db) / 10)

    single = [channel.link_loss(config, 200 * np.cos(angle), 200 * np.sin(angle)) for angle in angles]
    channel.to_losses(config, row := angles.copy())
    np.testing.assert_allclose([single, row], [loss(angles)] * 2, rtol=1e-11)
    slopes = [channel.excess_loss_slope(config, channel.los_probability(config, angle)) for angle in angles]
    np.testing.assert_allclose(slopes, np.log(loss(angles + 1e-6) / loss(angles - 1e-6)) / 2e-6, rtol=1e-6, atol=1e-8)


def test_ranges_and_actions():
    assert [geometry.from_unit(a, 200.0, 500.0) for a in (-1.0, 0.0, 1.0)] == [200, 350, 500]
    assert [geometry.to_unit(v, 200.0, 500.0) for v in (200.0, 275.0, 500.0)] == [-1, -0.5, 1]
    assert geometry.to_unit(7.0, 7.0, 7.0) == 0
    assert [geometry.excess(v, 1.0, 2.0) for v in (-1.0, 1.5, 5.0)] == [2, 0, 3]


def test_lengths():
    assert geometry.distance(np.array([1.0, 2, 3]), np.array([3.0, 5, 9])) == 7
    assert geometry.shorten(6.0, -8.0, 5.0) == (3, -4)
    assert geometry.shorten(0.0, 0.0, 0.0) == (0, 0)
    assert geometry.shorten(0.3, 0.4, 5.0) == (0.3, 0.4)
