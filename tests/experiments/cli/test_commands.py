import csv
import json
import shlex
from pathlib import Path

import numpy as np
import pytest

import uavgym
from uavgym import agents, baselines
from uavgym.experiments.cli import flags, main


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(line):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        return stop.value.code, *capsys.readouterr()

    return call


def read_csv(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_list_names_every_scenario_and_baseline(cli):
    status, out, _ = cli("list")
    assert status == 0
    assert all(name in out for scenario in uavgym.scenario_names() for name in (scenario, *baselines.names(scenario)))
    assert "max_energy=20000" in cli("list tdoa")[1]


@pytest.mark.slow
def test_evaluate_runs_every_baseline_of_the_problem_with_the_settings_that_it_needs(cli):
    assert cli("evaluate gathering --episodes 1 --seed 5 --set num_devices=30 --set num_steps=2 --out here")[0] == 0
    rows = read_csv("here/episodes.csv")
    of_another_problem = "mes-ilb-scheduled", "greedy-conflict"
    expected = [name for name in baselines.names("gathering") if name not in of_another_problem]
    assert [row["policy"] for row in rows] == expected
    assert {(row["seed"], row["feasible"], row["error"]) for row in rows} == {("5", "True", "")}


def test_score_prints_the_librarys_result(cli):
    instance = uavgym.sample("tdoa", 1, num_sensors=3)
    plan = baselines.solve("tdoa", "tour", instance, num_sensors=3)
    uavgym.write_instances("instance.json", "tdoa", [instance])
    uavgym.write_plan("plan.json", "tdoa", plan)
    printed = json.loads(cli("score tdoa instance.json plan.json --set tdoa_std=2")[1])
    assert printed["objective"] == uavgym.score("tdoa", instance, plan, num_sensors=3, tdoa_std=2)["objective"]


def test_set_beats_the_file_which_beats_the_preset(tmp_path):
    (file := tmp_path / "config.toml").write_text("preset = 'hard'\nnum_users = 50\nzone_size = 500\n")
    settings = flags.read_settings(
        "capacity", None, file, ["zone_size=400", "max_speed=none", "zone_shape=hexagonal"], None
    )
    assert settings == {
        "preset": "hard",
        "num_users": 50,
        "zone_size": 400,
        "max_speed": None,
        "zone_shape": "hexagonal",
    }


@pytest.mark.slow
def test_own_positions_serve_training_and_evaluation(cli):
    Path("devices.csv").write_text("x;y\n100,5;100\n120;130,25\n400;410\n420;380\n")
    options = "--steps 32 --threads 1 --option width=8 --option validations=1 --option validation_episodes=2"
    assert cli(f"train gathering --instances devices.csv --out run {options}")[0] == 0
    assert agents.load("run").settings["num_devices"] == 4
    assert cli("evaluate gathering --instances devices.csv --policies mine=run --episodes 2 --out here")[0] == 0
    assert [row["policy"] for row in read_csv("here/episodes.csv")] == ["mine"] * 2


@pytest.mark.slow
def test_a_refusal_of_positions_gives_a_command_that_works_and_holds_training_apart(cli):
    points = np.random.default_rng(0).uniform((500_000, 5_300_000), (502_000, 5_301_000), (300, 2))
    np.savetxt("my town.csv", points, "%.2f", ",", header="east,north")
    options = "--steps 64 --threads 1 --option width=8 --option validations=1 --option validation_episodes=2"

    def refused_then_mended(line):
        status, _, err = cli(f"{line} --instances 'my town.csv' --set num_devices=8 --origin 0,0")
        assert status == 2 and "300 of 300 points are outside" in err
        command = err.splitlines()[2].strip().removeprefix("uavgym ")
        assert "--window" in command and "--origin" not in command
        assert cli(command)[0] == 0

    refused_then_mended(f"train gathering --out run {options}")
    refused_then_mended("evaluate gathering --policies run --episodes 2 --no-bound --out apart")
    assert "same positions" not in read_csv("apart/summary.csv")[0]["note"]
    assert "from the eastern half" in Path("apart/report.html").read_text(encoding="utf-8")

    refused_then_mended("evaluate gathering --policies run --episodes 2 --no-bound --out seen --split training")
    assert "trained on the same positions" in read_csv("seen/summary.csv")[0]["note"]


@pytest.mark.slow
def test_the_benchmark_measures_every_table(cli):
    assert cli("bench tdoa --quick --out bench.md")[0] == 0
    text = Path("bench.md").read_text(encoding="utf-8")
    assert text.count("| :-- |") == 7
    assert "tdoa, city, guided" in text
    assert "Pendulum-v1" in text and "bcd-pso" in text and r"num\_sensors" in text


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("evaluate localisation", "did you mean 'localization'"),
        ("evaluate tdoa --preset easy", "choose from paper, hard"),
        ("evaluate tdoa --set num_sensor=3", "did you mean 'num_sensors'"),
        ("evaluate tdoa --set workers=3", "unknown setting 'workers'"),
        ("evaluate tdoa --set num_uavs=2", "num_uavs=2"),
        ("evaluate tdoa --set num_uavs", "KEY=VALUE"),
        ("evaluate tdoa --policies tour,tour", "twice"),
        ("evaluate tdoa --policies runs/missing", "runs/missing"),
        ("evaluate tdoa --policies .", "not a run folder"),
        ("evaluate tdoa --episodes -1", "episodes must be"),
        ("evaluate tdoa --config missing.toml", "missing.toml"),
        ("evaluate tdoa --instances missing.csv", "missing.csv"),
        ("evaluate tdoa --crop", "add --instances"),
        ("evaluate tdoa --instances file --columns x", "NAME=HEADING"),
        ("evaluate tdoa --instances file --origin here", "origin"),
        ("evaluate tdoa --policies tour --out file/below", "file/below"),
        ("evaluate tdoa --import nowhere", "cannot import nowhere"),
        ("evaluate tdoa --policies pretrained --set num_sensors=6", "num_sensors=5 (not 6)"),
        ("train tdoa --algo ddpg", "choose from ppo"),
        ("train tdoa --algo dqn --set interface=direct", "dqn needs discrete actions"),
        ("train tdoa --start nowhere", "not a run folder"),
        ("train tdoa --steps -5", "steps=-5"),
        ("train tdoa --resume", "not a run folder"),
        ("train tdoa --option teacher=jom", "unknown baseline 'jom'"),
        ("train gathering --option teacher=mes-ilb", "association='agent'"),
        ("train tdoa --seeds 1,a", "whole numbers"),
        ("train tdoa --workers 2", "--seeds"),
        ("render tdoa --policy tour --out flight.mp4", ".png or .gif"),
        ("score tdoa file file", "file"),
        ("reproduce relay", "unknown scenario"),
    ],
)
def test_a_mistake_exits_with_2_and_one_message(cli, line, cause):
    Path("file").write_text("text")
    status, _, err = cli(line)
    assert status == 2
    assert err.startswith("error: ") and err.count("\n") == 1 and cause in err
    assert [path.name for path in Path().iterdir()] == ["file"]
