"""The rotary-wing model against its printed form and finite differences, on a config of no scenario."""

import numpy as np
import pytest
from pytest import approx

from uavgym.core.config import Config
from uavgym.physics.propulsion import rotary_wing


class Quadcopter(Config):
    blade_power: float = 79.86
    induced_power: float = 88.63
    tip_speed: float = 120.0
    induced_speed: float = 4.03
    max_speed: float = 30.0

    @property
    def parasitic_coefficient(self):
        return rotary_wing.parasitic_coefficient(0.6, 1.225, 0.05, 0.503)


LIGHT = Quadcopter().record
HEAVY = Quadcopter(blade_power=580.0, induced_power=790.0, tip_speed=200.0, induced_speed=7.2, max_speed=60.0).record
SPEEDS = np.linspace(0, 40, 21)


def test_the_power_is_that_of_the_printed_form():
    blade = 79.86 * (1 + 3 * SPEEDS**2 / 120**2)
    induced = 88.63 * np.sqrt(np.sqrt(1 + SPEEDS**4 / (4 * 4.03**4)) - SPEEDS**2 / (2 * 4.03**2))
    parasitic = 0.5 * 0.6 * 1.225 * 0.05 * 0.503 * SPEEDS**3
    assert rotary_wing.power(LIGHT, SPEEDS) == approx(blade + induced + parasitic, rel=1e-10)


@pytest.mark.parametrize("craft", [LIGHT, HEAVY])
def test_the_slope_against_finite_differences(craft):
    rise = rotary_wing.power(craft, SPEEDS + 1e-5) - rotary_wing.power(craft, SPEEDS - 1e-5)
    assert rotary_wing.power_slope(craft, SPEEDS) == approx(rise / 2e-5, abs=1e-6)


def test_the_induced_tangent_touches_has_the_slopes_of_finite_differences_and_lies_below():
    rng = np.random.default_rng(0)
    velocities = rng.normal(0, 10, (20, 2))
    squares = (velocities**2).sum(axis=1)
    ratios = rotary_wing.induced_ratio(LIGHT, np.sqrt(squares))
    direction = rng.normal(size=(20, 3))

    def function_and_tangent(step):
        new_ratios = ratios + step * direction[:, 0]
        new_velocities = velocities + step * direction[:, 1:]
        function = new_ratios**2 + (new_velocities**2).sum(axis=1) / 4.03**2
        products = ratios * new_ratios, (velocities * new_velocities).sum(axis=1)
        return np.array([function, rotary_wing.induced_tangent(LIGHT, ratios, squares, *products)])

    assert function_and_tangent(0) == approx(np.array([1 / ratios**2] * 2))
    true_slopes, tangent_slopes = (function_and_tangent(1e-4) - function_and_tangent(-1e-4)) / 2e-4
    assert tangent_slopes == approx(true_slopes, abs=1e-7)
    function, tangent = function_and_tangent(3)
    assert (tangent < function).all()


@pytest.mark.parametrize("craft", [LIGHT, HEAVY, Quadcopter(max_speed=5.0).record])
def test_the_two_speeds_against_a_fine_grid(craft):
    speeds = np.linspace(0, craft.max_speed, 60_001)
    powers = rotary_wing.power(craft, speeds)
    slowest = rotary_wing.endurance_speed(craft)
    assert slowest == approx(speeds[powers.argmin()], abs=2e-3)

    for budget in powers.min() * np.array([1.001, 1.3, 2, 100]):
        assert rotary_wing.speed_at_power(craft, budget, slowest) == approx(speeds[powers <= budget].max(), abs=2e-3)
        for guess in 0.0, slowest, slowest + 1e-3, 0.9 * craft.max_speed, 2 * craft.max_speed:
            found = rotary_wing.speed_from_guess(craft, budget, slowest, guess)
            assert found == approx(rotary_wing.speed_at_power(craft, budget, slowest), abs=1e-6)
    assert rotary_wing.speed_at_power(craft, 0.9 * powers.min(), slowest) == slowest
