import json
import multiprocessing
import os
import pickle
import shutil
import signal
import time
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

import uavgym
from tests import toy
from tests.agents.runs import curve, weights
from uavgym import agents
from uavgym.agents.recipes import recipe as recipes
from uavgym.agents.recipes.recipe import Recipe
from uavgym.agents.training.curves import worth_drawing
from uavgym.agents.training.env import RewardWeights, TrainingEnv
from uavgym.agents.training.trainer import Trainer
from uavgym.core import registry
from uavgym.core.engine.batch import Batch
from uavgym.core.errors import InputError
from uavgym.core.guided import Choice
from uavgym.core.registry import BUILT_IN
from uavgym.core.seeds import LAST_EVALUATION_SEED, validation_seeds
from uavgym.core.vector import VectorEnv
from uavgym.experiments.cli import main

TINY = {"width": 16, "validations": 2, "validation_episodes": 8}
IMITATION = {"teacher": "tour", "teacher_options": {}, "demonstrations": 3, "imitation_updates": 2}
FEW_UPDATES = {"num_envs": 128, "batch_size": 256}


def train(folder, scenario="localization", steps=2048, options=None, **keywords):
    options = TINY | (FEW_UPDATES if options is None else options)
    return agents.train(scenario, folder, steps=steps, options=options, threads=1, progress=False, **keywords)


def probe(agent):
    return agent.predict(np.linspace(-1, 1, agent._policy.observation_space.shape[0]))[0]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return train(tmp_path_factory.mktemp("runs") / "run", seed=3).folder


@pytest.fixture
def copy(run, tmp_path):
    return Path(shutil.copytree(run, tmp_path / "copy"))


@pytest.mark.parametrize("algo", ["ppo", "a2c", "sac", "td3"])
def test_each_algorithm_trains_loads_and_resumes(quick_runs, tmp_path, algo):
    first = train(tmp_path, algo=algo, steps=1200, options={"batch_size": 64, "epochs": 1})
    np.testing.assert_array_equal(probe(agents.load(tmp_path)), probe(first))
    before = curve(tmp_path)
    assert before[-1]["headline"] != before[0]["headline"]
    agents.train("localization", tmp_path, steps=1400, resume=True, progress=False, threads=1)
    assert curve(tmp_path)[: len(before)] == before
    assert curve(tmp_path)[-1]["steps"] >= 1400


@pytest.mark.parametrize(
    ("keywords", "options"),
    [
        ({"interface": "guided", "actions": "discrete"}, {"num_envs": 32, "learning_rate": 0.03}),
        ({"algo": "dqn"}, {"batch_size": 64, "learning_rate": 0.01, "gamma": 0.0, "num_envs": 8}),
    ],
)
def test_a_discrete_learner_finds_the_best_option_and_repeats(train_toy, keywords, options):
    """The toy's option 2 walks straight to the target."""
    agent = train_toy(steps=1800, options=options, stride=3.0, fence=3.0, **keywords)
    assert agent.predict([[1.0], [2.0]])[0].tolist() == [2, 2]
    assert (agent.settings["interface"], agent.settings["actions"]) == ("guided", "discrete")

    again = train_toy("again", steps=1800, options=options, stride=3.0, fence=3.0, **keywords)
    np.testing.assert_equal(weights(again.folder), weights(agent.folder))


def two_choices(config, action):
    return [Choice(action.pace, [0.0, 1.0]), Choice(action.pace, [0.0, 0.5, 1.0])]


def test_several_choices_suit_ppo_and_not_dqn(train_toy):
    guided = replace(toy.GUIDED["guided"], choices=two_choices)
    registry._added["toy"] = replace(registry.get_scenario("toy"), guided=guided)
    agent = train_toy(interface="guided", actions="discrete")
    assert agent.predict([1.0])[0] in gym.spaces.MultiDiscrete([2, 3])
    with pytest.raises(InputError, match=r"has 2 \(its action space is MultiDiscrete\): use ppo"):
        train_toy("other", algo="dqn")


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"algo": "dqn", "interface": "direct"}, "dqn needs discrete actions"),
        ({"algo": "dqn", "actions": "continuous"}, "dqn needs discrete actions"),
        ({"algo": "sac", "interface": "guided", "actions": "discrete"}, "sac needs continuous actions"),
        ({"interface": "guided", "options": {"teacher": "random"}}, "needs interface='direct'"),
    ],
)
def test_a_method_that_does_not_suit_the_actions_is_refused(train_toy, keywords, cause):
    with pytest.raises(InputError, match=cause):
        train_toy(**keywords)


def test_each_interface_has_its_own_recipe(train_toy, tmp_path, monkeypatch):
    (tmp_path / "toy.toml").write_text("gamma = 0.1")
    (tmp_path / "toy-guided.toml").write_text("gamma = 0.2")
    monkeypatch.setattr(recipes, "_FOLDER", tmp_path)
    requests = [{}, {"interface": "guided"}, {"algo": "dqn"}, {"interface": "guided", "plain": True}]
    runs = [train_toy(f"run-{k}", steps=0, **keywords) for k, keywords in enumerate(requests)]
    assert [agent.record["recipe"]["gamma"] for agent in runs] == [0.1, 0.2, 0.2, 0.99]


def test_a_seed_gives_one_agent(quick_runs, run, tmp_path):
    np.testing.assert_array_equal(probe(train(tmp_path / "same", seed=3)), probe(agents.load(run)))
    assert not np.array_equal(probe(train(tmp_path / "other", seed=4)), probe(agents.load(run)))


def test_the_record_says_what_made_the_agent(run):
    record = agents.load(run).record
    assert (record["version"], record["seed"], record["recipe"]["steps"]) == (2, 3, 2048)
    assert record["versions"]["torch"].startswith(torch.__version__.partition("+")[0])
    assert record["command"].startswith("python train.py train localization --steps 2048 --seed 3")
    assert record["checkpoint"]["shaped_return"] == max(point["shaped_return"] for point in curve(run)[1:])
    assert (run / "curve.png").read_bytes().startswith(b"\x89PNG")


def test_the_loaded_agent_scores_what_its_validation_scored(run):
    agent, env, spebs = agents.load(run), gym.make("uavgym/Localization-v0"), []
    for seed in validation_seeds(8):
        observation, _ = env.reset(seed=seed)
        for _ in range(15):
            observation = env.step(agent.predict(observation)[0])[0]
        spebs.append(uavgym.score("localization", env.unwrapped.instance, env.unwrapped.plan)["mean_speb"])
    assert np.mean(spebs) == pytest.approx(agent.record["checkpoint"]["headline"], rel=1e-4)


def test_the_librarys_evaluation_takes_an_agent(run):
    agent = agents.load(run)
    by_hand, monitored = (gym.make("uavgym/Localization-v0", num_steps=1) for _ in range(2))
    by_hand.reset(seed=0)
    monitored.reset(seed=0)
    reward = by_hand.step(agent.predict(by_hand.reset()[0])[0])[1]
    assert evaluate_policy(agent, Monitor(monitored), 1)[0] == pytest.approx(reward)


def test_loading_unpickles_nothing(run, monkeypatch):
    agents.load(run)  # imports are done
    for owner, name in ((pickle, "load"), (pickle, "loads"), (pickle, "Unpickler"), (torch, "load")):
        monkeypatch.setattr(owner, name, None)
    assert np.isfinite(probe(agents.load(run))).all()


@pytest.mark.slow
def test_training_never_draws_an_evaluation_or_validation_seed(quick_runs, tmp_path, monkeypatch):
    drawn, run_rows = {}, Batch._run

    def spy(batch, order, mask):
        drawn.setdefault(batch.size, set()).update(batch.rows.seeds.tolist())
        run_rows(batch, order, mask)

    monkeypatch.setattr(Batch, "_run", spy)
    train(
        tmp_path,
        "tdoa",
        steps=3200,
        options=IMITATION | {"rounds": 2, "num_envs": 4, "siblings": 1, "batch_size": 400},
    )
    assert len(drawn[4]) > 20 and len(drawn[3]) >= 3
    assert min(drawn[3] | drawn[4]) > max(validation_seeds(65_536)) > min(drawn[8]) > LAST_EVALUATION_SEED


def test_an_existing_run_or_folder_is_never_overwritten(copy, tmp_path):
    before = {path.name: path.read_bytes() for path in copy.iterdir() if path.is_file()}
    with pytest.raises(InputError, match="already holds a run"):
        train(copy)
    with pytest.raises(InputError, match="not an empty folder"):
        train(tmp_path)
    for change, cause in (({"seed": 1}, "seed=3"), ({"num_uavs": 4}, "num_uavs=3"), ({"preset": "hard"}, "num_")):
        with pytest.raises(InputError, match=cause):
            train(copy, resume=True, **change)
    with pytest.raises(InputError, match="scenario='localization'"):
        train(copy, "tdoa", resume=True)
    assert {path.name: path.read_bytes() for path in copy.iterdir() if path.is_file()} == before


@pytest.mark.parametrize("kill", [signal.SIGINT, signal.SIGKILL])
def test_a_killed_run_loads_and_resumes(quick_runs, tmp_path, capfd, kill):
    folder = tmp_path / "run"
    options = ["width=16", "validations=100000", "validation_episodes=2", "num_envs=128"]

    def command():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        main(["train", "localization", "--threads=1", f"--out={folder}", *(f"--option={pair}" for pair in options)])

    process = multiprocessing.get_context("fork").Process(target=command, daemon=True)  # a fork has torch loaded
    process.start()
    while not ((folder / "run.json").exists() and len(curve(folder)) > 2):
        assert process.is_alive(), capfd.readouterr()
        time.sleep(0.05)
    os.kill(process.pid, kill)
    process.join()

    assert "Traceback" not in "".join(capfd.readouterr())
    assert np.isfinite(probe(agents.load(folder))).all()
    target = int(curve(folder)[-1]["steps"]) + 1000
    agents.train("localization", folder, steps=target, resume=True, progress=False, threads=1)
    steps = [point["steps"] for point in curve(folder)]
    assert steps == sorted(set(steps)) and steps[-1] >= target


def test_an_interrupted_imitation_resumes_at_its_round(quick_runs, tmp_path, monkeypatch):
    checkpoint = Trainer._checkpoint

    def interrupt(self):
        checkpoint(self)
        if self._imitation_rounds == 1:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Trainer, "_checkpoint", interrupt)
        train(tmp_path, "tdoa", steps=0, options=IMITATION | {"rounds": 3})
    agents.train("tdoa", tmp_path, resume=True, progress=False, threads=1)
    assert [point["imitation_rounds"] for point in curve(tmp_path)] == [0, 1, 2, 3]
    assert worth_drawing(curve(tmp_path)) == curve(tmp_path)[1:]


def test_own_instances_are_kept_for_a_resume(quick_runs, tmp_path):
    own = [uavgym.sample("localization", seed, position_noise=5) for seed in range(2)]
    train(tmp_path, instances=own, position_noise=5)
    agents.train("localization", tmp_path, steps=3000, resume=True, progress=False, threads=1)
    assert curve(tmp_path)[-1]["steps"] >= 3000
    np.testing.assert_array_equal(
        uavgym.read_instances("localization", tmp_path / "instances.json")[0][1]["aoi_center"], own[1]["aoi_center"]
    )


@pytest.mark.parametrize(("limit", "factor"), [(1e-9, np.exp(0.1)), (1e9, np.exp(-0.1))])
def test_the_multiplier_follows_the_cost(limit, factor):
    recipe = Recipe(num_envs=4, constraint="lagrangian", cost_limit=limit, multiplier_rate=0.1)
    envs, plain = (
        TrainingEnv(VectorEnv("capacity", 4), recipe, RewardWeights(3.0), np.random.default_rng(0)),
        VectorEnv("capacity", 4),
    )
    envs.reset()
    plain.reset(seed=np.random.default_rng(0).integers(1 << 62, 1 << 63, 4).tolist())
    for _ in range(20):
        _, paper, _, _, info = plain.step(np.ones((4, 27)))
        np.testing.assert_allclose(envs.step(np.ones((4, 27)))[1], paper - 3 * info["cost"])
    assert envs.weights.multiplier == pytest.approx(3 * factor, rel=1e-5)


def test_siblings_share_their_instances_across_episodes():
    recipe = Recipe(num_envs=4, siblings=2, gamma=0)
    envs = TrainingEnv(VectorEnv("localization", 4, num_steps=1), recipe, RewardWeights(0.0), np.random.default_rng(0))
    envs.reset()
    _, rewards, _, _ = envs.step(np.random.default_rng(0).uniform(-1, 1, (4, 12)))
    assert rewards[0] == pytest.approx(-rewards[1]) and rewards[0] != 0
    centers = [instance["aoi_center"].tolist() for instance in envs.get_attr("instance")]
    assert centers[0] == centers[1] != centers[2] == centers[3]


@pytest.mark.parametrize("name", BUILT_IN)
def test_siblings_that_copy_their_start_fly_as_if_each_had_drawn_it(name):
    scenario = registry.get_scenario(name)
    copied, drawn = (Batch(scenario, scenario.configure(), 6) for _ in range(2))
    actions = np.random.default_rng(0).uniform(-1, 1, (6, copied.actions.size))
    for seeds in ([5, 5, 5, 9, 9, 9], None):
        copied.reset_in_groups(3, seeds)
        drawn.reset(seeds=seeds)
        for batch in (copied, drawn):
            batch.load_actions(actions)
            batch.step()
        np.testing.assert_equal(tuple(copied.rows), tuple(drawn.rows))


@pytest.mark.parametrize("device", ["cuda:99", "gpu", "meta", None])
def test_a_device_that_torch_cannot_use_is_refused_before_anything_is_written(train_toy, tmp_path, device):
    with pytest.raises(InputError, match=f"cannot train on the device '{device}': torch .* finds cpu and"):
        train_toy(device=device)
    assert not (tmp_path / "run").exists()


def test_without_a_gpu_the_automatic_device_is_the_cpu(train_toy, monkeypatch):
    monkeypatch.setattr(torch.accelerator, "current_accelerator", lambda check_available=False: None)
    automatic = train_toy("automatic", device="auto")
    np.testing.assert_equal(weights(automatic.folder), weights(train_toy().folder))
    assert "--device" not in automatic.record["command"]


def test_an_agent_names_the_setting_that_it_cannot_serve(run):
    with pytest.raises(InputError, match=r"with num_uavs=3 \(not 4\): set"):
        agents.load(run, gym.make("uavgym/Localization-v0", num_uavs=4, max_speed=5))
    with pytest.raises(InputError, match="trained on localization, not on tdoa"):
        agents.load(run, gym.make("uavgym/TDoA-v0"))
    with pytest.raises(InputError, match=r"shape \(3,\)"):
        agents.load(run, gym.make("uavgym/Localization-v0", max_speed=5)).predict(np.zeros(3))


def edit(key, value):
    def damage(folder):
        record = json.loads((folder / "run.json").read_text())
        record[key] = record[key] | value if isinstance(value, dict) else value
        (folder / "run.json").write_text(json.dumps(record))

    return damage


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda folder: (folder / "run.json").unlink(), "not a run folder"),
        (lambda folder: (folder / "run.json").write_text("[1"), "cannot read .*run.json"),
        (lambda folder: (folder / "run.json").write_text("{}"), "lacks 'format'"),
        (edit("version", 3), "upgrade uavgym"),
        (edit("scenario", "relay"), "unknown scenario"),
        (edit("recipe", {"width": 32}), "do not fit the network"),
        (lambda folder: (folder / "best.npz").unlink(), "cannot read .*best.npz"),
        (lambda folder: (folder / "best.npz").write_bytes((folder / "best.npz").read_bytes()[:999]), "best.npz"),
        (lambda folder: np.savez(folder / "best.npz", state=np.array([{}], object)), "allow_pickle"),
    ],
)
def test_a_damaged_run_gets_a_clear_error(copy, damage, cause):
    damage(copy)
    with pytest.raises(InputError, match=cause):
        agents.load(copy)
