"""Every entry that writes a folder holds its lock while it writes, and names the path that it cannot write."""

import errno
import os
from pathlib import Path

import pytest

from uavgym import InputError, agents
from uavgym.experiments import evaluate, train_seeds
from uavgym.experiments.evaluation.workers import Workers
from uavgym.experiments.reproduction import reproduce, running
from uavgym.files.locks import locked
from uavgym.files.storage import DRAFT_SUFFIX

OPTIONS = {"num_envs": 2, "width": 8, "validations": 1, "validation_episodes": 2}
TRAINING = {"steps": 12, "plain": True, "options": OPTIONS, "threads": 1, "progress": False}
ENTRIES = {
    "evaluate": lambda out: evaluate("toy", ["random"], episodes=1, out=out),
    "train": lambda out: agents.train("toy", out, **TRAINING),
    "train_seeds": lambda out: train_seeds("toy", out.parent, [0], **TRAINING),
    "reproduce": lambda out: reproduce("localization", quick=True, out=out),
}


@pytest.fixture(autouse=True)
def quick(add_toy, monkeypatch):
    add_toy()
    monkeypatch.setattr(running, "experiments", lambda scenario: {})


@pytest.mark.parametrize("share_disk", [True, False])
@pytest.mark.parametrize("entry", ENTRIES)
def test_a_folder_in_use_is_refused_and_left_alone(entry, share_disk, tmp_path, monkeypatch):
    monkeypatch.setattr(Workers, "share_disk", share_disk)
    out = tmp_path / "seed-0"
    with locked(out):
        before = set(tmp_path.rglob("*"))
        with pytest.raises(InputError, match="seed-0 is in use"):
            ENTRIES[entry](out)
        assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("entry", ENTRIES)
def test_the_lock_is_held_while_writing_and_a_full_disk_names_the_folder(entry, tmp_path, monkeypatch):
    out = tmp_path / "seed-0"

    def fill_disk(descriptor):
        with pytest.raises(InputError, match="in use"), locked(out):
            pass
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_disk)
    with pytest.raises(OSError, match="No space") as caught:
        ENTRIES[entry](out)
    assert Path(caught.value.filename).parent == out
    assert list(tmp_path.iterdir()) == []


def test_a_run_that_was_killed_before_its_first_checkpoint_is_in_nobodys_way(tmp_path):
    out = tmp_path / "seed-0"
    (out / DRAFT_SUFFIX).mkdir(parents=True)
    (out / DRAFT_SUFFIX / "instances.json").touch()
    (out / ".uavgym-lock").touch()

    ENTRIES["train_seeds"](out)
    assert {path.name for path in out.iterdir()} == {"run.json", "best.npz", "last.npz", "curve.csv", "curve.png"}


def test_a_rollout_too_large_for_memory_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("uavgym.core.engine.limits.free_memory", lambda: 1 << 30)
    options = OPTIONS | {"num_envs": 10_000, "rollout": 100_000}
    with pytest.raises(InputError, match=r"1,000,000,000 samples .* rollout"):
        agents.train("toy", tmp_path / "run", **TRAINING | {"options": options})
    assert list(tmp_path.iterdir()) == []


def test_a_seed_that_waits_for_its_turn_is_reserved(tmp_path, monkeypatch):
    refused = []

    def train(scenario, folder, seed, **keywords):
        if seed == 0:
            with pytest.raises(InputError, match="seed-1 is in use") as caught:
                train_seeds("toy", tmp_path, [1])
            refused.append(caught)
            train_seeds("toy", tmp_path, [2])  # other seeds may share the folder

    monkeypatch.setattr(agents, "train", train)
    train_seeds("toy", tmp_path, [0, 1])
    assert refused
