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

_MULTIPLIER_RANGE = 1e-3, 1e5


@dataclass
class Weights:
    """The training reward is (shaped - multiplier × cost - shift)/scale. All episodes are equally long, so the shift
    changes no ranking."""

    multiplier: float
    shift: float = 0.0
    scale: float = 1.0


class TrainingEnv(NativeVecEnv):
    def __init__(self, envs: VectorEnv, recipe: Recipe, weights: Weights, rng: np.random.Generator) -> None:
        super().__init__(envs)
        self.weights, self._recipe, self._rng = weights, recipe, rng
        self._costs = np.zeros(self.num_envs)
        self._no_infos: list[dict[str, Any]] = [{}] * self.num_envs

    def reset(self) -> Array:
        siblings = self._recipe.siblings  # equal seeds have equal successors, so siblings stay together
        self._batch.reset(seeds=np.repeat(training_seeds(self._rng, self.num_envs // siblings), siblings).tolist())
        self._costs[:] = 0
        return self._batch.rows.observations.copy()

    def step_wait(self) -> VecEnvStepReturn:
        """An episode's end is terminal, so no learner reads the infos or the last observation."""
        batch, weights, siblings = self._batch, self.weights, self._recipe.siblings
        batch.step()
        shaped, costs = batch.rows.outcomes[:, 1:3].T
        rewards, ended = shaped - weights.multiplier * costs, batch.ended()
        self._costs += costs
        if siblings > 1:
            rewards -= rewards.reshape(-1, siblings).mean(axis=1).repeat(siblings)
        if ended[0]:
            self._adapt(self._costs.mean())
            self._costs[:] = 0
            batch.reset()
        return batch.rows.observations.copy(), (rewards - weights.shift) / weights.scale, ended, self._no_infos

    def calibrate(self, rewards: Array) -> None:
        """Centre and scale the reward so that the returns of these unscaled rewards [steps, episodes] are near 1."""
        self.weights.shift, returns = float(rewards.mean()), rewards - rewards.mean()
        for t in range(len(returns) - 2, -1, -1):
            returns[t] += self._recipe.gamma * returns[t + 1]
        self.weights.scale = float(returns.std()) or 1.0

    def _adapt(self, cost: float) -> None:
        """Dual ascent on the logarithm of the multiplier, so that one rate suits costs of any unit."""
        if self._recipe.constraint == "lagrangian":
            rise = self._recipe.multiplier_rate * min(cost / self._recipe.cost_limit - 1, 1.0)
            self.weights.multiplier = float(np.clip(self.weights.multiplier * math.exp(rise), *_MULTIPLIER_RANGE))
