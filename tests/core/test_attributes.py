"""Public attributes mean what they say, in every kind of environment."""

import copy
import pickle

import numpy as np
import pytest

import uavgym
from tests.flying import configure, make, make_vec
from uavgym import InputError
from uavgym.core.errors import NoEpisodeError
from uavgym.parallel import ParallelEnv

SHORT = {"num_steps": 3, "area_size": 60}
KINDS = {
    "single": lambda **settings: make("tdoa", **SHORT | settings),
    "batch": lambda **settings: make_vec("tdoa", 2, **SHORT | settings),
    "parallel": lambda **settings: ParallelEnv("tdoa", **SHORT | settings),
}


@pytest.fixture(params=KINDS)
def new(request):
    return KINDS[request.param]


def step(env):
    if isinstance(env, ParallelEnv):
        return env.step({agent: np.full(env.action_space(agent).shape, 0.5) for agent in env.possible_agents})
    return env.step(np.full(env.action_space.shape, 0.5))


def episode(env, seed=0):
    return [env.reset(seed=seed), *(step(env) for _ in range(env.config.num_steps))]


def next_world(env):
    env.reset()
    return env._batch.instance(0)["sensors"].tobytes()


@pytest.mark.parametrize("change", [{"max_energy": 100.0}, {"num_steps": 500}, {"reward": "shaped"}])
def test_an_assigned_config_acts_as_one_given_at_the_start(new, change):
    env = new()
    episode(env)
    env.config = env.config.replace(**change)
    np.testing.assert_equal(episode(env), episode(new(**change)))


def test_an_assigned_config_ends_the_episode_and_keeps_the_seeds(new):
    env, twin = new(), new()
    env.reset(seed=3)
    twin.reset(seed=3)
    env.config = env.config.replace(max_energy=100.0)

    with pytest.raises(NoEpisodeError, match="reset"):
        step(env)
    assert next_world(env) == next_world(twin)


def test_an_assigned_config_keeps_the_users_instances(new):
    instance = uavgym.sample("tdoa", 5, **SHORT)
    env = new(instances=[instance])
    env.config = env.config.replace(max_energy=100.0)
    assert next_world(env) == instance["sensors"].tobytes()

    with pytest.raises(InputError, match="raise num_steps"):
        env.config = env.config.replace(num_steps=1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda config: config.replace(num_sensors=9), "config would change"),
        (lambda config: config.replace(interface="guided"), "config would change"),
        (lambda config: config.model_copy(update={"rim_points": -4}), "rim_points=-4"),
        (lambda config: configure("capacity"), "a config of 'tdoa'"),
        (lambda config: config.model_dump(), "a config of 'tdoa'"),
        (lambda config: None, "a config of 'tdoa'"),
    ],
)
def test_a_bad_config_is_refused_and_changes_nothing(new, spoil, message):
    env, twin = new(), new()
    env.reset(seed=0)
    twin.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.config = spoil(env.config)

    assert env.config == twin.config
    np.testing.assert_equal(step(env), step(twin))


def test_what_kernels_trust_cannot_be_written(new):
    env = new()
    with pytest.raises(ValueError, match="read-only"):
        env.config.record.num_sensors = 10**6
    with pytest.raises(AttributeError):
        env.scenario = "capacity"
    with pytest.raises(AttributeError):
        make_vec("tdoa", 2).num_envs = 5


def test_an_assigned_generator_chooses_the_instances(new):
    def worlds(seed):
        env = new()
        env.reset(seed=0)
        env.np_random = np.random.default_rng(seed)
        return [next_world(env) for _ in range(3)]

    assert worlds(5) == worlds(5)
    assert len({*worlds(5), *worlds(6)}) == 6
    with pytest.raises(InputError, match="np_random must be"):
        new().np_random = 5


def test_restoring_the_generators_state_repeats_an_instance(new):
    env = new()
    state = env.np_random.bit_generator.state
    first = next_world(env)
    env.np_random.bit_generator.state = state
    assert next_world(env) == first != next_world(env)


@pytest.mark.parametrize("seed", [3, np.int64(3), np.uint8(3)])
def test_a_seed_also_seeds_the_generator(new, seed):
    env = new()
    env.np_random = np.random.default_rng(9)
    np.testing.assert_equal(episode(env, seed), episode(new(), 3))
    assert env.np_random.random() == np.random.default_rng(3).random()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copies_differ_unless_they_are_seeded(new, duplicate):
    def num_different_worlds(env):
        return len({next_world(duplicate(env)) for _ in range(3)})

    env = new()
    assert num_different_worlds(env) == 3
    env.reset()
    assert num_different_worlds(env) == 3
    env.np_random = np.random.default_rng(0)
    assert num_different_worlds(env) == 1
    env.reset(seed=0)
    assert num_different_worlds(env) == 1


def test_an_assigned_autoreset_mode_takes_effect():
    envs = KINDS["batch"]()
    envs.autoreset_mode = "SameStep"
    assert "final_obs" in episode(envs)[-1][4]
    assert envs.metadata["autoreset_mode"].value == "SameStep"
