"""PettingZoo: nine UAVs share one linear policy of their local observations, trained by an evolution strategy."""

import numpy as np

from uavgym.parallel import ParallelEnv


def fly(env: ParallelEnv, weights: np.ndarray, seed: int) -> float:
    """The team's return."""
    observations, _ = env.reset(seed=seed)
    total = 0.0
    while env.agents:
        actions = {agent: np.tanh(weights @ observations[agent]) for agent in env.agents}
        observations, rewards, _, _, _ = env.step(actions)
        total += rewards["uav_0"]
    return total


if __name__ == "__main__":
    env = ParallelEnv("capacity", reward="shaped")
    rng = np.random.default_rng(0)
    weights = np.zeros(env.action_space("uav_0").shape + env.observation_space("uav_0").shape)

    for generation in range(61):
        if generation % 20 == 0:
            print(f"team: generation={generation} return={np.mean([fly(env, weights, s) for s in range(20)]):.1f}")

        seed = 1000 + generation
        nudges = rng.normal(0, 0.005, (16, *weights.shape))
        gains = np.array([fly(env, weights + nudge, seed) - fly(env, weights - nudge, seed) for nudge in nudges])
        weights += np.tensordot(gains / gains.std(), nudges, 1) / len(nudges)
