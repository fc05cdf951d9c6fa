"""The quick ways through a network give what torch's and Stable-Baselines3's own give."""

import pytest
import torch
from stable_baselines3.common.distributions import DiagGaussianDistribution
from torch import nn

from uavgym.agents.networks import linear
from uavgym.agents.networks.linear import Linear
from uavgym.agents.networks.policy import build_policy
from uavgym.agents.recipes.recipe import Recipe
from uavgym.core.registry import get_scenario


def tdoa_policy(**options):
    scenario = get_scenario("tdoa")
    return build_policy(scenario, scenario.configure(), Recipe(**options))


def noise(*shape):
    return torch.randn(*shape, generator=torch.Generator().manual_seed(sum(shape)))


@pytest.mark.parametrize("bias", [True, False])
@pytest.mark.parametrize("shape", [(1000, 48), (10, 301, 48), (3, 48)])
def test_a_linear_layer_has_torchs_outputs_and_nearly_its_gradients(shape, bias):
    layer = Linear(48, 32, bias)
    inputs = noise(*shape).requires_grad_()
    slopes = noise(*shape[:-1], 32)
    outputs = layer(inputs)
    expected = nn.functional.linear(inputs, layer.weight, layer.bias)
    torch.testing.assert_close(outputs, expected)

    variables = [inputs, *layer.parameters()]
    found = torch.autograd.grad(outputs, variables, slopes)
    for gradient, exact in zip(found, torch.autograd.grad(expected, variables, slopes), strict=True):
        assert (gradient - exact).norm() < 0.005 * exact.norm()


@pytest.mark.parametrize(("options", "rounds"), [({}, True), ({"std": 0.05}, False), ({"final_std": 0.2}, False)])
def test_hidden_layers_round_only_under_a_wide_noise_that_hides_it(monkeypatch, options, rounds):
    monkeypatch.setattr(linear, "IS_AVAILABLE", True)
    policy = tdoa_policy(width=16, **options)
    observations = noise(256, *policy.observation_space.shape)

    exact = policy.get_distribution(observations).mode()
    means, _, _ = policy(observations, deterministic=True)
    assert torch.equal(means, exact) != rounds
    assert (means - exact).std() < 0.01 * exact.std()


def test_the_gaussian_is_the_librarys():
    policy = tdoa_policy()
    size = len(policy.log_std)
    policy.log_std.data = noise(size) / 2
    observations = noise(7, *policy.observation_space.shape)
    actions = noise(7, size)
    _, log_probability, entropy = policy.evaluate_actions(observations, actions)

    means = policy.get_distribution(observations).mode()
    library = DiagGaussianDistribution(size).proba_distribution(means, policy.log_std)
    torch.testing.assert_close(log_probability, library.log_prob(actions))
    torch.testing.assert_close(entropy, library.entropy())


def test_siblings_with_one_observation_share_a_pass_and_keep_their_gradients():
    networks = tdoa_policy(siblings=4, gamma=0, width=16).mlp_extractor
    distinct = noise(40, networks.actor[0].in_features)
    distinct[1, :-1] = distinct[0, :-1]  # these two differ in one feature only
    features = distinct[torch.arange(200) * 7 % 40]
    expected = networks.actor(features)

    passes = []
    networks.actor.register_forward_hook(lambda module, inputs, outputs: passes.append(len(outputs)))
    means, _ = networks(features)
    torch.testing.assert_close(means, expected)
    assert passes == [64]

    weights = list(networks.actor.parameters())
    slopes = noise(*means.shape)
    torch.testing.assert_close(*(torch.autograd.grad(outputs, weights, slopes) for outputs in (means, expected)))


def test_a_policy_takes_all_its_tensors_to_another_device():
    """The device `meta` holds no numbers, and stands in for a GPU."""
    policy = tdoa_policy(network="sets", sets=["num_sensors"], offsets=["sensors"]).to("meta")
    attributes = [value for module in policy.modules() for value in vars(module).values()]
    assert not any(isinstance(value, torch.Tensor) for value in attributes)

    actions, _, _ = policy(torch.zeros(4096, *policy.observation_space.shape, device="meta"))
    assert actions.is_meta
