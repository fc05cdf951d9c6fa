"""The examples of extending uavgym from outside the package."""

import csv
import runpy
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from uavgym.baselines.suite import get_suite
from uavgym.experiments import evaluate
from uavgym.experiments.cli import main

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples" / "extending"


def run(*words, folder):
    done = subprocess.run([sys.executable, *map(str, words)], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_own_reward_replaces_the_papers():
    cautious = runpy.run_path(EXAMPLES / "own_reward.py", run_name="__main__")["cautious"]
    own, paper = gym.make("uavgym/Capacity-v0", reward_fn=cautious), gym.make("uavgym/Capacity-v0")
    own.reset(seed=1), paper.reset(seed=1)
    action = np.tile([0.5, 0.5, -0.25], 9)
    _, reward, _, _, info = paper.step(action)
    assert info["cost"] > 0
    assert own.step(action)[1] == pytest.approx(reward - 20 * info["cost"] + 0.25)


def test_own_generator_gives_each_seed_one_instance():
    ring_road = runpy.run_path(EXAMPLES / "own_instances.py", run_name="__main__")["ring_road"]
    env = gym.make("uavgym/Gathering-v0", instances=ring_road)
    env.reset(seed=4)
    np.testing.assert_array_equal(env.unwrapped.instance["devices"], ring_road(np.random.default_rng(4))["devices"])


@pytest.mark.slow
def test_own_baseline_runs_on_workers_that_never_registered_it():
    try:
        runpy.run_path(EXAMPLES / "own_baseline.py", run_name="__main__")
        summary = evaluate("localization", ["high-ring", "tdua"], episodes=4, workers=2, bound=False).summary
    finally:
        get_suite("localization").baselines.pop("high-ring", None)
    assert summary["high-ring"]["feasible"] == 1
    assert summary["high-ring"]["headline"] < summary["tdua"]["headline"]


@pytest.mark.slow
def test_a_sixth_scenario_keeps_the_contract(tmp_path):
    assert "keeps the contract" in run(EXAMPLES / "relay.py", folder=tmp_path)


@pytest.mark.slow
def test_a_sixth_scenario_trains_and_evaluates_from_the_command_line(own_registry, tmp_path, monkeypatch):
    """The workers have never imported it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "relay", raising=False)
    for command, flags in [
        ("train", "--steps 40000 --option batch_size=512 --option learning_rate=0.002 --option validations=1"),
        ("evaluate", "--policies random,runs/relay --workers 2"),
    ]:
        with pytest.raises(SystemExit, match="0"):
            main([command, "relay", "--import", str(EXAMPLES / "relay.py"), *flags.split()])
    del sys.modules["relay"]

    with (tmp_path / "results" / "relay" / "summary.csv").open() as file:
        random, agent = csv.DictReader(file)
    assert float(agent["objective_low"]) > float(random["objective_high"])
