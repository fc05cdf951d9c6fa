"""A recipe as a policy and a model of Stable-Baselines3."""

import math
from typing import Any

import numpy as np
import stable_baselines3 as sb3
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.common.vec_env import VecEnv
from torch import nn

from uavgym.agents.networks.features import Features, arrange
from uavgym.agents.networks.layers import SetNetwork, mlp
from uavgym.agents.recipes.recipe import Recipe
from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch
from uavgym.core.layout import flat_size, indices
from uavgym.core.scenario import Scenario

_ALGORITHMS: dict[str, Any] = {"ppo": sb3.PPO, "a2c": sb3.A2C, "sac": sb3.SAC, "td3": sb3.TD3}


class _ActorCritic(nn.Module):
    """Stands where Stable-Baselines3 expects hidden layers, but ends in the action's mean and the value."""

    latent_dim_vf = 1

    def __init__(self, features: Features, scenario: Scenario, config: Config, recipe: Recipe) -> None:
        super().__init__()
        self.latent_dim_pi, size = flat_size(scenario.action, config), (recipe.width, recipe.depth)
        self.actor: nn.Module
        self.critic: nn.Module
        if recipe.network == "sets":
            blocks: Any = indices(scenario.action, config)
            self.actor = SetNetwork(features, *arrange(scenario.action, list(blocks._asdict().items()), recipe), *size)
        else:
            self.actor = mlp(features.features_dim, self.latent_dim_pi, *size)
        if recipe.siblings > 1:  # their mean is the baseline, which leaves a critic nothing to learn
            self.critic = mlp(features.features_dim, 1, recipe.width, 0)
        elif recipe.network == "sets":
            self.critic = SetNetwork(features, np.zeros(1, int), [np.empty((0, 0), int)] * len(recipe.sets), *size)
        else:
            self.critic = mlp(features.features_dim, 1, *size)

    def forward(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.actor(features), self.critic(features)

    def forward_actor(self, features: torch.Tensor) -> torch.Tensor:
        return self.actor(features)

    def forward_critic(self, features: torch.Tensor) -> torch.Tensor:
        return self.critic(features)


class OnPolicy(ActorCriticPolicy):
    """The policy of PPO and A2C."""

    def _build_mlp_extractor(self) -> None:
        networks: Any = _ActorCritic(self.features_extractor, **self.features_extractor_kwargs)  # type: ignore[arg-type]
        self.mlp_extractor = networks

    def _build(self, lr_schedule: Schedule) -> None:
        super()._build(lr_schedule)
        self.action_net = self.value_net = nn.Identity()  # type: ignore[assignment]
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5, fused=True)


def mean_action(policy: BasePolicy, observations: torch.Tensor) -> torch.Tensor:
    """The action without exploration, before clipping, with its gradient."""
    if isinstance(policy, OnPolicy):
        return policy.mlp_extractor.forward_actor(policy.features_extractor(observations))
    return policy._predict(observations, deterministic=True)


def build_policy(scenario: Scenario, config: Config, recipe: Recipe) -> BasePolicy:
    """A policy with fresh weights. It leaves torch's random state as it was."""
    batch, (cls, keywords) = Batch(scenario, config), _policy(scenario, config, recipe)
    with torch.random.fork_rng(devices=[]):
        return cls(batch.observation_space(), batch.action_space(), lambda progress: 0.0, **keywords)


def build_model(scenario: Scenario, config: Config, recipe: Recipe, envs: VecEnv, seed: int) -> BaseAlgorithm:
    cls, policy_keywords = _policy(scenario, config, recipe)
    keywords: dict[str, Any] = {"gamma": recipe.gamma, "policy_kwargs": policy_keywords, "seed": seed, "device": "cpu"}
    if recipe.on_policy:
        keywords |= {"n_steps": recipe.rollout, "gae_lambda": recipe.gae_lambda, "normalize_advantage": True}
    else:
        keywords |= {"batch_size": recipe.batch_size, "gradient_steps": recipe.epochs, "learning_starts": 1000}
        keywords |= {"buffer_size": max(min(recipe.steps, 1_000_000), recipe.num_envs)}
    if recipe.algo == "ppo":
        samples = recipe.num_envs * recipe.rollout  # minibatches must divide them evenly
        size = next(n for n in range(min(recipe.batch_size, samples), samples + 1) if samples % n == 0)
        keywords |= {"batch_size": size, "n_epochs": recipe.epochs}
    if recipe.algo == "td3":
        zeros = np.zeros(flat_size(scenario.action, config))
        keywords |= {"action_noise": NormalActionNoise(zeros, zeros + recipe.std)}
    return _ALGORITHMS[recipe.algo](cls, envs, lambda left: recipe.learning_rate * max(left, 0.0), **keywords)


def _policy(scenario: Scenario, config: Config, recipe: Recipe) -> tuple[Any, dict[str, Any]]:
    features = {"scenario": scenario, "config": config, "recipe": recipe}
    keywords: dict[str, Any] = {"features_extractor_class": Features, "features_extractor_kwargs": features}
    if recipe.on_policy:
        return OnPolicy, keywords | {"log_std_init": math.log(recipe.std), "ortho_init": False}
    return _ALGORITHMS[recipe.algo].policy_aliases["MlpPolicy"], keywords | {"net_arch": [recipe.width] * recipe.depth}
