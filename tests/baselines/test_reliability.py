"""The baselines of `reliability`: the figures of an independent implementation, gradients, and the frontier."""

import numpy as np
import pytest
from pytest import approx

import uavgym
from tests.baselines.shared import MAY_STALL, check_experiment, differences, finding
from uavgym import baselines
from uavgym.baselines.reliability import frontier
from uavgym.baselines.reliability.programme import Programme
from uavgym.experiments.reproduction.experiment import ConfiguredScenario
from uavgym.experiments.reproduction.running import experiments
from uavgym.scenarios.reliability import paper_instance

pytestmark = MAY_STALL
SETTINGS = {"num_steps": 20, "distance": 130, "data_bits": 10e6}
LAB, SHORT = ConfiguredScenario("reliability"), ConfiguredScenario("reliability", **SETTINGS)
QUICK = "height", "load", "mission_time", "path_loss"  # the same points but fewer, since all are on one instance


def data(experiment):
    return finding("reliability", experiment, experiment in QUICK).data


@pytest.mark.slow
@pytest.mark.parametrize("experiment", experiments("reliability"))
def test_experiment(experiment):
    check_experiment("reliability", experiment, quick=experiment == "iteration_time")  # its verdict hangs on a clock


def test_heights():
    jom, mpt, adt, mat = data("height")["energies"].values()
    assert data("height")["heights"][1] == 50 and 13150 <= jom[1] <= 13550
    assert 0.12 <= 1 - jom[1] / adt[1] <= 0.17
    assert mpt == approx(jom, rel=0.015) and mat == approx(adt, rel=0.015)


def test_the_gain_on_even_bits_grows_with_the_load():
    jom, mpt, adt, _ = data("load")["energies"].values()
    assert (np.diff(jom / adt) < 0).all()
    assert mpt == approx(jom, rel=0.015)


def test_a_tight_threshold():
    jom, mpt, adt, _ = data("mission_time")["energies"].values()
    assert jom[0] == approx(19634, rel=0.015) and mpt == approx(jom, rel=0.015)
    assert 0.9 * 17433 < jom[1] < 1.015 * 17433  # the other implementation ends at a worse local optimum
    assert np.isnan(adt).tolist() == [True, False]
    jom, mpt, adt, _ = data("path_loss")["energies"].values()
    assert 1 - jom[0] / adt[0] == approx(0.40, abs=0.03) and np.isnan(adt[1]) and mpt == approx(jom, rel=0.015)


def test_wt_and_ft_lie_on_the_frontier():
    found = data("frontier")
    assert {name: rival["objective"] for name, rival in found["rivals"].items()} == approx(found["matched"], rel=0.015)
    assert [rival["reliability"] for rival in found["rivals"].values()] == approx([0.8045, 0.8130], abs=0.005)


def test_a_weight_on_the_energy_buys_less_of_it_for_less_reliability():
    """True of exact optima of any weighted sum. The last three weights all end at the least energy."""
    sweep = data("frontier")["sweep"]
    assert (np.diff(sweep["WT"][:7], axis=0) < 0).all()
    assert sweep["WT"][:, 0] == approx(sweep["JOM"][:, 0], rel=1e-3)


@pytest.mark.slow
def test_the_watched_descent_ends_where_jom_does():
    found = data("convergence")
    ends = [energies[-1] for energies in found["energies"]]
    assert ends == approx(LAB.trials("jom", 10, preset="hard")["objective"], rel=0.05)


def test_the_methods_have_the_papers_variables():
    """58 free control points in the plane, 60 powers, and 59 shares of the data."""
    variables = finding("reliability", "iteration_time", True).data["variables"]
    assert variables == {"ADT": 116 + 60, "MAT": 116, "MPT": 116 + 59, "JOM": 116 + 60 + 59}


def test_a_smaller_epsilon_costs_more():
    points = data("frontier")["frontier"]
    assert all(point["feasible"] for point in points)
    assert (np.diff([point["objective"] for point in points]) > 0).all()
    assert [p["reliability"] for p in points] == approx([(1 - p["epsilon"]) * 0.874336 for p in points], abs=1e-5)


@pytest.mark.parametrize(("name", "joules", "reliability"), [("straight", 23313, 0.806326), ("tour", 87708, 0.873148)])
def test_the_flights_without_a_solver(name, joules, reliability):
    result = LAB.fly(name, paper_instance())
    assert [result["objective"], result["reliability"]] == approx([joules, reliability], rel=1e-3)


def test_jom_is_feasible_on_random_instances():
    assert LAB.trials("jom", 16)["feasible"].mean() >= 0.95


def test_ten_times_the_steps_take_about_as_many_iterations():
    settings = {"num_steps": 600, "step_duration": 0.05}
    instance = LAB.sample(0, **settings)
    programme = Programme(*LAB.layouts(instance, **settings), 40)
    end = programme.least_energy(programme.start())
    assert end.converged and LAB.score(instance, programme.plan(end.x)._asdict(), **settings)["feasible"]


def test_beyond_the_paper():
    assert LAB.fly("best", paper_instance())["objective"] == approx(13167.5, rel=1e-3)
    assert baselines.bound("reliability", paper_instance()) == approx(10791, rel=1e-3)


@pytest.mark.parametrize(("free_power", "free_bits"), [(True, True), (False, True), (True, False), (False, False)])
@pytest.mark.parametrize("physical", [False, True])
def test_gradients_against_differences(free_power, free_bits, physical):
    settings = {"num_steps": 12, "distance": 70, "data_bits": 6e6, "physical_energy": physical}
    instance = LAB.sample(1, **settings)
    programme = Programme(*LAB.layouts(instance, **settings), 1, free_power, free_bits)
    start = programme.start()
    x = start - np.random.default_rng(0).uniform(0, 0.1, start.shape)
    for function in (programme.energy, programme.log_reliability):
        assert function(x)[1] == approx(differences(lambda y, f=function: f(y)[0], x, 1e-5), rel=1e-4, abs=1e-7)
    result = LAB.score(instance, programme.plan(start)._asdict(), **settings)
    assert programme.energy(start)[0] == approx(result["objective"])
    assert np.exp(programme.log_reliability(start)[0]) == approx(result["reliability"])


@pytest.mark.parametrize(
    ("name", "even", "loud"), [("jom", False, False), ("adt", True, False), ("mat", True, True), ("mpt", False, True)]
)
def test_the_restrictions_of_jom(name, even, loud):
    """Free bits become uneven where the threshold binds, and a free power falls where it is idle."""
    tight, idle = (SHORT.fly(name, SHORT.sample(0, epsilon=epsilon))["plan"] for epsilon in (0.002, 0.5))
    assert (np.ptp(tight["bits"]) < 1e-6) == even
    assert (idle["powers"].min() > 0.1995) == loud


def test_frontier_scores_each_plan_at_its_own_threshold():
    instance = SHORT.sample(0)
    points = frontier(instance, iter([0.05, 0.002]), **SETTINGS)
    assert [point["epsilon"] for point in points] == [0.05, 0.002]
    assert points[0]["objective"] == approx(SHORT.fly("mpt", instance)["objective"], rel=1e-4)
    assert points[1]["reliability"] == approx(instance["min_reliability"] * 0.998 / 0.95, abs=1e-5)


@pytest.mark.parametrize(
    ("epsilons", "settings", "message"),
    [([1.5], {}, "epsilon=1.5"), ([0.1], {"epsilon": 1}, "lower epsilon"), ([0.1], {"baseline": "jim"}, "baseline")],
)
def test_frontier_refuses_bad_input(epsilons, settings, message):
    with pytest.raises(uavgym.InputError, match=message):
        frontier(paper_instance(), epsilons, **settings)
