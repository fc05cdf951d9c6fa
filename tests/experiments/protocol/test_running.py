"""The two commands, on a protocol of one small task."""

import sys
from dataclasses import replace
from pathlib import Path
from shutil import copytree

import pytest

from uavgym import InputError, agents
from uavgym.experiments import compare, evaluate
from uavgym.experiments.cli import main
from uavgym.experiments.protocol import entries, published, running
from uavgym.experiments.protocol.tasks import Task, read_protocol
from uavgym.files.locks import locked

PROTOCOL = read_protocol()
SMALL = Task("small", "gathering", {"num_devices": 40, "num_steps": 2, "capacity": 40})


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A folder in which our results on one small task have been published."""
    folder = tmp_path_factory.mktemp("checkout")
    (folder / "results.md").touch()
    (folder / "published.json").write_text('{"protocol": 0}')
    protocol = replace(PROTOCOL, episodes=4, training_seeds=[0, 1], tasks={"small": SMALL})
    train = agents.train

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "read_protocol", lambda: protocol)
        patch.setattr(running, "PAGE", folder / "results.md")
        patch.setattr(published, "FILE", folder / "published.json")
        patch.setattr(agents, "train", lambda *arguments, **keywords: train(*arguments, steps=1024, **keywords))
        with pytest.raises(SystemExit, match="0"):
            main(["results", "--publish", "--out", str(folder / "work")])
        yield folder


def imitate_best(task, seed):
    with Path("calls.txt").open("a") as file:
        print(seed, file=file)
    return ["best", "random-kmeans"][seed]


@pytest.mark.slow
def test_the_page_has_every_part_and_the_scores_of_the_episodes(checkout):
    page = (checkout / "results.md").read_text(encoding="utf-8")
    assert "our recipe: interface=guided" in page and "2 training runs pooled" in page

    names = ["random-kmeans", "constant", "mes-ilb", "mes-ilb-orbits", "best"]
    summary = evaluate("gathering", names, episodes=4, seed=10_000, bound=False, **SMALL.settings).summary
    naive, *means, best = (summary[name]["headline"] for name in names)
    assert "| small | " + " | ".join(f"{(mean - naive) / (best - naive):.3f}" for mean in means) in page


@pytest.mark.slow
def test_a_users_runs_are_scored_and_only_the_missing_ones_are_trained_again(checkout, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = compare(imitate_best, "out")
    assert table.header[-1] == "yours"
    assert [row[-1] for row in table.rows[:2]] == ["0.500 (0.000 to 1.000)", "0.500"]

    next(Path("out", "small").glob("*-1.json")).write_text("{")
    assert compare(imitate_best, "out") == table
    assert Path("calls.txt").read_text().split() == ["0", "1", "1"]

    assert compare(lambda task, seed: "best", "out").rows[0][-1] == "1.000 (1.000 to 1.000)"


@pytest.mark.slow
@pytest.mark.parametrize("file", ["recipes/tdoa-guided.toml", "pretrained/tdoa-city/best.npz"])
def test_no_run_outlives_a_change_of_our_recipes_or_weights(checkout, tmp_path, monkeypatch, file):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(entries, "_AGENTS", copytree(entries._AGENTS, tmp_path / "agents"))
    compare(imitate_best, "out")
    with Path("agents", file).open("ab") as stream:
        stream.write(b"\n")
    compare(imitate_best, "out")
    assert Path("calls.txt").read_text().split() == ["0", "1", "0", "1"]


@pytest.mark.slow
def test_the_command_writes_a_users_own_figures(checkout, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))
    Path("rings.py").write_text("def learn(task, seed):\n    return 'fixed-rings'\n")
    with pytest.raises(SystemExit, match="0"):
        main(["compare", "rings.py:learn", "--out", "out"])

    results = evaluate("gathering", ["fixed-rings"], episodes=4, seed=10_000, bound=False, **SMALL.settings)
    savings = results.summary["fixed-rings"]["headline"]
    assert f"| yours | {savings:.4g} (" in Path("out", "scores.md").read_text(encoding="utf-8")
    assert "yours" in capsys.readouterr().out


@pytest.mark.slow
def test_a_folder_in_use_is_refused(checkout, tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="in use"):
        compare(imitate_best, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("learn", "tasks", "message"),
    [
        ("ppo", None, "must be a function"),
        (imitate_best, ["smal"], "did you mean 'small'"),
        (lambda task, seed: "greedy-conflict", None, "another problem than small"),
        (lambda task, seed: lambda observation: 1 / 0, None, "failed on small: ZeroDivisionError"),
    ],
)
def test_what_cannot_be_scored_is_refused(checkout, tmp_path, learn, tasks, message):
    with pytest.raises(InputError, match=message):
        compare(learn, tmp_path, tasks=tasks)
