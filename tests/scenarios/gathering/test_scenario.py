"""`gathering` against hand-worked cases, plain Python and HiGHS."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linprog

import uavgym
from tests.flying import SEEDS, STYLES, configure, draw_actions, fly, make, replay, samples
from tests.scenarios.gathering.plain import RING, on_the_ring, plain_power
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.link import paper_power
from uavgym.scenarios.gathering.scheduling import schedule
from uavgym.scenarios.gathering.sorting import ascending


def arc(first, second):
    return np.abs((first - second + np.pi) % (2 * np.pi) - np.pi)


def test_power_and_reach():
    record = configure("gathering").record
    assert [paper_power(record, 0.0, h) for h in (100.0, 150.0)] == pytest.approx([8.857e-3, 19.93e-3], abs=5e-6)
    assert paper_power(record, 0.0, 237.0) < 0.05 < paper_power(record, 0.0, 238.0)
    assert paper_power(record, 118.0, 100.0) < 0.05 < paper_power(record, 119.0, 100.0)


def test_ages_and_fairness_by_hand():
    """Over three cycles one device is always served, one in the middle cycle, and one never."""
    plan = {"orbits": [[[300, 300, 100, 100]]] * 3, "association": [[0, -1, -1], [0, 0, -1], [0, -1, -1]]}
    settings = {"num_uavs": 1, "num_devices": 3, "num_steps": 3, "freshness": 0.5}
    result = uavgym.score("gathering", on_the_ring([0, 0, 0], [10, 5, 1]), plan, **settings)
    unit = 34 / 500 * (0.05 - plain_power(0, 100))
    assert result["objective"] == pytest.approx(35 / 3 * unit)
    assert result["weighted_savings"] == pytest.approx((30 * np.exp(0.5) + 5 * np.exp(1)) / 3 * unit)
    assert [result["served_share"], result["mean_age"]] == pytest.approx([4 / 9, (3 + 5 + 9) / 9])
    assert result["jain_index"] == pytest.approx(7**2 / (3 * (1 + 4 + 16)))  # the mean waits are 1, 2 and 4


@given(st.lists(st.floats(0, allow_nan=False).map(abs) | st.sampled_from([0.0, 1.0, 1 + 1e-15]), max_size=60))
def test_sort_is_stable(values):
    assert ascending(np.array(values, float)).tolist() == sorted(range(len(values)), key=values.__getitem__)


@pytest.mark.parametrize(
    "settings", [{}, {"freshness": 0.5, "path_loss_exponent": 2.05}, {"preset": "hard"}, {"max_power": 5.0}]
)
def test_auto_association_against_plain_python(settings):
    env = make("gathering", max_altitude=150, num_steps=4, **settings)
    actions = draw_actions(env)
    actions[0, 4:8] = actions[0, :4]  # two UAVs on one orbit tie for every device
    flight, ages = fly(env, actions), np.ones(500)
    devices, demands = flight.instance.values()
    for t, orbits in enumerate(flight.plan["orbits"]):
        offsets = np.abs(np.linalg.norm(devices[:, None] - orbits[:, :2], axis=-1) - orbits[:, 3])
        gains = env.config.max_power - plain_power(offsets, orbits[:, 2], env.config.path_loss_exponent)
        profits, chosen, room = np.exp(env.config.freshness * ages)[:, None] * gains, np.full(500, -1), [500] * 3
        for _, m, k in sorted((-profit, m, k) for (m, k), profit in np.ndenumerate(profits) if profit >= 0):
            if chosen[m] < 0 and demands[m] <= room[k]:
                chosen[m], room[k] = k, room[k] - demands[m]
        np.testing.assert_array_equal(flight.plan["association"][t], chosen)
        saved = (demands * gains[np.arange(500), chosen])[chosen >= 0].sum() * 34 / 500
        ages = np.where(chosen >= 0, 1, ages + 1)
        assert flight.rewards[t] == pytest.approx(saved / 4, rel=1e-9)
        assert flight.costs["cost_staleness"][t] == pytest.approx(ages.mean() - 1)
        assert flight.costs["cost"][t] == pytest.approx((ages.mean() - 1) * bool(env.config.freshness))


@given(SEEDS, st.integers(1, 40), st.sampled_from([0.0, 0.1, 1.0, 7.0]), st.sampled_from([1.0, 1.05, 2.0]))
def test_schedule_solves_the_linear_programme(seed, count, spread, room):
    """Eq. 28, for devices that bunch, also across the phase 0, at loads up to full."""
    rng = np.random.default_rng(seed)
    demands, ideal = rng.integers(1, 11, count, np.int32), rng.normal(rng.choice([0, 2]), spread, count) % (2 * np.pi)
    config = configure("gathering", capacity=int(room * demands.sum()))
    instance = Instance(on_the_ring([0] * count, demands, ideal)["devices"], demands, np.empty(0))
    orbits, widths = np.array([[300.0, 300, 100, 100]]), np.pi * demands / config.capacity
    phases = schedule(config.record, instance, orbits, np.zeros(count, np.int16), np.empty(count))
    for i, j in combinations(range(count), 2):
        assert arc(phases[i], phases[j]) > widths[i] + widths[j] - 1e-9

    order = ideal.argsort(kind="stable")
    follows = np.eye(count) - np.roll(np.eye(count), 1, axis=1)  # each phase minus the next
    gaps = (
        -follows @ ideal[order]
        - widths[order]
        - np.roll(widths[order], -1)
        + 2 * np.pi * (np.arange(count) == count - 1)
    )
    optimum = linprog(np.ones(2 * count), np.hstack([follows, -follows]), gaps + 1e-12)
    assert optimum.status == 0
    unwrapped = phases[order[0]] + np.append(0, (np.diff(phases[order]) % (2 * np.pi)).cumsum())
    costs = [np.abs(unwrapped + 2 * np.pi * turns - ideal[order]).sum() for turns in (-1, 0, 1)]
    assert min(costs) == pytest.approx(optimum.fun, abs=1e-6)


@given(SEEDS, st.integers(2, 8))
def test_overlap_is_the_worst_of_all_pairs(seed, count):
    rng = np.random.default_rng(seed)
    demands, phases = rng.integers(1, 30, count), rng.uniform(-20, 20, count)
    plan = {"orbits": [[[300, 300, 100, 100]]], "association": [[0] * count], "phases": [phases]}
    settings = {"num_uavs": 1, "num_devices": count, "num_steps": 1, "capacity": 100}
    pairs = [np.pi * (demands[i] + demands[j]) / 100 - arc(*phases[[i, j]]) for i, j in combinations(range(count), 2)]
    result = uavgym.score("gathering", on_the_ring([0] * count, demands), plan, **settings)
    assert result["violations"]["overlap"] == pytest.approx(max(0, *pairs), abs=1e-12)


@pytest.mark.parametrize(
    ("scheduling", "overlap"), [("ideal", 0), ("auto", 0.3 * np.pi - 0.1), ("agent", 0.3 * np.pi - 0.1)]
)
def test_a_plan_without_phases_collides_in_the_collision_free_problem(scheduling, overlap):
    instance = on_the_ring([0, 0], [10, 20], [1.0, 1.1])
    plan = {"orbits": [[[300, 300, 100, 100]]], "association": [[0, 0]]}
    settings = {"num_uavs": 1, "num_devices": 2, "num_steps": 1, "capacity": 100}
    result = uavgym.score("gathering", instance, plan, scheduling=scheduling, **settings)

    assert result["violations"]["overlap"] == pytest.approx(overlap)
    assert result["feasible"] == (scheduling == "ideal")


def test_scheduling_poses_two_problems():
    ideal, auto, agent = (configure("gathering", scheduling=value) for value in ("ideal", "auto", "agent"))

    assert "scheduling" not in ideal.interface_settings()
    assert ideal.problem() != auto.problem() == agent.problem()
    assert ideal.problem() == ideal.replace(association="agent", observation="full").problem()


@pytest.mark.parametrize(
    ("trained", "asked", "flown"),
    [
        ("ideal", "auto", "auto"),
        ("ideal", "agent", "auto"),
        ("auto", "ideal", "ideal"),
        ("agent", "auto", "agent"),
        ("agent", "ideal", "agent"),
    ],
)
def test_a_policy_flies_the_problem_asked_if_its_action_can(trained, asked, flown):
    own = configure("gathering", scheduling=trained)
    assert own.interface_for(configure("gathering", scheduling=asked))["scheduling"] == flown


def test_shield_drops_failed_then_costly_then_colliding_links():
    settings = {"num_uavs": 1, "num_devices": 5, "num_steps": 1, "capacity": 100}
    env = make("gathering", association="agent", scheduling="agent", **settings)
    instance = on_the_ring([150, 60, 20, 10, 0], [10, 80, 10, 10, 10], [1, 3.5, 0.1, 0, 5.5])
    flight = fly(env, [np.array([*RING, *[1] * 5, *[0] * 5])], instance=instance)
    assert flight.plan["association"].tolist() == [[-1, -1, -1, 0, 0]]
    costs = [flight.costs[f"cost_{name}"][0] for name in ("power", "capacity", "overlap")]
    assert costs == pytest.approx([plain_power(150, 100) - 0.05, 20, 0.9 * np.pi - 2])
    assert flight.rewards[0] == pytest.approx(3.4 * (0.1 - plain_power(10, 100) - plain_power(0, 100)))


@given(SEEDS, STYLES, st.sampled_from(["auto", "agent"]), st.sampled_from(["ideal", "auto", "agent"]), st.booleans())
def test_shielded_plans_are_feasible_and_replay_untouched(seed, style, association, scheduling, clustered):
    settings = {"num_devices": 150, "capacity": 60, "num_steps": 2, "max_altitude": 150}
    settings["layout"] = "clustered" if clustered else "uniform"
    env = make("gathering", association=association, scheduling=scheduling, **settings)
    flight = fly(env, draw_actions(env, style, seed), seed)
    assert flight.result["feasible"]
    carrier = make("gathering", association="agent", scheduling=scheduling.replace("auto", "agent"), **settings)
    again = replay(carrier, flight.instance, flight.plan)
    np.testing.assert_array_equal(again.plan["association"], flight.plan["association"])
    assert again.result["objective"] == pytest.approx(flight.result["objective"], rel=1e-5)
    assert not again.costs["cost"].any()


def test_observed_maps_and_groups():
    instance = {"devices": [[510, 110], [530, 110], [60, 600], [290, 10]], "demands": [1, 3, 4, 8]}
    env = make("gathering", num_devices=4, num_steps=2, capacity=8)
    seen = fly(env, np.ones((2, 12)), instance=instance).seen  # too high to serve anyone
    expected = np.zeros((12, 12))
    expected[2, 10], expected[11, 1], expected[0, 5] = 0.5, 0.5, 1
    np.testing.assert_allclose([seen.demand_map[0], 2 * seen.staleness_map[1]], [expected.ravel()] * 2)
    groups = [[-0.8, 1, 0, 0.25], [-1 / 30, -29 / 30, 0, 0.5], [0.75, -19 / 30, np.sqrt(75) / 300, 0.25]]
    np.testing.assert_allclose(seen.anchors[0], groups, atol=1e-6)
    full = fly(make("gathering", num_devices=4, num_steps=2, observation="full"), np.ones((2, 12)), instance=instance)
    np.testing.assert_allclose(full.seen.devices[1, 2], [-0.8, 1, 0.4, 0.5], atol=1e-6)


def test_random_instances():
    uniform = samples("gathering", 20)
    assert stats.kstest(uniform["devices"].ravel(), stats.uniform(0, 600).cdf).pvalue > 1e-3
    assert stats.chisquare(np.bincount(uniform["demands"].ravel())[1:], [1000] * 10).pvalue > 1e-3
    clusters = samples("gathering", 300, layout="clustered", num_clusters=1, num_steps=1)["devices"]
    assert clusters.var(axis=1, ddof=1).mean() == pytest.approx(300, rel=0.02)
    assert stats.kstest(clusters.mean(axis=1).ravel(), stats.uniform(50, 500).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("demand", "offset", "uav", "message"),
    [
        (0, 0, 0, "at least 1"),
        (1.5, 0, 0, "whole numbers"),
        (1, 201, 0, "outside the area"),
        (1, 0, 1, "below num_uavs"),
    ],
)
def test_senseless_input_is_refused(demand, offset, uav, message):
    plan = {"orbits": [[[300, 300, 100, 100]]], "association": [[uav]]}
    with pytest.raises(uavgym.InputError, match=message):
        uavgym.score("gathering", on_the_ring([offset], [demand]), plan, num_uavs=1, num_devices=1, num_steps=1)
