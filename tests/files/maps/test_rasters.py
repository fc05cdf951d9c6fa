"""ESRI ASCII grids, GeoTIFF and .npy."""

import gzip
import io
import sys
from contextlib import suppress

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from pyproj import CRS
from rasterio import Affine

import uavgym
from uavgym import InputError
from uavgym.files.maps import reading

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

HEIGHTS = np.array([[0, 12.5, 0], [30, 0, 7]])  # the southern row first
GRID = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner -50\ncellsize 2.5\nNODATA_value -9999\n30 0 7\n0 12.5 0\n"
NORTH_UP = Affine(2.5, 0, 100, 0, -2.5, -45)


def tiff(values=HEIGHTS[::-1], transform=NORTH_UP, edit=lambda dataset: None, **profile):
    bands = np.reshape(values, (-1, *np.shape(values)[-2:]))
    sizes = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.MemoryFile() as file:
        with file.open(driver="GTiff", dtype=bands.dtype, transform=transform, **sizes, **profile) as dataset:
            dataset.write(bands)
            edit(dataset)
        return file.read()


def npy(values):
    file = io.BytesIO()
    np.save(file, values)
    return file.getvalue()


def in_decimetres(dataset):
    dataset.scales = [0.1]


def in_feet(dataset):
    dataset.units = ["ft"]


SAME_MAP = {
    "grid": GRID,
    "capitals, tabs and CRLF": GRID.upper().replace(" ", "\t").replace("\n", "\r\n"),
    "centres": GRID.replace("xllcorner 100", "xllcenter 101.25").replace("yllcorner -50", "yllcenter -48.75"),
    "dx and dy": GRID.replace("cellsize 2.5", "dx 2.5\ndy 2.5"),
    "decimal commas": GRID.replace(".", ","),
    "one line of cells": GRID.replace("7\n", "7 "),
    "default no data": GRID.replace("NODATA_value -9999\n", "").replace("30 0", "30 -9999"),
    "a pit": GRID.replace("30 0", "30 -0.3"),
    "gzip": gzip.compress(GRID.encode("utf-8-sig")),
    "tiff": tiff(),
    "tiled": tiff(tiled=True, compress="lzw", bigtiff="yes", endianness="big"),
    "south up": tiff(HEIGHTS, Affine(2.5, 0, 100, 0, 2.5, -50)),
    "turned": tiff(HEIGHTS.T, Affine(0, 2.5, 100, 2.5, 0, -50)),
    "no data": tiff(np.where(HEIGHTS, HEIGHTS, -3e38)[::-1].astype("f4"), nodata=-3e38),
    "scaled": tiff((10 * HEIGHTS[::-1]).astype("u2"), edit=in_decimetres),
    "feet": tiff(HEIGHTS[::-1] / 0.3048, edit=in_feet),
}


@pytest.mark.parametrize("name", SAME_MAP)
def test_every_spelling_gives_the_same_map(read, name):
    city = read(SAME_MAP[name])
    np.testing.assert_allclose(city.heights, HEIGHTS)
    assert (city.cell_size, city.origin, city.anchor) == (2.5, (100, -50), None)


@given(arrays("f4", array_shapes(min_dims=2, max_dims=2), elements=st.floats(0, 1000, width=32)), st.integers(1, 9))
def test_any_map_comes_back_from_each_format(read, heights, cell_size):
    heights[0, 0] = 0
    header = "nrows {}\nncols {}\nxllcorner 0\nyllcorner 0\ncellsize {}\n".format(*heights.shape, cell_size)
    grid = header + " ".join(map(repr, heights[::-1].ravel().tolist()))

    for content in grid, tiff(heights[::-1], None), npy(heights), npy(np.asfortranarray(heights, ">f8")):
        city = read(content, cell_size=cell_size)
        np.testing.assert_array_equal(city.heights, heights)
        assert (city.cell_size, city.origin) == (cell_size, (0, 0))


@pytest.mark.parametrize("content", [GRID.encode(), tiff(), npy(HEIGHTS)], ids=["grid", "tiff", "npy"])
@given(st.integers(0, 400), st.binary(min_size=1, max_size=2), st.booleans())
def test_a_damaged_file_gives_a_city_or_an_input_error(read, content, place, damage, is_cut):
    place %= len(content)
    rest = b"" if is_cut else content[place + len(damage) :]
    with suppress(InputError):
        assert 0 <= read(content[:place] + damage + rest).heights.max() <= 1000


def test_what_is_assumed_is_said(read, caplog):
    city = read(npy([[np.nan, -1, 5]]))
    assert (city.heights.tolist(), city.cell_size) == ([[0, 0, 5]], 2)
    for remark in "1 of 3 cells have no data", "1 cells are below the ground", "assumed to be 2 m":
        assert remark in caplog.text


@pytest.mark.parametrize("side", [1, 2])
def test_other_cells_are_sampled_at_their_centres(read, side):
    grid = f"ncols 3\nnrows 2\nxllcorner 0\nyllcorner {-4 * side}\ndx {side}\ndy {2 * side}\n30 0 7\n0 12.5 0"
    np.testing.assert_array_equal(read(grid).heights, HEIGHTS.repeat(2, 0))
    np.testing.assert_array_equal(read(grid, cell_size=side / 2).heights, HEIGHTS.repeat(4, 0).repeat(2, 1))


@pytest.mark.parametrize("corner", [(0, 0), (0, -2)])
def test_a_grid_of_unit_cells_at_the_origin_is_resampled_like_any_other(read, corner):
    grid = "ncols 3\nnrows 2\nxllcorner {}\nyllcorner {}\ncellsize 1\n30 0 7\n0 12.5 0".format(*corner)
    np.testing.assert_array_equal(read(grid, cell_size=0.5).heights, HEIGHTS.repeat(2, 0).repeat(2, 1))


def test_a_grid_in_utm_keeps_its_coordinates_and_knows_its_place(read):
    city = read(tiff(transform=Affine(2, 0, 500_000, 0, -2, 4), crs="EPSG:32635"))
    np.testing.assert_array_equal(city.heights, HEIGHTS)
    assert city.origin == (500_000, 0)
    np.testing.assert_allclose(city.anchor.to_metres(0, 27), [[500_000, 0]], atol=1e-6)  # the zone's middle


def block():
    """100 × 100 cells, with a building of 40 rows and 20 columns in the north-west."""
    values = np.zeros((100, 100))
    values[10:50, 10:30] = 25
    return values


def assert_block(city, width, depth):
    """`width` and `depth` are the true sides of a cell of the file."""
    rows, columns = np.nonzero(city.heights)
    edges = city.cell_size * np.array([columns.min(), columns.max() + 1, rows.min(), rows.max() + 1])
    np.testing.assert_allclose(edges, [10 * width, 30 * width, 50 * depth, 90 * depth], atol=city.cell_size)
    assert city.origin == (0, 0)
    assert city.cell_size == pytest.approx(min(width, depth), rel=0.01)


def test_grids_in_degrees_web_mercator_and_feet_are_brought_to_true_metres(read):
    # At 60° north, a degree has 55,800 m eastward and 111,412 m northward.
    in_degrees = read(tiff(block(), Affine(2e-5, 0, 25, 0, -2e-5, 60.002), crs="EPSG:4326"))
    assert_block(in_degrees, 1.116, 2.228)
    np.testing.assert_allclose(in_degrees.anchor.to_metres(60.001, 25.001), [[55.8, 111.4]], atol=0.1)

    across_the_date_line = Affine(2e-5, 0, 179.9996, 0, -2e-5, 60.002)
    assert_block(read(tiff(block(), across_the_date_line, crs="EPSG:4326")), 1.116, 2.228)
    assert_block(read(tiff(block(), Affine(4, 0, 0, 0, -4, 8_399_738), crs="EPSG:3857")), 2, 2)
    assert_block(read(tiff(block(), Affine(10, 0, 984e3, 0, -10, 2e5), in_feet, crs="EPSG:2263")), 3.048, 3.048)


def test_an_ascii_grid_takes_its_system_from_the_file_beside_it(tmp_path, caplog):
    cells = " ".join(map(str, block().flat))
    path = tmp_path / "block.asc"
    path.write_text(f"ncols 100\nnrows 100\nxllcorner 25\nyllcorner 60\ncellsize 2e-5\n{cells}")
    assert_block(uavgym.read_city(path), 1.116, 2.228)
    assert "assumed to be degrees" in caplog.text

    path.write_text(f"ncols 100\nnrows 100\nxllcorner 0\nyllcorner 8399738\ncellsize 4\n{cells}")
    path.with_suffix(".prj").write_text(CRS(3857).to_wkt("WKT1_ESRI"))
    assert_block(uavgym.read_city(path), 2, 2)


def with_overviews_elsewhere(dataset):
    dataset.update_tags(ns="OVERVIEWS", OVERVIEW_FILE="other.vrt")


BAD_FILES = {
    "the header lacks nrows": GRID.replace("nrows 2\n", ""),
    "line 5: unknown key 'celsize': did you mean 'cellsize'": GRID.replace("cellsize", "celsize"),
    "line 2: ncols is given twice": GRID.replace("nrows", "ncols"),
    "ncols must be a whole number": GRID.replace("ncols 3", "ncols 2.5"),
    "cellsize must be positive": GRID.replace("2.5\nN", "0\nN"),
    "'1,000' can be read in two ways": GRID.replace("100", "1,000"),
    "both xllcorner and xllcenter": "xllcenter 1\n" + GRID,
    "line 8: '12.5m' is not a number": GRID.replace("12.5", "12.5m"),
    "line 9: '4' is one value too many": GRID + "4",
    "it has 5 values": GRID[:-2],
    "3,000,000 cells is over the limit": GRID.replace("ncols 3", "ncols 3e6").replace("nrows 2", "nrows 2e6"),
    "run from -32768 to 30": GRID.replace("30 0", "30 -32768"),
    "run from 0 to inf": npy([[0, np.inf]]),
    "no cell has data": npy([[np.nan]]),
    "no cell is lower than 520 m": npy(HEIGHTS + 520),
    "no cell is lower than 5 m": npy(block() + 5),
    "must hold numbers, not object": npy(np.array([[print]])),
    "rows and columns": npy(np.zeros((2, 2, 3))),
    "cut short, and lacks": npy(HEIGHTS)[:-1],
    "99,999 cells is over the limit": npy(HEIGHTS).replace(b"(2, 3), }        ", b"(99999, 99999), }"),
    "TIFF is damaged": tiff()[:-9],
    "one band of heights, but has 3": tiff(np.zeros((3, 2, 2), "u1")),
    "does not say whether its heights": tiff(crs="EPSG:2263"),
    "corners lie outside": tiff(transform=Affine(2, 0, 5e5, 0, -2, 7e6), crs="EPSG:4326"),
    "over the limit of 200: crop it": tiff(transform=Affine(2, 0, 0, 0, -2, 0), crs="EPSG:4326"),
    "refers to another file": tiff(edit=with_overviews_elsewhere),
    "this is XML": '<VRTDataset rasterXSize="3" rasterYSize="2"></VRTDataset>',
    "this is a zip archive": b"PK\x03\x04",
    "gzip archive is damaged": gzip.compress(GRID.encode())[:-9],
    "but this begins with 'x,y'": "x,y\n1,2\n",
    "the file is empty": "",
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_a_bad_file_is_refused(read, message):
    with pytest.raises(InputError, match=f"map[:,] .*{message}"):
        read(BAD_FILES[message])


@pytest.mark.parametrize(
    "options",
    [
        {"cell_size": 0},
        {"default_height": -1},
        {"bounds": (1, 2, 3)},
        {"bounds": (0, 5, 1, 4)},
        {"bounds": (0, 0, 1, 1)},
    ],
)
def test_a_bad_option_is_refused(read, options):
    with pytest.raises(InputError, match=next(iter(options))):
        read(GRID, **options)


def test_an_archive_is_unpacked_only_up_to_the_limit(read, monkeypatch):
    monkeypatch.setattr(reading, "MAX_BYTES", 1 << 20)
    with pytest.raises(InputError, match="unpacked, the file is over the limit of 1 MiB"):
        read(gzip.compress(GRID.encode() + b" " * (1 << 20)))


def test_without_the_extra_a_grid_is_read_and_a_tiff_names_it(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    np.testing.assert_array_equal(read(GRID).heights, HEIGHTS)
    with pytest.raises(InputError, match=r"pip install '.\[maps\]'"):
        read(SAME_MAP["tiff"])
