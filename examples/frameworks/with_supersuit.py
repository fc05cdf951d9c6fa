"""SuperSuit: nine UAVs share one Stable-Baselines3 policy of their local observations."""

import numpy as np
import supersuit
from stable_baselines3 import PPO
from stable_baselines3.common.utils import set_random_seed

from uavgym.parallel import ParallelEnv


def fly(env: ParallelEnv, model: PPO, seed: int) -> float:
    """The team's return."""
    observations, _ = env.reset(seed=seed)
    total = 0.0
    while env.agents:
        actions, _ = model.predict(np.array([observations[agent] for agent in env.agents]), deterministic=True)
        observations, rewards, _, _, _ = env.step(dict(zip(env.agents, actions, strict=True)))
        total += rewards["uav_0"]
    return total


if __name__ == "__main__":
    env = ParallelEnv("capacity", interface="guided")

    # Each UAV of each of 8 teams becomes one sub-environment.
    one_team = supersuit.pettingzoo_env_to_vec_env_v1(env)
    envs = supersuit.concat_vec_envs_v1(one_team, 8, base_class="stable_baselines3")

    set_random_seed(0)  # SuperSuit's adapter lacks the method that PPO's own `seed` calls
    envs.venv.reset(seed=0)
    model = PPO("MlpPolicy", envs, learning_rate=1e-3, n_steps=100, batch_size=600, n_epochs=4, gamma=0.5)

    for rollouts in 0, 3, 3:
        model.learn(rollouts * 100 * envs.num_envs, reset_num_timesteps=False)
        mean_return = np.mean([fly(env, model, seed) for seed in range(1000, 1020)])
        print(f"team: steps={model.num_timesteps} return={mean_return:.2f}")
