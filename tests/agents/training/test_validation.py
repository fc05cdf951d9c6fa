"""The figures of a checkpoint and the choice of the best, against cases worked by hand."""

import numpy as np
import pytest
import torch

from tests import toy
from uavgym.agents.networks.policy import act, build_policy
from uavgym.agents.recipes.recipe import Recipe
from uavgym.agents.training.validation import best_point, validate
from uavgym.core.engine.batch import Batch
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Metric

LOWER = Metric("miss", "m", "lower")
HIGHER = Metric("gain", "m", "higher")


def full_pace(scenario, config):
    policy = build_policy(scenario, config, Recipe(width=8, depth=1))
    with torch.no_grad():
        policy.mlp_extractor.actor[-1].bias.fill_(50.0)  # which is clipped to 1
    return policy


@pytest.mark.parametrize(
    ("headline", "expected"),
    [
        (LOWER, 4 / 3),
        (Metric("miss", "m", "lower", average="median"), 1.0),
        (Metric("miss", "cm", "lower", weights={"objective": 100.0}), 400 / 3),
    ],
)
def test_the_figures_of_three_walks(add_toy, headline, expected):
    """The walks to 1, 2 and -3 miss by 0, 1 and 2 + 1. The last ends 1 beyond the fence, at a penalty of 0.5."""
    add_toy(**toy.GUIDED, headline=headline)
    scenario = get_scenario("toy")
    config = scenario.configure(interface="guided", num_steps=3)
    batch = Batch(scenario, config, 3, instances=[{"target": 1}, {"target": 2}, {"target": -3}])

    figures = validate(batch, full_pace(scenario, config))
    assert figures == pytest.approx({"headline": expected, "feasible": 2 / 3, "shaped_return": -1.5, "cost": 1 / 3})


def test_a_positive_or_negative_action_is_clipped_to_its_space(guided_toy):
    policy = full_pace(guided_toy, guided_toy.configure())
    assert act(policy, np.zeros((1, 2))).tolist() == [[1]]
    policy.mlp_extractor.actor[-1].bias.data.neg_()
    assert act(policy, np.zeros((1, 2))).tolist() == [[-1]]


def test_costs_add_up_over_the_steps(guided_toy):
    """On its way to 3, the walk is 0.5 and 1.5 and 1.5 beyond a fence at 1.5."""
    scenario = get_scenario("toy")
    config = scenario.configure(interface="guided", num_steps=4, fence=1.5)
    figures = validate(Batch(scenario, config, instances=[{"target": 3}]), full_pace(scenario, config))
    assert figures == pytest.approx({"headline": 3, "feasible": 0, "shaped_return": -3 - 3.5 / 2, "cost": 3.5})


def test_every_validation_flies_the_validation_seeds(guided_toy):
    scenario = get_scenario("toy")
    config = scenario.configure(interface="guided")
    batch = Batch(scenario, config, 2)
    reference = Batch(scenario, config, 2)
    reference.reset(seeds=[2**61, 2**61 + 1])

    for _ in range(2):
        validate(batch, full_pace(scenario, config))
        assert [batch.instance(0), batch.instance(1)] == [reference.instance(0), reference.instance(1)]


POINTS = [
    {"headline": 1.0, "feasible": 0.5, "shaped_return": 8.0},
    {"headline": 5.0, "feasible": 1.0, "shaped_return": 7.0},
    {"headline": 3.0, "feasible": 0.9, "shaped_return": 6.0},
    {"headline": 9.0, "feasible": 0.8, "shaped_return": 9.0},
    {"headline": 3.0, "feasible": 0.9, "shaped_return": 9.0},
]


@pytest.mark.parametrize(
    ("count", "headline", "min_feasible", "best"),
    [
        (5, LOWER, None, 3),  # by the shaped return, and of equals the first
        (5, LOWER, 0.9, 2),  # just feasible enough
        (5, HIGHER, 0.9, 1),
        (5, LOWER, 0.95, 1),
        (5, LOWER, 0.0, 0),
        (2, LOWER, 0.9, 1),
    ],
)
def test_the_best_checkpoint(count, headline, min_feasible, best):
    assert best_point(POINTS[:count], headline, min_feasible) is POINTS[best]


def test_the_shaped_return_decides_if_none_is_feasible_enough():
    assert best_point(POINTS[2:4], LOWER, 0.95) is POINTS[3]
