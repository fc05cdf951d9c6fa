"""The Stable-Baselines3 adapter against that library's own loop over single environments."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import uavgym
from uavgym import baselines
from uavgym.agents.vec_env import make_vec_env
from uavgym.core.engine.viewer import Viewer
from uavgym.core.errors import NoEpisodeError


@pytest.mark.parametrize("cap", [None, 2, 3])
@pytest.mark.parametrize("settings", [{}, {"interface": "guided", "actions": "discrete"}])
def test_it_equals_a_dummy_vec_env_of_monitors(guided_toy, settings, cap):
    settings = settings | {"num_steps": 3, "fence": 1.0, "max_episode_steps": cap}
    native = make_vec_env("toy", 4, seed=5, **settings)
    looped = DummyVecEnv([lambda: Monitor(gym.make("tests/Toy-v0", episode_info=True, **settings))] * 4)
    looped.seed(5)
    np.testing.assert_array_equal(native.reset(), looped.reset())

    native.action_space.seed(0)
    flight = [np.array([native.action_space.sample() for _ in range(4)]) for _ in range(7)]
    steps = [(native.step(actions), looped.step(actions)) for actions in flight]
    for ours, theirs in steps:  # compared afterwards, so that a reused array would show
        np.testing.assert_array_equal(ours[0], theirs[0])
        np.testing.assert_allclose(ours[1], theirs[1], rtol=1e-6)
        np.testing.assert_array_equal(ours[2], theirs[2])
        for info, expected in zip(ours[3], theirs[3], strict=True):
            if "episode" in expected:
                episode = info.pop("episode") | {"t": 0}
                assert episode == pytest.approx(expected.pop("episode") | {"t": 0}, abs=1e-6)
            np.testing.assert_equal({"TimeLimit.truncated": False} | info, expected)

    assert sum(ours[2].sum() for ours, _ in steps) == (12 if cap == 2 else 8)
    np.testing.assert_array_equal(native.reset(), looped.reset())


def test_an_ending_episode_tells_its_score_and_plan(guided_toy):
    envs = make_vec_env("toy", 2, num_steps=3, instances=[{"target": 1}])
    envs.reset()
    infos = [envs.step(np.array([[1.0], [0.5]]))[3] for _ in range(3)][-1]

    assert [(info["objective"], info["is_success"]) for info in infos] == [(3, False), (1, True)]
    assert [(info["episode"]["r"], info["episode"]["l"]) for info in infos] == [(-3, 3), (-1, 3)]
    assert infos[1]["plan"]["moves"].tolist() == [0.5] * 3


def test_scoring_can_be_switched_off(add_toy):
    add_toy(score=None)
    envs = make_vec_env("toy", 1, num_steps=1, episode_info=False)
    envs.reset()
    assert set(envs.step(np.zeros((1, 1)))[3][0]) == {"cost", "episode", "terminal_observation", "TimeLimit.truncated"}


def test_a_new_config_truncates_the_episodes_and_holds_from_the_next(guided_toy):
    envs = make_vec_env("toy", 2, instances=[{"target": 1}])
    wrapped = VecNormalize(envs, norm_obs=False, norm_reward=False)
    wrapped.reset()
    last, _, _, _ = wrapped.step(np.full((2, 1), 0.5))
    wrapped.set_attr("config", envs.config.replace(stride=0.25, num_steps=1))

    _, rewards, dones, infos = wrapped.step(np.ones((2, 1)))
    assert dones.all() and not rewards.any()
    assert infos[0]["TimeLimit.truncated"] and "objective" not in infos[0]
    assert (infos[0]["episode"]["r"], infos[0]["episode"]["l"]) == (-0.5, 1)
    np.testing.assert_array_equal(infos[0]["terminal_observation"], last[0])

    _, rewards, dones, _ = wrapped.step(np.ones((2, 1)))
    assert dones.all() and rewards.tolist() == [-0.75] * 2
    assert envs.get_attr("config")[0].stride == envs.config.stride == 0.25


def test_an_assigned_generator_chooses_the_instances():
    def first_observations(seed):
        envs = make_vec_env("tdoa", 2, seed=0)
        envs.set_attr("np_random", np.random.default_rng(seed))
        return envs.reset().tobytes()

    assert first_observations(5) == first_observations(5) != first_observations(6)


@pytest.mark.parametrize(("seed", "distinct"), [(None, 2), (3, 1)])
def test_copies_fly_the_same_instances_only_if_seeded(seed, distinct):
    envs = make_vec_env("tdoa", 2, seed=seed)
    envs.reset()
    assert len({copy.deepcopy(envs).reset().tobytes() for _ in range(2)}) == distinct


def test_it_renders_as_a_single_environment_does(guided_toy, monkeypatch):
    envs = make_vec_env("toy", 1, seed=0, render_mode="rgb_array")
    env = gym.make("tests/Toy-v0", render_mode="rgb_array")
    envs.reset()
    env.reset(seed=0)
    np.testing.assert_array_equal(envs.render(), env.render())
    assert envs.metadata["render_fps"] == env.metadata["render_fps"]

    shown = []
    monkeypatch.setattr(Viewer, "_show_window", lambda viewer, batch, b: shown.append(batch.episode(b)[3]))
    envs = make_vec_env("toy", 2, num_steps=2, render_mode="human")
    envs.reset()
    envs.step(np.zeros((2, 1)))
    envs.render()
    envs.step(np.zeros((2, 1)))
    assert shown == [0, 1, 1, 2]


def test_options_give_a_row_its_instance():
    envs, instance = make_vec_env("tdoa", 2, seed=0), uavgym.sample("tdoa", 50)
    envs.set_options([{}, {"instance": instance}])
    envs.reset()
    np.testing.assert_equal(envs.get_attr("instance"), [uavgym.sample("tdoa", 0), instance])
    assert envs.get_attr("action_space", 1) == [envs.action_space]


def test_mistakes_are_named():
    envs = make_vec_env("tdoa", 2)
    with pytest.raises(NoEpisodeError):
        envs.step(np.zeros((2, 11)))
    envs.reset()
    with pytest.raises(uavgym.InputError, match="shape"):
        envs.step(np.zeros(11))
    with pytest.raises(uavgym.InputError, match=r"config\.replace"):
        envs.set_attr("max_speed", 3)
    with pytest.raises(uavgym.InputError, match="one config for all"):
        envs.set_attr("config", envs.config, indices=0)
    with pytest.raises(uavgym.InputError, match="would change the action or observation space"):
        envs.config = envs.config.replace(num_sensors=9)
    with pytest.raises(uavgym.InputError, match="no separate sub-environments"):
        envs.env_method("reset")


def test_ppo_logs_the_true_returns_and_the_success_rate_under_a_normaliser(guided_toy):
    envs = VecNormalize(make_vec_env("toy", 4, seed=0, num_steps=3, stride=1e-9, instances=[{"target": 2}]))
    model = PPO("MlpPolicy", envs, n_steps=6, batch_size=24, n_epochs=1, device="cpu").learn(24)
    assert [(round(episode["r"]), episode["l"]) for episode in model.ep_info_buffer] == [(-6, 3)] * 8
    assert list(model.ep_success_buffer) == [True] * 8
    assert evaluate_policy(model, envs, 4)[0] == pytest.approx(-6)


def test_a_baseline_earns_its_score_in_every_row():
    envs = make_vec_env("capacity", 3, seed=4, num_steps=2)
    earned, _ = evaluate_policy(baselines.make("center", envs), envs, 3, return_episode_rewards=True)
    for seed, value in enumerate(earned, 4):
        instance = uavgym.sample("capacity", seed, num_steps=2)
        plan = baselines.solve("capacity", "center", instance, num_steps=2)
        assert value == pytest.approx(uavgym.score("capacity", instance, plan, num_steps=2)["objective"], rel=1e-6)
