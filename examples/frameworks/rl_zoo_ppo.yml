# PPO on the guided ids, for the RL Zoo:
# python -m rl_zoo3.train --algo ppo --env uavgym/TDoAGuided-v0 --gym-packages uavgym --conf-file rl_zoo_ppo.yml

# These are the defaults of Stable-Baselines3, with which the scenarios' pages measure. The guided observations and
# rewards are near 1 in size, so nothing is normalised.
default:
  policy: MlpPolicy
  n_timesteps: 200000
  n_envs: 1
  n_steps: 2048
  batch_size: 64
  n_epochs: 10
  learning_rate: 0.0003
  gamma: 0.99
  gae_lambda: 0.95
  clip_range: 0.2
  ent_coef: 0.0
  normalize: false
