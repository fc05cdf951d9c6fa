"""The fixed-wing model by hand, and its derivatives against finite differences."""

from typing import NamedTuple

import pytest
from pytest import approx

from uavgym.physics.propulsion import fixed_wing


class Glider(NamedTuple):
    """No scenario's config: the model needs these three values only."""

    parasitic_coefficient: float = 0.002
    induced_coefficient: float = 1000.0
    gravity: float = 10.0


def power(speed, x, y):
    return fixed_wing.power(Glider(), speed, x**2 + y**2)


def test_power_by_hand():
    assert power(10.0, 0.0, 0.0) == approx(2 + 100)
    assert power(20.0, 3.0, -4.0) == approx(16 + 50 * 1.25)


@pytest.mark.parametrize(("speed", "x", "y"), [(1.5, 4.0, -2.0), (17.0, -12.0, 0.5), (45.0, 0.3, 7.0)])
def test_slopes_against_differences(speed, x, y):
    step = 1e-5
    per_speed = (power(speed + step, x, y) - power(speed - step, x, y)) / (2 * step)
    per_x = (power(speed, x + step, y) - power(speed, x - step, y)) / (2 * step)

    assert fixed_wing.speed_slope(Glider(), speed, x**2 + y**2) == approx(per_speed, rel=1e-6)
    assert fixed_wing.acceleration_slope(Glider(), speed, x) == approx(per_x, rel=1e-6)
