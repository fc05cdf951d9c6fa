"""The batch that an agent trains on: its seeds, the weight of the cost, and the scale of the reward."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from uavgym.agents.recipes.recipe import Recipe
from uavgym.agents.vec_env import NativeVecEnv
from uavgym.core.layout import Array
from uavgym.core.seeds import training_seeds
from uavgym.core.vector import VectorEnv

_LEAST_MULTIPLIER = 1e-3
_LARGEST_MULTIPLIER = 1e5


@dataclass
class RewardWeights:
    """The training reward is (shaped - multiplier × cost - shift)/scale.

    All episodes are equally long, so the shift changes no ranking.
    """

    multiplier: float
    shift: float = 0.0
    scale: float = 1.0


class TrainingEnv(NativeVecEnv):
    """Flies training seeds only, and gives the training reward. It scores no episode, which validation does."""

    def __init__(self, envs: VectorEnv, recipe: Recipe, weights: RewardWeights, rng: np.random.Generator) -> None:
        super().__init__(envs)
        self.weights = weights
        self._recipe = recipe
        self._rng = rng
        self._episode_costs = np.zeros(self.num_envs)
        self._no_infos: list[dict[str, Any]] = [{}] * self.num_envs

    def reset(self) -> Array:
        siblings = self._recipe.siblings
        seeds = training_seeds(self._rng, self.num_envs // siblings)
        self._batch.reset_in_groups(siblings, np.repeat(seeds, siblings).tolist())
        self._episode_costs[:] = 0
        return self._batch.rows.observations.copy()

    def step_wait(self) -> VecEnvStepReturn:
        """An episode's end is terminal, so no learner reads the infos or the last observation."""
        batch = self._batch
        batch.step()
        shaped, costs = batch.rows.outcomes[:, 1:3].T
        self._episode_costs += costs

        rewards = shaped - self.weights.multiplier * costs
        siblings = self._recipe.siblings
        if siblings > 1:
            rewards -= rewards.reshape(-1, siblings).mean(axis=1).repeat(siblings)
        rewards = (rewards - self.weights.shift) / self.weights.scale

        ended = batch.ended()
        if ended[0]:  # and with it all the others
            if self._recipe.constraint == "lagrangian":
                self._adapt_multiplier(self._episode_costs.mean())
            self._episode_costs[:] = 0
            batch.reset_in_groups(siblings)
        return batch.rows.observations.copy(), rewards, ended, self._no_infos

    def calibrate(self, rewards: Array) -> None:
        """Centre and scale the reward so that the returns of these unscaled rewards [steps, episodes] are near 1."""
        returns = rewards - rewards.mean()
        for t in reversed(range(len(returns) - 1)):
            returns[t] += self._recipe.gamma * returns[t + 1]

        self.weights.shift = float(rewards.mean())
        self.weights.scale = float(returns.std()) or 1.0

    def _adapt_multiplier(self, cost: float) -> None:
        """Dual ascent on the logarithm of the multiplier, so that one rate suits costs of any unit."""
        excess = min(cost / self._recipe.cost_limit - 1, 1.0)
        multiplier = self.weights.multiplier * math.exp(self._recipe.multiplier_rate * excess)
        self.weights.multiplier = float(np.clip(multiplier, _LEAST_MULTIPLIER, _LARGEST_MULTIPLIER))
