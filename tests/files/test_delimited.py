"""Positions as CSV: every way of saving a table gives the same numbers, or an error that names the line."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

import uavgym
from uavgym import InputError
from uavgym.core.registry import BUILT_IN
from uavgym.files import instances
from uavgym.files.numerals import readings
from uavgym.files.tables import reading, sheets

CLEAN = "name,x,y,demand\nCafé,1100.5,200,3\nSüd,350.25,42.125,1200\n"
SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "shift-jis": CLEAN.replace("Café", "表").replace("Süd", "ソ").encode("shift_jis"),
    "dos": CLEAN.replace("\n", "\r\n") + "\x1a",
    "mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "german": "sep=;\nx;y;demand\n1.100,5;200;3\n350,25;42,125;1.200\n",
    "french": "x;y;demand\n1\u202f100,5;200;3\n350,25;42,125;1 200\n",
    "english": 'x,y,demand\n"1,100.5",200,3\n350.25,42.125,"1,200"\n',
    "quoted commas": 'x,y,demand\n"1100,5" , 200,3\n"350,25","42,125",1200\n',
    "case, order and units": " Demand ,Y [m],note,X_m\n3.0,200 m,,1100.5\n1200,42.125,a,3.5025e2\n",
    "title and gaps": "Survey of x and y, 2024\n\n,,\nx,y,demand\n1100.5,200,3\n,,\n# a remark\n350.25,42.125,1200",
    "joined": "x,y,demand\n1100.5,200,3\n\ufeffx,y,demand\n350.25,42.125,1200\n",
    "savetxt": "# x y demand\n1.1005e+03 2e2 3\n  350.25   42.125 1200\n",
    "numbered": "#,x,y,demand\n#1,1100.5,200,3\n#2,350.25,42.125,1200\n",
    "kilometres": "x (km),y_km,demand\n1.1005,0.2,3\n0.35025,0.042125,1200\n",
    "a row of units": "name,x,y,demand\n-,[km],[m],\na,1.1005,200,3\nb,0.35025,42.125,1200\n",
    "a remark at the foot": CLEAN + "\nSource: survey, 2024, north farm\nLicence: CC BY 4.0\n",
    "other names": "moteid x_location y_location demand\n1 1100.5 200 3\n2 350.25 42.125 1200\n",
    "a note of two lines": CLEAN.replace("Café", '"Main St 5,\nOld Town, East, Berlin"'),
}
REFUSED = [
    ("x;y\n5;6\n1,234;7\n", r"line 3: x is '1,234', which could be 1.234 or 1234"),
    ("x;y;firmware\n1.234;7;2.5\n", "line 2: .* could be"),
    ("x;y\n1.5;2,5\n1.234;7\n", "line 3: .* could be"),
    ('x,y\n"1,234",7\n', "line 2: .* could be"),
    ("x,y\n12,5,30,5\n", "line 2: the row has 4 cells"),
    ("x,y,note\n1,2,\n12,5,30,\n", "line 3: the row has 4 cells"),
    ("x (m) y (m) floor\n1 2 3\n", "line 2: the row has 3 cells"),
    ('x,y,note\n1,2,"\n3,4,"\n', "line 2: a quotation mark runs on"),
    ('note,x,y\n",1,2\n",3,4\n', "line 2: a quotation mark runs on"),
    ('x,y,note\n1,2,"open\n3,4,b\n', "line 2: a quotation mark is out of place"),
    ("name,x,y\na,1,2\nTotal,1,2\n", "line 3: the row 'Total'"),
    ("title\n\nx,y\n1,2\n\n3,\n", "line 6: y is empty"),
    ("x,y\nnan,1\n", "line 2: x is 'nan'"),
    ("x,y\n1_0,1\n", "not a number"),
    ("x,y\n1e999,1\n", "line 2: .* within"),
    (b"x;y\n1\xa0234;5\n", "line 2: .*--encoding"),
    ("x (mi),y (mi)\n1,2\n", "line 1: x cannot be read in the unit 'mi'"),
    ("x %,y %\n1,2\n", "unit '%'"),
    (b"x (\xb5m),y\n1,2\n", "line 1: .*--encoding"),
    ("x,y,demand_kb\n1,2,3\n", "unit 'kb'"),
    ("x,y,X\n1,2,3\n", "both 'x' and 'X'"),
    ("X,Y\n13.4049,52.52\n13.4061,52.521\n", "look like degrees"),
    ("one\ntwo\n", "line 1: found no table"),
    ("#DIV/0!,80\n140,95\n430,510\n", "line 1: x is '#DIV/0!'"),
    (",80\n140,95\n430,510\n", "line 1: x is empty"),
    ("x,y\n", "no rows"),
    ("x,y,demand\n1,2,2.5\n", "line 2: demand must be a whole number"),
    ("x,y\n1,2\n600.01,2\n", "1 of 2 points are outside .* line 3"),
    ("x,y\n-1,2\n", "outside .* line 2"),
    ("lat,lon\n91,0\n", "line 2: latitude .* ±90"),
    ("lat,lon\n52.52,13.4\n52.521,13.4\n0,0\n52.52,13.401\n", "line 4 lies farthest out"),
    (" \n", "empty"),
    (b"PK\x03\x04\x14\x00", "workbook"),
    (bytes(range(256)), "binary"),
    ("x,y\n1,2\n".encode("utf-16")[:-1], "line 2: .* not valid utf-16"),
]


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    (instance,), settings = read(content, preset="hard")
    np.testing.assert_allclose(instance["devices"], [[1100.5, 200], [350.25, 42.125]], rtol=1e-15)
    assert instance["demands"].tolist() == [3, 1200]
    assert settings == {"preset": "hard", "num_devices": 2}


@pytest.mark.parametrize(("content", "message"), REFUSED)
def test_a_doubtful_table_is_refused(read, content, message):
    with pytest.raises(InputError, match=rf"own\.csv.*{message}"):
        read(content)


def test_the_mends_that_messages_name_work(read):
    assert read(b"x;y\n1\xa0234;5\n", encoding="cp1252", area_size=2000)[0][0]["devices"].tolist() == [[1234, 5]]
    assert read("x;y\n1.2340;7\n")[0][0]["devices"].tolist() == [[1.234, 7]]
    assert read("x_m,y_m\n13.4049,52.52\n")[0][0]["devices"].tolist() == [[13.4049, 52.52]]


@given(st.floats(-1e9, 1e9), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_a_formatted_number_reads_back(value, marks):
    text = f"{value:,.2f}".translate(str.maketrans(".,", marks))
    assert readings(text) == {marks[0]: round(value, 2)}


def test_a_column_that_may_be_meant_is_reported(read, caplog):
    read("x,y,demnad\n1,2,3\n")
    assert "left unread: 'demnad'; if one is the demand, name it as in --columns demand=demnad" in caplog.text


@pytest.mark.parametrize(("latitude", "longitude"), [(52.52, 13.4), (-16.8, 179.9999), (78.2, -15.6)])
def test_degrees_keep_distances_and_bearings_and_are_centred(read, latitude, longitude):
    ends = [Geod(ellps="WGS84").fwd(longitude, latitude, *way) for way in ((0, 0), (90, 400), (0, 300))]
    content = "Longitude (°);Latitude (°)\n" + "".join(f"{lon:.9f};{lat:.9f}\n" for lon, lat, _ in ends)
    (instance,), _ = read(content.replace(".", ",").encode("cp1252"))
    np.testing.assert_allclose(instance["devices"], [[100, 150], [500, 150], [100, 450]], atol=0.1)


def test_a_degree_of_latitude_has_its_known_length(read):
    (instance,), _ = read("lat;lon\n45.000;7.000\n45.004;7.000\n")  # 111,132 m a degree at 45°
    np.testing.assert_allclose(instance["devices"], [[300, 300 - 222.264], [300, 300 + 222.264]], atol=0.01)


@pytest.mark.parametrize(
    ("scenario", "count", "from_file"),
    [
        ("gathering", "num_devices", {"devices": [[100, 50], [300, 120]]}),
        ("tdoa", "num_sensors", {"sensors": [[100, 50], [300, 120]]}),
        ("localization", "num_no_fly_zones", {"no_fly_zones": [[100, 50, 40], [300, 120, 60]]}),
        ("reliability", "num_stations", {"base_stations": [[100, 50, 10], [300, 120, 25]], "min_reliability": None}),
        ("capacity", "num_users", {"users": [[[100, 50], [300, 120]]] * 20, "history": [[[100, 50], [300, 120]]] * 8}),
    ],
)
def test_each_seed_draws_what_the_file_leaves_out(read, scenario, count, from_file):
    content = "x,y,radius,height\n100,50,40,10\n300,120,60,25\n"
    noise = {"position_noise": 3} if scenario in ("capacity", "localization") else {}
    own, settings = read(content, scenario, seeds=range(4, 6), **noise)
    assert settings == noise | {count: 2}
    for seed, instance in zip((4, 5), own, strict=True):
        expected = uavgym.sample(scenario, seed, **settings) | from_file
        assert instance.keys() == expected.keys()
        for name in (name for name, value in expected.items() if value is not None):
            np.testing.assert_array_equal(instance[name], expected[name])
    env = gym.make(BUILT_IN[scenario], instances=own, **settings)
    env.reset(seed=1)
    np.testing.assert_equal(env.unwrapped.instance, own[1])
    with pytest.raises(InputError, match=rf"own\.csv: the file has {count}=2, but the setting is 3"):
        read(content, scenario, **{count: 3})
    with pytest.raises(InputError, match=r"1 of 3 points are outside .* line 4"):
        read(content + "9000,10,5,0\n", scenario)


def test_the_threshold_is_that_of_the_files_stations(read):
    drawn = uavgym.sample("reliability", 3)
    rows = "".join(f"{x},{y}\n" for x, y, _ in drawn["base_stations"])
    assert read("x,y\n" + rows, "reliability", seeds=[3])[0][0]["min_reliability"] == drawn["min_reliability"]
    far = read("x,y\n" + "200,400\n" * 4, "reliability", seeds=[3])[0][0]
    assert far["min_reliability"] < drawn["min_reliability"] / 2


def test_zones_may_be_many_and_may_straddle_the_edge(read):
    (instance,), settings = read("x,y,r\n-50,100,60\n" + "".join(f"{k}00,900,30\n" for k in range(9)), "localization")
    assert settings == {"num_no_fly_zones": 10}
    assert instance["no_fly_zones"][0].tolist() == [-50, 100, 60]
    assert read("lat,lon,radius\n1,2,300\n", "localization")[0][0]["no_fly_zones"].tolist() == [[1500, 1500, 300]]
    for content, message in ("x,y\n1,2\n", "lacks the column radius"), ("x,y,r\n1,2,-3\n", "line 2: .* negative"):
        with pytest.raises(InputError, match=message):
            read(content, "localization")


def test_tracks_are_sorted_by_step(read):
    (instance,), settings = read("user,step,x,y\nb,2,3,4\na,1,5,6\nb,1,1,2\na,2,7,8\n", "capacity")
    assert settings == {"num_users": 2, "num_steps": 2}
    assert instance["users"].tolist() == [[[1, 2], [5, 6]], [[3, 4], [7, 8]]]
    assert instance["history"].tolist() == [[[1, 2], [5, 6]]] * 8
    (instance,), settings = read("id,step,x,y\n" + "".join(f"7,{t},{10 + t},0\n" for t in range(-3, 2)), "capacity")
    assert settings == {"num_users": 1, "num_steps": 2, "history_length": 3}
    assert (instance["history"][:, 0, 0].tolist(), instance["users"][:, 0, 0].tolist()) == ([7, 8, 9], [10, 11])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("user,x,y\na,400,400\na,410,400\n", "line 3: user 'a' appears twice, without a time or step"),
        ("user,step,x,y\na,0,400,400\na,0,410,400\n", "line 3: user 'a' appears twice in step 0"),
        ("user,step,x,y\na,0.5,400,400\n", "line 2: step must be a whole number"),
        ("user,time,x,y\na,10:00,400,400\na,noon,410,400\n", "line 3: the time 'noon' cannot be read"),
        ("user,time,x,y\na,01/02/2024,400,400\na,01/03/2024,410,400\n", "line 3: .* the day or the month"),
        ("x,y\n400,400\n5,5\n", "1 of 2 points are outside .* line [23]"),
    ],
)
def test_bad_users_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "capacity", zone_shape="hexagonal")


def test_bad_arguments_are_named(read, tmp_path, add_toy):
    for path, message in (tmp_path / "absent.csv", "no such file"), (tmp_path, "folder"), (3, "must be a string"):
        with pytest.raises(InputError, match=message):
            uavgym.read_instances("tdoa", path)
    for keywords in {"encoding": "rot13"}, {"encoding": "klingon"}, {"seeds": []}, {"seeds": 3}, {"seeds": [None]}:
        with pytest.raises(InputError, match=r"unknown encoding|seeds? must be"):
            read("x,y\n1,2\n", **keywords)
    add_toy()
    with pytest.raises(InputError, match="toy reads no table"):
        read("x,y\n1,2\n", "toy")


def test_limits_hold(read, tmp_path, monkeypatch):
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(reading.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 128 MiB"):
        uavgym.read_instances("tdoa", huge)
    with pytest.raises(InputError, match="limit of 2,000,000 lines"):
        read("x,y\n" + "1,2\n" * sheets.MAX_ROWS)
    with pytest.raises(InputError, match="seeds must be"):
        read("x,y\n1,2\n", seeds=range(1 << 60))
    with pytest.raises(InputError, match=r"own\.csv: .*num_sensors=10001"):
        read("x,y\n" + "1,2\n" * 10_001, "tdoa")
    with pytest.raises(InputError, match=f"limit of {instances.MAX_MEMORY >> 30} GiB"):
        read("x,y\n" + "1,2\n" * 2000, "capacity", num_steps=100_000)
    monkeypatch.setattr(sheets, "MAX_CELLS", 10)
    with pytest.raises(InputError, match="limit of 10 cells"):
        read("x,y\n1,2" + "," * 10)
