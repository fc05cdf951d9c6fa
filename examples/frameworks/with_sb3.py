"""Stable-Baselines3: PPO on the native batch, then on worker processes, scored beside a baseline."""

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import SubprocVecEnv, VecEnv, VecMonitor, VecNormalize

from uavgym.agents import make_vec_env
from uavgym.experiments import evaluate


def train(name: str, envs: VecEnv, rounds: int) -> PPO:
    envs = VecNormalize(envs, norm_obs=False)
    model = PPO("MlpPolicy", envs, 1e-3, n_steps=2560 // envs.num_envs, batch_size=512, gamma=0.5, seed=0)
    for _ in range(rounds):
        model.learn(2560, reset_num_timesteps=False)
        returns = [episode["r"] for episode in model.ep_info_buffer]
        print(f"{name}: steps={model.num_timesteps} return={np.mean(returns):.1f}")
    envs.close()
    return model


def make_env() -> gym.Env:
    """The prefix `uavgym:` has a worker import the package."""
    return gym.make("uavgym:uavgym/Capacity-v0", reward="shaped")


if __name__ == "__main__":
    model = train("native", make_vec_env("capacity", num_envs=64, reward="shaped"), rounds=8)
    train("workers", VecMonitor(SubprocVecEnv([make_env] * 2, start_method="spawn")), rounds=5)
    policies = {"ppo": model, "random": "random", "center": "center"}
    results = evaluate("capacity", policies, episodes=10, seed=1000, bound=False)  # training saw the seeds 0 to 63
    for name, row in results.summary.items():
        print(f"{name}: headline={row['headline']:.1f}")
