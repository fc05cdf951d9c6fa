"""An agent serves the environments that fit it, and becomes a model of Stable-Baselines3."""

import random

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from uavgym import agents
from uavgym.core.errors import InputError
from uavgym.experiments import evaluate

DISCRETE = {"interface": "guided", "actions": "discrete"}


def global_state():
    numpy_state = np.random.get_state()  # noqa: NPY002
    torch_state = torch.get_rng_state().tolist()
    return random.getstate(), numpy_state[1].tolist(), numpy_state[2:], torch_state, torch.get_num_threads()


@pytest.fixture
def two_threads():
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(before)


@pytest.mark.parametrize("algo", ["ppo", "td3", "dqn"])
def test_nothing_changes_the_global_generators_or_the_threads(train_toy, two_threads, algo):
    before = global_state()
    agent = train_toy(algo=algo)
    train_toy(steps=96, resume=True)
    train_toy("tuned", start=agent)
    agents.load(agent.folder).to_sb3().get_env().reset()
    evaluate("toy", [agent], episodes=1)
    assert global_state() == before


def test_nor_does_a_training_that_fails(train_toy, two_threads):
    before = global_state()
    with pytest.raises(InputError, match="unknown observation block"):
        train_toy(options={"ignore": ["nothing"]})
    assert global_state() == before


@pytest.mark.parametrize("keywords", [{}, DISCRETE, {"algo": "sac"}, {"algo": "dqn"}])
def test_a_model_acts_as_the_agent_also_after_saving_and_learns_on_its_own_copy(train_toy, tmp_path, keywords):
    agent = train_toy(**keywords)
    env = gym.make("tests/Toy-v0", **agent.settings)
    observations = np.random.default_rng(0).uniform(-3, 3, (20, *env.observation_space.shape))
    actions = agent.predict(observations)[0]

    short = {"learning_starts": 4} if "algo" in keywords else {"n_steps": 8, "batch_size": 8}
    model = agent.to_sb3(env, learning_rate=0.1, **short)
    model.save(tmp_path / "model.zip")
    for copy in model, type(model).load(tmp_path / "model.zip"):
        np.testing.assert_allclose(copy.predict(observations, deterministic=True)[0], actions, atol=1e-6)

    before = model.policy.parameters_to_vector()
    model.learn(8)
    assert not np.array_equal(model.policy.parameters_to_vector(), before)
    np.testing.assert_array_equal(agent._policy.parameters_to_vector(), before)


@pytest.mark.parametrize("settings", [{"interface": "guided"}, DISCRETE])
def test_an_agent_is_scored_under_the_interface_that_it_was_trained_with(train_toy, settings):
    agent = train_toy(**settings)
    env = gym.make("tests/Toy-v0", episode_info=True, **settings)
    observation, info = env.reset(seed=0)
    while "objective" not in info:
        action, _ = agent.predict(observation)
        assert action in env.action_space and agent.predict(observation, deterministic=False)[0] in env.action_space
        observation, _, _, _, info = env.step(action)

    assert evaluate("toy", [agent], episodes=1).episodes[0]["objective"] == info["objective"]
    with pytest.raises(InputError, match=r"interface='guided' \(not 'direct'\)"):
        agents.load(agent.folder, gym.make("tests/Toy-v0"))


def single():
    return gym.make("uavgym/Localization-v0")


def batch():
    return agents.make_vec_env("localization", 2)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: wrappers.NormalizeObservation(single()), "observations"),
        (lambda: wrappers.FrameStackObservation(single(), 2), "observations"),
        (lambda: wrappers.RescaleAction(single(), np.float32(0), np.float32(1)), "actions"),
        (lambda: VecNormalize(batch()), "observations"),
        (lambda: VecFrameStack(batch(), 2), "observations"),
    ],
)
def test_a_wrapper_that_the_agent_never_met_is_refused(make, cause):
    with pytest.raises(InputError, match=f"a wrapper changes the {cause}"):
        agents.load("localization", make())


@pytest.mark.parametrize(
    "make",
    [
        lambda: wrappers.ClipAction(wrappers.FlattenObservation(single())),
        lambda: gym.make_vec("uavgym/Localization-v0", 2),
        lambda: VecNormalize(DummyVecEnv([single]), norm_obs=False),
    ],
)
def test_a_wrapper_that_changes_nothing_for_the_agent_is_accepted(make):
    assert agents.load("localization", make()).scenario == "localization"
