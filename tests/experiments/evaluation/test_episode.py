"""The rows of an evaluation, worked by hand on the toy. They are quick, so that a mutation tool can run them."""

import itertools
import warnings
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock

from tests import toy
from uavgym import InputError, baselines
from uavgym.baselines import constant
from uavgym.baselines.suite import Baseline, get_suite
from uavgym.core.scenario import Metric
from uavgym.experiments import evaluate, trained_in
from uavgym.experiments.evaluation import flight
from uavgym.experiments.evaluation.workers import WorkerLostError, Workers, open_workers

TARGETS = [{"target": 2.5}, {"target": -1.0}]


def score(config, instance, plan):
    return toy.score(config, instance, plan) | {"distance": abs(plan.moves).sum(), "positions": plan.moves.cumsum()}


@pytest.fixture(autouse=True)
def scenario(add_toy):
    headline = Metric("effort", "m", "lower", {"objective": 1.0, "distance": 10.0})
    add_toy(**toy.GUIDED, score=score, headline=headline, penalty=3.0)
    get_suite("toy").bound = lambda config, instance: abs(instance.target) / 10


def forward(observation):
    return [1.0]


def run(policies, **keywords):
    return evaluate("toy", policies, **{"instances": TARGETS, "num_steps": 4} | keywords)


def column(results, name):
    return [row.get(name) for row in results.episodes]


def add_ours(name, move, **fields):
    """A built-in baseline that makes the same move in every step."""

    def solve(config, instance, rng, options):
        return toy.Plan([move(rng)] * config.num_steps)

    get_suite("toy").baselines[name] = Baseline("", solve, **fields)


def test_a_row_holds_the_figures_of_its_episode():
    """The positions are 1, 2, 3 and 4, of which the last two are 1 and 2 beyond the fence."""
    first, second = run([forward], seed=7).episodes
    assert first.pop("seconds") >= 0
    assert first == {
        "scenario": "toy",
        "policy": "forward",
        "run": "",
        "problem": "",
        "seed": 7,
        "objective": 1.5 + 0.5 + 0.5 + 1.5,
        "headline": 4 + 10 * 4,
        "feasible": False,
        "cost": 1 + 2,
        "shaped_return": -4 - 3 * 3,
        "distance": 4,
        "violation_stride": 0,
        "violation_fence": 2,
        "warning": "",
        "bound": 0.25,
    }
    expected = {"seed": 8, "objective": 14, "cost": 3, "shaped_return": -14 - 3 * 3, "bound": 0.1}
    assert {name: second[name] for name in expected} == expected


def test_the_summary_is_made_of_these_rows():
    suite = get_suite("toy")
    add_ours("still", lambda rng: 0.0)
    add_ours("slow", lambda rng: 0.25)
    suite.paper, suite.rival = "still", "slow"

    results = run(["still", "slow", lambda observation: [0.5]])
    mine = results.summary["<lambda>"]
    assert column(results, "objective") == [10, 4, 7.5, 6.5, 5, 9]
    assert (mine["objective"], mine["difference"], mine["rival_difference"]) == (7, 20, 10)
    assert mine["gap_to_bound"] == pytest.approx(7 - 0.175)
    assert (results.scenario, results.config["num_steps"]) == ("toy", 4)
    assert results.versions["numpy"] == np.__version__

    baselines.register("toy", "own", lambda config, instance, rng: {"moves": [0.0] * 4})
    suite.rival = "own"
    assert run(["still", "own", "slow"]).summary["slow"].get("rival_difference") is None


def test_the_bound_is_that_of_the_config_unless_the_channel_is_a_users(monkeypatch):
    get_suite("toy").bound = lambda config, instance: config.num_steps / 8
    monkeypatch.setattr("uavgym.experiments.evaluation.evaluate.has_own_channel", lambda config: config.num_steps == 3)
    assert column(run([forward]), "bound") == [0.5, 0.5]
    results = run([forward], num_steps=3)
    assert "bound" not in results.episodes[0]
    assert results.summary["forward"]["note"] == "the bound is left out, since it holds on the paper's channel only"


def test_the_bound_is_left_out_on_request_or_where_it_fails():
    results = run([forward], bound=False)
    assert "bound" not in results.episodes[0] and "gap_to_bound" not in results.summary["forward"]
    get_suite("toy").bound = lambda config, instance: 1 / float(instance.target > 0)
    assert column(run([forward]), "bound") == [1, None]
    get_suite("toy").bound = None
    assert "bound" not in run([forward]).episodes[0]


def test_episode_k_has_the_instance_and_the_seed_of_seed_plus_k():
    add_ours("drawn", lambda rng: rng.uniform())
    results = run(["drawn"], instances=None, seed=5, num_steps=1, bound=False)
    assert column(results, "seed") == list(range(5, 25))
    for row in results.episodes[:3]:
        instance = gym.make("tests/Toy-v0").reset(seed=row["seed"])[0][0]
        (move,) = baselines.solve("toy", "drawn", {"target": 0.0}, row["seed"], num_steps=1)["moves"]
        assert row["objective"] == pytest.approx(abs(move - instance), abs=1e-6)
    assert column(run([forward]), "seed") == [0, 1]


def test_a_list_starts_at_its_first_item_and_a_function_gets_the_seed():
    listed = [{"target": target} for target in (1.0, 2.0, 3.0)]
    assert column(run([forward], instances=listed, seed=1, num_steps=1), "objective") == [0, 1, 2]

    drawn = run([forward], instances=lambda rng: {"target": rng.uniform()}, seed=3, episodes=2, num_steps=1)
    assert column(drawn, "objective") == [1 - np.random.default_rng(seed).uniform() for seed in (3, 4)]


def test_all_policies_meet_the_same_draws_of_a_function_and_repeats_are_noted():
    targets = itertools.count(1.0)
    policies = {"a": forward, "b": forward}
    results = run(policies, instances=lambda rng: {"target": next(targets)}, episodes=2, num_steps=1)
    assert column(results, "objective") == [0, 1, 0, 1]
    assert results.summary["a"]["note"] == ""
    assert "repeat 2 instance(s)" in run([forward], episodes=3).summary["forward"]["note"]


def test_seconds_are_the_policys_own_without_compilation(monkeypatch):
    """A clock that only the policy and the compiler move."""
    clock = [100.0]
    monkeypatch.setattr(flight, "time", type("Time", (), {"perf_counter": lambda: clock[0]}))

    def slow(rng):
        clock[0] += next(durations)
        return 0.0

    add_ours("slow", slow)
    durations = iter([50, 0.5, 0.25])  # the first flight warms up
    assert column(run(["slow"]), "seconds") == [0.5, 0.25]

    for compiling, seconds in (1.5, 2.5), (9, 0):
        monkeypatch.setattr(flight.event.TimingListener, "done", True)
        monkeypatch.setattr(flight.event.TimingListener, "duration", compiling)
        durations = itertools.repeat(1)
        assert column(run([lambda observation: [slow(None)]]), "seconds") == [seconds] * 2


def test_the_compilers_time_is_read_from_numba(monkeypatch):
    def compiling(observation):
        with global_compiler_lock:
            return [0.0]

    monkeypatch.setattr(flight.event.TimingListener, "duration", 1e9)  # read only if it has heard the compiler
    assert column(run([compiling]), "seconds") == [0, 0]


def test_solver_warnings_are_listed_once_each_in_their_own_episode():
    calls = itertools.count()

    def unsure(rng):
        call = next(calls)
        for message in ["warming up"] if call == 0 else ["a", "b", "a"] * (call != 2):
            warnings.warn(message, baselines.SolverWarning, stacklevel=1)
        warnings.warn("other", UserWarning, stacklevel=1)
        return 0.0

    add_ours("unsure", unsure)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", baselines.SolverWarning)
        assert column(run(["unsure"], episodes=3), "warning") == ["a; b", "", "a; b"]


@pytest.mark.parametrize("error", [ValueError("no way"), SystemExit("no way")])
def test_an_error_fails_its_own_row(error):
    def picky(observation):
        if observation[0] > 2:
            raise error
        return [0.0]

    results = run([picky], seed=3)
    assert column(results, "error") == [f"{type(error).__name__}: no way", None]
    assert (column(results, "objective"), column(results, "seed")) == ([None, 4], [3, 4])


def test_the_scenario_and_the_address_reach_the_workers(monkeypatch):
    opened = []

    def watched(scenario, count, address):
        opened.append((scenario.name, count, address))
        return open_workers(scenario, 1, None)

    monkeypatch.setattr("uavgym.experiments.evaluation.evaluate.open_workers", watched)
    run([forward], workers=3, ray="somewhere")
    assert opened == [("toy", 3, "somewhere")]


def test_a_lost_worker_fails_the_rows_that_are_missing(monkeypatch):
    def first_only(self, function, tasks):
        yield function(*next(tasks))
        raise WorkerLostError("gone")

    monkeypatch.setattr(Workers, "map", first_only)
    results = run([forward], bound=False)
    assert [(row["seed"], row.get("objective"), row.get("error")) for row in results.episodes] == [
        (0, 4, None),
        (1, None, "gone"),
    ]


def test_pooled_runs_are_numbered_and_noted_once():
    env = gym.make("tests/Toy-v0", interface="guided", num_steps=5)
    pool = [trained_in(forward, env), trained_in(lambda observation: [0.0], env)]
    results = run({"pool": pool}, episodes=3)
    assert column(results, "run") == ["0"] * 3 + ["1"] * 3
    assert column(results, "objective") == [2, 0, 2, 10, 4, 10]
    assert results.summary["pool"]["note"].startswith("interface=guided, trained with num_steps=5; the episodes repeat")
    with pytest.raises(InputError, match="one agent twice"):
        run({"pool": [forward, forward]})


def test_only_state_that_changes_is_named():
    action, moves = [1.0], []

    def remember(observation):
        moves.append(action[0])
        return action

    with pytest.warns(UserWarning, match="mine carries `moves`"):
        results = run({"mine": remember, "steady": lambda observation: action})
    assert results.summary["steady"]["note"] == ""
    assert results.summary["mine"]["note"] == "carries `moves` from one episode into the next without a reset"
    assert not {"lasting_state", "plan"} & set(results.episodes[0])


def test_a_baseline_of_another_problem_stands_apart():
    add_ours("free", lambda rng: 1.0, needs=lambda config: {"fence": 9.0, "stride": 2.0})
    get_suite("toy").baselines["constant"] = replace(get_suite("toy")["random"])
    assert list(run(None).summary) == ["random", "constant"]

    results = run(["free"])
    assert column(results, "problem") == ["stride=2.0, fence=9.0"] * 2
    assert (column(results, "bound"), column(results, "feasible")) == ([None, None], [True, True])


def test_constant_is_in_the_default_table_unless_no_instance_can_be_drawn(monkeypatch):
    assert list(run(None).summary) == ["random", "constant"]

    def refuse(count):
        assert count == constant.Options().episodes
        raise InputError("they do not fit")

    monkeypatch.setattr("uavgym.experiments.evaluation.evaluate.validation_seeds", refuse)
    (summary,) = run(None).summary.values()
    assert summary["policy"] == "random" and "constant is left out" in summary["note"]


def test_the_warm_up_is_on_the_users_instance():
    def solve(config, instance, rng, options):
        assert instance.target in (2.5, -1.0)
        return toy.Plan([0.0] * config.num_steps)

    get_suite("toy").baselines["still"] = Baseline("", solve)
    assert column(run(["still"]), "objective") == [10, 4]


def test_the_report_gets_the_first_instance_with_its_plans_and_rows_are_reused(tmp_path, monkeypatch, flights):
    reported = []
    monkeypatch.setattr("uavgym.experiments.reporting.page.write_report", lambda *given: reported.append(given))
    add_ours("slow", lambda rng: 0.25)
    results = run(["slow", forward], out=tmp_path, seed=1)
    rows = results.episodes
    ((shown, folder, policies, instance, plans, _),) = reported
    assert (shown, folder, [policy.name for policy in policies]) == (results, tmp_path, ["slow", "forward"])
    assert (instance, plans) == ({"target": 2.5}, [{"moves": [0.25] * 4}, {"moves": [1.0] * 4}])
    assert (tmp_path / "episodes.csv").exists()

    flights.clear()
    with monkeypatch.context() as patch:
        patch.setattr(baselines, "bound", None)
        assert run(["slow", forward], out=tmp_path, seed=1).episodes[:2] == rows[:2]
    assert flights == [1, 2]  # those of the user's function

    flights.clear()
    run(["slow"], out=tmp_path, seed=0, instances=[TARGETS[1], TARGETS[0], TARGETS[1], TARGETS[1]], episodes=3)
    assert flights == [0, 1]  # seed 1 is no longer the one whose plan is kept
    assert column(run(["slow"], out=tmp_path, seed=1, instances=TARGETS[::-1]), "objective") == [6.5, 7.5]

    get_suite("toy").bound = lambda config, instance: 0.5
    assert column(run(["slow"], out=tmp_path, seed=1), "bound") == [0.5, 0.5]
