"""RLlib: PPO with a remote runner that steps the native batch. RLlib starts Ray unless it is running."""

from typing import Any

from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig


def log_cost(episode: Any, metrics_logger: Any, **_: Any) -> None:
    """With `batch_mode="complete_episodes"`, `episode` holds all its steps."""
    metrics_logger.log_value("cost", sum(info["cost"] for info in episode.get_infos()), window=128)


if __name__ == "__main__":
    config = (
        PPOConfig()
        .environment("uavgym:uavgym/Capacity-v0", env_config={"reward": "shaped"})  # the prefix imports the package
        .env_runners(
            num_env_runners=1,
            num_envs_per_env_runner=64,
            gym_env_vectorize_mode="vector_entry_point",  # RLlib assumes next-step resets, which are the default
            batch_mode="complete_episodes",
        )
        .rl_module(model_config=DefaultModelConfig(fcnet_hiddens=[64, 64]))
        .training(train_batch_size_per_learner=2560, minibatch_size=512, num_epochs=6, lr=1e-3, gamma=0.5)
        .callbacks(on_episode_end=log_cost)
        .debugging(seed=0)
    )

    algorithm = config.build_algo()
    for _ in range(8):
        runners = algorithm.train()["env_runners"]
        steps = runners["num_env_steps_sampled_lifetime"]
        returns = runners["episode_return_mean"]
        print(f"ppo: steps={steps:.0f} return={returns:.1f} cost={runners['cost']:.2f}")
    algorithm.stop()
