"""Stable-Baselines3: PPO with a convolutional network that sees the buildings around the UAVs."""

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from uavgym.experiments import evaluate
from uavgym.wrappers import LocalMap


def make_env() -> gym.Env:
    return LocalMap(gym.make("uavgym/CapacityCity-v0", reward="shaped"), size=36, cell_size=8)


if __name__ == "__main__":
    # MultiInputPolicy sends the image "map" through a CNN, and joins its features to "vector".
    envs = VecNormalize(make_vec_env(make_env, n_envs=32, seed=0), norm_obs=False)
    model = PPO("MultiInputPolicy", envs, 1e-3, n_steps=80, batch_size=256, n_epochs=4, gamma=0.5, seed=0)
    for _ in range(8):
        model.learn(2560, reset_num_timesteps=False)
        returns = [episode["r"] for episode in model.ep_info_buffer]
        print(f"cnn: steps={model.num_timesteps} return={np.mean(returns):.1f}")

    # `evaluate` finds LocalMap in the model's environment, and flies the model behind it.
    policies = {"ppo": model, "random": "random"}
    results = evaluate("capacity", policies, episodes=10, seed=1000, preset="city")
    for name, row in results.summary.items():
        print(f"{name}: headline={row['headline']:.1f}")
