"""What the columns of a table mean: it is read rightly, or the doubt is named."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from uavgym.files.advice import Refusal
from uavgym.files.positions import coordinates

TOWNS = "7.4474,46.948\n8.5417,47.3769\n8.3093,47.0502\n7.5886,47.5596\n"
STREET = "13.4049,52.52\n13.4061,52.521\n13.4075,52.5192\n"


def refusal_of(read, *arguments, **keywords):
    with pytest.raises(Refusal) as caught:
        read(*arguments, **keywords)
    return caught.value


def log(header="time,user,x,y", stamp=lambda seconds: seconds):
    """Three walkers at six times, 5 s apart."""
    rows = [f"{stamp(5 * t)},n{n},{200 + 350 * n + 6 * t},{300 + 280 * n + 4 * t}" for t in range(6) for n in range(3)]
    return "\n".join([header, *rows])


WALKS = [[[200 + 350 * n + 6 * t, 300 + 280 * n + 4 * t] for n in range(3)] for t in range(6)]


@pytest.mark.parametrize(
    "rows",
    [
        TOWNS,
        STREET,
        STREET + "0,0\n",
        STREET + "500,20\n",
        STREET + "134.061,52.521\n",
        STREET + "0,0\n0,0\n0,0\n",
        "13.4049,52.52\n13.4061,52.521\n300,300\n",
        "7.45,46.95\n8.54,47.38\n8.31,47.05\n",
        "-118.1553,34.0468\n-118.2283,34.1119\n",
    ],
)
def test_degrees_under_x_and_y_are_refused_with_both_readings(read, rows):
    refusal = refusal_of(read, "X,Y\n" + rows)
    assert "look like degrees" in refusal.cause
    assert [mend.options["columns"] for mend in refusal.mends] == [
        {"longitude": "X", "latitude": "Y"},
        {"x": "X", "y": "Y"},
    ]


def test_a_few_random_points_in_a_field_are_seldom_taken_for_degrees():
    fields = np.random.default_rng(0).uniform(0, 100, (200, 5, 2))
    assert sum(map(coordinates._are_like_degrees, fields)) <= 4


def test_degrees_that_could_well_be_metres_get_a_note_and_a_room_gets_none(read, caplog):
    read("x,y\n2.5,3\n14,8.5\n27.5,21\n38,12.5\n")
    assert "degrees" not in caplog.text
    read("x,y\n2.35,48.86\n13.4,52.52\n16.37,48.21\n12.5,41.9\n")
    assert "are read as metres: if they are degrees, add --columns longitude=x,latitude=y" in caplog.text


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("x (deg),y (deg)", None),
        ("GPS_Longitude,GPS_Latitude", None),
        ("X,Y", {"lon": "x", "lat": "y"}),
        ("a,b", {"longitude": 1, "latitude": 2}),
    ],
)
def test_degrees_go_by_many_names(read, header, columns):
    np.testing.assert_equal(read(f"{header}\n{STREET}", columns=columns), read(f"lon,lat\n{STREET}"))


def test_without_a_header_only_an_unambiguous_order_is_taken(read, caplog):
    rows = "0,34.0468,-118.1553\n1,34.0471,-118.1561\n2,34.0459,-118.1572\n"
    np.testing.assert_equal(read("# sensor\n" + rows), read("n,lat,lon\n" + rows))
    assert "read column 2 and column 3 as latitude and longitude" in caplog.text

    offered = [mend.options["columns"] for mend in refusal_of(read, STREET).mends]
    assert offered == [{"latitude": 1, "longitude": 2}, {"longitude": 1, "latitude": 2}, {"x": 1, "y": 2}]


def test_unknown_headings_are_named_by_the_user(read):
    content = "rsrp,ue_e,ue_n,sinr\n-91,120.5,80.5,12\n-97,140,95.25,7\n-84,430,510,18\n"
    options = refusal_of(read, content).mends[0].options
    assert options == {"columns": {"x": "ue_e", "y": "ue_n"}}
    assert read(content, **options)[0][0]["devices"].tolist() == [[120.5, 80.5], [140, 95.25], [430, 510]]


@pytest.mark.parametrize("heading", ["posZ", "z_coord", "Antenna height (m)", "h", "mast_height", "AGL", "hgt_m"])
def test_a_height_goes_by_many_names(read, heading):
    (instance,), _ = read(f"x,y,{heading}\n60,20,25\n170,-35,30\n", "reliability")
    assert instance["base_stations"][:, 2].tolist() == [25, 30]


@pytest.mark.parametrize("heading", ["altitude", "Höhe", "elev"])
def test_what_may_be_a_height_is_named_in_a_note(read, caplog, heading):
    content = f"x,y,{heading}\n60,20,25\n170,-35,30\n"
    read(content, "reliability")
    assert f"--columns height={heading}" in caplog.text and "every station stands at 0 m" in caplog.text
    assert read(content, "reliability", columns={"z": heading})[0][0]["base_stations"][:, 2].tolist() == [25, 30]


def test_rows_without_a_position_are_left_out_only_on_request(read, caplog):
    content = "x,y,demand\n100,100,1\nNA,NA,2\n300,,3\n400,400,4\n"
    assert "rows without a position: 2 of 4" in refusal_of(read, content).cause
    assert read(content, crop=True)[0][0]["demands"].tolist() == [1, 4]
    assert "rows without a position are left out: 2 of 4, the first at line 3" in caplog.text


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("t,id,x,y", lambda s: 100 + s),
        ("datetime,node,x,y", lambda s: f"2024-05-06 10:00:{s:02d}"),
        ("Timestamp,vehicle_id,x,y", lambda s: 1_714_989_600_000 + 1000 * s),
        ("time (ms),ue,x,y", lambda s: 1000 * s),
        ("gps_time,taxi,x,y", lambda s: f"13/05/2024 1:00:{s:02d} PM"),
        ("time,user,x,y", lambda s: f"06-May-2024 10:00:{s:02d}"),
        ("time,user,x,y", lambda s: f'"May 6, 2024 10:00:{s:02d}"'),
        ("time,user,x,y", lambda s: 45418.5 + s / 86400),
        ("time,user,x,y", lambda s: 45418.5 + s),
        ("time,user,x,y", lambda s: f"23:59:{50 + s}" if s < 10 else f"00:00:{s - 10:02d}"),
    ],
)
def test_a_log_is_read_as_tracks(read, header, stamp):
    (instance,), found = read(log(header, stamp), "capacity")
    assert found == {"num_users": 3, "num_steps": 6}
    np.testing.assert_allclose(instance["users"], WALKS)


@pytest.mark.parametrize("header", ["when,who,x,y", "time,who,x,y", "when,user,x,y"])
def test_a_log_under_unknown_headings_is_refused_with_its_columns(read, header):
    refusal = refusal_of(read, log(header), "capacity")
    assert "seems to be a log" in refusal.cause
    np.testing.assert_allclose(read(log(header), "capacity", **refusal.mends[0].options)[0][0]["users"], WALKS)
    assert read(log(header), "capacity", **refusal.mends[1].options)[1] == {"num_users": 18}


def test_one_track_without_a_header_is_known_by_its_unix_times(read):
    content = "".join(f"{37.75 + 3e-4 * k:.5f} {-122.39 + 2e-4 * k:.5f} 0 {1213084687 - 60 * k}\n" for k in range(20))
    options = refusal_of(read, content, "capacity").mends[0].options
    assert options == {"columns": {"latitude": 1, "longitude": 2, "user": None, "time": 4}}


def test_snapshots_of_users_who_jump_or_have_no_names_are_no_crowd(read, caplog):
    points = np.random.default_rng(0).uniform(0, 600, (12, 2)).round(1)
    named = "time,mac,x,y\n" + "".join(f"{5 * (k // 3)},m{k % 3},{x},{y}\n" for k, (x, y) in enumerate(points))
    assert refusal_of(read, named, "capacity").mends[0].options == {"columns": {"user": "mac", "time": "time"}}

    nameless = "time,x,y\n" + "".join(f"{k // 3},{x},{y}\n" for k, (x, y) in enumerate(points))
    assert "no column gives the user" in refusal_of(read, nameless, "capacity").cause
    read(nameless)
    assert "'time' gives times, but no column gives the user, so each row is read as a point at rest" in caplog.text


def test_points_at_rest_take_a_moment_of_a_log_and_a_log_of_resting_sensors_once(read):
    assert "a log of 3 moving users" in refusal_of(read, log(), "tdoa").cause
    assert read(log(), "tdoa", start_time=7.5)[0][0]["sensors"].tolist() == [[209, 306], [559, 586], [909, 866]]
    resting = "time,sensor,x,y\n0,a,100,200\n0,b,300,400\n60,a,100,200\n60,b,300,400\n"
    assert read(resting, "tdoa")[0][0]["sensors"].tolist() == [[100, 200], [300, 400]]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(seed=st.integers(0, 1 << 32))
def test_tracks_with_gaps_comings_and_goings_are_resampled_to_the_steps(read, seed):
    rng = np.random.default_rng(seed)
    times = [np.array([0.0, 100.0]), *(np.sort(rng.choice(140, 4, replace=False)) / 2 for _ in range(3))]
    places = [rng.uniform(200, 1700, (len(own), 2)) for own in times]
    rows = [f"{t},u{n},{x},{y}" for n in range(4) for t, (x, y) in zip(times[n], places[n], strict=True)]
    rows[1:] = rng.permutation(rows[1:])

    (instance,), _ = read("time,user,x,y\n" + "\n".join(rows), "capacity", start_time=0)
    steps = 5.0 * np.arange(20)
    for k, name in enumerate(dict.fromkeys(row.split(",")[1] for row in rows)):
        n = int(name[1])
        expected = [np.interp(steps, times[n], values) for values in places[n].T]
        np.testing.assert_allclose(instance["users"][:, k].T, expected)


def test_a_later_start_has_the_log_for_its_history_and_only_those_who_are_there(read, caplog):
    content = "time,user,x,y\n0,a,0,50\n1000,gone,9,9\n" + "".join(f"{t},a,{t},50\n" for t in range(100, 1001, 100))
    (instance,), found = read(content, "capacity", start_time=200)
    assert found == {"num_users": 1}
    assert instance["history"][:, 0, 0].tolist() == list(range(160, 200, 5))
    assert "from 200 to 295 is taken, with 1 of its 2 users" in caplog.text
