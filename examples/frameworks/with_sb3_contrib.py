"""sb3-contrib: TRPO and recurrent PPO on the native batch."""

import numpy as np
from sb3_contrib import TRPO, RecurrentPPO
from stable_baselines3.common.vec_env import VecNormalize

from uavgym.agents import make_vec_env

ALGORITHMS = {
    "trpo": (TRPO, "MlpPolicy", {"target_kl": 0.1}),
    "recurrent": (RecurrentPPO, "MlpLstmPolicy", {"n_epochs": 4, "policy_kwargs": {"lstm_hidden_size": 32}}),
}

if __name__ == "__main__":
    for name, (algorithm, policy, options) in ALGORITHMS.items():
        envs = VecNormalize(make_vec_env("capacity", num_envs=128, reward="shaped"), norm_obs=False)
        model = algorithm(policy, envs, 3e-3, n_steps=20, batch_size=640, gamma=0.5, seed=0, **options)
        for _ in range(6):
            model.learn(2560, reset_num_timesteps=False)
            returns = [episode["r"] for episode in model.ep_info_buffer]
            print(f"{name}: steps={model.num_timesteps} return={np.mean(returns):.1f}")
        envs.close()
