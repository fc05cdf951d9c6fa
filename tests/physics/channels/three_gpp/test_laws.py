"""The 3GPP laws and the sector antenna, against the values of another implementation."""

import json
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from uavgym.physics.channels.three_gpp import antenna
from uavgym.physics.channels.three_gpp.channel import CELLS
from uavgym.physics.channels.three_gpp.laws import URBAN_MACRO, describe_link

VECTORS = json.loads((Path(__file__).parents[3] / "vectors" / "city.json").read_text())


@pytest.mark.parametrize("point", VECTORS["three_gpp"]["points"], ids="{0[scenario]}-{0[h_ut_m]}-{0[d2d_m]}".format)
def test_a_law_matches_its_vector(point):
    cell = CELLS[point["scenario"].lower()]
    link = describe_link(cell.law, *(float(point[key]) for key in ("fc_ghz", "h_bs_m", "h_ut_m", "d2d_m")), 0.0)
    expected = [point[key] for key in ("p_los", "pl_los_db", "pl_nlos_db", "sigma_los_db", "sigma_nlos_db")]
    assert link == pytest.approx(expected, abs=1e-5)
    assert cell.mast_height == point["h_bs_m"]


@pytest.mark.parametrize("height", [20.0, 25.0])
def test_a_link_under_10_m_counts_as_10_m(height):
    assert describe_link(URBAN_MACRO, 2.0, 25.0, height, 0.0, 0.0) == describe_link(
        URBAN_MACRO, 2.0, 25.0, height, 10.0, 0.0
    )


def test_a_probability_never_exceeds_1():
    assert describe_link(URBAN_MACRO, 2.0, 25.0, 22.5, 18.01, 0.0).los_probability == 1


def test_uma_draws_its_environment_height():
    f, h, d = 0.5, 20.0, 900.0
    odds = 1.25 * 0.7**1.5 * 9**3 * math.exp(-6)
    draws = (np.arange(1000) + 0.5) / 1000
    counts = Counter(round(describe_link(URBAN_MACRO, f, 25.0, h, d, draw).los_db, 6) for draw in draws)

    expected = {round(28 + 22 * math.log10(math.hypot(d, 5)) + 20 * math.log10(f), 6): 1000 / (1 + odds)}
    for clutter in 12, 15, 18:
        break_point = 4 * (25 - clutter) * (h - clutter) * f / 0.3
        loss = 28 + 40 * math.log10(math.hypot(d, 5)) + 20 * math.log10(f) - 9 * math.log10(break_point**2 + 25)
        expected[round(loss, 6)] = 1000 * odds / (1 + odds) / 3
    assert dict(counts) == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("point", VECTORS["antenna"]["points"], ids="{0[zenith_deg]}-{0[azimuth_deg]}".format)
def test_the_antenna_matches_its_vector(point):
    zenith, azimuth = float(point["zenith_deg"]), float(point["azimuth_deg"])
    assert antenna.element_gain_dbi(zenith, azimuth) == pytest.approx(point["element_dbi"], abs=1e-5)
    assert antenna.array_factor_db(zenith, 10.0) == pytest.approx(point["array_factor_db"], abs=1e-5)


def test_a_site_has_the_gain_of_its_best_sector_by_a_sum_of_phasors():
    rng = np.random.default_rng(0)
    for zenith, heading, downtilt in rng.uniform((0, -180, -20), (180, 180, 20), (200, 3)):
        phases = np.pi * np.arange(8) * (np.cos(np.radians(zenith)) - np.cos(np.radians(90 + downtilt)))
        line_db = 10 * np.log10(abs(np.exp(1j * phases).sum()) ** 2 / 8)
        element = max(antenna.element_gain_dbi(zenith, (heading - aim + 180) % 360 - 180) for aim in (-120, 0, 120))

        level = np.sin(np.radians(zenith)) * np.exp(1j * np.radians(heading))
        gain = antenna.site_gain_dbi(level.real, level.imag, np.cos(np.radians(zenith)), downtilt)
        assert gain == pytest.approx(element + line_db, abs=1e-6)


def test_a_null_has_a_finite_gain():
    assert antenna.array_factor_db(0.0, 0.0) == -100
