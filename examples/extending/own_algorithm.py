"""An algorithm for `python train.py compare`: Stable-Baselines3's PPO with every default."""

from stable_baselines3 import PPO

from uavgym.experiments import Task


def learn(task: Task, seed: int) -> PPO:
    return PPO("MlpPolicy", task.make(interface="guided"), seed=seed).learn(200_000)
