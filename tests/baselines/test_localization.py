"""The baselines of `localization`: the figures of an independent implementation, and their parts one by one."""

import numpy as np
import pytest
from pytest import approx

from tests.baselines.shared import check_experiment, differences, finding
from uavgym import baselines
from uavgym.baselines.localization import best, prtsa
from uavgym.baselines.localization.slot import UNPLACED, Slot, draw
from uavgym.experiments.reproduction.experiment import ConfiguredScenario
from uavgym.experiments.reproduction.running import experiments
from uavgym.scenarios.localization import paper_instance

STATIC = ConfiguredScenario("localization", num_steps=1)
PAPER = paper_instance()
QUICK = "uav_count", "power_limits", "over_time"  # the same points, with fewer seeds


def data(experiment):
    return finding("localization", experiment, experiment in QUICK).data


@pytest.mark.slow
@pytest.mark.parametrize("experiment", experiments("localization"))
def test_experiment(experiment):
    check_experiment("localization", experiment, quick=experiment in QUICK)


@pytest.mark.slow
def test_table_i():
    table = data("table_i")
    assert table["satellite_speb"] == approx(172.18, abs=0.01)
    assert list(table["objective"].values()) == approx([171.08, 171.21, 171.25, 170.52, 169.23, 169.64], abs=0.01)
    assert list(table["mean_speb"].values())[:4] == approx([1.102, 0.970, 0.938, 1.660], abs=0.01)
    assert 168.0 <= table["random_means"]["RDUA"] <= 169.4
    assert 164.2 <= table["random_means"]["RDRA"] <= 167.0
    assert table["powers"] == approx([11.1, 18.9, 20.0], abs=0.2)
    assert table["tdua_by_height"] == approx([1.66, 1.28, 1.12, 1.04], abs=0.01)


@pytest.mark.slow
def test_the_power_step_never_loses():
    spebs = data("power_step")["mean_speb"]
    assert len(spebs["prtsa"]) == 40 and 0.85 <= spebs["prtsa"].mean() <= 1.05
    assert (spebs["prtsa"] <= np.minimum(spebs["pga"], spebs["gaua"]) + 1e-9).all()


@pytest.mark.slow
def test_prtsa_spends_all_that_is_allowed():
    assert data("power_limits")["unused"]["PRTSA"] / 1e3 == approx(0, abs=1e-6)


@pytest.mark.slow
def test_uav_counts():
    spebs, counts = data("uav_count")["mean_speb"], [0, 1, 2, 3, 4, 9]
    assert spebs["PRTSA"][counts] == approx([39.6, 2.37, 0.91, 0.62, 0.55, 0.40], rel=0.25)
    assert spebs["TDUA"][counts] == approx([81.7, 11.1, 1.66, 1.07, 1.00, 0.64], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["uniform", "Gaussian"])
def test_position_errors(kind):
    curves = data("position_noise")["objective"][kind]
    assert (np.diff(list(curves.values())) < 0).all()
    assert np.ptp(curves["PRTSA"]) < min(0.15, np.ptp(curves["TDUA"]))


@pytest.mark.slow
def test_fifteen_slots():
    spebs = data("over_time")["mean_speb"]
    assert ((spebs["PRTSA, 3 UAVs"] >= 0.84) & (spebs["PRTSA, 3 UAVs"] <= 1.10)).all()
    assert [spebs["TDUA, 3 UAVs"][0], spebs["TDUA, 5 UAVs"][0]] == approx([1.669, 1.010], abs=0.01)


@pytest.mark.slow
def test_random_instances():
    ours, least = (ConfiguredScenario("localization").trials(name, 12)["mean_speb"] for name in ("prtsa", "best"))
    assert (least <= ours).all() and ours.mean() / least.mean() <= 1.25


@pytest.mark.parametrize(("uavs", "speb"), [(1, 39.6), (2, 1.93), (3, 0.838), (4, 0.575), (5, 0.480), (10, 0.339)])
def test_best_finds_the_known_optima(uavs, speb):
    assert STATIC.fly("best", PAPER, num_uavs=uavs)["mean_speb"] == approx(speb, rel=0.01)


def test_the_bound():
    assert 172.183 - baselines.bound("localization", PAPER, num_steps=1) == approx(0.194, abs=0.005)


@pytest.mark.parametrize("elevation", ["angle", "tangent"])
@pytest.mark.parametrize("seed", range(3))
def test_gradient_against_differences_of_the_score(elevation, seed):
    instance = STATIC.sample(seed)
    config, arrays = STATIC.layouts(instance, elevation=elevation)
    uavs = draw(config, arrays, np.random.default_rng(seed), 1, UNPLACED)[0]

    def scored(x):
        plan = {"positions": x[None, :, :3], "powers": x[None, :, 3]}
        return np.log(STATIC.score(instance, plan, elevation=elevation)["mean_speb"])

    value, gradient = Slot(config, arrays, 0).log_speb(uavs)
    assert value == approx(scored(uavs))
    assert gradient == approx(differences(scored, uavs, [1e-2, 1e-2, 1e-2, 1e-7]), rel=1e-4, abs=1e-9)


def test_the_jacobian_of_the_limits_of_best():
    config, arrays = STATIC.layouts(STATIC.sample(0, preset="hard"), preset="hard")
    x, neighbor = np.random.default_rng(0).uniform(0, 3, (2, 6, 4))
    limits = best._limits(config, arrays.no_fly_zones / 1e3, neighbor, 1e3)
    assert limits(x.ravel())[1] == approx(differences(lambda y: limits(y)[0], x.ravel(), 1e-6), abs=1e-6)


@pytest.mark.parametrize(("seed", "settings"), [(0, {}), (1, {"num_uavs": 5, "points_per_side": 4})])
def test_the_sqp_agrees_with_the_papers_sdp(seed, settings):
    instance = STATIC.sample(seed, **settings)
    sqp, sdp = (STATIC.fly("prtsa", instance, options={"solver": s}, **settings) for s in ("sqp", "sdp"))
    assert sdp["feasible"] and sqp["mean_speb"] == approx(sdp["mean_speb"], rel=1e-5)
    assert sqp["plan"]["powers"] == approx(sdp["plan"]["powers"], abs=1e-4)


def test_the_powers_beat_every_split_on_a_grid():
    slot, positions = Slot(*STATIC.layouts(PAPER), 0), np.array([[2400, 900, 300], [600, 2200, 450], [1700, 1500, 220]])
    splits = [(a, b, 0.05 - a - b) for a in np.linspace(0, 0.02, 41) for b in np.linspace(0, 0.02, 41) if a + b >= 0.03]
    splits.insert(0, prtsa.allocate_power(slot, positions.astype(float)))
    spebs = slot.spebs(np.array([np.column_stack([positions, powers]) for powers in splits]))
    assert spebs[0] <= spebs[1:].min() + 1e-9
