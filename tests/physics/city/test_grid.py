"""Generated cities against the figures of an exact, endless grid."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage, stats

from uavgym import InputError, generate_city

GRIDS = json.loads((Path(__file__).parents[2] / "vectors" / "city.json").read_text())["itu_grid"]["cities"]


@pytest.mark.parametrize("name", GRIDS)
def test_a_kind_has_its_buildings_and_its_share_of_clear_links(name):
    grid = GRIDS[name]
    pitch = grid["building_width_m"] + grid["street_width_m"]
    size = pitch * round(3000 / pitch)
    city = generate_city(name.replace("_", "-"), seed=1, size=size)

    labels, count = ndimage.label(city.heights)
    roofs = np.zeros(count + 1)
    roofs[labels] = city.heights
    assert (city.heights > 0).mean() == pytest.approx(grid["alpha"], rel=0.02)
    assert count / (size / 1000) ** 2 == pytest.approx(grid["beta_per_km2"], rel=1e-3)
    assert stats.kstest(roofs[1:], "rayleigh", (0, grid["gamma_m"])).pvalue > 0.001

    rng = np.random.default_rng(0)
    places = rng.uniform(size / 4, size * 3 / 4, (30_000, 2))  # far enough from the edge
    columns, rows = (places // city.cell_size).astype(int).T
    places = places[city.heights[rows, columns] == 0]
    headings = np.exp(2j * np.pi * rng.random(len(places)))
    ground = np.column_stack([places, np.full(len(places), 1.5)])

    for point in grid["points"]:
        way = headings * 298.5 / np.tan(np.radians(point["elevation_deg"]))
        air = ground + np.column_stack([way.real, way.imag, np.full(len(way), 298.5)])
        share = point["los_share"]
        variance = point["standard_error"] ** 2 + point["city_to_city_sd"] ** 2 / 2 + share * (1 - share) / len(air)
        assert city.line_of_sight(ground, air).mean() == pytest.approx(share, abs=4 * variance**0.5)


def test_a_seed_fixes_the_buildings_at_any_size_and_cell_size():
    city = generate_city("urban", 2**64 - 1, size=300, cell_size=3)
    finer = generate_city("urban", 2**64 - 1, size=600, cell_size=1)
    np.testing.assert_array_equal(finer.heights[1:300:3, 1:300:3], city.heights)

    other = generate_city("urban", 0, size=300, cell_size=3)
    assert set(other.heights.flat) & set(city.heights.flat) == {0}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "dense_urban"}, "did you mean 'dense-urban'"),
        ({"kind": ["urban"]}, "unknown kind of city"),
        ({"seed": -1}, "seed"),
        ({"size": 0}, "size"),
        ({"size": 1e6}, "over the limit"),
        ({"cell_size": 50}, "cell_size"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        generate_city(**arguments)
