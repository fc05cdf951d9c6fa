"""The baselines of `capacity`: the figures of an independent implementation, and GSDA as a true consensus."""

from functools import partial

import numpy as np
import pytest
from pytest import approx

import uavgym
from tests.baselines.shared import check_experiment, differences, finding, measured
from tests.flying import configure, make
from uavgym import baselines
from uavgym.baselines.capacity import gradient, gsda, projection, signalling_overhead
from uavgym.experiments import evaluate
from uavgym.experiments.reproduction.capacity.moving import corrupt
from uavgym.experiments.reproduction.experiment import ConfiguredScenario
from uavgym.experiments.reproduction.running import experiments
from uavgym.scenarios.capacity import zones
from uavgym.scenarios.capacity.link import paper_weakest_power
from uavgym.scenarios.capacity.model import start_positions

data, STATIC = partial(measured, "capacity"), ConfiguredScenario("capacity", num_steps=1)
ENVIRONMENTS = "suburban", "urban", "dense-urban", "high-rise"
TABLE_III = [
    [0.5, 0.25, 0, 0.25, 0, 0, 0, 0, 0],
    [0.25, 0.5, 0.125, 0, 0.125, 0, 0, 0, 0],
    [0, 0.125, 0.6875, 0, 0, 0.1875, 0, 0, 0],
    [0.25, 0, 0, 0.5, 0.125, 0, 0.125, 0, 0],
    [0, 0.125, 0, 0.125, 0.5, 0.125, 0, 0.125, 0],
    [0, 0, 0.1875, 0, 0.125, 0.5, 0, 0, 0.1875],
    [0, 0, 0, 0.125, 0, 0, 0.6875, 0.1875, 0],
    [0, 0, 0, 0, 0.125, 0, 0.1875, 0.5, 0.1875],
    [0, 0, 0, 0, 0, 0.1875, 0, 0.1875, 0.625],
]


def world(seed=0, **settings):
    config, instance = STATIC.layouts(STATIC.sample(seed, **settings), **settings)
    grid = zones.make_grid(config)
    return config, grid, instance.users[0], start_positions(config, grid)


@pytest.mark.slow
@pytest.mark.parametrize("experiment", experiments("capacity"))
def test_experiment(experiment):
    check_experiment("capacity", experiment, quick=experiment in ("consensus", "noisy_tracks"))


@pytest.mark.slow
def test_gsda_and_the_ga():
    found = data("genetic")
    ascent, best = found["gsda"].mean(axis=0), found["best"].mean()
    assert len(found["best"]) == 30 and 320 <= ascent[0] <= 355
    assert 0.84 <= ascent[-1] / best <= 0.93 and ascent[2] >= 0.93 * ascent[-1]
    assert found["ga"][:, -1].mean() >= 0.97 * best
    assert 440 <= found["forgetful_ga"][:, -1].mean() < found["forgetful_ga"].max(axis=1).mean() <= 520
    assert (found["best"] >= np.maximum(found["gsda"][:, -1], found["ga"][:, -1])).all()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "key"), [("gsda", "gsda"), ("distributed-ga", "ga")])
def test_the_curves_end_at_the_baselines_own_plan(name, key):
    result = STATIC.fly(name, STATIC.sample(3), seed=3)
    assert result["feasible"] and result["objective"] == approx(data("genetic")[key][3, -1])


@pytest.mark.slow
def test_skipped_updates():
    plain, skipping = (curves[:, -1].mean() for curves in data("skipped_updates")["capacity"].values())
    assert skipping == approx(plain, rel=0.02) and skipping != plain


@pytest.mark.slow
def test_location_errors():
    exact, *noisy = (curve[-1] for curve in data("location_error")["capacity"].values())
    assert noisy == approx([exact] * 2, rel=0.05)
    assert [curve[-1] > 0 for curve in data("location_error")["outage"].values()] == [False, True, True]
    assert data("location_error")["ratios_db"] == approx([49, 44], abs=1)


@pytest.mark.slow
def test_prediction():
    found = data("prediction")
    assert found["capacity"]["gsda-predict"].mean() == approx(found["capacity"]["gsda"].mean(), rel=0.03)
    assert found["shortfall_db"]["gsda-predict"].mean() < found["shortfall_db"]["gsda"].mean() / 2
    assert list(found["errors"].values()) == approx([10, 31], rel=0.15)


@pytest.mark.parametrize("ldr_db", [30, 0, -20])
def test_corrupted_tracks_have_the_ratio_of_eq_38(ldr_db):
    positions = np.random.default_rng(0).uniform(0, 1800, (8, 5, 2))
    noise = corrupt(positions, ldr_db, np.random.default_rng(1)) - positions
    ratios = 20 * np.log10(np.hypot(*positions.T) / np.hypot(*noise.T))
    assert ratios.mean(axis=1) == approx([ldr_db] * 5, abs=1e-9)


@pytest.mark.slow
def test_the_users_of_the_noisy_tracks_move_and_noise_misleads_both_methods():
    predicting, plain = finding("capacity", "noisy_tracks", True).data["capacity"].values()
    assert predicting[0] != plain[0]
    assert predicting[0] > predicting[1:].max() and plain[0] > plain[1:].max()


@pytest.mark.slow
def test_hexagons():
    curve, best = data("grids")["capacity"]["hexagonal"], STATIC.trials("best", 5, zone_shape="hexagonal")
    assert curve[:, 0].mean() < curve[:, -1].mean() < best["objective"].mean() and best["feasible"].all()


@pytest.mark.slow
def test_beyond_the_paper():
    found, centroid = data("genetic"), STATIC.trials("centroid", 30)
    assert centroid["feasible"].all() and centroid["objective"].mean() > found["gsda"][:, -1].mean()
    bounds = [baselines.bound("capacity", STATIC.sample(seed), num_steps=1) for seed in range(10)]
    assert np.mean(bounds / found["best"][:10]) == approx(1.27, abs=0.05)


def test_signalling_overhead():
    assert signalling_overhead(3, 90) == {"centralised": 96, "distributed": 24}
    for side in (1, 2, 5):
        links = (zones.make_grid(configure("capacity", zones_per_side=side)).neighbors >= 0).sum()
        assert signalling_overhead(side, 10)["distributed"] == links
    with pytest.raises(uavgym.InputError, match="zones_per_side"):
        signalling_overhead(0, 90)


@pytest.mark.parametrize("environment", ENVIRONMENTS)
@pytest.mark.parametrize("layout", [{}, {"zone_shape": "hexagonal", "interference": "all"}])
def test_gradients_against_differences_of_the_score(environment, layout):
    settings = {"environment": environment, "num_users": 30, **layout}
    (config, grid, users, uavs), instance = world(**settings), STATIC.sample(0, **settings)
    uavs += np.random.default_rng(0).uniform([-200, -200, -60], [200, 200, 0], uavs.shape)

    def scored(x):
        return STATIC.score(instance, {"positions": x[None]}, **settings)["objective"]

    value, slopes = gradient.capacity(config.record, grid, *zones.group_by_zone(config.record, users), uavs)
    assert value == approx(scored(uavs))
    assert slopes == approx(differences(scored, uavs, 1e-2), rel=1e-4, abs=1e-6)
    margins = partial(gradient.margins, config.record, users, np.arange(30) % 9)
    expected = differences(lambda x: margins(x, 2.5)[0], uavs, 1e-2).reshape(30, -1)
    assert margins(uavs, 2.5)[1] == approx(expected, rel=1e-4, abs=1e-7)


def mixing_matrix(config):
    grid, matrix = zones.make_grid(config), np.zeros((config.num_uavs, config.num_uavs))
    weights, linked = gsda.mixing_weights(config, grid), grid.neighbors >= 0
    assert not weights[~linked].any() and weights[linked].all()
    matrix[linked.nonzero()[0], grid.neighbors[linked]] = weights[linked]
    return matrix + np.diag(1 - matrix.sum(axis=1))


def test_table_iii():
    assert mixing_matrix(configure("capacity")).tolist() == TABLE_III


@pytest.mark.parametrize("shape", ["square", "hexagonal"])
@pytest.mark.parametrize("side", [1, 2, 3, 5])
def test_mixing_is_doubly_stochastic_and_leads_to_the_mean(shape, side):
    matrix = mixing_matrix(configure("capacity", zone_shape=shape, zones_per_side=side))
    assert (matrix >= 0).all() and matrix.sum(axis=0) == approx(1)
    assert np.linalg.matrix_power(matrix, 1000) == approx(1 / side**2)


@pytest.mark.parametrize("axis", range(3))
def test_news_travels_one_neighbour_in_a_sub_iteration(axis):
    """Only zone 0's users change. Small steps keep the copies off the limits, which would hide the change."""
    config, grid, users, uavs = world(zones_per_side=4, num_users=200, min_rx_power_dbm=-200)
    moved, uavs[:, 2] = np.where((users < 600).all(axis=1, keepdims=True), users / 2, users), 70
    options = gsda.Options(sub_iterations=(7, 7, 7), step_sizes=(5, 5, 1))
    before, after = (
        gsda.update_row(config, grid, crowd, uavs.copy(), axis, np.random.default_rng(0), options, traced=True).copies
        for crowd in (users, moved)
    )
    hops = np.add(*np.divmod(np.arange(16), 4))
    assert ((before != after).any(axis=2) == (hops < np.arange(8)[:, None])).all()


def test_a_sub_iteration_is_a_mix_a_step_and_a_clip():
    config, grid, users, uavs = world(min_rx_power_dbm=-200)
    options, (grouped, first) = gsda.Options(sub_iterations=(1, 1, 3)), zones.group_by_zone(config.record, users)
    flown = uavs.copy()
    copies = gsda.update_row(config, grid, users, flown, 2, np.random.default_rng(0), options, traced=True).copies
    for j, mixed in enumerate(TABLE_III @ copies[2]):
        slopes, own = np.zeros((9, 3)), grouped[first[j] : first[j + 1]]
        gradient.zone_capacity(config.record, grid, own, j, np.column_stack([uavs[:, :2], mixed]), slopes)
        assert copies[3, j] == approx(np.clip(mixed + 300 / 3 * slopes[:, 2], 30, 100))
    assert (flown[:, 2] == copies[3].diagonal()).all()


def test_uavs_that_skip_every_update_stay_put():
    still = STATIC.fly("gsda", STATIC.sample(0), options={"skip_rate": 1, "first_iterations": 1})
    assert (still["plan"]["positions"] == world()[3]).all()


@pytest.mark.parametrize("environment", ENVIRONMENTS)
@pytest.mark.parametrize("shape", ["square", "hexagonal"])
def test_projection_intervals_against_a_scan(environment, shape):
    config, rng, kinds = (
        configure("capacity", environment=environment, zone_shape=shape),
        np.random.default_rng(0),
        set(),
    )
    record = config.record
    for trial in range(18):
        users, axis = rng.uniform(-1, 1, (4, 2)) * rng.choice([250, 600]), trial % 3
        uav = np.array([*zones.pull_inside(record, *rng.uniform(-250, 250, 2)), rng.uniform(50, 100)])
        low, high = projection.zone_interval(record, np.zeros(2), uav, axis)
        scan = np.tile(uav, (201, 1))
        scan[:, axis] = np.linspace(low, high, 201)
        if axis < 2:
            assert [zones.extent(record, x, y) for x, y, _ in scan[[0, -1]]] == approx([300, 300])
        worst = np.array([paper_weakest_power(record, users, tuple(p)) for p in scan])
        served = scan[worst >= config.min_power, axis]
        expected = [served.min(), served.max()] if len(served) else [scan[worst.argmax(), axis]] * 2
        assert projection.served_interval(record, users, uav, axis, low, high) == approx(
            expected, abs=(high - low) / 200
        )
        kinds.add(bool(len(served)))
    assert kinds == {True, False}


@pytest.mark.parametrize("name", [name for name in baselines.names("capacity") if name != "constant"])
def test_no_action_depends_on_the_future(name):
    """The users of step 2 first show in the action of step 3. Position errors are never seen."""
    settings = {"num_steps": 4, "num_users": 20, "zones_per_side": 2, "position_noise": 3}
    instance, other = (uavgym.sample("capacity", seed, **settings) for seed in (0, 1))
    changed = instance | {"users": np.concatenate([instance["users"][:2], other["users"][2:]])}

    def actions(given):
        env = make("capacity", **settings)
        policy, (observation, _), taken = baselines.make(name, env), env.reset(options={"instance": given}), []
        for _ in range(4):
            taken.append(policy.predict(observation)[0])
            observation = env.step(taken[-1])[0]
        return np.array(taken)

    same = (actions(instance) == actions(changed | {"position_error": other["position_error"]})).all(axis=1)
    assert same.tolist() == [True, True, True, name in ("random", "center")]


def test_a_table_shows_the_outage_and_the_lead_over_gsda_with_prediction():
    results = evaluate("capacity", ["center", "gsda-predict"], episodes=2, bound=False, num_steps=3, zones_per_side=2)
    center, rival = results.summary["center"], results.summary["gsda-predict"]
    outages = [row["outage"] for row in results.episodes if row["policy"] == "gsda-predict"]
    assert center["mean_outage"] == 0 < rival["mean_outage"] == approx(np.mean(outages))
    assert center["rival_difference"] == approx(center["headline"] - rival["headline"])


SMALL_CITY = {"preset": "city", "zones_per_side": 2, "num_users": 40, "num_steps": 20}


@pytest.mark.parametrize("shape", ["square", "hexagonal"])
def test_in_a_city_measuring_pays_and_the_map_pays_more(shape):
    city = ConfiguredScenario("capacity", **SMALL_CITY, zone_shape=shape)
    flights = [city.fly(name, city.sample(0)) for name in ("center", "adaptive", "best")]
    center, adaptive, best = (flight["objective"] for flight in flights)

    assert 1.15 * center < adaptive < best
    assert all(flight["violations"]["buildings"] == 0 for flight in flights)


@pytest.mark.parametrize("name", ["centroid", "gsda", "distributed-ga"])
def test_the_blind_methods_plan_in_a_city_as_in_the_open(name):
    """No roof of this city reaches the floor of 70 m."""
    settings = SMALL_CITY | {"city": "suburban", "min_altitude": 70, "num_steps": 1}
    instance = uavgym.sample("capacity", 0, **settings)
    in_city = baselines.solve("capacity", name, instance, **settings)

    del instance["channel_draws"]
    in_the_open = baselines.solve("capacity", name, instance, **settings | {"city": None})
    np.testing.assert_array_equal(in_city["positions"], in_the_open["positions"])
