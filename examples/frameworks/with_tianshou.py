"""Tianshou: PPO on the native batch, through a small adapter."""

from typing import Any

import gymnasium as gym
import numpy as np
import torch
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import ProbabilisticActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.utils.net.common import Net
from tianshou.utils.net.continuous import ContinuousActorProbabilistic, ContinuousCritic
from tianshou.utils.torch_utils import policy_within_training_step


class NativeBatch:
    """What Tianshou's collector asks of a vector environment. All episodes step together, so collect by `n_step`."""

    is_async = False

    def __init__(self, envs: gym.vector.VectorEnv) -> None:
        self.envs = envs
        self.close = envs.close
        self.action_space = [envs.single_action_space] * envs.num_envs

    def __len__(self) -> int:
        return self.envs.num_envs

    def reset(self, env_id: Any = slice(None), seed: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        mask = np.zeros(len(self), bool)
        mask[env_id] = True
        observations, info = self.envs.reset(seed=seed, options={"reset_mask": mask})
        return observations[env_id], self._by_episode(info)[env_id]

    def step(self, actions: np.ndarray, env_id: np.ndarray) -> tuple[np.ndarray, ...]:
        *outcome, info = self.envs.step(actions)
        return *outcome, self._by_episode(info)

    def _by_episode(self, info: dict[str, np.ndarray]) -> np.ndarray:
        return np.array([{"env_id": b, "cost": cost} for b, cost in enumerate(info["cost"])])


def gaussian(parameters: tuple[torch.Tensor, torch.Tensor]) -> torch.distributions.Distribution:
    return torch.distributions.Independent(torch.distributions.Normal(*parameters), 1)


if __name__ == "__main__":
    torch.manual_seed(0)
    np.random.seed(0)  # noqa: NPY002  (Tianshou shuffles with the global generator)
    envs = gym.make_vec("uavgym:uavgym/Capacity-v0", num_envs=128, autoreset_mode="Disabled", reward="shaped")

    actions = envs.single_action_space
    bodies = [Net(state_shape=envs.single_observation_space.shape, hidden_sizes=[64, 64]) for _ in range(2)]
    actor = ContinuousActorProbabilistic(preprocess_net=bodies[0], action_shape=actions.shape, unbounded=True)
    ppo = PPO(
        policy=ProbabilisticActorPolicy(actor=actor, dist_fn=gaussian, action_space=actions),
        critic=ContinuousCritic(preprocess_net=bodies[1]),
        optim=AdamOptimizerFactory(lr=1e-3),
        gamma=0.5,
        return_scaling=True,
    )

    collector = Collector(ppo, NativeBatch(envs), VectorReplayBuffer(2560, envs.num_envs))
    collector.reset(gym_reset_kwargs={"seed": 0})
    for _ in range(8):
        with policy_within_training_step(ppo.policy):
            returns = collector.collect(n_step=2560).returns
            ppo.update(collector.buffer, batch_size=512, repeat=6)
        cost = collector.buffer.info.cost.sum() / len(returns)
        print(f"ppo: steps={collector.collect_step} return={returns.mean():.1f} cost={cost:.2f}")
        collector.reset_buffer()
    collector.close()
