"""The baselines of `gathering`: the figures of an independent implementation, and their parts against brute force."""

from functools import partial
from itertools import combinations, product

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from tests.baselines.shared import check_experiment, measured
from tests.flying import configure, make, replay
from uavgym import baselines
from uavgym.baselines.gathering import ilb, mes, milp, packing
from uavgym.baselines.suite import get_suite
from uavgym.experiments.reproduction.experiment import ConfiguredScenario
from uavgym.experiments.reproduction.running import experiments
from uavgym.scenarios.gathering.link import paper_power
from uavgym.scenarios.gathering.model import saving

data, LAB = partial(measured, "gathering"), ConfiguredScenario("gathering", num_steps=1)


@pytest.mark.slow
@pytest.mark.parametrize("experiment", experiments("gathering"))
def test_experiment(experiment):
    check_experiment("gathering", experiment, quick=experiment in ("uav_count", "area", "scheduling"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "joules", "band"),
    [
        ("random-kmeans", 2.652, 0.02),
        ("mes-kmeans", 2.999, 0.01),
        ("random-ilb", 3.699, 0.02),
        ("mes-ilb", 4.131, 0.005),
        ("mes-ilb-scheduled", 3.86, 0.04),
        ("greedy-conflict", 2.05, 0.04),
    ],
)
def test_savings(name, joules, band):
    savings = data("gains")["savings"][name]
    assert len(savings) == 100 and savings.mean() == approx(joules, rel=band)


@pytest.mark.slow
def test_gains_and_iterations():
    means = {name: savings.mean() for name, savings in data("gains")["savings"].items()}
    assert 1.50 <= means["mes-ilb"] / means["random-kmeans"] <= 1.62
    assert 1.35 <= means["mes-ilb"] / means["mes-kmeans"] <= 1.41
    assert all(3 <= count <= 15 for count in data("gains")["iterations"].values())


@pytest.mark.slow
def test_more_devices():
    savings = data("device_count")["savings"]
    assert savings["random-kmeans"][1:4] == approx([2.62, 2.64, 2.65], rel=0.02)
    assert savings["mes-ilb"][1:4] == approx([3.82, 4.07, 4.13], rel=0.02)
    assert (np.diff(savings["mes-ilb"]) > 0).all() and (np.diff(savings["mes-ilb"][:4], 2) < 0).all()


@pytest.mark.slow
def test_clusters():
    *clustered, uniform = (savings[1] for savings in data("clusters")["savings"].values())
    assert max(clustered) < 2.7 and uniform == approx(3.87, rel=0.04)


@pytest.mark.slow
def test_freshness():
    fresh = data("freshness")
    assert (np.diff(fresh["objective"]) < 0).all() and (np.diff(fresh["mean_age"]) < 0).all()
    assert fresh["jain_index"] == approx([0.72, 0.65, 0.63, 0.69], abs=0.05)


@pytest.mark.slow
def test_beyond_the_paper():
    assert baselines.bound("gathering", LAB.sample(0)) == approx(4.1966, abs=1e-4)
    assert LAB.trials("fixed-rings", 20)["objective"].mean() == approx(4.179, rel=0.002)
    assert LAB.trials("best", 2)["objective"].mean() == approx(4.183, rel=0.002)
    assert LAB.trials("best", 2, preset="hard")["objective"].mean() == approx(4.19, rel=0.005)


@pytest.mark.parametrize(("layout", "least"), [("uniform", 4.0), ("clustered", 2.7)])
def test_best_packs_a_schedule_better_than_the_paper(layout, least):
    ours, paper = (LAB.trials(name, 3, layout=layout, scheduling="agent") for name in ("best", "mes-ilb-scheduled"))
    assert ours["feasible"].all() and (ours["objective"] > paper["objective"]).all()
    assert ours["objective"].mean() > least


@pytest.mark.parametrize("name", get_suite("gathering").baselines)
def test_every_baseline_solves_the_collision_free_problem_when_it_is_asked(name):
    settings = {"layout": "clustered", "scheduling": "auto", "num_devices": 60, "capacity": 60}
    config = configure("gathering", **settings)
    options = {"episodes": 2} if name == "constant" else None
    flight = LAB.fly(name, LAB.sample(0, **settings), options=options, **settings)

    assert flight["feasible"] and "phases" in flight["plan"]
    assert get_suite("gathering")[name].interface(config).problem() == config.problem()


def test_the_papers_method_takes_the_phases_of_its_own_schedule():
    instance = LAB.sample(0, layout="clustered")
    asked = LAB.fly("mes-ilb", instance, scheduling="auto")["objective"]

    assert asked == LAB.fly("mes-ilb-scheduled", instance)["objective"]
    assert asked < 0.8 * LAB.fly("mes-ilb", instance)["objective"]


@pytest.mark.parametrize("settings", [{}, {"scheduling": "auto"}, {"freshness": 0.5}])
def test_the_rival_is_an_agent_that_flies_the_papers_orbits(settings):
    env = make("gathering", preset="hard", num_steps=3, **settings)
    instance, config = LAB.sample(1, preset="hard"), env.config.model_dump()
    paper = baselines.solve("gathering", "mes-ilb", instance, **config)
    rival = baselines.solve("gathering", "mes-ilb-orbits", instance, **config)
    flown = replay(env, instance, paper)  # the environment takes the orbits, and nothing else

    np.testing.assert_array_equal(rival["orbits"], paper["orbits"])
    np.testing.assert_array_equal(rival["association"], flown.plan["association"])
    assert LAB.score(instance, rival, **config)["objective"] == approx(flown.result["objective"])


@pytest.mark.slow
def test_best_keeps_data_fresher_than_the_paper():
    ours, paper = (LAB.trials(name, 1, freshness=0.5, num_steps=4) for name in ("best", "mes-ilb-fresh"))
    assert ours["objective"] > paper["objective"] and ours["mean_age"] < paper["mean_age"]


@pytest.mark.parametrize("seed", range(20))
def test_knapsack_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    profits, weights = rng.uniform(-0.2, 1, 10).clip(0), rng.integers(1, 11, 10, dtype=np.int32)
    subsets, capacity = np.array(list(product([0, 1], repeat=10))), rng.integers(0, 60)
    chosen = mes.knapsack(profits, weights, capacity)
    assert chosen @ weights <= capacity and (profits[chosen] > 0).all()
    assert chosen @ profits == approx((subsets @ profits)[subsets @ weights <= capacity].max())


@pytest.mark.parametrize("seed", range(20))
def test_associations_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    profits, demands = rng.uniform(-0.4, 1, (3, 6)).clip(0), rng.integers(1, 8, 6, dtype=np.int32)

    def worth(associations):
        members = associations[..., None, :] == np.arange(3)[:, None]
        return np.where((members @ demands <= 8).all(axis=-1), (members * profits).sum(axis=(-2, -1)), -1)

    most = worth(np.array(list(product(range(-1, 3), repeat=6)))).max()
    assert worth(milp.associate(profits, demands, 8, gap=0)) == approx(most)
    assert most / 2 <= worth(mes.associate(profits, demands, 8)) <= most + 1e-12


def test_a_contested_device_goes_to_the_best_profit_and_the_loser_chooses_again():
    profits = np.array([[5.0, 4.0, 1.0], [6.0, 1.0, 3.0]])
    assert mes.associate(profits, np.ones(3, np.int32), 1).tolist() == [1, 0, -1]


@pytest.mark.parametrize("seed", range(10))
def test_packing_against_brute_force(seed):
    """Over every subset in its order and every whole start time; the cycle opens in the widest gap."""
    settings = {"num_devices": 5, "num_uavs": 1, "capacity": 9, "max_demand": 3, "area_size": 200}
    instance, orbit = LAB.sample(seed, **settings), np.array([100.0, 100, 100, 70])
    config, arrays = LAB.layouts(instance, **settings)
    points = (instance["devices"] - orbit[:2]) @ [1, 1j]
    angles = np.sort(np.angle(points))
    gaps = (np.roll(angles, -1) - angles) % (2 * np.pi)
    cut = angles[gaps.argmax()] + gaps.max() / 2

    def gain(m, start):
        uav = 70 * np.exp(1j * (cut + 2 * np.pi * (start + arrays.demands[m] / 2) / 9))
        return saving(config.record, arrays.demands[m], paper_power(config.record, abs(uav - points[m]), 100.0))

    table = [[gain(m, start) for start in range(9)] for m in range(5)]
    most = max(
        sum(table[m][start] for m, start in zip(subset, starts, strict=True))
        for size in range(1, 6)
        for subset in combinations(np.argsort((np.angle(points) - cut) % (2 * np.pi)), size)
        for starts in combinations(range(9), size)
        if (np.diff([*starts, 9]) >= arrays.demands[list(subset)]).all()
    )
    chosen, chosen_phases = packing.pack(config, arrays, np.ones(5), orbit, np.arange(5))
    association, phases = np.full(5, -1), np.zeros(5)
    association[chosen], phases[chosen] = 0, chosen_phases
    result = LAB.score(instance, {"orbits": [[orbit]], "association": [association], "phases": [phases]}, **settings)
    assert result["feasible"] and result["objective"] == approx(most)


def test_ilb_finds_the_ring_that_its_devices_lie_on():
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 40)
    instance = {"devices": [280, 330] + 120 * np.column_stack([np.cos(angles), np.sin(angles)]), "demands": [3] * 40}
    start, options = np.array([[310.0, 300, 150, 150], [1, 2, 150, 150]]), ilb.Options(tolerance=1e-6)
    orbits, iterations = ilb.balance(*LAB.layouts(instance, num_devices=40), start, np.zeros(40, int), options)
    assert orbits[0] == approx([280, 330, 100, 120], abs=0.2)
    assert iterations[1] == 0 and (orbits[1] == start[1]).all()


def test_ilb_ends_near_a_solvers_optimum():
    config, arrays = LAB.layouts(LAB.sample(0, num_devices=60, area_size=250), num_devices=60, area_size=250)

    def load(orbit):
        offsets = np.abs(np.linalg.norm(arrays.devices - orbit[:2], axis=1) - orbit[3])
        return arrays.demands @ [paper_power(config.record, offset, orbit[2]) for offset in offsets]

    start = np.array([[100.0, 150, 150, 150]])
    found = ilb.balance(config, arrays, start, np.zeros(60, int), ilb.Options())[0][0]
    box = [(0, 250), (0, 250), (100, 300), (50, 300)]
    assert load(found) <= 1.005 * optimize.minimize(load, start[0], bounds=box, method="Nelder-Mead").fun
