import csv
import json
import os
import re
from html.parser import HTMLParser

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import uavgym
from uavgym import agents, baselines
from uavgym.core.errors import InputError
from uavgym.experiments import evaluate, render, train_seeds

OPTIONS = {"width": 8, "num_envs": 128, "batch_size": 256, "validations": 1, "validation_episodes": 2}
TINY = {"steps": 1024, "options": OPTIONS, "progress": False}


def hover(observation):
    return np.zeros(12)


def untimed(results):
    return [{key: value for key, value in row.items() if key != "seconds"} for row in results.episodes]


def run(policies, **keywords):
    return evaluate("localization", policies, **{"episodes": 3, "bound": False} | keywords)


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seeds")
    train_seeds("localization", folder, [0, 1], **TINY)
    return folder


def test_episode_k_is_the_baseline_on_the_instance_of_seed_plus_k():
    for k, row in enumerate(evaluate("gathering", ["random-ilb"], episodes=2, seed=7).episodes):
        instance = uavgym.sample("gathering", 7 + k)
        result = uavgym.score("gathering", instance, baselines.solve("gathering", "random-ilb", instance, seed=7 + k))
        assert (row["seed"], row["feasible"]) == (7 + k, True)
        assert (row["objective"], row["jain_index"]) == pytest.approx((result["objective"], result["jain_index"]))
        assert row["bound"] == baselines.bound("gathering", instance)


@pytest.mark.slow
def test_every_kind_of_policy_gives_the_same_rows_on_any_number_of_workers(seeds):
    model = PPO("MlpPolicy", agents.make_vec_env("localization", 2), n_steps=32, seed=0)
    policies = {"rdra": "rdra", "random": "random", "run": seeds / "seed-0", "model": model, "function": hover}
    alone, shared = run(policies), run(policies, workers=2)
    assert not any(summary["failed"] for summary in alone.summary.values())
    assert untimed(alone) == untimed(shared)


@pytest.mark.slow
def test_wrappers_travel_to_workers(guided_toy):
    """It stands here to find the workers of the test above, which have loaded torch."""

    def wrapped():
        env = gym.make("tests/Toy-v0")
        inner = env.unwrapped
        env = gym.wrappers.RescaleAction(env, np.float32(-2), np.float32(4))
        return gym.wrappers.TransformObservation(env, lambda seen: seen * np.float32(inner.instance["target"]), None)

    envs = VecFrameStack(VecNormalize(DummyVecEnv([wrapped] * 2)), 2)
    model = A2C("MlpPolicy", envs, seed=0).learn(20)
    alone, shared = (evaluate("toy", [model], episodes=3, workers=workers) for workers in (1, 2))
    assert untimed(alone) == untimed(shared)
    assert len({row["objective"] for row in alone.episodes}) == 3


@pytest.mark.slow
def test_one_table_holds_one_problem():
    small = {"episodes": 1, "num_steps": 1, "num_devices": 30}
    default = evaluate("gathering", **small, bound=False).summary
    assert {"mes-ilb", "mes-ilb-orbits", "best"} <= set(default)
    assert not {"mes-ilb-scheduled", "greedy-conflict"} & set(default)

    results = evaluate("gathering", ["mes-ilb", "mes-ilb-scheduled"], **small)
    asked, other = results.episodes
    assert (asked["problem"], other["problem"]) == ("", "scheduling=auto")
    assert asked["bound"] > asked["objective"] and other["bound"] is None
    assert results.summary["mes-ilb-scheduled"].get("difference") is None


def test_repeated_instances_are_pointed_out():
    own = [uavgym.sample("localization", seed) for seed in range(2)]
    assert "repeat 2 instance(s)" in run(["tdua"], instances=own).markdown()
    assert "repeat" not in run(["tdua"], instances=own, episodes=None).markdown()


def test_a_folder_of_seeds_is_pooled(seeds):
    summary = run({"all": seeds, "first": seeds / "seed-0", "second": seeds / "seed-1"}).summary
    assert (summary["all"]["runs"], summary["all"]["episodes"]) == (2, 3)
    assert summary["all"]["headline"] == pytest.approx(
        (summary["first"]["headline"] + summary["second"]["headline"]) / 2
    )
    with pytest.raises(InputError, match="one agent twice"):
        run([[seeds / "seed-0", seeds / "seed-0"]])


@pytest.mark.slow
def test_seeds_train_alike_on_workers(seeds, tmp_path):
    train_seeds("localization", tmp_path, [0, 1], workers=2, **TINY)
    assert untimed(run({"agent": tmp_path})) == untimed(run({"agent": seeds}))
    with pytest.raises(InputError, match="already exists"):
        train_seeds("localization", tmp_path, [1, 2], **TINY)


@pytest.mark.slow
def test_a_crashing_policy_is_reported_and_the_rest_stand(tmp_path):
    calls = iter(range(20))
    results = run(
        {"flaky": lambda observation: hover(next(calls)), "nan": lambda o: hover(o) * np.nan, "tdua": "tdua"},
        out=tmp_path,
    )
    flaky, nan, tdua = results.summary.values()
    assert (flaky["failed"], nan["failed"], tdua["failed"]) == (2, 3, 0)
    assert "headline" not in flaky and "NaN" in nan["error"]
    assert "failed in 2 episode(s): StopIteration" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_policy_that_kills_its_worker_loses_no_other():
    summary = run({"fatal": lambda observation: os._exit(1), "tdua": "tdua"}, workers=2).summary
    assert (summary["fatal"]["error"], summary["tdua"]["failed"]) == ("its worker process died", 0)


def test_stale_rows_are_never_reused(tmp_path, seeds, flights, no_report):
    run({"agent": seeds / "seed-0", "own": hover, "tdua": "tdua"}, out=tmp_path)
    flights.clear()
    run({"agent": seeds / "seed-1", "own": hover, "tdua": "tdua"}, out=tmp_path, episodes=4)
    assert flights == [0, 1, 2, 3] * 2 + [3]
    flights.clear()
    run(["tdua"], out=tmp_path, instances=[uavgym.sample("localization", seed) for seed in (0, 9, 2)])
    assert flights == [1]
    with pytest.raises(InputError, match="num_uavs=3"):
        run(["tdua"], out=tmp_path, num_uavs=4)


def test_foreign_or_damaged_files_are_left_alone(tmp_path, no_report):
    (tmp_path / "episodes.csv").write_text("mine")
    with pytest.raises(InputError, match="choose another folder"):
        run(["tdua"], out=tmp_path)
    assert (tmp_path / "episodes.csv").read_text() == "mine"
    run(["tdua"], out=tmp_path / "a")
    with (tmp_path / "a" / "journal.jsonl").open("a") as file:
        file.write("nonsense\n")
    with pytest.raises(InputError, match="line 6"):
        run(["tdua"], out=tmp_path / "a")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.slow
def test_the_files_are_whole_and_names_stay_text(tmp_path, seeds):
    name = r"=1+1 <script>x</script> 50% $\frac a_b$ | [red]"
    results = run({name: seeds / "seed-0", "prtsa": "prtsa"}, out=tmp_path, episodes=2)
    with (tmp_path / "episodes.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {
        "scenario",
        "policy",
        "seed",
        "objective",
        "feasible",
        "cost",
        "shaped_return",
        "seconds",
        "mean_speb",
    } < set(rows[0])
    assert [row["policy"] for row in rows] == ["'" + name] * 2 + ["prtsa"] * 2
    stored = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))
    assert (stored["version"], stored["config"]["num_uavs"], stored["summary"]) == (3, 3, results.summary)
    assert stored["versions"]["numpy"] == np.__version__
    assert r"50\% \$\textbackslash{}frac a\_b\$ \textbar{} {[}red{]}" in (tmp_path / "table.tex").read_text(
        encoding="utf-8"
    )
    lines = [line for line in results.markdown().splitlines() if line.startswith("|")]
    assert len({len(re.findall(r"(?<!\\)\|", line)) for line in lines}) == 1
    page = Page(tmp_path / "report.html")
    assert name in page.texts and "script" not in page.tags
    assert len(page.links) == 5 and all(link.startswith("data:") for link in page.links)
    figures = {f"{stem}.{kind}" for stem in ("distributions", "time", "curves", "flights") for kind in ("png", "pdf")}
    assert {path.name for path in (tmp_path / "figures").iterdir()} == figures


def test_an_infeasible_plan_never_looks_like_a_win():
    results = evaluate("reliability", ["straight", "tour"], episodes=6, bound=False)
    straight, tour = (line for line in results.markdown().splitlines() if line.startswith(("| straight", "| tour")))
    assert results.summary["straight"]["headline"] < results.summary["tour"]["headline"]
    assert "†" in straight and "**" not in straight and "**" in tour


@pytest.mark.parametrize(
    ("policies", "keywords", "cause"),
    [
        (["tdau"], {}, "did you mean 'tdua'"),
        (["tdua", "tdua"], {}, "two policies are called"),
        ([], {}, "no policy"),
        ([3], {}, "not int"),
        (["tdua"], {"episodes": 0}, "episodes must be"),
        (["tdua"], {"seed": 1 << 61}, "seed must be"),
        (["tdua"], {"workers": 0}, "workers must be"),
        (["tdua"], {"num_no_fly_zones": 40}, "do not fit"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(tmp_path, policies, keywords, cause):
    with pytest.raises(InputError, match=cause):
        run(policies, out=tmp_path / "out", **keywords)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_render_makes_a_picture_or_a_frame_per_step(tmp_path):
    for name in ("end.png", "all.gif"):
        render("capacity", "centroid", tmp_path / "new" / name, num_steps=3)
    with Image.open(tmp_path / "new" / "end.png") as picture, Image.open(tmp_path / "new" / "all.gif") as film:
        assert (picture.format, film.n_frames) == ("PNG", 4)
        assert np.asarray(picture).std() > 10
