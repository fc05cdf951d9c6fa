"""Minari datasets: what they hold, that they load and replay, and that a mistake loses nothing."""

import subprocess
import sys

import gymnasium as gym
import minari
import numpy as np
import pytest
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO

import uavgym
from tests import toy
from tests.flying import make
from uavgym import InputError
from uavgym.baselines.suite import get_suite
from uavgym.experiments import evaluate, record, trained_in


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    return tmp_path / "datasets"


def replay(dataset):
    """Requires every episode to repeat exactly in the recovered environment."""
    env = dataset.recover_environment()
    for episode, about in zip(dataset, dataset.storage.get_episode_metadata(range(len(dataset))), strict=True):
        observation, info = env.reset(seed=about["seed"])
        assert all(action in env.action_space for action in episode.actions)
        observations, *outcome, infos = zip(*map(env.step, episode.actions), strict=True)
        np.testing.assert_array_equal(episode.observations, [observation, *observations])
        np.testing.assert_array_equal([episode.rewards, episode.terminations, episode.truncations], outcome)
        np.testing.assert_equal(episode.infos, {key: np.array([i[key] for i in (info, *infos)]) for key in info})


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("scenario", uavgym.scenario_names())
def test_a_dataset_loads_replays_and_agrees_with_evaluate(scenario):
    for name in "random", get_suite(scenario).naive:
        record(scenario, name, f"uavgym/{scenario}/{name}-v0", episodes=2, seed=5, reward="shaped")
        dataset = minari.load_dataset(f"uavgym/{scenario}/{name}-v0")
        replay(dataset)
        rows = evaluate(scenario, name, episodes=2, seed=5, bound=False).episodes
        for episode, about, row in zip(dataset, dataset.storage.get_episode_metadata([0, 1]), rows, strict=True):
            assert episode.infos["cost"].sum() == pytest.approx(row["cost"])
            assert episode.rewards.sum() == pytest.approx(row["shaped_return"])
            assert all(about[key] == row[key] for key in ("seed", "objective", "feasible"))
        assert dataset.storage.metadata["algorithm_name"] == name
        assert dataset.storage.metadata["uavgym"]["format"] == 1
    assert len(minari.list_local_datasets()) == 2


def test_a_function_is_stored_as_flown_whatever_it_does_to_its_arrays():
    action = np.zeros(3)

    def unruly(observation):
        action[:] = action + 0.7
        observation[:] = 0
        return action

    dataset = record("capacity", unruly, "unruly-v0", episodes=1, zones_per_side=np.int64(1), num_steps=3)
    assert dataset[0].actions[:, 0] == pytest.approx([0.7, 1, 1])
    replay(dataset)


def test_a_model_is_recorded_without_exploration():
    model = PPO("MlpPolicy", make("capacity"), seed=0)
    episode = record("capacity", model, "model-v0", episodes=1)[0]
    assert episode.actions == pytest.approx(model.predict(episode.observations[:-1], deterministic=True)[0], abs=1e-6)


def test_a_wrapped_discrete_policy_is_stored_as_the_environment_met_it(add_toy):
    add_toy(**toy.GUIDED)
    env = gym.make("tests/Toy-v0", interface="guided", actions="discrete")
    env = gym.wrappers.TransformAction(gym.wrappers.FrameStackObservation(env, 2), lambda key: key - 10, None)
    dataset = record("toy", trained_in(lambda frames: 10 + len(frames), env), "wrapped-v0", episodes=2)
    assert dataset[1].actions.tolist() == [2] * 6
    assert dataset[1].observations.shape == (7, 1)
    assert dataset.recover_environment().unwrapped.config.reward == "shaped"
    replay(dataset)


def test_a_recurrent_model_carries_its_memory_through_one_episode(add_toy):
    add_toy()
    model = RecurrentPPO("MlpLstmPolicy", gym.make("tests/Toy-v0"), seed=0)
    for episode in record("toy", model, "recurrent-v0", episodes=2):
        state = None
        for observation, stored in zip(episode.observations, episode.actions, strict=False):
            action, state = model.predict(observation, state, deterministic=True)
            assert stored == action
        assert stored != model.predict(episode.observations[-2], deterministic=True)[0]


def test_a_new_process_recovers_the_environment_with_its_settings():
    record("capacity", "center", "own/center-v0", episodes=1, preset="hard", num_users=7)
    script = "import minari; c = minari.load_dataset('own/center-v0').recover_environment().unwrapped.config\n"
    script += "print(c.num_users, c.environment)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "7 dense-urban\n"


def test_a_taken_id_is_refused_and_kept():
    record("capacity", "center", "kept-v0", episodes=1)
    with pytest.raises(InputError, match=r"'kept-v0' exists in .*: raise its version"):
        record("capacity", "random", "kept-v0", episodes=2)
    assert minari.load_dataset("kept-v0").total_episodes == 1


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"dataset_id": "no-version"}, "no Minari id"),
        ({"dataset_id": "../outside-v0"}, "no Minari id"),
        ({"episodes": 0}, "episodes must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"num_user": 3}, "did you mean 'num_users'"),
        ({"policy": "centre"}, "did you mean 'center'"),
        ({"policy": lambda observation: [0.0]}, r"the action has shape \(1,\)"),
    ],
)
def test_a_mistake_is_named_and_leaves_nothing(mistake, message, root):
    with pytest.raises(InputError, match=message):
        record("capacity", **{"policy": "center", "dataset_id": "own/new-v0"} | mistake)
    assert not list(root.glob("*"))


def test_an_interrupted_recording_leaves_nothing(root):
    calls = []

    def interrupted(observation):
        calls.append(minari.list_local_datasets())
        if len(calls) == 3:
            raise KeyboardInterrupt
        return np.zeros(27)

    with pytest.raises(KeyboardInterrupt):
        record("capacity", interrupted, "own/new-v0", num_steps=1)
    assert calls == [{}, {}, {}]
    assert not list(root.glob("*"))


@pytest.mark.parametrize("package", ["minari", "h5py"])
def test_a_missing_package_names_the_extra(package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=r"pip install '\.\[minari\]'"):
        record("capacity", "center", "new-v0")
