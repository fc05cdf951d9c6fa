from dataclasses import replace

import numpy as np
import pytest
import torch

from uavgym.agents.networks.policy import act, build_policy
from uavgym.agents.recipes.recipe import Recipe, find_recipe
from uavgym.core import registry
from uavgym.core.errors import InputError
from uavgym.core.guided import Choice, Guided
from uavgym.core.layout import flat_size, indices, shapes
from uavgym.core.registry import BUILT_IN, get_scenario

SETS = [("capacity", "num_uavs", ()), ("tdoa", "num_sensors", ("sensors",)), ("gathering", "num_uavs+num_anchors", ())]


def reordering(layout, config, dims, order):
    """The flat indices that put the rows of every block along `dims` in `order`."""
    blocks = zip(shapes(layout).values(), indices(layout, config), strict=True)
    return np.concatenate([(b[order] if s.dims and s.dims[0] in dims else b).ravel() for s, b in blocks])


def reordered_actions(name, dims, offsets, network):
    scenario, rng = get_scenario(name), np.random.default_rng(0)
    config = scenario.configure()
    policy = build_policy(scenario, config, Recipe(network=network, sets=[dims], offsets=offsets))
    seen = rng.normal(
        rng.normal(size=flat_size(scenario.observation, config)), size=(64, policy.observation_space.shape[0])
    )
    policy.features_extractor.fit(torch.tensor(seen, dtype=torch.float32))
    order = np.roll(np.arange(getattr(config, dims.split("+")[0])), 1)
    inputs, outputs = (
        reordering(layout, config, dims.split("+"), order) for layout in (scenario.observation, scenario.action)
    )
    return act(policy, seen[:, inputs]), act(policy, seen)[:, outputs]


@pytest.mark.parametrize(("name", "dims", "offsets"), SETS)
def test_the_set_network_is_indifferent_to_order_and_the_mlp_is_not(name, dims, offsets):
    first, second = reordered_actions(name, dims, offsets, "sets")
    np.testing.assert_allclose(first, second, atol=1e-6)
    assert first.std(axis=0).min() > 1e-4
    assert np.abs(np.subtract(*reordered_actions(name, dims, offsets, "mlp"))).max() > 1e-3


def test_the_choices_about_the_rows_of_a_set_follow_their_order(monkeypatch):
    """Each UAV has a choice of three options and one of two. A first choice, about all of them, belongs to no row."""

    def choices(config, action):
        per_uav = np.hstack([block.reshape(config.num_uavs, -1) for block in action])
        of_three = [Choice(row[:2], np.zeros((3, 2))) for row in per_uav]
        of_two = [Choice(row[2], [0, 1]) for row in per_uav]
        return [Choice(per_uav[:, 0], np.zeros((4, len(per_uav)))), *of_three, *of_two]

    direct = get_scenario("capacity")
    parts = {name: getattr(direct, name) for name in ("state", "action", "observation", "begin", "step", "observe")}
    scenario = replace(direct, name="zones", guided=Guided(**parts, choices=choices))
    monkeypatch.setitem(registry._added, "zones", scenario)
    config = scenario.configure(interface="guided", actions="discrete")
    policy = build_policy(scenario, config, Recipe(network="sets", sets=["num_uavs"]))

    def logits(observations):
        features = policy.features_extractor(torch.tensor(observations, dtype=torch.float32))
        outputs = policy.mlp_extractor.forward_actor(features).detach().numpy()[0]
        return outputs[:4], np.hstack([outputs[4:31].reshape(9, 3), outputs[31:].reshape(9, 2)])

    seen = np.random.default_rng(0).normal(size=(1, *policy.observation_space.shape))
    order = np.roll(np.arange(9), 1)
    shared, by_uav = logits(seen)
    shared_after, by_uav_after = logits(seen[:, reordering(scenario.observation, config, ["num_uavs"], order)])
    np.testing.assert_allclose(shared_after, shared, atol=1e-6)
    np.testing.assert_allclose(by_uav_after, by_uav[order], atol=1e-6)
    assert by_uav.std(axis=0).min() > 1e-4


@pytest.mark.parametrize("actions", ["continuous", "discrete"])
@pytest.mark.parametrize("preset", ["paper", "hard"])
@pytest.mark.parametrize("name", [name for name in BUILT_IN if get_scenario(name).guided])
def test_every_guided_recipe_builds_a_policy_that_acts(name, preset, actions):
    scenario = get_scenario(name)
    config = scenario.configure(preset, interface="guided", actions=actions)
    recipe = find_recipe(name, preset, "ppo", None, False, {}, guided=True)
    policy = build_policy(scenario, config, recipe)
    assert recipe.teacher is None
    assert act(policy, np.ones((1, *policy.observation_space.shape)))[0] in policy.action_space


def test_an_ignored_block_changes_no_action():
    scenario = get_scenario("localization")
    config = scenario.configure()
    policy, blocks = build_policy(scenario, config, Recipe(ignore=["uavs"])), indices(scenario.observation, config)
    seen = np.zeros((3, flat_size(scenario.observation, config)))
    seen[1, blocks.uavs], seen[2, blocks.aoi_center] = 1, 1
    actions = act(policy, seen)
    np.testing.assert_allclose(actions[1], actions[0], atol=1e-8)
    assert np.abs(actions[2] - actions[0]).max() > 1e-5


@pytest.mark.parametrize("algo", ["ppo", "a2c", "sac", "td3"])
@pytest.mark.parametrize("preset", ["paper", "hard"])
@pytest.mark.parametrize("name", BUILT_IN)
def test_every_recipe_builds_a_policy_that_acts(name, preset, algo):
    scenario = get_scenario(name)
    config = scenario.configure(preset)
    policy = build_policy(scenario, config, find_recipe(name, preset, algo, None, False, {}))
    actions = act(policy, np.ones((2, flat_size(scenario.observation, config))))
    assert actions.shape == (2, flat_size(scenario.action, config))
    assert np.isfinite(actions).all()


@pytest.mark.parametrize(
    ("name", "settings"),
    [("localization", {"num_no_fly_zones": 0}), ("gathering", {"observation": "full", "association": "agent"})],
)
def test_a_set_may_be_empty(name, settings):
    scenario = get_scenario(name)
    config = scenario.configure(**settings)
    policy = build_policy(scenario, config, find_recipe(name, "paper", "ppo", None, False, {}))
    assert act(policy, np.ones((1, flat_size(scenario.observation, config)))).size == flat_size(scenario.action, config)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ignore": ["sensor"]}, "did you mean 'sensors'"),
        ({"offsets": ["crlb"]}, r"does not hold \(x, y\) rows"),
        ({"sets": ["num_zones"]}, "unknown set"),
        ({"unlabelled": ["share"]}, "did you mean 'shares'"),
        ({"siblings": 3}, "multiple of siblings"),
        ({"siblings": 2, "gae_lambda": 0.9}, "gamma=0"),
        ({"learning_rat": 1}, "did you mean 'learning_rate'"),
    ],
)
def test_a_bad_option_names_its_cause(options, cause):
    scenario = get_scenario("tdoa")
    with pytest.raises(InputError, match=cause):
        build_policy(scenario, scenario.configure(), find_recipe("tdoa", "paper", "ppo", None, False, options))
