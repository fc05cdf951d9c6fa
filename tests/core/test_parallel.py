"""The PettingZoo environment: its API, what each UAV sees and sets, and its errors."""

import copy
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.utils import parallel_to_aec

import uavgym
from tests.flying import draw_actions, fly, make
from uavgym import InputError
from uavgym.core.errors import NoEpisodeError
from uavgym.parallel import ParallelEnv

CASES = [
    *((name, {"preset": p}) for name in ("localization", "gathering", "capacity", "tdoa") for p in ("paper", "hard")),
    ("localization", {"num_uavs": 1, "num_no_fly_zones": 0, "reward": "shaped"}),
    ("gathering", {"association": "agent", "scheduling": "agent", "observation": "full", "num_devices": 30}),
    ("capacity", {"zone_shape": "hexagonal", "reward": "shaped"}),
    ("capacity", {"zones_per_side": 1, "num_steps": 1}),
    ("tdoa", {"num_uavs": 6, "reward": "shaped"}),
]


def share_out(env, action):
    """A single-agent action by agent, as the manual describes it."""
    count = env.config.num_uavs
    if env.scenario == "tdoa":
        parts = [np.r_[action[:2], action[2 * count :]], *action[2 : 2 * count].reshape(-1, 2)]
    elif env.scenario == "gathering":
        parts = [np.r_[action[:4], action[4 * count :]], *action[4 : 4 * count].reshape(-1, 4)]
    else:
        parts = action.reshape(count, -1)
    return {f"uav_{uav}": part for uav, part in enumerate(parts)}


def still(env):
    return {agent: np.zeros(env.action_space(agent).shape) for agent in env.possible_agents}


def changed(first, second):
    return {int(agent[4:]) for agent in first if not np.array_equal(first[agent], second[agent])}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("scenario", "settings"), CASES)
def test_pettingzoos_own_tests_pass(scenario, settings):
    parallel_api_test(ParallelEnv(scenario, **settings))
    parallel_seed_test(lambda: ParallelEnv(scenario, **settings))


@pytest.mark.parametrize(("scenario", "settings"), CASES)
def test_equal_joint_actions_give_the_single_agent_episode(scenario, settings):
    env, single = ParallelEnv(scenario, **settings), make(scenario, **settings)
    env.reset(seed=3)
    np.testing.assert_array_equal(env.state(), single.reset(seed=3)[0])
    for action in draw_actions(single):
        observation, *outcome = single.step(action)
        seen, *outcomes = env.step(share_out(env, action))
        assert outcomes == [dict.fromkeys(env.possible_agents, value) for value in outcome]
        assert all(seen[agent] in env.observation_space(agent) for agent in env.possible_agents)
        assert env.state() in env.state_space
        np.testing.assert_array_equal(env.state(), observation)
    assert env.agents == []
    expected = fly(single, draw_actions(single), seed=3).result
    np.testing.assert_equal(uavgym.score(scenario, env.instance, env.plan, **settings), expected)


@pytest.mark.parametrize("shape", ["square", "hexagonal"])
def test_in_capacity_a_uav_sees_its_zone_and_its_neighbours_only(shape):
    env = ParallelEnv("capacity", zones_per_side=4, zone_shape=shape)
    env.reset(seed=0)
    unmoved = env.step(still(env))[0]
    centers = env.plan["positions"][0, :, :2]

    def users_at(place):
        instance = {key: np.array(value) for key, value in uavgym.sample("capacity", 0, zones_per_side=4).items()}
        instance["users"][:] = instance["history"][:] = place
        return env.reset(options={"instance": instance})[0]

    for uav, center in enumerate(centers):
        near = set(np.flatnonzero(np.linalg.norm(centers - center, axis=1) < 1.01 * env.config.zone_size))
        assert 3 <= len(near) <= 7
        env.reset(seed=0)
        assert changed(unmoved, env.step(still(env) | {f"uav_{uav}": [0.3, 0.2, 0.1]})[0]) == near
        assert changed(users_at(center - 10), users_at(center + 10)) == near


def test_in_capacity_a_missing_neighbour_reads_as_zeros():
    seen = ParallelEnv("capacity", zones_per_side=1).reset(seed=0)[0]["uav_0"]
    own, *neighbours = seen[1:].reshape(5, -1)
    assert own[:7].tolist() == [0, 0, 1, 1, 1, 1, 1]  # at the centre, at the ceiling, with four borders
    assert not np.any(neighbours)


def test_in_localization_a_uav_finds_itself_first():
    env = ParallelEnv("localization")
    env.reset(seed=0)
    seen = env.step({agent: [0.3 * uav - 0.5, 0, 0, 0] for uav, agent in enumerate(env.agents)})[0]
    positions = env.state()[2 : 2 + 3 * env.num_agents].reshape(-1, 3)
    assert len(np.unique(positions, axis=0)) == env.num_agents
    np.testing.assert_array_equal([own[2:5] for own in seen.values()], positions)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda actions: {"uav_0": actions["uav_0"]}, "no action for uav_1, uav_2"),
        (lambda actions: actions | {"uav_9": [0, 0]}, "unknown agent 'uav_9': the agents are 'uav_0' to 'uav_2'"),
        (lambda actions: actions | {"uav_1": 0.5}, r"uav_1 has shape \(\), but the action space has \(2,\)"),
        (lambda actions: actions | {"uav_1": [[0, 0]]}, r"uav_1 has shape \(1, 2\)"),
        (lambda actions: actions | {"uav_1": [0, [0]]}, "uav_1 is ragged"),
        (lambda actions: actions | {"uav_2": [0, np.nan]}, "uav_2 holds NaN"),
        (lambda actions: actions | {"uav_2": ["0", "1"]}, "uav_2 must hold real numbers"),
        (lambda actions: list(actions.values()), "a dict by agent, not list"),
    ],
)
def test_a_bad_action_is_named_and_changes_nothing(spoil, message):
    env = ParallelEnv("tdoa", num_uavs=3)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(InputError, match=message):
        env.step(spoil({agent: action + 1 for agent, action in still(env).items()}))
    np.testing.assert_equal(env.step(still(env)), twin.step(still(twin)))


def test_other_mistakes_are_named():
    with pytest.raises(InputError, match=r"no team of UAVs .* gym.make\('uavgym/Reliability-v0'\)"):
        ParallelEnv("reliability")
    env = ParallelEnv("capacity", num_steps=1)
    with pytest.raises(InputError, match="did you mean 'instance'"):
        env.reset(options={"instances": uavgym.sample("capacity", 0, num_steps=1)})
    with pytest.raises(InputError, match="unknown agent 0"):
        env.action_space(0)
    with pytest.raises(NoEpisodeError):
        env.state()
    for _ in ("before the first episode", "after its end"):
        with pytest.raises(NoEpisodeError, match="call reset"):
            env.step(still(env))
        env.reset()
        env.step(still(env))


def test_a_users_scenario_must_share_out_its_whole_action(add_toy):
    from tests import toy

    class Config(toy.Config):
        num_uavs: int = 2

    add_toy(config=Config, local=lambda config, seen, action, uav: (np.array([0]), np.array([], int)))
    with pytest.raises(InputError, match="each element of the action to a UAV"):
        ParallelEnv("toy")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("actions", ["continuous", "discrete"])
@pytest.mark.parametrize(("scenario", "settings"), CASES)
def test_guided_agents_have_equal_spaces(scenario, settings, actions):
    env = ParallelEnv(scenario, interface="guided", actions=actions, **settings)
    for agent in env.possible_agents:
        assert env.action_space(agent) == env.action_space("uav_0")
        assert env.observation_space(agent) == env.observation_space("uav_0")
    parallel_api_test(env)


@pytest.mark.parametrize(
    ("actions", "votes", "pace"),
    [("continuous", ([0.1], [0.3]), 0.2), ("continuous", ([-1.0], [7.0]), 0.0), ("discrete", (2, 1), 0.75)],
)
def test_agents_that_share_an_element_are_averaged(add_toy, actions, votes, pace):
    from tests import toy

    class Config(toy.GuidedToyConfig):
        num_uavs: int = 2

    def local(config, seen, action, uav):
        return seen.distance.ravel(), action.pace.ravel()

    add_toy(config=Config, guided=replace(toy.GUIDED["guided"], local=local))
    env = ParallelEnv("toy", interface="guided", actions=actions)
    env.reset(options={"instance": {"target": 1.0}})
    env.step(dict(zip(env.agents, votes, strict=True)))
    assert env.plan["moves"] == pytest.approx([pace])


def test_padding_makes_direct_spaces_equal_and_does_nothing():
    padded, plain = ParallelEnv("tdoa", equal_spaces=True), ParallelEnv("tdoa")
    assert {padded.action_space(agent).shape for agent in padded.possible_agents} == {(7,)}

    np.testing.assert_equal(padded.reset(seed=0), plain.reset(seed=0))
    actions = dict(zip(padded.agents, np.random.default_rng(0).uniform(-1, 1, (3, 7)), strict=True))
    unpadded = {agent: action[: plain.action_space(agent).shape[0]] for agent, action in actions.items()}
    np.testing.assert_equal(padded.step(actions), plain.step(unpadded))


def test_it_converts_to_turns_and_renders():
    env = parallel_to_aec(ParallelEnv("capacity", num_steps=2, render_mode="rgb_array"))
    env.reset(seed=0)
    for _ in env.agent_iter():
        env.step(None if env.last()[2] else np.zeros(3))
    single = make("capacity", num_steps=2, render_mode="rgb_array")
    fly(single, draw_actions(single, "zero"))
    np.testing.assert_array_equal(env.render(), single.render())


def test_pettingzoo_is_optional():
    script = "import sys; sys.modules['pettingzoo'] = None; import uavgym.wrappers; print('ok'); import uavgym.parallel"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "ok\n"
    assert done.stderr.endswith("PettingZoo is not installed: add the extra with pip install '.[pettingzoo]'\n")
