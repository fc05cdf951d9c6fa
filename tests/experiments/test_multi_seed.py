"""Runs that are trained on a machine that does not see their folder."""

import shlex

from uavgym import agents
from uavgym.experiments import train_seeds
from uavgym.experiments.evaluation.workers import Workers


def test_a_run_that_travels_names_its_instances_at_home(add_toy, tmp_path, monkeypatch):
    add_toy()
    monkeypatch.setattr(Workers, "share_disk", False)
    options = {"num_envs": 2, "width": 8, "validations": 1, "validation_episodes": 2}
    (folder,) = train_seeds(
        "toy", tmp_path / "my runs", [3], steps=64, plain=True, options=options, instances=[{"target": 1.0}]
    )
    instances = folder.resolve() / "instances.json"
    assert instances.exists()
    assert f"--instances {shlex.quote(str(instances))}" in agents.load(folder).record["command"]
