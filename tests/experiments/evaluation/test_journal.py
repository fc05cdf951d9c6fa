"""A row is reused if, and only if, the code that made it is unchanged."""

import importlib
import json
import sys
import threading

import gymnasium as gym
import pytest
import torch

from tests import toy
from uavgym import InputError, baselines
from uavgym.experiments import evaluate, trained_in

pytestmark = pytest.mark.usefixtures("guided_toy", "no_report", "unedited_sources")


def run(policies, out, **keywords):
    return evaluate("toy", policies, episodes=2, out=out, **keywords)


def interrupt(policy, out):
    """Leave the rows of `policy` in an evaluation that did not finish."""

    def press_ctrl_c(observation):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run({"mine": policy, "next": press_ctrl_c}, out)


def cell(source):
    """What a notebook cell leaves in `policy`."""
    variables = {"__name__": "__main__", "gym": gym, "torch": torch, "trained_in": trained_in, "baselines": baselines}
    exec(source, variables)
    return variables["policy"]


CELLS = {
    "function": "policy = lambda seen: [GAIN]",
    "global": "gain = GAIN\ndef policy(seen): return [gain]",
    "attribute": "class P:\n def __call__(self, seen): return [self.gain]\npolicy = P()\npolicy.gain = GAIN",
    "class attribute": "class P:\n _move = [GAIN]\n def predict(self, seen): return self._move\npolicy = P()",
    "weights": "torch.manual_seed(0)\npolicy = torch.nn.Linear(2, 1)\npolicy.bias.data[0] = GAIN",
    "layer": "class L(torch.nn.Module):\n def forward(self, x): return GAIN * x[:1]\npolicy = torch.nn.Sequential(L())",
    "wrapper": "env = gym.wrappers.TransformAction(gym.make('tests/Toy-v0'), lambda a: [GAIN], None)\n"
    "policy = trained_in(abs, env)",
    "baseline": "policy = 'own'\nbaselines.register('toy', policy, lambda c, i, r: {'moves': [GAIN] * 6})",
}


@pytest.mark.parametrize("kind", CELLS)
def test_an_interrupted_evaluation_resumes_unless_the_policy_was_edited(kind, tmp_path, flights):
    for gain, flown in ("0.25", []), ("0.5", [0, 1]):
        interrupt(cell(CELLS[kind].replace("GAIN", "0.25")), tmp_path / gain)
        flights.clear()
        policy = cell(CELLS[kind].replace("GAIN", gain))
        resumed = run({"mine": policy}, tmp_path / gain).summary["mine"]
        assert flights == flown
        assert resumed["objective"] == run({"mine": policy}, None).summary["mine"]["objective"]


@pytest.fixture
def write_module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(source):
        (tmp_path / "gains.py").write_text(source)
        importlib.invalidate_caches()
        return importlib.reload(sys.modules["gains"]) if "gains" in sys.modules else importlib.import_module("gains")

    yield write
    del sys.modules["gains"]


def test_a_module_that_a_policy_imports_as_it_runs_counts(tmp_path, write_module, flights):
    policy = cell("def policy(seen):\n from gains import GAIN\n return [GAIN]")
    write_module("GAIN = 0.25")
    interrupt(policy, tmp_path / "out")
    write_module("GAIN = 0.5")
    flights.clear()
    run({"mine": policy}, tmp_path / "out")
    assert flights == [0, 1]


@pytest.mark.slow
def test_workers_follow_a_reloaded_module(write_module):
    for move, miss in (0.0, 1.0), (0.25, 0.75):
        policy = write_module(f"def policy(seen): return [{move}]").policy
        results = run({"mine": policy}, None, workers=2, instances=[{"target": 1.0}], num_steps=1)
        assert results.summary["mine"]["objective"] == miss


def test_a_users_policy_is_flown_again_after_a_finished_evaluation(tmp_path, monkeypatch):
    policy = cell("import os\npolicy = lambda seen: [os.path.getsize('move') / 4]")
    monkeypatch.chdir(tmp_path)
    for content, miss in ("", 1.0), ("x", 0.75):
        (tmp_path / "move").write_text(content)
        assert run([policy], "out", instances=[{"target": 1.0}], num_steps=1).episodes[0]["objective"] == miss


def test_a_policy_that_cannot_be_read_is_never_reused(tmp_path, flights):
    policy = cell("def policy(seen): return [0.0]")
    policy.lock = threading.Lock()
    interrupt(policy, tmp_path)
    flights.clear()
    run({"mine": policy}, tmp_path)
    assert flights == [0, 1]


def test_our_rows_last_until_the_scenario_is_edited(tmp_path, add_toy, flights):
    before = run("random", tmp_path).episodes
    flights.clear()
    assert run("random", tmp_path).episodes == before and not flights

    add_toy(**toy.GUIDED, score=lambda *arguments: {"objective": 25.0, "violations": {}})
    assert run("random", tmp_path).summary["random"]["objective"] == 25


def test_a_row_that_a_kill_cut_short_is_flown_again(tmp_path, flights):
    run("random", tmp_path)
    journal = tmp_path / "journal.jsonl"
    header, first, second, _ = journal.read_text().splitlines(keepends=True)
    journal.write_text(header + first + second[:40])
    flights.clear()
    run("random", tmp_path)
    assert flights == [1]
    assert len([json.loads(line) for line in journal.read_text().splitlines()]) == 4


def test_a_setting_that_the_journal_lacks_has_its_default(tmp_path):
    header = {"format": "uavgym-journal", "version": 1, "scenario": "toy", "config": {"num_steps": 6}}
    (tmp_path / "journal.jsonl").write_text(json.dumps(header) + "\n")
    with pytest.raises(InputError, match=r"with fence=2\.0"):
        run("random", tmp_path, fence=3)
    assert not run("random", tmp_path).summary["random"]["failed"]
