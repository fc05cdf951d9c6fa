"""GeoJSON footprints, placed in degrees by the radii of the ellipsoid and with no projection library."""

import gzip
import json
import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uavgym import InputError

HELSINKI = (24.94, 60.17)


def degrees(x, y, place=HELSINKI):
    longitude, latitude = place
    w = 1 - 0.00669438 * math.sin(math.radians(latitude)) ** 2
    east = math.degrees(x * w**0.5 / (6378137 * math.cos(math.radians(latitude))))
    north = math.degrees(y * w**1.5 / (6378137 * (1 - 0.00669438)))
    return [(longitude + east + 180) % 360 - 180, latitude + north]


def ring(west, south, east, north, place=HELSINKI):
    corners = (west, south), (east, south), (east, north), (west, north), (west, south)
    return [degrees(x, y, place) for x, y in corners]


def feature(*rings, kind="Polygon", **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": list(rings)}}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def assert_heights(city, expected):
    """The map may have an empty last row or column, where a corner lies a hair beyond a cell's edge."""
    num_rows, num_columns = np.shape(expected)
    np.testing.assert_array_equal(city.heights[:num_rows, :num_columns], expected)
    assert city.heights.sum() == np.sum(expected)
    assert city.heights.shape[0] <= num_rows + 1 and city.heights.shape[1] <= num_columns + 1


FEATURES = [
    feature(ring(0, 0, 6, 6), ring(2, 2, 4, 4), height="20 m"),
    feature([ring(4, 4, 8, 8)[::-1]], [ring(6, 6, 10, 8)[:-1]], kind="MultiPolygon", num_floors=2),
    feature([[str(x), str(y), 99] for x, y in ring(8, 0, 10, 2)], height=-1),
]
HEIGHTS = [[20, 20, 20, 0, 10], [20, 0, 20, 0, 0], [20, 20, 20, 6, 0], [0, 0, 6, 6, 6]]
LINES = "".join(json.dumps(item) + "\n" for item in FEATURES)


@pytest.mark.parametrize(
    "content",
    [
        collection(*FEATURES),
        collection(*FEATURES, crs={"properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}).encode("utf-16"),
        json.dumps(FEATURES, indent=1),
        LINES,
        gzip.compress(LINES.encode()),
        "".join(f"\x1e{line}\r\n" for line in LINES.splitlines()),
    ],
    ids=["collection", "utf-16", "list", "lines", "gzip", "sequence"],
)
def test_courtyards_overlaps_and_heights_in_every_wrapping(read, content, caplog):
    city = read(content)
    assert_heights(city, HEIGHTS)
    assert (city.cell_size, city.origin) == (2, (0, 0))
    assert "1 of 3 buildings have neither a height nor levels, and are assumed to be 10 m high" in caplog.text
    assert "1 of 3 buildings have levels only" in caplog.text


@given(
    place=st.tuples(st.sampled_from([-179.9999, -74, 0, 179.9999]), st.floats(-75, 75)),
    boxes=st.lists(st.tuples(*[st.integers(0, 20)] * 2, *[st.integers(1, 9)] * 3), max_size=5),
)
def test_rectangles_anywhere_on_earth_fill_their_cells(read, place, boxes):
    boxes = [(0, 0, 1, 1, 1), (29, 29, 1, 1, 1), *boxes]
    expected = np.zeros((30, 30))
    features = []
    for x, y, width, depth, height in boxes:
        cells = expected[y : y + depth, x : x + width]
        np.maximum(cells, height, out=cells)
        features.append(feature(ring(5 * x, 5 * y, 5 * (x + width), 5 * (y + depth), place), height=height))

    city = read(collection(*features), cell_size=5)
    assert_heights(city, expected)
    np.testing.assert_allclose(city.anchor.to_metres(*degrees(100, 40, place)[::-1]), [[100, 40]], atol=0.05)


def test_what_is_no_building_is_left_out_and_counted(read, caplog):
    others = [
        feature(ring(-50, -50, 50, 50), leisure="park"),
        feature(*degrees(-9, -9), kind="Point"),
        feature(*ring(0, 0, 90, 90), kind="LineString"),
        feature(ring(0, 0, 90, 90)[:2]),
        feature(),
        {"type": "Feature", "properties": None, "geometry": None},
    ]
    nested = {"type": "GeometryCollection", "geometries": [FEATURES[2]["geometry"]]}
    odd = {"type": "Feature", "properties": {"height": "tall"}, "geometry": nested}

    assert_heights(read(collection(*FEATURES[:2], odd, *others)), HEIGHTS)
    assert "6 of 9 features are no buildings" in caplog.text
    assert "1 had a tag that gives no possible height, such as 'height=tall'" in caplog.text


def test_a_ring_that_crosses_itself_keeps_both_halves(read):
    bow_tie = [degrees(*corner) for corner in [(0, 0), (100, 60), (100, 0), (0, 60), (0, 0)]]
    city = read(json.dumps({"type": "Polygon", "coordinates": [bow_tie]}), cell_size=1, default_height=7)
    assert (city.heights == 7).sum() == pytest.approx(3000, rel=0.01)


def test_web_mercator_is_brought_to_true_metres(read):
    corners = np.radians(ring(0, 0, 200, 100))
    mercator = 6378137 * np.column_stack([corners[:, 0], np.arctanh(np.sin(corners[:, 1]))])
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    assert_heights(read(collection(feature(mercator.tolist()), crs=crs)), np.full((50, 100), 10))


def test_bounds_choose_a_district_of_a_map_that_is_too_large(read):
    content = collection(*FEATURES, feature(ring(20e3, 20e3, 20.1e3, 20.1e3)))
    with pytest.raises(InputError, match=r"span 20\.\d km by 20\.\d km.*bounds. Feature 4 lies farthest"):
        read(content)
    assert_heights(read(content, bounds=(24.9, 60.1, 25, 60.2)), HEIGHTS)
    with pytest.raises(InputError, match="no building lies within bounds"):
        read(content, bounds=(60.1, 24.9, 60.2, 25))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (collection(), "none of its 0 features"),
        (collection(*FEATURES)[:-9], "line 1: this is not valid JSON"),
        (LINES + json.dumps(feature([1, 2, 3])), "line 4: in feature 4, a ring must list positions"),
        (collection(feature([[0, 0], [1, 0], [True, 1]])), "a ring must list positions"),
        (collection(feature([[0, 0], [1, 0], [math.nan, 1]])), "not finite"),
        (collection(feature(kind="Circle")), "'Circle' is none of GeoJSON's"),
        (collection(feature([[385e3, 667e4], [386e3, 667e4], [386e3, 668e4]])), r"not \[longitude, latitude\]"),
        (collection(*FEATURES, feature(ring(0, 0, 9, 9, (0, 0)))), "limit of 200 km.*Feature 4"),
        (collection(feature(ring(0, 0, 0.5, 0.5))), "no building covers the centre of a cell"),
        (collection(*[feature(ring(0, 0, 1e4, 1e4))] * 100), "too many large outlines"),
        (collection(*FEATURES, crs={"type": "link", "properties": {"href": "local.wkt"}}), "has no EPSG code"),
        (collection(*FEATURES, crs="EPSG:999999"), "cannot read its coordinate reference system"),
        ('{"type": "Feature", "type": "Polygon"}', "'type' is given twice"),
        ('{"name": "ソa"}'.encode("cp932"), "line 1: the text is not UTF-8"),
        ('{"elements": []}', "Overpass"),
        ("[" * 100_000, "nesting is too deep"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_a_bad_file_is_refused(read, content, message):
    with pytest.raises(InputError, match=f"map[:,] .*{message}"):
        read(content)


@given(st.data())
def test_any_value_in_any_place_gives_a_city_or_an_input_error(read, data):
    document = json.loads(collection(*FEATURES))
    parent, key = document, "features"
    for _ in range(data.draw(st.integers(0, 7))):
        if isinstance(child := parent[key], dict | list):
            parent, key = (
                child,
                data.draw(st.sampled_from(list(child) if isinstance(child, dict) else range(len(child)))),
            )
    parent[key] = data.draw(st.sampled_from([None, True, "x", [], [[]], {}, {"type": []}, 0, -1e308, 10**400]))

    with suppress(InputError):
        assert set(read(json.dumps(document)).heights.flat) <= {0, 6, 10, 20}
