"""What wrappers can and cannot do to an episode, worked by hand on the toy with its target at 2."""

import gymnasium as gym
import numpy as np
import pytest

import uavgym
from uavgym.core.registry import get_scenario
from uavgym.experiments import evaluate, trained_in
from uavgym.experiments.evaluation.flight import Flight
from uavgym.experiments.evaluation.policies import resolve

pytestmark = pytest.mark.usefixtures("guided_toy")


def fly(wrapper, policy=lambda observation: [0.5], **keywords):
    env = wrapper(gym.make("tests/Toy-v0", **keywords))
    results = evaluate("toy", trained_in(policy, env), instances=[{"target": 2.0}], num_steps=3, seed=5)
    (row,) = results.episodes
    return row.get("error") or row["objective"]


class Overshoots(gym.Wrapper):
    """Repeats an action whatever comes, and starts the next episode by itself."""

    def step(self, action):
        for _ in range(2):
            observation, *rest = self.env.step(action)
        if rest[1]:
            observation, _ = self.env.reset()
        return observation, *rest


def test_nothing_counts_after_the_last_step():
    assert fly(Overshoots) == 1.5 + 1 + 0.5


def test_the_actions_are_kept_as_they_were_given():
    action = np.zeros(1)

    def reusing(observation):
        action[:] += 0.25
        return action

    scenario = get_scenario("toy")
    flight = Flight("toy", resolve(scenario, scenario.configure(num_steps=3), reusing))
    flight.fly(seed=4)
    assert np.ravel(flight.actions).tolist() == [0.25, 0.5, 0.75]
    assert flight.instance == uavgym.sample("toy", 4)


class Draws(gym.ActionWrapper):
    def action(self, action):
        return [self.np_random.uniform()]


class KeepsSeed(gym.ActionWrapper):
    def reset(self, *, seed=None, options=None):
        self.move = seed / 20
        return self.env.reset()

    def action(self, action):
        return [self.move]


def test_wrappers_get_the_seed_of_the_episode():
    positions = np.random.default_rng(5).uniform(size=3).cumsum()
    assert fly(Draws) == pytest.approx(abs(positions - 2).sum())
    assert fly(KeepsSeed) == 1.75 + 1.5 + 1.25


class ShowsReward(gym.Wrapper):
    def step(self, action):
        _, reward, *rest = self.env.step(action)
        return np.array([reward, 0]), reward, *rest


def test_a_wrapper_meets_the_reward_of_its_training():
    """The first move is a whole stride, and the others are the reward."""
    assert fly(ShowsReward, lambda observation: observation[:1], reward_fn=lambda step: [0.25]) == 1 + 0.75 + 0.5


class Keys(gym.ActionWrapper):
    def action(self, action):
        return {3: [0.5]}[action]


def test_a_wrapper_gets_a_discrete_action_as_a_scalar():
    assert fly(Keys, lambda observation: np.array(3)) == 3


class Looks(gym.ActionWrapper):
    def action(self, action):
        return action if self.render_mode == "rgb_array" else None


def test_a_wrapper_can_ask_for_pictures():
    assert fly(Looks, render_mode="rgb_array") == 3


class Restarts(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.reset()[0], 0.0, False, False, {}


class Ponders(gym.Wrapper):
    """Steps the environment at every `calls`-th call."""

    calls = 1
    count = 0

    def step(self, action):
        self.count += 1
        return (np.zeros(2), 0.0, False, False, {}) if self.count % self.calls else self.env.step(action)


def test_a_wrapper_may_take_several_calls_for_a_step_but_must_finish(monkeypatch):
    monkeypatch.setattr("uavgym.experiments.evaluation.flight._MAX_IDLE_CALLS", 10)
    monkeypatch.setattr(Ponders, "calls", 9)  # with the reset, ten calls
    assert fly(Ponders) == 3
    monkeypatch.setattr(Ponders, "calls", 10)
    assert "holds it up" in fly(Ponders)
    assert "in the middle of an episode" in fly(Restarts)
