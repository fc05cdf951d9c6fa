"""`solve`, `make`, `bound` and `register`, as users call them."""

import copy
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from pytest import approx

import uavgym
from tests import toy
from tests.flying import make, make_vec
from uavgym import InputError, baselines
from uavgym.baselines.suite import get_suite
from uavgym.core.registry import get_scenario

# For each scenario a baseline, small settings, and options. All but the last two draw random numbers.
CASES = {
    "localization": ("pga", {"num_steps": 3}, {"generations": 5}),
    "gathering": ("random-ilb", {"num_steps": 2, "num_devices": 60, "association": "agent"}, {"iterations": 2}),
    "capacity": ("distributed-ga", {"num_steps": 2, "num_users": 20}, {"sweeps": 1}),
    "reliability": ("mpt", {"num_steps": 10, "distance": 60, "data_bits": 5e6}, {"margin": 0.01}),
    "tdoa": ("tour", {"num_steps": 10, "area_size": 100}, {"blocks": 2}),
}


def solved(scenario, instance, seed):
    name, settings, options = CASES[scenario]
    return flown(scenario, instance, baselines.solve(scenario, name, instance, seed, options, **settings))


def flown(scenario, instance, plan):
    return get_scenario(scenario).headline(uavgym.score(scenario, instance, plan, **CASES[scenario][1]))


@pytest.mark.parametrize("scenario", CASES)
def test_a_policy_flies_the_plan_of_solve_in_each_episode(scenario):
    name, settings, options = CASES[scenario]
    env = gym.wrappers.RecordEpisodeStatistics(gym.make(get_scenario(scenario).env_id, **settings))
    policy = baselines.make(name, env, 5, options)
    for k in range(2):
        observation, _ = env.reset(seed=9)
        for _ in range(settings["num_steps"]):
            action, state = policy.predict(observation)
            assert action in env.action_space and state is None
            observation = env.step(action)[0]
        instance = env.unwrapped.instance
        assert flown(scenario, instance, env.unwrapped.plan) == approx(solved(scenario, instance, 5 + k), rel=1e-4)


@pytest.mark.parametrize("kind", ["native", "sync", "sb3", "dummy", "normalised"])
@pytest.mark.parametrize("scenario", CASES)
def test_a_policy_on_a_batch_earns_what_solve_scores(scenario, kind):
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    from uavgym.agents.vec_env import make_vec_env

    (name, settings, options), problem = CASES[scenario], get_scenario(scenario)
    if kind in ("native", "sync"):
        envs = make_vec(scenario, 2, **settings, **{"vectorization_mode": "sync"} if kind == "sync" else {})
        observations, _ = envs.reset(seed=3)
    else:
        envs = DummyVecEnv([lambda: make(scenario, **settings)] * 2) if kind == "dummy" else None
        envs = envs or make_vec_env(scenario, 2, **settings)
        envs = VecNormalize(envs, norm_reward=False) if kind == "normalised" else envs
        envs.seed(3)
        observations = envs.reset()
    policy, returns = baselines.make(name, envs, 5, options), np.zeros(2)
    for _ in range(settings["num_steps"]):
        observations, rewards, *_ = envs.step(policy.predict(observations)[0])
        returns += rewards
    for b in range(2):
        instance = uavgym.sample(scenario, 3 + b, **settings)
        plan = baselines.solve(scenario, name, instance, 5 + b, options, **settings)
        objective = uavgym.score(scenario, instance, plan, **settings)["objective"]
        expected = problem.objective.sign * objective
        expected = problem.paper_return(problem.configure(), objective) if problem.paper_return else expected
        assert returns[b] == approx(expected, rel=1e-5)


def test_a_batch_that_resets_in_the_next_step_is_planned_again():
    name, settings, options = CASES["localization"]
    envs = make_vec("localization", 2, **settings)
    policy, (observations, _) = baselines.make(name, envs, 0, options), envs.reset(seed=0)
    for _ in range(2 * settings["num_steps"] + 1):
        observations = envs.step(policy.predict(observations)[0])[0]
    for b, (instance, plan) in enumerate(zip(envs.instances, envs.plans, strict=True)):
        assert flown("localization", instance, plan) == approx(solved("localization", instance, 2 + b), rel=1e-4)


@pytest.mark.parametrize("scenario", CASES)
def test_solve_repeats_and_leaves_its_input_alone(scenario):
    instance = uavgym.sample(scenario, 0, **CASES[scenario][1])
    before = copy.deepcopy(instance)
    first, again, other = (solved(scenario, instance, seed) for seed in (1, 1, 2))
    assert first == again and (first == other) == (scenario in ("reliability", "tdoa"))
    assert first == solved(scenario, {key: np.asarray(value).tolist() for key, value in instance.items()}, 1)
    np.testing.assert_equal(instance, before)


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("prtas", {}, "did you mean 'prtsa'"),
        ("pga", {"options": {"populaton": 5}}, "unknown option 'populaton': did you mean 'population'"),
        ("pga", {"options": {"population": 1}}, "option population=1"),
        ("pga", {"options": {"population": 3}}, "elites=3 must be fewer"),
        ("pga", {"options": {"crossover": float("nan")}}, "option crossover=nan"),
        ("pga", {"options": [("population", 5)]}, "options must be a dict"),
        ("prtsa", {"options": {"solver": "cvx"}}, "'sqp' or 'sdp'"),
        ("rdua", {"options": {"population": 5}}, "unknown option"),
        ("rdua", {"seed": -1}, "seed"),
        ("rdua", {"seed": 0.5}, "seed"),
    ],
)
def test_solve_and_make_refuse_the_same_mistakes(name, keywords, message):
    with pytest.raises(InputError, match=message):
        baselines.solve("localization", name, uavgym.sample("localization", 0), **keywords)
    with pytest.raises(InputError, match=message):
        baselines.make(name, make("localization"), **keywords)


def test_settings_and_instances_are_checked():
    instance = uavgym.sample("gathering", 0)
    for call in (partial(baselines.solve, "gathering", "mes-ilb"), partial(baselines.bound, "gathering")):
        with pytest.raises(InputError, match="unknown setting 'step'"):
            call(instance, step=0.1)
        with pytest.raises(InputError, match="num_devices"):
            call(instance, num_devices=7)
    with pytest.raises(InputError, match="unknown scenario"):
        baselines.names("gather1ng")


@pytest.mark.parametrize(
    ("scenario", "name", "settings", "mend"),
    [
        ("gathering", "mes-ilb", {}, {"association": "agent"}),
        ("gathering", "mes-ilb", {"association": "agent", "scheduling": "auto"}, {"scheduling": "agent"}),
        ("gathering", "mes-ilb-scheduled", {}, {"association": "agent", "scheduling": "agent"}),
        ("gathering", "best", {"association": "agent", "scheduling": "auto"}, {"scheduling": "agent"}),
        ("capacity", "gsda", {"shield": True}, {"shield": False}),
    ],
)
def test_make_names_the_setting_that_it_needs(scenario, name, settings, mend):
    with pytest.raises(InputError) as error:
        baselines.make(name, make(scenario, **settings))
    assert str(error.value).endswith("set " + ", ".join(f"{key}={value!r}" for key, value in mend.items()))
    baselines.make(name, make(scenario, **settings | mend))


def test_a_policy_is_tied_to_its_environment():
    with pytest.raises(InputError, match="expected a uavgym environment"):
        baselines.make("random", gym.make("CartPole-v1"))
    env = make("tdoa")
    policy, observation = baselines.make("straight", env), np.zeros(env.observation_space.shape)
    with pytest.raises(gym.error.ResetNeeded):
        policy.predict(observation)
    env.reset(seed=0)
    with pytest.raises(InputError, match="got 2 observation"):
        policy.predict(np.array([observation] * 2))
    assert policy.predict(observation[None])[0].shape == (1, *env.action_space.shape)


def doubled(env):
    return gym.wrappers.TransformObservation(env, lambda observation: 2 * observation, None)


@pytest.mark.parametrize("wrap", [lambda env: env, doubled])
@pytest.mark.parametrize("steps_in_first", [0, 2, 6])
def test_a_policy_refuses_a_second_environment(add_toy, wrap, steps_in_first):
    add_toy()
    first, second = (wrap(gym.make("tests/Toy-v0")) for _ in range(2))
    policy = baselines.make("random", first)
    observation, _ = first.reset(seed=0)
    for _ in range(steps_in_first):
        observation = first.step(policy.predict(observation)[0])[0]

    observation, _ = second.reset(seed=1)
    if wrap is doubled:  # behind a wrapper, it takes a step to tell
        observation = second.step(policy.predict(observation)[0] + 0.5)[0]
    with pytest.raises(InputError, match=r"call baselines\.make for each environment"):
        policy.predict(observation)


def test_a_policy_notices_a_config_that_no_longer_suits_it():
    env = make("capacity", num_steps=1)
    policy = baselines.make("center", env)
    env.config = env.config.replace(shield=True)
    with pytest.raises(InputError, match="shield=False"):
        policy.predict(env.reset(seed=0)[0])


@pytest.fixture
def register(monkeypatch):
    monkeypatch.setattr(get_suite("capacity"), "baselines", dict(get_suite("capacity").baselines))
    return lambda *arguments: baselines.register("capacity", *arguments)


def hover(config, instance, rng):
    return {"positions": np.tile([300, 300, rng.uniform(30, 100)], (len(instance["users"]), config.num_uavs, 1))}


def test_a_registered_baseline_solves_and_flies(register):
    register("hover", hover, {"shield": False})
    env = make("capacity", num_steps=1, zones_per_side=1)
    env.step(baselines.make("hover", env, seed=4).predict(env.reset(seed=0)[0])[0])
    plan = baselines.solve("capacity", "hover", env.instance, 4, num_steps=1, zones_per_side=1)
    assert baselines.names("capacity")[-1] == "hover"
    assert plan["positions"].tolist() == [[[300, 300, np.random.default_rng(4).uniform(30, 100)]]]
    assert env.plan["positions"] == approx(plan["positions"])
    with pytest.raises(InputError, match="shield=False"):
        baselines.make("hover", make("capacity", shield=True))


@pytest.mark.parametrize(
    ("name", "needs", "message"),
    [
        ("gsda", None, "taken"),
        ("pretrained", None, "taken"),
        ("a,b", None, "letters, digits"),
        ("hover", {"num_users": 3}, "interface settings only"),
    ],
)
def test_register_refuses(register, name, needs, message):
    before = baselines.names("capacity")
    with pytest.raises(InputError, match=message):
        register(name, hover, needs)
    assert baselines.names("capacity") == before


@pytest.mark.parametrize("name", ["mine", "constant"])
def test_a_baseline_can_be_registered_again_and_under_a_name_that_was_free(add_toy, name):
    add_toy(**toy.GUIDED)
    for move in 0.25, 0.5:
        baselines.register("toy", name, lambda config, instance, rng, move=move: {"moves": [move] * 6})
        assert baselines.solve("toy", name, {"target": 1.0})["moves"].tolist() == [move] * 6


def test_a_registered_baselines_plan_is_checked(register):
    register("short", lambda config, instance, rng: {"positions": [[0, 0, 0]]})
    with pytest.raises(InputError, match="positions"):
        baselines.solve("capacity", "short", uavgym.sample("capacity", 0))


def test_a_users_scenario_has_random_and_no_bound(add_toy):
    add_toy()
    assert baselines.names("toy") == ["random"]
    with pytest.raises(InputError, match="has no bound"):
        baselines.bound("toy", uavgym.sample("toy", 0))
