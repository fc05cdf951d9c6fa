"""FSRL: PPO-Lagrangian on the paper's reward, with and without a budget for the cost that it reads from `info`."""

import gymnasium as gym
from fsrl.agent import PPOLagAgent
from fsrl.utils import DummyLogger
from tianshou.env import DummyVectorEnv

BUDGETS = {"free": 1e9, "constrained": 2.0}  # dB of shortfall an episode


def make_env() -> gym.Env:
    return gym.make("uavgym:uavgym/Capacity-v0")


if __name__ == "__main__":
    for name, budget in BUDGETS.items():
        agent = PPOLagAgent(make_env(), DummyLogger(), budget, thread=1, gamma=0.5, hidden_sizes=(64, 64))
        envs = DummyVectorEnv([make_env] * 50)
        envs.seed(0)
        agent.learn(
            envs,
            epoch=1,
            step_per_epoch=40_000,
            episode_per_collect=100,
            reward_threshold=float("inf"),
            save_ckpt=False,
            verbose=False,
            show_progress=False,
        )

        envs.seed(1000)
        mean_return, _, mean_cost = agent.evaluate(envs, eval_episodes=50)
        print(f"{name}: return={mean_return:.1f} cost={mean_cost:.2f}")
