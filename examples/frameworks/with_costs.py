"""The six-value step: the most capacity within a budget of cost, by an evolution strategy and a Lagrange multiplier."""

import gymnasium as gym
import numpy as np

from uavgym.wrappers import VectorSeparateCost

BUDGET = 2.0  # dB of shortfall an episode
POPULATION = 64


def fly(envs: VectorSeparateCost, actions: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The return and the cost of holding each row of `actions`, all on the same instance."""
    envs.reset(seed=[seed] * envs.num_envs)
    returns = np.zeros(envs.num_envs)
    total_costs = np.zeros(envs.num_envs)
    while True:
        _, rewards, costs, terminated, _, _ = envs.step(actions)
        returns += rewards
        total_costs += costs
        if terminated.all():
            return returns, total_costs


if __name__ == "__main__":
    envs = VectorSeparateCost(gym.make_vec("uavgym/Capacity-v0", POPULATION))
    rng = np.random.default_rng(0)
    for name, pace in ("free", 0.0), ("constrained", 0.02):
        action = np.zeros(envs.single_action_space.shape)
        multiplier = 0.0
        history = []
        for generation in range(1, 201):
            nudges = rng.normal(0, 0.05, envs.action_space.shape)
            returns, costs = fly(envs, action + nudges, generation)

            merits = returns - multiplier * costs
            weights = (merits - merits.mean()) / merits.std()
            action = np.clip(action + weights @ nudges / POPULATION, -1, 1)
            multiplier = max(0.0, multiplier + pace * (costs.mean() - BUDGET))

            history.append((returns.mean(), costs.mean()))
            if generation % 50 == 0:
                mean_return, mean_cost = np.mean(history[-50:], axis=0)
                print(f"{name}: generation={generation} return={mean_return:.1f} cost={mean_cost:.2f}")
