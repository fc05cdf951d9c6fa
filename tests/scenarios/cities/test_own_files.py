"""A user's positions and stored instances, in a city."""

import gc
import json
from pathlib import Path

import numpy as np
import pytest
from pyproj import Transformer

import uavgym
from uavgym import InputError
from uavgym.core.registry import get_scenario
from uavgym.scenarios.cities.queries import roof_heights

# Towers of different heights. The outer two span a map that is larger than the scenario's area.
TOWERS = {11: (24.92, 60.16), 22: (24.94, 60.17), 33: (24.943, 60.171), 44: (24.96, 60.18)}
SIDE = 0.0004  # degrees
BESIDE = np.add([TOWERS[22], TOWERS[33]], (SIDE / 2, -0.0001))  # 11 m south of the inner two


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def town():
    square = SIDE * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    features = []
    for height, corner in TOWERS.items():
        geometry = {"type": "Polygon", "coordinates": [(square + corner).tolist()]}
        features.append({"type": "Feature", "properties": {"height": height}, "geometry": geometry})
    Path("town.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return "town.geojson"


def read(points, header="lon,lat", scenario="gathering", **keywords):
    np.savetxt("own.csv", points, "%.9f", ",", header=header)
    return uavgym.read_instances(scenario, "own.csv", **keywords)


def roofs(instance, settings, points, scenario="gathering"):
    return roof_heights(get_scenario(scenario).configure(**settings), instance["channel_draws"], points).tolist()


@pytest.mark.parametrize(
    "options", [{}, {"origin": (60.169, 24.939)}, {"window": True, "split": "all", "num_devices": 2}, {"fit": True}]
)
def test_degrees_keep_their_places_on_the_map(town, options):
    instances, settings = read(BESIDE, city=town, seeds=range(3), **options)
    for instance in instances:
        assert roofs(instance, settings, instance["devices"] + (0, 7)) == [0, 0]
        assert roofs(instance, settings, instance["devices"] + (0, 15)) == [22, 33]


@pytest.mark.parametrize(
    ("scenario", "key"), [("tdoa", "sensors"), ("capacity", "users"), ("reliability", "base_stations")]
)
def test_every_scenario_finds_its_points_on_the_map(town, scenario, key):
    (instance,), settings = read(BESIDE, scenario=scenario, city=town)
    points = instance[key][..., :2].reshape(-1, 2)[:2]
    assert roofs(instance, settings, np.add(points, (0, 15)), scenario) == [22, 33]


def test_utm_is_recognised_on_a_map_and_points_elsewhere_are_refused(town):
    utm = np.transpose(Transformer.from_crs(4326, 32635, always_xy=True).transform(*BESIDE.T))
    with pytest.raises(InputError, match=r"(?s)none of its points lies on the city's map.*EPSG:32635"):
        read(utm, "x,y", city=town)
    (instance,), settings = read(utm, "x,y", city=town, crs="EPSG:32635")
    assert roofs(instance, settings, instance["devices"] + (0, 15)) == [22, 33]

    with pytest.raises(InputError, match="give the map of their place"):
        read(BESIDE + 1, city=town)


def test_a_point_in_a_building_is_moved_out_with_a_note(town, caplog):
    (instance,), settings = read(np.add(BESIDE, [(0, 0), (0, 0.0002)]), city=town)
    assert roofs(instance, settings, instance["devices"]) == [0, 0]
    assert "1 of an instance's 2 points lie inside buildings, and are moved into the open" in caplog.text


def save_map(name, height):
    heights = np.zeros((400, 400))
    heights[100:120, 100:120] = height
    np.save(name, heights)


def test_stored_instances_name_their_map_and_take_no_other():
    save_map("block.npy", 20)
    instances = [uavgym.sample("gathering", 0, city="block.npy")]
    gc.collect()
    uavgym.write_instances("kept.json", "gathering", instances)
    name = f"block.npy#{uavgym.read_city('block.npy').digest}"
    assert json.loads(Path("kept.json").read_text())["city"] == name
    np.testing.assert_equal(uavgym.read_instances("gathering", "kept.json", city="block.npy")[0], instances)

    for city in None, "urban":
        with pytest.raises(InputError, match=f"(?s)drawn in {name}, but the setting is city={city}.*city='block.npy'"):
            uavgym.read_instances("gathering", "kept.json", city=city)

    Path("block.npy").rename("moved.npy")
    with pytest.raises(InputError, match=r"there is no file 'block\.npy'"):
        uavgym.read_instances("gathering", "kept.json")
    np.testing.assert_equal(uavgym.read_instances("gathering", "kept.json", city="moved.npy")[0], instances)

    save_map("block.npy", 21)
    for city in "block.npy", None:
        with pytest.raises(InputError, match=r"block\.npy holds another map than before"):
            uavgym.read_instances("gathering", "kept.json", city=city)


def test_a_file_that_names_no_city_is_still_checked_by_its_digest():
    instances = [uavgym.sample("gathering", 0, city="urban")]
    uavgym.write_instances("kept.json", "gathering", instances)
    stored = json.loads(Path("kept.json").read_text())
    assert stored.pop("city") == "urban"

    Path("old.json").write_text(json.dumps(stored))
    np.testing.assert_equal(uavgym.read_instances("gathering", "old.json", city="urban")[0], instances)
    with pytest.raises(InputError, match="drawn on urban, not on suburban"):
        uavgym.read_instances("gathering", "old.json", city="suburban")
    with pytest.raises(InputError, match="in urban and in no city"):
        uavgym.write_instances("mixed.json", "gathering", [*instances, uavgym.sample("gathering", 0)])
