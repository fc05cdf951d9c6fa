"""A run's recorded command repeats it to the bit, or says that none can."""

import shlex
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from tests.agents.runs import weights
from uavgym import agents
from uavgym.agents.training.trainer import Trainer
from uavgym.core import registry
from uavgym.experiments.cli import main

MODULE = """
from tests.agents.conftest import TOY
from uavgym import extend

extend.register(TOY)
"""
TEACHER = """
from uavgym import baselines

baselines.register("toy", "rest", lambda config, instance, rng: {"moves": [0] * config.num_steps})
"""
OPTIONS = {"width": 8, "num_envs": 4, "rollout": 6, "validations": 1, "validation_episodes": 2}


@pytest.fixture
def module(add_toy, quick_runs, tmp_path, monkeypatch):
    """A user's file that registers the toy, in a folder with an awkward name. It is not imported yet."""
    folder = tmp_path / "it's here"
    folder.mkdir()
    (folder / "my_toy.py").write_text(MODULE)
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    yield "my_toy"
    sys.modules.pop("my_toy", None)


def run(words):
    with pytest.raises(SystemExit) as stop:
        main(words)
    assert stop.value.code == 0


def assert_repeats(folder, monkeypatch):
    """Run the folder's command as from a fresh process in another directory."""
    folder = Path(folder).resolve()
    command = agents.load(folder).record["command"]
    registry._added.pop("toy")
    sys.modules.pop("my_toy")
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if Path(entry) != Path.cwd()])
    monkeypatch.chdir(Path.cwd().parent)

    for line in command.split(" && "):
        words = shlex.split(line, comments=True)
        assert words[:2] == ["python", "train.py"], command
        run(words[2:])
    np.testing.assert_equal(weights(Path("runs/toy")), weights(folder))


def train(name="run", steps=48, options=None, **keywords):
    options = OPTIONS | (options or {})
    return agents.train("toy", name, steps=steps, options=options, threads=1, progress=False, **keywords)


def test_settings_options_and_instances_from_python(module, monkeypatch):
    __import__(module)
    options = {"training_settings": {"num_steps": 2, "reward": "shaped"}, "ignore": ("room",), "final_std": None}
    settings = {"preset": "hard", "stride": np.float32(0.3), "reward": "paper"}
    train(seed=5, options=options, instances=[{"target": 1 / 3}, {"target": -2}], imports=[module], **settings)
    assert_repeats("run", monkeypatch)


def test_a_command_line_with_a_config_file_that_is_resumed(module, monkeypatch):
    Path("config.toml").write_text("fence = 0.5\n")
    options = [word for name, value in OPTIONS.items() for word in ("--option", f"{name}={value}")]
    common = ["train", "toy", "--import", "my_toy.py", "--threads", "1", "--out", "run"]
    run([*common, "--algo", "dqn", "--steps", "1020", "--config", "config.toml", "--plain", *options])
    run([*common, "--steps", "1060", "--resume"])
    run([*common, "--resume"])  # which has nothing left to do

    Path("config.toml").unlink()
    assert_repeats("run", monkeypatch)


def test_a_fine_tuning_whose_start_has_moved_on(module, monkeypatch):
    __import__(module)
    train("tuned", start=train("first", interface="guided"), fence=0.5, imports=[module])
    train("first", steps=200, resume=True)
    assert_repeats("tuned", monkeypatch)


def test_the_module_that_defines_and_registers_a_scenario_is_found(module, monkeypatch):
    source = Path(__file__).parents[2].joinpath("toy.py").read_text(encoding="utf-8")
    Path("my_toy.py").write_text(f"{source}\nfrom uavgym import extend\nextend.register(SCENARIO)\n", encoding="utf-8")
    __import__(module)
    train()
    assert_repeats("run", monkeypatch)


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        ({}, "the scenario 'toy' was registered by a script"),
        ({"imports": ["mine"], "instances": lambda rng: {"target": 1}}, "a Python function drew its instances"),
        ({"imports": ["mine"], "options": {"teacher_options": {"a": None}}}, "cannot state the None"),
    ],
)
def test_where_no_command_can_the_record_says_why(train_toy, keywords, reason):
    command = train_toy(**keywords).record["command"]
    assert command.startswith("# No command repeats this run") and reason in command


def test_a_teacher_of_the_users_is_imported(train_toy, tmp_path, monkeypatch):
    (tmp_path / "my_teacher.py").write_text(TEACHER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("uavgym.agents.training.command.BUILT_IN", ["toy"])
    __import__("my_teacher")
    agent = train_toy(steps=0, options={"teacher": "rest", "demonstrations": 1, "imitation_updates": 1})
    assert shlex.split(agent.record["command"], comments=True)[-2:] == ["--import", str(tmp_path / "my_teacher.py")]


def test_an_interrupted_run_is_not_the_one_that_its_command_gives(train_toy, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Trainer, "_on_step", Mock(side_effect=KeyboardInterrupt))
        train_toy(imports=["mine"])
    command = train_toy(resume=True, imports=["mine"]).record["command"]
    assert command.startswith("# No command repeats this run: it was interrupted")
