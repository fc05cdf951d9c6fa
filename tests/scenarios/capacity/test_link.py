"""`capacity` under a user's channel."""

import math

import numpy as np
import pytest
from pytest import approx

import uavgym
from tests.flying import draw_actions, fly, make
from uavgym import baselines
from uavgym.extend import kernel, register_channel

SMALL = {"num_steps": 3, "num_users": 30, "zones_per_side": 2}
LONE_UAV = {"num_steps": 1, "num_users": 2, "zones_per_side": 1}
TWO_USERS = {"users": [[[290, 300], [400, 300]]], "history": [[[290, 300], [400, 300]]] * 8}


@kernel
def restated(ground, air):
    across = math.hypot(air[0] - ground[0], air[1] - ground[1])
    los = 1 / (1 + 4.88 * math.exp(-0.43 * (math.degrees(math.atan2(air[2], across)) - 4.88)))
    free_space = 20 * math.log10(4 * math.pi * 3.5e9 * math.hypot(across, air[2]) / 299792458)
    return free_space + 0.1 * los + 21 * (1 - los)


@kernel
def lossy(ground, air):
    return restated(ground, air) + 10


@kernel
def wall(ground, air, draws, shared_map):
    """West of x = 300 m, a user is blocked unless the UAV clears a wall of a drawn height."""
    return 120.0 if ground[0] < 300 and air[2] < 100 * draws[0] else 90.0


@pytest.fixture(autouse=True, scope="module")
def channels():
    register_channel("capacity-restated", restated)
    register_channel("capacity-lossy", lossy)
    register_channel("capacity-wall", wall, num_draws=1)


@pytest.mark.parametrize("interface", [{}, {"shield": True}, {"interface": "guided"}])
@pytest.mark.parametrize("layout", [{}, {"zone_shape": "hexagonal", "interference": "all", "position_noise": 5}])
@pytest.mark.parametrize(("channel", "tx_power_dbm"), [("capacity-restated", 30), ("capacity-lossy", 20)])
def test_an_episode_is_that_of_the_papers_law_at_the_same_power(channel, tx_power_dbm, layout, interface):
    own = make("capacity", channel=channel, num_steps=3, **layout, **interface)
    paper = make("capacity", tx_power_dbm=tx_power_dbm, num_steps=3, **layout, **interface)
    found, expected = (fly(env, draw_actions(env)) for env in (own, paper))

    assert found.plan["positions"] == approx(expected.plan["positions"], abs=1e-3)
    assert found.rewards == approx(expected.rewards, abs=1e-3)
    assert found.costs["cost"] == approx(expected.costs["cost"], abs=1e-3)
    for key in "objective", "shortfall_db", "min_rate":
        assert found.result[key] == approx(expected.result[key], abs=1e-3)
    for block, expected_block in zip(found.seen, expected.seen, strict=True):
        np.testing.assert_allclose(block, expected_block, atol=1e-4)


def test_the_score_reads_the_draws_of_the_instance():
    instance = TWO_USERS | {"channel_draws": [0.6]}
    low, high = (
        uavgym.score("capacity", instance, {"positions": [[[300, 300, height]]]}, channel="capacity-wall", **LONE_UAV)
        for height in (59, 61)
    )
    assert low["objective"] == approx(math.log2(1 + 10) + math.log2(1 + 1e4))
    assert (low["shortfall_db"], low["outage"]) == approx((20, 0.5))
    assert high["objective"] == approx(2 * math.log2(1 + 1e4)) and high["feasible"]

    with pytest.raises(uavgym.InputError, match="channel_draws"):
        uavgym.score("capacity", TWO_USERS, {"positions": [[[300, 300, 50]]]}, channel="capacity-wall", **LONE_UAV)


def test_the_shield_serves_the_weakest_user_though_it_is_the_nearest():
    env = make("capacity", channel="capacity-wall", shield=True, **LONE_UAV)
    flight = fly(env, [np.array([0, 0, -1])], instance=TWO_USERS | {"channel_draws": [0.6]})
    assert flight.plan["positions"][0, 0] == approx([300, 300, 60], abs=1e-3)


@pytest.mark.parametrize("name", ["centroid", "distributed-ga"])
def test_baselines_that_only_need_values_use_the_channel(name):
    instance = TWO_USERS | {"channel_draws": [0.9]}
    plan = baselines.solve("capacity", name, instance, channel="capacity-wall", **LONE_UAV)
    assert plan["positions"][0, 0, 2] >= 90


@pytest.mark.parametrize("name", ["gsda", "gsda-predict", "best"])
def test_baselines_derived_from_the_formula_plan_on_it(name):
    instance = uavgym.sample("capacity", 0, channel="capacity-wall", **SMALL)
    own = baselines.solve("capacity", name, instance, channel="capacity-wall", **SMALL)
    paper = baselines.solve("capacity", name, uavgym.sample("capacity", 0, **SMALL), **SMALL)
    np.testing.assert_array_equal(own["positions"], paper["positions"])
