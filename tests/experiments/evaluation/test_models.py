"""A model scores in `evaluate` what it scores when it is flown by hand in the environment of its training."""

import threading
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from PIL import Image
from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecEnvWrapper,
    VecFrameStack,
    VecMonitor,
    VecNormalize,
)

import uavgym
from uavgym import InputError, agents
from uavgym.experiments import evaluate, render, trained_in

pytestmark = pytest.mark.usefixtures("guided_toy")
SEEDS = range(3)


def toy(**settings):
    return gym.make("tests/Toy-v0", **settings)


def rescaled(env):
    return wrappers.RescaleAction(env, np.float32(0), np.float32(4))


def decisive(env, algorithm=A2C, steps=20):
    """A model that has met some observations, and whose actions depend strongly on them."""
    options = {"buffer_size": 50, "learning_starts": 50} if algorithm in (DQN, SAC) else {"n_steps": 5}
    if algorithm is PPO:
        options |= {"batch_size": 5, "n_epochs": 1}
    model = algorithm("MlpPolicy", env, seed=0, policy_kwargs={"net_arch": [8]}, **options).learn(steps)
    for weights in model.policy.parameters():
        torch.nn.init.normal_(weights, std=0.4)
    return model


def by_hand(model, env):
    objectives = []
    for seed in SEEDS:
        observation, _ = env.reset(seed=seed)
        done = False
        while not done:
            observation, _, done, _, _ = env.step(model.predict(observation, deterministic=True)[0][()])
        objectives.append(uavgym.score("toy", env.unwrapped.instance, env.unwrapped.plan)["objective"])
    return pytest.approx(objectives, rel=1e-5)


def by_hand_in_batch(model, envs):
    """The toy's paper rewards sum to minus its objective."""
    envs.seed(0)
    observations = envs.reset()
    returns = 0
    for _ in range(6):
        observations, rewards, _, _ = envs.step(model.predict(observations, deterministic=True)[0])
        returns += rewards
    return pytest.approx(-returns, rel=1e-5)


def objectives(policy, **keywords):
    rows = evaluate("toy", [policy], episodes=len(SEEDS), **keywords).episodes
    return [row.get("error") or row["objective"] for row in rows]


def note(policy, **keywords):
    return evaluate("toy", {"mine": policy}, episodes=1, **keywords).summary["mine"]["note"]


class Repeat(gym.Wrapper):
    def step(self, action):
        for _ in range(4):
            step = self.env.step(action)
            if step[2]:
                break
        return step


class Keypad(gym.ActionWrapper):
    """Holds a lock, which cannot be copied."""

    def __init__(self, env):
        super().__init__(env)
        self.action_space = gym.spaces.Discrete(3)
        self.moves = {0: [-0.7], 1: [0.2], 2: [0.9]}
        self.lock = threading.Lock()

    def action(self, action):
        with self.lock:
            return self.moves[action]


class ShowsReward(gym.Wrapper):
    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation + np.float32(reward), reward, *rest


class Holder(gym.Env):
    """No wrapper, but an environment of the user's that holds ours."""

    def __init__(self, env):
        self.held = env
        self.observation_space = env.observation_space
        self.action_space = env.action_space

    def reset(self, seed=None, options=None):
        return self.held.reset(seed=seed)

    def step(self, action):
        return self.held.step(-action)

    instance = property(lambda self: self.held.unwrapped.instance)
    plan = property(lambda self: self.held.unwrapped.plan)


def peeking(env):
    inner = env.unwrapped
    return wrappers.TransformObservation(env, lambda seen: seen * np.float32(inner.instance["target"]), None)


STACKS = {
    "guided": lambda: toy(interface="guided"),
    "discrete": lambda: toy(interface="guided", actions="discrete"),
    "rescaled": lambda: rescaled(toy()),
    "stacked": lambda: wrappers.FrameStackObservation(toy(), 3),
    "delayed and timed": lambda: wrappers.TimeAwareObservation(wrappers.DelayObservation(toy(max_episode_steps=6), 1)),
    "sticky": lambda: wrappers.StickyAction(toy(), 0.5),
    "repeated": lambda: Repeat(rescaled(toy(interface="guided"))),
    "keypad": lambda: Keypad(toy()),
    "own reward in sight": lambda: ShowsReward(toy(reward_fn=lambda step: 3 * step["paper"])),
    "closure": lambda: peeking(toy()),
    "held": lambda: Holder(toy()),
}


@pytest.mark.parametrize("stack", STACKS)
def test_a_model_flies_behind_its_wrappers(stack):
    env = STACKS[stack]()
    model = decisive(env, DQN if isinstance(env.action_space, gym.spaces.Discrete) else A2C)
    assert objectives(model) == by_hand(model, env)


def test_each_policy_of_a_table_has_its_own_interface():
    env = toy(interface="guided", actions="discrete")
    model = decisive(env, DQN)
    results = evaluate("toy", [model, "random"], episodes=3)
    assert [row["objective"] for row in results.episodes[:3]] == by_hand(model, env)
    assert [row["objective"] for row in results.episodes[3:]] == objectives("random")
    assert [summary["note"] for summary in results.summary.values()] == ["interface=guided, actions=discrete", ""]


def test_statistics_are_frozen_and_the_users_environment_is_left_alone(tmp_path):
    normaliser = wrappers.NormalizeObservation(toy())
    env = Monitor(normaliser, str(tmp_path / "log"))
    model = decisive(env)
    before = normaliser.obs_rms.count, env.unwrapped.plan, (tmp_path / "log.monitor.csv").read_text()

    found = objectives(model)
    np.testing.assert_equal(
        (normaliser.obs_rms.count, env.unwrapped.plan, (tmp_path / "log.monitor.csv").read_text()), before
    )
    assert normaliser.update_running_mean
    normaliser.update_running_mean = False
    assert found == by_hand(model, env)


class Smoothed(VecEnvWrapper):
    """A user's wrapper with a row of state for each environment."""

    def reset(self):
        self.last = np.zeros((self.num_envs, 1), np.float32)
        return self.venv.reset()

    def step_async(self, actions):
        self.last[:] = (self.last + actions) / 2
        self.venv.step_async(self.last)

    def step_wait(self):
        return self.venv.step_wait()


def stacked_toy():
    return wrappers.FlattenObservation(wrappers.FrameStackObservation(rescaled(toy()), 2))


BATCHES = {
    "native": lambda: agents.make_vec_env("toy", 3, interface="guided", reward="paper"),
    "dummy": lambda: DummyVecEnv([stacked_toy] * 3),
    "subprocesses": lambda: SubprocVecEnv([stacked_toy] * 3, "fork"),
    "bare subprocesses": lambda: SubprocVecEnv([lambda: toy(interface="guided", reward="paper").unwrapped] * 3, "fork"),
}


@pytest.mark.filterwarnings("ignore:.*Monitor")
@pytest.mark.parametrize("batch", BATCHES)
def test_a_model_flies_behind_the_wrappers_of_its_batch(batch):
    normaliser = VecNormalize(VecMonitor(BATCHES[batch]()), norm_reward=False)
    envs = VecFrameStack(Smoothed(normaliser), 2)
    model = decisive(envs)
    found = objectives(model)
    normaliser.training = False
    assert found == by_hand_in_batch(model, envs)
    envs.close()


def test_closed_subprocesses_leave_the_wrappers_of_the_batch_and_a_note():
    envs = VecFrameStack(SubprocVecEnv([partial(toy, interface="guided")], "fork"), 2)
    model = decisive(envs)
    while_open = objectives(model)
    envs.close()
    assert objectives(model) == while_open
    assert "training environment is unknown" in note(model)


def test_a_network_flies_behind_gymnasiums_vector_wrappers():
    normaliser = wrappers.vector.NormalizeObservation(gym.make_vec("tests/Toy-v0", 3))
    envs = wrappers.vector.RescaleAction(normaliser, np.float32(-3), np.float32(3))
    envs.reset(seed=50)
    torch.manual_seed(0)
    network = torch.nn.Linear(2, 1)
    found = objectives(trained_in(network, envs))

    normaliser.update_running_mean = False
    observations, _ = envs.reset(seed=0)
    returns = 0
    for _ in range(6):
        observations, rewards, *_ = envs.step(network(torch.tensor(observations).float()).detach().numpy())
        returns += rewards
    assert found == pytest.approx(-returns, rel=1e-5)


class GivesUp(gym.Wrapper):
    """Trains on one instance, and ends an episode after a step."""

    def reset(self, seed=None, options=None):
        return self.env.reset(options={"instance": {"target": 1.0}})

    def step(self, action):
        observation, reward, _, truncated, info = self.env.step(action)
        return observation, reward, True, truncated, info


def test_a_wrapper_can_neither_choose_the_instance_nor_cut_the_plan_short():
    model = decisive(GivesUp(toy(max_episode_steps=2)))
    assert objectives(model) == by_hand(model, toy())


@pytest.mark.parametrize(("algorithm", "actions"), [(PPO, "continuous"), (SAC, "continuous"), (DQN, "discrete")])
def test_a_saved_model_finds_its_interface_by_its_spaces(algorithm, actions, tmp_path):
    env = toy(interface="guided", actions=actions)
    model = decisive(env, algorithm)
    model.save(tmp_path / "model.zip")
    assert (
        objectives(tmp_path / "model.zip") == objectives(algorithm.load(tmp_path / "model.zip")) == by_hand(model, env)
    )
    assert "training environment is unknown" in note(tmp_path / "model.zip")


@pytest.mark.slow
def test_a_saved_model_needs_its_wrappers_stated(tmp_path):
    env = rescaled(toy())
    model = decisive(env)
    model.save(path := tmp_path / "model.zip")
    for lacking in A2C.load(path), trained_in(path, toy()):
        with pytest.raises(InputError, match=r"action space is Box\(0, 4.*trained_in"):
            objectives(lacking)
    for stated in trained_in(A2C.load(path), rescaled(toy())), trained_in(path, env), A2C.load(path, rescaled(toy())):
        assert objectives(stated) == by_hand(model, env)
        assert note(stated) == ""


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", [A2C, SAC])
def test_a_saved_model_without_its_statistics_is_refused(algorithm, tmp_path):
    def batch():
        return agents.make_vec_env("localization", 2)

    def score(policy):
        return evaluate("localization", {"mine": policy}, episodes=1, bound=False).summary["mine"]["objective"]

    envs = VecNormalize(batch())
    model = decisive(envs, algorithm, steps=40)
    model.save(path := tmp_path / "model.zip")
    envs.save(tmp_path / "statistics.pkl")
    with pytest.raises(InputError, match="trained on normalised observations"):
        score(algorithm.load(path))
    with pytest.raises(InputError, match="has seen none"):
        score(trained_in(path, VecNormalize(batch())))
    assert score(trained_in(path, VecNormalize.load(tmp_path / "statistics.pkl", batch()))) == score(model)

    plain = decisive(batch(), algorithm, steps=40)
    plain.save(path)
    assert score(path) == score(plain)


def test_a_saved_model_that_scaled_only_rewards_flies_with_a_warning(tmp_path):
    model = decisive(VecNormalize(agents.make_vec_env("toy", 2), norm_obs=False))
    model.save(tmp_path / "model.zip")
    with pytest.warns(UserWarning, match="unless it scaled only rewards"):
        assert objectives(tmp_path / "model.zip") == objectives(model)


def test_another_problem_is_noted_or_refused():
    assert note(decisive(toy(stride=0.5))) == "trained with stride=0.5"
    model = decisive(gym.make("uavgym/Localization-v0", num_uavs=4))
    with pytest.raises(InputError, match="trained on localization, not on toy"):
        objectives(model)
    with pytest.raises(InputError, match="trained with num_uavs=4"):
        evaluate("localization", [model])


@pytest.mark.parametrize(
    ("policy", "env", "cause"),
    [
        (3, lambda: toy(), "takes a model"),
        (abs, lambda: "tests/Toy-v0", "not str"),
        (abs, lambda: gym.make("CartPole-v1"), "cannot reach a uavgym environment"),
    ],
)
def test_trained_in_names_a_mistake(policy, env, cause):
    with pytest.raises(InputError, match=cause):
        trained_in(policy, env())


def test_a_zip_that_holds_no_model_is_refused(tmp_path):
    (tmp_path / "model.zip").write_text("text")
    with pytest.raises(InputError, match="as a model of Stable-Baselines3"):
        objectives(tmp_path / "model.zip")
    with pytest.raises(InputError, match="there is no file"):
        objectives(tmp_path / "other.zip")


@pytest.mark.slow
def test_render_draws_the_flight_behind_the_wrappers(tmp_path):
    discrete = Repeat(toy(interface="guided", actions="discrete"))
    render("toy", trained_in(lambda seen: 2, discrete), tmp_path / "wrapped.gif", instance={"target": 1.5})
    render("toy", lambda seen: seen[:1], tmp_path / "direct.png", instance={"target": 1.5})
    with Image.open(tmp_path / "wrapped.gif") as animation, Image.open(tmp_path / "direct.png") as picture:
        animation.seek(animation.n_frames - 1)
        difference = np.asarray(animation.convert("RGB"), float) - np.asarray(picture.convert("RGB"))
    assert np.abs(difference).max() < 64  # the palette of a GIF
