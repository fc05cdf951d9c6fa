"""A failed solve is never passed off as a solution."""

import ctypes
import os

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from uavgym import baselines
from uavgym.baselines import SolverError, SolverWarning, solvers
from uavgym.baselines.gathering import milp
from uavgym.baselines.localization import prtsa
from uavgym.baselines.reliability import bound
from uavgym.baselines.tdoa import sca
from uavgym.experiments.reproduction.experiment import ConfiguredScenario

LOCALIZATION = ConfiguredScenario("localization", num_steps=1, points_per_side=3)
GATHERING = ConfiguredScenario("gathering", num_steps=1, num_devices=80, capacity=60)
CAPACITY = ConfiguredScenario("capacity", num_steps=1)
RELIABILITY = ConfiguredScenario("reliability", num_steps=20, distance=130, data_bits=10e6)
TDOA = ConfiguredScenario("tdoa", num_steps=30, area_size=300, num_sensors=3, min_data_bits=1e6)


def failure(x=None):
    return optimize.OptimizeResult(x=x, success=False, message="it broke", nit=1)


@pytest.fixture
def broken_sqp(monkeypatch):
    """SLSQP ends far away, or at NaN, and says that it failed."""

    def set_end(end):
        monkeypatch.setattr(optimize, "minimize", lambda function, start, **_: failure(start + end))

    return set_end


def test_convex_problems_without_an_optimum_are_refused():
    import cvxpy as cp

    x = cp.Variable()
    assert solvers.solve_convex(cp.Problem(cp.Minimize(x), [x >= 2])) and x.value == approx(2)
    assert not solvers.solve_convex(cp.Problem(cp.Minimize(x), [x >= 2, x <= 1]))
    assert not solvers.solve_convex(cp.Problem(cp.Minimize(x), [x <= 1]))


def test_an_inaccurate_convex_solution_is_refused(monkeypatch):
    import cvxpy as cp

    x = cp.Variable()
    monkeypatch.setattr(cp.Problem, "status", cp.OPTIMAL_INACCURATE)
    assert not solvers.solve_convex(cp.Problem(cp.Minimize(x), [x >= 2]))


def test_sqp_says_whether_it_converged():
    def solve(least):
        row = solvers.linear(np.ones((1, 2)), -least)
        return solvers.slsqp(lambda x: (x @ x, 2 * x), np.zeros(2), np.zeros(2), np.ones(2), [row])

    assert solve(1).converged and solve(1).x == approx([0.5, 0.5])
    assert not solve(3).converged


@pytest.mark.skipif(os.name != "posix", reason="calls the C library")
def test_silenced_discards_what_c_prints_and_gives_the_stream_back(capfd):
    with pytest.raises(KeyError), solvers.silenced():
        ctypes.CDLL(None).puts(b"noise")
        raise KeyError
    os.write(1, b"after")
    ctypes.CDLL(None).fflush(None)
    assert capfd.readouterr().out == "after"


def test_prtsa_falls_back_on_the_sdp_and_then_gives_up(broken_sqp, monkeypatch):
    instance = LOCALIZATION.sample(0)
    sound = LOCALIZATION.fly("prtsa", instance)["mean_speb"]
    broken_sqp(-1.0)
    assert LOCALIZATION.fly("prtsa", instance)["mean_speb"] == approx(sound, rel=1e-5)
    monkeypatch.setattr(prtsa, "solve_convex", lambda problem: False)
    with pytest.raises(SolverError, match="power problem"):
        LOCALIZATION.fly("prtsa", instance)


@pytest.mark.parametrize("end", [np.nan, 1e3])
@pytest.mark.parametrize("lab", [LOCALIZATION, CAPACITY, TDOA], ids=["localization", "capacity", "tdoa"])
def test_best_scores_a_solvers_end_before_it_trusts_it(lab, end, broken_sqp):
    broken_sqp(end)
    assert lab.fly("best", lab.sample(0))["feasible"]


def test_a_failed_milp_warns_and_the_plan_stays_sound(monkeypatch):
    monkeypatch.setattr(milp.optimize, "milp", lambda *_, **__: failure())
    with pytest.warns(SolverWarning, match="not proven optimal: it broke"):
        result = GATHERING.fly("best", GATHERING.sample(0), options={"redraws": 5})
    assert result["feasible"] and result["objective"] >= GATHERING.fly("mes-ilb", GATHERING.sample(0))["objective"]


@pytest.mark.parametrize("name", ["jom", "mpt", "adt", "mat", "wt", "ft", "best"])
def test_sqp_that_runs_out_of_iterations_warns(name):
    with pytest.warns(SolverWarning, match="did not converge"):
        result = RELIABILITY.fly(name, RELIABILITY.sample(0), options={"iterations": 1})
    assert max(excess for key, excess in result["violations"].items() if key != "reliability") < 1e-3


@pytest.mark.parametrize("name", ["jom", "mpt", "adt", "mat", "best"])
def test_a_threshold_out_of_reach_gives_the_most_reliable_try(name):
    instance = RELIABILITY.sample(0) | {"min_reliability": 0.9999}
    result, toured = RELIABILITY.fly(name, instance), RELIABILITY.fly("tour", instance)
    if name in ("adt", "mat"):
        toured = RELIABILITY.score(instance, toured["plan"] | {"bits": result["plan"]["bits"]})
    assert not result["feasible"] and result["reliability"] >= toured["reliability"] - 1e-4
    assert [key for key, excess in result["violations"].items() if excess > 1e-3] == ["reliability"]


def test_an_unsolved_bound_is_an_error(monkeypatch):
    monkeypatch.setattr(bound, "solve_convex", lambda problem: False)
    with pytest.raises(SolverError, match="bound on the energy"):
        baselines.bound("reliability", ConfiguredScenario("reliability").sample(0))


def test_an_unsolved_schedule_is_an_error(monkeypatch):
    monkeypatch.setattr(optimize, "linprog", lambda *_, **__: failure())
    with pytest.raises(SolverError, match="schedule was not solved: it broke"):
        TDOA.fly("tour", TDOA.sample(0))


def test_unsolved_convex_steps_warn_and_leave_a_flyable_plan(monkeypatch):
    monkeypatch.setattr(sca, "solve_convex", lambda problem: False)
    with pytest.warns(SolverWarning) as caught:
        result = TDOA.fly("bcd-pso", TDOA.sample(0))
    assert result["feasible"] and {str(warning.message)[:10] for warning in caught} == {"round 1 of", "the repair"}


@pytest.mark.filterwarnings("ignore::uavgym.baselines.SolverWarning")
@pytest.mark.parametrize("name", ["tour", "bcd-pso", "best"])
@pytest.mark.parametrize(("limit", "settings"), [("data", {"min_data_bits": 1e10}), ("energy", {"max_energy": 100})])
def test_a_limit_out_of_reach_is_scored_infeasible(name, limit, settings):
    result = TDOA.fly(name, TDOA.sample(0), **settings)
    assert not result["feasible"] and [key for key, excess in result["violations"].items() if excess > 0.01] == [limit]
