"""From a file's points to the scenario's area: the origin, the fit, the crop, windows and subsets."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pyproj import Geod, Transformer
from scipy.spatial.distance import pdist

import uavgym
from uavgym import InputError
from uavgym.files.advice import Refusal
from uavgym.files.positions import Area, Scene

UTM = np.array([500_000, 5_300_000])
LOCAL = np.array([[10.5, 20.25], [180, 95.5], [410.5, 310], [260.75, 400]])
TOWN = np.random.default_rng(0).uniform(0, (3000, 1500), (600, 2)).round(2)


def csv(points, header="x,y"):
    """Each row's demand is its number, by which a device can be traced."""
    return f"{header},demand\n" + "".join(f"{x},{y},{k + 1}\n" for k, (x, y) in enumerate(points))


def rows_of(instance):
    return instance["demands"].astype(int) - 1


def test_an_origin_shifts_the_points_and_a_note_gives_that_of_auto(read, caplog):
    np.testing.assert_array_equal(read(csv(UTM + LOCAL), origin=tuple(UTM))[0][0]["devices"], LOCAL)
    centred = read(csv(UTM + LOCAL), origin="auto")[0][0]["devices"]
    np.testing.assert_allclose(centred, np.add(LOCAL, (89.5, 89.875)))
    assert "--origin=499910.50,5299910.12" in caplog.text


def test_an_origin_in_degrees_keeps_distance_and_bearing(read):
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(144.96, -37.81, 30, 400)
    (instance,), _ = read(csv([(latitude, longitude)], "lat,lon"), origin=(-37.81, 144.96))
    np.testing.assert_allclose(instance["devices"], [[200, 346.41]], atol=0.01)


def test_a_named_reference_system_gives_true_metres(read):
    places = np.array([[24.94, 60.17], [24.945, 60.172], [24.948, 60.169]])
    stretched = np.transpose(Transformer.from_crs(4326, 3857, always_xy=True).transform(*places.T))
    expected = read(csv(places, "lon,lat"))[0][0]["devices"]
    np.testing.assert_allclose(read(csv(stretched), crs="EPSG:3857")[0][0]["devices"], expected, atol=1e-3)


@pytest.mark.parametrize(
    ("scenario", "key", "keywords"),
    [
        ("gathering", "devices", {}),
        ("tdoa", "sensors", {}),
        ("reliability", "base_stations", {}),
        ("localization", "no_fly_zones", {"columns": {"radius": "demand"}}),
        ("capacity", "users", {}),
        ("capacity", "users", {"zone_shape": "hexagonal"}),
    ],
)
def test_a_fit_holds_every_point_at_its_true_distance(read, caplog, scenario, key, keywords):
    (instance,), found = read(csv(UTM + 10 * LOCAL), scenario, fit=True, **keywords)
    points = instance[key][0] if key == "users" else instance[key][:, :2]
    np.testing.assert_allclose(pdist(points), pdist(10 * LOCAL))
    assert "the area is fitted to the points" in caplog.text
    uavgym.sample(scenario, 0, **found)


def test_a_fit_lengthens_the_flight_unless_the_user_has_set_it(read):
    assert read(csv(4 * LOCAL), "tdoa", fit=True)[1] == {
        "area_size": 1700,
        "num_steps": 170,
        "max_energy": 42_500,
        "num_sensors": 4,
    }
    assert read(csv(4 * LOCAL), "tdoa", fit=True, num_steps=99)[1] == {
        "area_size": 1700,
        "num_steps": 99,
        "num_sensors": 4,
    }


@pytest.mark.parametrize(
    ("scenario", "keywords"),
    [
        ("gathering", {"area_size": 100_000}),
        ("tdoa", {"area_size": 100_000, "step_duration": 40, "max_energy": 1e6}),
        ("capacity", {"zone_size": 30_000}),
        ("reliability", {"fit": True}),
    ],
)
def test_an_area_in_which_little_is_in_reach_gets_a_warning(read, caplog, scenario, keywords):
    read(csv(LOCAL), scenario)
    assert "reach" not in caplog.text
    read(csv(200 * LOCAL), scenario, **keywords)
    assert "reach" in caplog.text


def test_a_crop_keeps_just_the_points_inside_and_counts_the_others(read, caplog):
    inside = ((TOWN >= (1000, 500)) & (TOWN <= (1600, 1100))).all(axis=1)
    (instance,), _ = read(csv(TOWN), origin=(1000, 500), crop=True)
    assert rows_of(instance).tolist() == np.flatnonzero(inside).tolist()
    assert f"{np.count_nonzero(~inside)} of 600 points are outside" in caplog.text


@given(seed=st.integers(0, 1 << 32))
def test_the_fullest_place_is_that_of_brute_force(seed):
    points = np.random.default_rng(seed).uniform(0, 10, (25, 2))
    corners = np.array([(x, y) for x in points[:, 0] for y in points[:, 1]])[:, None]
    most = ((corners <= points) & (points <= np.add(corners, (3, 2)))).all(axis=2).sum(axis=1).max()

    chosen = Area((0, 0), (3, 2), "").fullest(Scene(np.arange(25), points[None]))
    assert len(chosen) == most
    assert (np.ptp(points[chosen], axis=0) <= (3, 2)).all()


@pytest.mark.parametrize("options", [{"window": True}, {"subset": True, "fit": True}], ids=["window", "subset"])
def test_each_seed_draws_its_own_points_and_training_never_sees_those_of_evaluation(read, options):
    def draw(seeds, **more):
        return read(csv(TOWN), seeds=seeds, num_devices=20, **options, **more)[0]

    training, evaluation = draw(range(30), split="training"), draw(range(30))
    for instance in training + evaluation:
        np.testing.assert_allclose(pdist(instance["devices"]), pdist(TOWN[rows_of(instance)]))
    assert len({tuple(rows_of(instance)) for instance in training + evaluation}) == 60
    assert not set(np.concatenate([*map(rows_of, training)])) & set(np.concatenate([*map(rows_of, evaluation)]))
    np.testing.assert_equal(draw([7])[0], evaluation[7])


def test_windows_of_a_log_part_its_time(read):
    """The second user walks away from the first at 1 m/s, so their distance tells the time."""
    rows = "".join(f"{t},a,0,0\n{t},b,{t},0\n" for t in range(0, 1001, 20))

    def times(split):
        options = {"window": True, "split": split, "num_users": 2}
        found, _ = read("time,user,x,y\n" + rows, "capacity", seeds=range(20), **options)
        return np.array([np.diff(np.concatenate([one["history"], one["users"]])[..., 0]) for one in found])

    assert times("training").max() < 500 <= times("evaluation").min().round(6)


def test_windows_of_a_continent_keep_their_lengths(read):
    steps = np.array([[0, 0], [0.001, 0], [0, 0.001]])
    places = np.concatenate([steps + town for town in ((-3.7, 40.4), (37.6, 55.8), (-74, 40.7))])
    found, _ = read(csv(places, "lon,lat"), seeds=range(6), window=True, split="all", num_devices=3)
    for instance in found:
        own = places[rows_of(instance)]
        lengths = [Geod(ellps="WGS84").inv(*own[i], *own[j])[2] for i, j in ((0, 1), (0, 2), (1, 2))]
        np.testing.assert_allclose(pdist(instance["devices"]), lengths, rtol=1e-4)


@pytest.mark.parametrize(
    ("points", "options", "changes"),
    [
        (UTM + LOCAL, {"origin": "auto"}, {}),
        (3 * LOCAL, {"fit": True}, {}),
        (TOWN, {"window": True}, {"num_devices": pytest.approx(600 * 600**2 / (3000 * 1500), rel=0.2)}),
        ([*TOWN[:50] / 10, (90_000, 0)], {"crop": True}, {}),
        (12 * TOWN, {"origin": "auto", "crop": True}, {"area_size": 1200}),
    ],
    ids=["elsewhere", "a few", "a town", "a stray", "a sparse region"],
)
def test_the_first_way_out_suits_the_file(read, points, options, changes):
    with pytest.raises(Refusal) as caught:
        read(csv(points))
    assert caught.value.mends[0][1:] == (options, changes)


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    scenario=st.sampled_from(["gathering", "capacity", "tdoa"]),
    width=st.sampled_from([500, 2000, 100_000]),
    count=st.sampled_from([5, 300]),
    options=st.sampled_from([{}, {"origin": (0, 0)}, {"window": True, "fit": True}, {"subset": True}]),
)
def test_every_way_out_of_a_refusal_works(read, scenario, width, count, options):
    content = csv(UTM + np.random.default_rng(count).uniform(0, width, (count, 2)))
    with pytest.raises(Refusal) as caught:
        read(content, scenario, **options)

    assert caught.value.mends
    for mend in caught.value.mends:
        assert len(read(content, scenario, seeds=range(10), **{**options, **mend.options}, **mend.settings)[0]) == 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origin": (1, 2, 3)}, "origin"),
        ({"origin": (float("nan"), 0)}, "origin"),
        ({"crs": "+init=/some/file"}, "EPSG code"),
        ({"crs": "EPSG:999999"}, "cannot read its coordinate reference system"),
        ({"columns": {"x": "east"}}, "names 0 columns"),
        ({"columns": {"x": 1, "y": 1}}, "both x and y"),
        ({"columns": {"demnad": 3}}, "did you mean 'demand'"),
        ({"split": "test"}, "split"),
        ({"start_time": 5}, "start_time is for a log"),
    ],
)
def test_a_bad_option_is_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read(csv(LOCAL), **options)


def test_a_scenario_of_ones_own_takes_every_row(read, add_toy):
    def from_table(config, table, draw):
        seen.append(table.points(0.0, 500.0, "size"))
        return list(draw()), {}

    seen = []
    add_toy(from_table=from_table)
    read(csv(UTM + LOCAL), "toy", origin=tuple(UTM))
    np.testing.assert_array_equal(seen, [LOCAL])
    with pytest.raises(InputError, match="raise size"):
        read(csv(2 * LOCAL), "toy")
