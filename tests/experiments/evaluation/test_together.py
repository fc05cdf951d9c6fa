"""An agent's episodes in one batch."""

from itertools import count

import numpy as np
import pytest

from uavgym import agents
from uavgym.agents.networks.policy import act
from uavgym.core.registry import BUILT_IN, get_scenario
from uavgym.experiments import evaluate
from uavgym.experiments.evaluation import together
from uavgym.experiments.evaluation.cases import Cases
from uavgym.experiments.evaluation.episode import EpisodeRunner
from uavgym.experiments.evaluation.policies import resolve


def untimed(rows):
    return [{key: value for key, value in row.items() if not key.startswith("seconds")} for row in rows]


def agent_and_cases(name, episodes):
    scenario = get_scenario(name)
    config = scenario.configure()
    cases = Cases(scenario, config, None, 7, episodes)
    return resolve(scenario, config, "pretrained"), [(seed, cases.instance(seed), True) for seed in cases.seeds]


@pytest.fixture
def batches(monkeypatch):
    """The seeds of each batch that is flown, with at most three in one."""
    flown = []
    fly = together.BatchRunner.__call__

    def watched(self, *cases):
        flown.append([seed for seed, _, _ in cases])
        return fly(self, *cases)

    monkeypatch.setattr(together.BatchRunner, "__call__", watched)
    monkeypatch.setattr(together, "_MOST_EPISODES", 3)
    return flown


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_batch_gives_the_rows_and_plans_of_one_episode_at_a_time_to_the_last_bit(name):
    policy, cases = agent_and_cases(name, 3)
    rows = together.BatchRunner(name, policy, policy.act_on_batch)(*cases)
    runner = EpisodeRunner(name, policy)
    assert untimed(rows) == untimed(runner(*case) for case in cases)
    assert all("seconds_alone" in row for row in rows)


def test_an_observation_gets_one_action_in_any_batch_and_that_is_the_networks():
    agent = agents.load("tdoa")
    observations = np.random.default_rng(0).normal(size=(300, *agent._policy.observation_space.shape))
    actions = agent.predict(observations)[0]
    np.testing.assert_array_equal(actions[:40], [agent.predict(row)[0] for row in observations[:40]])
    np.testing.assert_array_equal(actions[5:82], agent.predict(observations[5:82])[0])
    np.testing.assert_allclose(actions, act(agent._policy, observations), atol=1e-3)


def test_seconds_are_a_share_of_the_batch_and_a_lone_episode_is_timed_too(monkeypatch):
    """By this clock every call of the agent takes one second, and an episode has 15."""
    monkeypatch.setattr(together, "time", type("Clock", (), {"perf_counter": count().__next__}))
    results = evaluate("localization", ["pretrained", "tdua"], episodes=5, bound=False)
    assert (results.summary["pretrained"]["seconds"], results.summary["pretrained"]["seconds_alone"]) == (3, 15)
    assert "(15 alone)" in results.markdown()
    assert "seconds_alone" not in results.summary["tdua"] | results.episodes[0]


def test_a_resume_flies_the_missing_episodes_only(batches, no_report, tmp_path):
    evaluate("localization", ["pretrained"], episodes=2, bound=False, out=tmp_path)
    resumed = evaluate("localization", ["pretrained"], episodes=7, bound=False, out=tmp_path)
    again = evaluate("localization", ["pretrained"], episodes=7, bound=False, out=tmp_path)
    assert batches == [[0, 1], [2, 3, 4], [5, 6]]
    assert again.summary == resumed.summary
    assert untimed(resumed.episodes) == untimed(
        evaluate("localization", "pretrained", episodes=7, bound=False).episodes
    )


def test_an_error_fails_its_own_episode_only():
    policy, cases = agent_and_cases("localization", 3)
    seed, instance, _ = cases[1]
    cases[1] = seed, instance | {"aoi_center": "nowhere"}, False
    rows = together.BatchRunner("localization", policy, policy.act_on_batch)(*cases)
    assert ["error" in row for row in rows] == [False, True, False]


def test_an_agent_with_a_predict_of_the_users_flies_one_episode_at_a_time(batches):
    agent = agents.load("localization")
    agent.predict = lambda observation: (np.full(12, observation[0]), None)
    assert evaluate("localization", [agent], episodes=2, bound=False).summary[str(agent.folder)]["failed"] == 0
    assert batches == []


def test_large_episodes_fly_in_smaller_batches():
    scenario = get_scenario("gathering")
    assert together.batch_size(scenario, scenario.configure()) == 128
    assert 1 <= together.batch_size(scenario, scenario.configure(num_devices=20_000, num_steps=500)) < 32
