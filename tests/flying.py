"""Short ways to make environments and fly episodes in tests."""

from types import SimpleNamespace

import gymnasium as gym
import numpy as np
from hypothesis import strategies as st

import uavgym
from uavgym.baselines.policy import follow
from uavgym.core.layout import from_mapping, split
from uavgym.core.registry import get_scenario

SEEDS = st.integers(0, 2**32)
STYLES = st.sampled_from(["uniform", "corners", "constant", "held", "zero"])


def make(scenario, **settings):
    return gym.make(get_scenario(scenario).env_id, **settings).unwrapped


def make_vec(scenario, num_envs, **settings):
    return gym.make_vec(get_scenario(scenario).env_id, num_envs, **settings)


def configure(scenario, **settings):
    return get_scenario(scenario).configure(**settings)


def samples(scenario, count, **settings):
    """The instances of seeds 0, 1, ..., stacked key by key."""
    envs = make_vec(scenario, count, threads=1, **settings)
    envs.reset(seed=0)
    instances = envs.instances
    return {key: np.array([instance[key] for instance in instances]) for key in instances[0]}


def draw_actions(env, style="uniform", seed=0):
    """An episode of actions. "held" keeps each corner for ten steps."""
    steps = env.config.num_steps
    drawn = np.random.default_rng(seed).uniform(-1, 1, (steps, *env.action_space.shape)).astype(np.float32)
    corners = np.sign(drawn)
    held = corners[np.arange(steps) // 10]
    return {"uniform": drawn, "corners": corners, "constant": drawn[[0] * steps], "held": held, "zero": 0 * drawn}[
        style
    ]


def fly(env, actions, seed=0, instance=None):
    """An episode: its observations as layouts, its rewards, each cost by step, and its plan and score."""
    seen, _ = env.reset(seed=seed, options={"instance": instance})
    steps = [env.step(action) for action in actions]
    observations = np.array([seen, *(step[0] for step in steps)])
    return SimpleNamespace(
        seen=split(env._batch.scenario.observation, env.config, observations),
        rewards=np.array([step[1] for step in steps]),
        costs={key: np.array([step[4][key] for step in steps]) for key in steps[0][4]},
        instance=env.instance,
        plan=env.plan,
        result=uavgym.score(env.scenario, env.instance, env.plan, **env.config.model_dump()),
    )


def replay(env, instance, plan):
    """The episode that follows `plan`."""
    target = from_mapping(get_scenario(env.scenario).plan, env.config, plan)
    return fly(env, (follow(env._batch, 0, target) for _ in range(env.config.num_steps)), instance=instance)
