"""A recipe as a model of Stable-Baselines3."""

from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import stable_baselines3 as sb3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.type_aliases import GymEnv

from uavgym.agents.networks.policy import describe_policy
from uavgym.agents.recipes.recipe import Recipe
from uavgym.core.config import Config
from uavgym.core.engine.limits import allocating
from uavgym.core.layout import flat_size
from uavgym.core.scenario import Scenario

_ALGORITHMS: dict[str, Any] = {"ppo": sb3.PPO, "a2c": sb3.A2C, "sac": sb3.SAC, "td3": sb3.TD3, "dqn": sb3.DQN}
_RANDOM_STEPS = 1000  # with which an off-policy method fills its buffer before it learns
_LARGEST_BUFFER = 1_000_000
_DQN = {
    "train_freq": 1,
    "n_steps": 3,  # a return of several steps carries a late reward back sooner
    "target_update_interval": 1000,
    "exploration_fraction": 0.3,
    "exploration_final_eps": 0.02,
}


def build_model(scenario: Scenario, config: Config, recipe: Recipe, env: GymEnv, **keywords: Any) -> BaseAlgorithm:
    """The recipe's algorithm on `env`, with its policy and discount. `keywords` go to the algorithm's class."""
    policy_class, policy_keywords = describe_policy(scenario, config, recipe)
    defaults = {"gamma": recipe.gamma, "policy_kwargs": policy_keywords, "device": "cpu"}
    if recipe.algo == "td3":
        zeros = np.zeros(flat_size(scenario.under(config).action, config))
        defaults["action_noise"] = NormalActionNoise(zeros, zeros + recipe.std)
    return _ALGORITHMS[recipe.algo](policy_class, env, **(defaults | keywords))


def hyperparameters(recipe: Recipe) -> dict[str, Any]:
    """The keywords of `build_model` that make it learn as the recipe says."""

    def learning_rate(share_left: float) -> float:
        return recipe.learning_rate * max(share_left, 0.0)

    keywords: dict[str, Any] = {"learning_rate": learning_rate}
    if recipe.on_policy:
        keywords["n_steps"] = recipe.rollout
        keywords["gae_lambda"] = recipe.gae_lambda
        keywords["ent_coef"] = recipe.entropy
        keywords["normalize_advantage"] = True
    else:
        keywords["batch_size"] = recipe.batch_size
        keywords["gradient_steps"] = recipe.epochs
        keywords["learning_starts"] = _RANDOM_STEPS
        keywords["buffer_size"] = _buffer_size(recipe)

    if recipe.algo == "ppo":
        keywords["batch_size"] = _even_batch_size(recipe.batch_size, _buffer_size(recipe))
        keywords["n_epochs"] = recipe.epochs
    if recipe.algo == "dqn":
        keywords |= _DQN
    return keywords


def allocating_buffer(scenario: Scenario, config: Config, recipe: Recipe) -> AbstractContextManager[None]:
    """A block that builds the recipe's model. It is refused if the samples that the model keeps would not fit."""
    scenario = scenario.under(config)
    observations = 2 * flat_size(scenario.observation, config)  # with the next one, or with a flattened copy
    sample_bytes = 4 * (observations + flat_size(scenario.action, config))

    samples = _buffer_size(recipe)
    mend = "lower num_envs or rollout" if recipe.on_policy else "lower the steps or the counts"
    return allocating(f"a buffer of {samples:,} samples", samples * sample_bytes, mend)


def _buffer_size(recipe: Recipe) -> int:
    if recipe.on_policy:
        return recipe.num_envs * recipe.rollout
    return max(min(recipe.steps, _LARGEST_BUFFER), recipe.num_envs)


def _even_batch_size(wanted: int, samples: int) -> int:
    """The least size from `wanted` up that divides the samples of a rollout evenly."""
    return next(size for size in range(min(wanted, samples), samples + 1) if samples % size == 0)
