"""Positions in formats other than CSV: each gives what was written, and a damaged file gives an InputError."""

import gzip
import io
import json
import zipfile
from contextlib import suppress
from datetime import datetime

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl import Workbook
from scipy.io import savemat

from uavgym import InputError
from uavgym.files.tables import reading, sheets

POINTS = np.array([[120.5, 80], [140, 95.25], [430, 510], [455, 470], [300, 260]])
PLACES = np.array([[8.5401, 47.3761], [8.5432, 47.377], [8.5418, 47.3789], [8.5447, 47.3755]])

quick = settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])


def saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def npy(array):
    return saved(lambda file: np.save(file, array))


def mat(compress=False, **variables):
    return saved(lambda file: savemat(file, variables, do_compression=compress))


def xlsx(**rows_by_sheet):
    workbook = Workbook()
    for name, rows in rows_by_sheet.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(workbook.save)


def geojson(places, **properties):
    geometries = [{"type": "Point", "coordinates": place} for place in places.tolist()]
    features = [{"type": "Feature", "properties": properties, "geometry": geometry} for geometry in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def gpx(places):
    points = "".join(f'<wpt lat="{latitude}" lon="{longitude}"/>' for longitude, latitude in places)
    return f'<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1">{points}</gpx>'.encode()


def sumo(points):
    cars = "".join(f'<vehicle id="{k}" x="{x}" y="{y}" pos="5"/>' for k, (x, y) in enumerate(points))
    return f'<fcd-export><timestep time="0">{cars}</timestep><timestep time="1">{cars}</timestep></fcd-export>'.encode()


IN_METRES = {
    "bare text": lambda points: saved(lambda file: np.savetxt(file, points)),
    "gzip": lambda points: gzip.compress(saved(lambda file: np.savetxt(file, points, delimiter=","))),
    "npy": npy,
    "npy by columns": lambda points: npy(points.T),
    "npy with fields": lambda points: npy(np.rec.fromarrays(points.T[::-1], names="y,x")),
    "mat": lambda points: mat(users=points, count=5, remark="five"),
    "mat of vectors": lambda points: mat(compress=True, y=points[:, 1], x=points[:, 0]),
    "xlsx": lambda points: xlsx(about=[["A survey"]], data=[["Title"], [], ["x", "y"], *points.tolist(), [], ["End"]]),
    "bare xlsx": lambda points: xlsx(data=points.tolist()),
    "sumo": sumo,
}
IN_DEGREES = {"geojson": geojson, "gpx": gpx}
SAMPLES = {name: write(POINTS) for name, write in IN_METRES.items()} | {
    name: write(PLACES) for name, write in IN_DEGREES.items()
}


@pytest.mark.parametrize("write", IN_METRES.values(), ids=IN_METRES)
@quick
@given(seed=st.integers(0, 1 << 32), count=st.integers(4, 12))
def test_metres_read_back_under_any_name(read, write, seed, count):
    points = np.random.default_rng(seed).uniform(200, 600, (count, 2)).round(seed % 7 + 1)
    (instance,), _ = read(write(points), name="points")
    np.testing.assert_array_equal(instance["devices"], points)


@pytest.mark.parametrize("write", IN_DEGREES.values(), ids=IN_DEGREES)
@quick
@given(longitude=st.floats(-179, 179), latitude=st.floats(-80, 80))
def test_degrees_read_as_they_do_from_csv(read, write, longitude, latitude):
    places = PLACES - PLACES[0] + (longitude, latitude)
    (expected,), _ = read("lon,lat\n" + "".join(f"{x},{y}\n" for x, y in places))
    (instance,), _ = read(write(places), name="places.json" if write is geojson else "places")
    np.testing.assert_array_equal(instance["devices"], expected["devices"])


@pytest.mark.parametrize("data", SAMPLES.values(), ids=SAMPLES)
@quick
@given(seed=st.integers(0, 1 << 32))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, data, seed):
    rng = np.random.default_rng(seed)
    damaged = np.frombuffer(data, np.uint8).copy()
    damaged[rng.integers(len(data), size=2)] = rng.integers(256, size=2)

    for content in damaged.tobytes(), data[: rng.integers(len(data))]:
        with suppress(InputError):
            (instance,), _ = read(content, name="damaged")
            assert 0 <= instance["devices"].min() <= instance["devices"].max() <= 600


def test_the_properties_of_features_are_columns_and_other_shapes_are_counted(read, caplog):
    collection = json.loads(geojson(PLACES, demand=7, latitude="unknown"))
    collection["features"].append({"type": "Feature", "geometry": {"type": "Polygon", "coordinates": []}})
    (instance,), _ = read(json.dumps(collection), name="own.geojson")
    assert instance["demands"].tolist() == [7] * 4
    assert "no points are left out: 1" in caplog.text


@pytest.mark.parametrize(
    "data",
    [mat(users=POINTS, masts=POINTS[:4] + 1), xlsx(users=POINTS.tolist(), masts=(POINTS[:4] + 1).tolist())],
    ids=["mat", "xlsx"],
)
def test_of_several_tables_the_user_chooses_one(read, data):
    with pytest.raises(InputError, match="2 tables: choose one of 'users', 'masts' with --sheet"):
        read(data)
    with pytest.raises(InputError, match="did you mean 'masts'"):
        read(data, sheet="mast")
    np.testing.assert_array_equal(read(data, sheet="masts")[0][0]["devices"], POINTS[:4] + 1)


def test_an_array_of_three_axes_and_the_dates_of_a_workbook_give_tracks(read):
    paths = np.stack([POINTS, POINTS + 10, POINTS + 20])
    rows = [[datetime(2024, 5, 6, 10, 0, 5 * t), user, *paths[t, user]] for t in range(3) for user in range(5)]
    for data in npy(paths), mat(paths=paths), xlsx(log=[["time", "user", "x", "y"], *rows]):
        np.testing.assert_allclose(read(data, "capacity")[0][0]["users"], paths)


def test_each_track_of_a_gpx_file_is_a_user(read):
    def track(longitude):
        times = {45.0: "2024-05-06T10:00:00Z", 45.001: "2024-05-06T12:00:10+02:00"}
        points = (f'<trkpt lat="{lat}" lon="{longitude}"><time>{time}</time></trkpt>' for lat, time in times.items())
        return f"<trk><trkseg>{''.join(points)}</trkseg></trk>"

    (instance,), found = read(f"<gpx>{track(7)}{track(7.001)}</gpx>", "capacity")
    assert found == {"num_users": 2, "num_steps": 3}
    np.testing.assert_allclose(np.diff(instance["users"][..., 1], axis=0), 111.132 / 2, atol=0.01)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(np.array([[1, 2], [print, 4]], object)), "must hold numbers, not object"),
        (npy(np.zeros((2, 2, 5))), "not of the shape"),
        (npy(POINTS)[:-8], "cut short"),
        (mat(users={"x": 1, "y": 2}), "structs, cells and tables are not read"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM", "'-v7'"),
        ('<!DOCTYPE gpx [<!ENTITY a SYSTEM "other.txt">]><gpx>&a;</gpx>', "declares an entity"),
        ("<gpx>" + "<a>" * 40, "limit of 32 levels"),
        ('<gpx>\n<wpt lat="1" lon="2"/>\n<wpt lat="north" lon="2"/></gpx>', "line 3: latitude is 'north'"),
        ('<gpx><wpt lat="1" lon="2"/><wpt lat="north" lon="east"/></gpx>', "longitude is 'east'"),
        ("<kml/>", "convert it to GeoJSON"),
        (xlsx(data=[["x", "y"], [1, 2], ["=A2+1", "=B2+1", "mast"], [3, 4]]), "row 3: x is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_nothing_is_run_or_fetched_and_a_refusal_names_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, name="own")


@pytest.mark.parametrize("data", SAMPLES.values(), ids=SAMPLES)
def test_every_format_has_a_limit_of_rows(read, monkeypatch, data):
    monkeypatch.setattr(sheets, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="over the limit of 3 "):
        read(data, name="own")


def test_a_packed_file_is_limited_by_what_it_unpacks_to(read, monkeypatch):
    def write_workbook(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/workbook.xml", bytes(2 << 20))

    monkeypatch.setattr(reading, "MAX_BYTES", 1 << 20)
    for data in gzip.compress(bytes(2 << 20)), mat(True, users=np.zeros((1 << 17, 2))), saved(write_workbook):
        with pytest.raises(InputError, match="unpacked, the file is over the limit"):
            read(data)
