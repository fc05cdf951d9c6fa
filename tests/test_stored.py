"""What a release wrote stays readable. Never regenerate tests/stored/v1: add a folder for a new version."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import uavgym
from uavgym import agents
from uavgym.experiments import evaluate
from uavgym.files.positions.source import read_source

V1 = Path(__file__).parent / "stored" / "v1"
V2 = V1.with_name("v2")
OBJECTIVE = 529735.218576217


def test_a_run_of_version_1_acts_as_it_did_and_resumes(tmp_path):
    action = agents.load(V1 / "run").predict(np.linspace(-1, 1, 18))[0]
    np.testing.assert_allclose(action[:4], [0.11802358, 0.04733386, -0.09190599, -0.03000281], atol=1e-5)
    folder = shutil.copytree(V1 / "run", tmp_path / "run")
    agents.train("tdoa", folder, steps=3000, resume=True, threads=1, progress=False)
    before, after = ((run / "curve.csv").read_text().splitlines() for run in (V1 / "run", folder))
    assert after[: len(before)] == before != after
    assert agents.load(folder).record["version"] == 2


def test_a_fine_tuned_run_of_version_2_acts_as_it_did_and_resumes_on_its_own_instances(tmp_path):
    action = agents.load(V2 / "run").predict(np.linspace(-1, 1, 18))[0]
    np.testing.assert_allclose(action[:4], [0.11802358, 0.04733386, -0.09190599, -0.03000281], atol=1e-5)
    folder = shutil.copytree(V2 / "run", tmp_path / "run")
    agent = agents.train("tdoa", folder, steps=2000, start=V1 / "run", resume=True, threads=1, progress=False)
    assert agent.record["command"].endswith("&& python train.py train tdoa --steps 2000 --threads 1 --resume")


def test_an_instance_and_a_plan_of_version_1_score_as_they_did():
    (instance,), settings = uavgym.read_instances("tdoa", V1 / "instances.json")
    result = uavgym.score("tdoa", instance, uavgym.read_plan(V1 / "plan.json"), **settings, num_steps=40)
    assert result["objective"] == pytest.approx(OBJECTIVE, rel=1e-6)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_an_evaluation_goes_on_in_a_journal_and_trusts_no_row_of_other_code(version, tmp_path):
    stored = (V1.parent / version / "journal.jsonl").read_text()
    falsified = re.sub(r'"objective": [\d.]+', '"objective": 1.0', stored)
    (tmp_path / "journal.jsonl").write_text(falsified)
    results = evaluate("tdoa", ["tour"], episodes=3, out=tmp_path, num_steps=40, num_sensors=2)
    assert results.episodes[0]["objective"] == pytest.approx(OBJECTIVE, rel=1e-4)
    assert results.episodes[0]["bound"] == pytest.approx(7.9306, rel=1e-4)
    assert falsified != stored and (tmp_path / "journal.jsonl").read_text().startswith(falsified)


def test_a_record_of_positions_of_version_1_still_tells_which_points_were_seen():
    source = read_source(V1.with_name("v1-positions"))
    assert (source.file, source.settings) == ("corners.csv", {"num_devices": 30})
    assert source.overlaps(source)
    assert not source.overlaps(replace(source, options={"window": True, "split": "evaluation"}))
    assert source.overlaps(replace(source, options={"subset": True, "split": "evaluation"}, parted_by="chance"))
