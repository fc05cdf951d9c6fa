"""Heights as people tag them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from uavgym.files.maps.tags import height_of, is_building, read_tags


def height(properties):
    return height_of(read_tags(properties), 10.0)


@pytest.mark.parametrize(
    ("value", "metres"),
    [
        *((value, 12.5) for value in (12.5, "12.5", " 12.5 m", "12.5m", "12,5", "12.500", "12,5 Meters", "~12.5")),
        *((value, 12.5) for value in ("3;12.5", "12.5; 3;", "3, 12.5", "10-12.5", "10 – 12.5 m", "1.25e1", "125e-1")),
        *((value, 12.192) for value in ("40'", "40 ft", "40ft.", "40 feet", "30 to 40 ft", "40′")),
        *((value, 2.2352) for value in ("7'4\"", "7' 4''", "7 ft 4 in", "7′4″")),
        ("1,250 ft", 381),
    ],
)
def test_a_height_is_read(value, metres):
    assert height({"height": value, "building:levels": "2"}) == (pytest.approx(metres), "height", None)


@pytest.mark.parametrize("value", ["tall", "-5", -5, "12 storeys", "1.2.3", "1e999", 5000, True, [12], "5 m 4 in"])
def test_an_impossible_height_is_passed_over_and_named(value):
    assert height({"height": value, "building:levels": "2"}) == (6, "levels", f"height={value}".lower())


@pytest.mark.parametrize("value", [None, "", -1.0, "-1", 0, float("nan")])
def test_an_unknown_height_takes_the_default(value):
    assert height({"height": value}) == (10, "default", None)


@pytest.mark.parametrize(
    ("properties", "metres"),
    [
        ({"building:levels": "3.5"}, 10.5),
        ({"building:levels": "4", "roof:levels": "1"}, 14),
        ({"building:levels": "4", "building:min_level": "2"}, 12),
        ({"building:levels": "400"}, 10),
        ({"num_floors": 5, "roof_height": 1.5}, 16.5),
        ({"height": "20", "min_height": "8", "roof:levels": "2"}, 20),
        ({"height": 4, "min_height": 8}, 12),
        ({"min_height": "8"}, 10),
        ({"min_height": "18"}, 21),
        ({"tags": {"height": "7"}}, 7),
        ({"HEIGHT": 7}, 7),
        ({"other_tags": '"name"=>"The \\"Hall\\"","building:levels"=>"6"'}, 18),
    ],
)
def test_the_other_tags(properties, metres):
    assert height(properties).metres == metres


@pytest.mark.parametrize(
    ("properties", "expected"),
    [
        ({}, True),
        ({"building": "yes", "amenity": "school"}, True),
        ({"building": "no", "building:part": "yes"}, True),
        ({"is_underground": False, "landuse": None}, True),
        ({"building": None, "leisure": "park"}, False),
        ({"building": "no"}, False),
        ({"is_underground": True, "height": 5}, False),
        ({"building": "yes", "location": "underground"}, False),
    ],
)
def test_what_is_a_building(properties, expected):
    assert is_building(read_tags(properties)) is expected


KEYS = st.sampled_from(["height", "min_height", "building:levels", "roof:levels", "roof:height", "other_tags"])


@given(st.dictionaries(KEYS, st.text("0123456789.,;-e'\" mft", max_size=8) | st.floats() | st.text()))
def test_any_tags_give_a_possible_height(properties):
    assert 0 < height(properties).metres <= 1000
