"""TorchRL: PPO on the native batch."""

import gymnasium as gym
import torch
from tensordict.nn import NormalParamExtractor, TensorDictModule
from torchrl.collectors import Collector
from torchrl.data import Unbounded
from torchrl.envs import GymWrapper, default_info_dict_reader
from torchrl.modules import MLP, ProbabilisticActor, TanhNormal, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

NUM_ENVS = 128

if __name__ == "__main__":
    torch.manual_seed(0)
    # TorchRL refuses next-step resets. With them disabled it resets by mask, and each cost stays with its step.
    envs = gym.make_vec("uavgym:uavgym/Capacity-v0", NUM_ENVS, autoreset_mode="Disabled", reward="shaped")
    inputs = envs.single_observation_space.shape[0]
    outputs = envs.single_action_space.shape[0]
    env = GymWrapper(envs)
    env.set_info_dict_reader(default_info_dict_reader(["cost"], [Unbounded((NUM_ENVS,), dtype=torch.float64)]))
    env.set_seed(0)

    network = torch.nn.Sequential(MLP(inputs, 2 * outputs, num_cells=[64, 64]), NormalParamExtractor())
    actor = ProbabilisticActor(
        TensorDictModule(network, ["observation"], ["loc", "scale"]),
        ["loc", "scale"],
        distribution_class=TanhNormal,
        return_log_prob=True,
    )
    critic = ValueOperator(MLP(inputs, 1, num_cells=[64, 64]), ["observation"])
    advantage = GAE(gamma=0.5, lmbda=0.95, value_network=critic)
    loss = ClipPPOLoss(actor, critic, entropy_bonus=False, normalize_advantage=True)
    optimiser = torch.optim.Adam(loss.parameters(), 1e-3)

    size = 20 * NUM_ENVS  # one whole episode of each sub-environment
    steps = 0
    collector = Collector(
        env, actor, frames_per_batch=size, total_frames=8 * size, auto_register_policy_transforms=False
    )
    for batch in collector:
        with torch.no_grad():
            flat = advantage(batch).reshape(-1)
        for _ in range(6):
            for rows in torch.randperm(len(flat)).split(512):
                terms = loss(flat[rows])
                optimiser.zero_grad()
                (terms["loss_objective"] + terms["loss_critic"]).backward()
                optimiser.step()

        steps += len(flat)
        returns = batch["next", "reward"].sum() / NUM_ENVS
        cost = batch["next", "cost"].sum() / NUM_ENVS
        print(f"ppo: steps={steps} return={returns:.1f} cost={cost:.2f}")
    collector.shutdown()
