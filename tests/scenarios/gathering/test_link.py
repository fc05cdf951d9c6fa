"""`gathering` under a user's channel."""

import math

import numpy as np
import pytest
from pytest import approx

import uavgym
from tests.flying import draw_actions, fly, make
from uavgym import baselines
from uavgym.extend import kernel, register_channel

SMALL = {"num_steps": 2, "num_devices": 60, "capacity": 60, "max_altitude": 160}
ONE_LINK = {"num_steps": 1, "num_devices": 1, "num_uavs": 1, "capacity": 10}

# A user's channel, and the settings under which the paper's law is the same.
TWINS = [
    ({"channel": "gathering-restated"}, {}),
    ({"channel": "gathering-lossy", "max_power": 0.4}, {"noise_dbm": -72, "max_power": 0.4}),
]


@kernel
def restated(ground, air):
    across = math.hypot(air[0] - ground[0], air[1] - ground[1])
    height = air[2] - ground[2]
    los = 1 / (1 + 11.95 * math.exp(-0.14 * (math.degrees(math.atan2(height, across)) - 11.95)))
    free_space = 20 * math.log10(4 * math.pi * 2e9 * math.hypot(across, height) / 299792458)
    return free_space + 3 * los + 23 * (1 - los)


@kernel
def lossy(ground, air):
    return restated(ground, air) + 10


@kernel
def sloping(ground, air, draws, shared_map):
    """Blind to distance. It reads the device's x, the UAV's y and the instance's draw, and is clear from 200 m up."""
    blocked = 0.0 if air[2] >= 200 else 30.0
    return 70 + ground[0] / 100 + air[1] / 100 + draws[0] + blocked


@pytest.fixture(autouse=True, scope="module")
def channels():
    register_channel("gathering-restated", restated)
    register_channel("gathering-lossy", lossy)
    register_channel("gathering-sloping", sloping, num_draws=1)


@pytest.mark.parametrize(
    "interface",
    [
        {},
        {"scheduling": "auto"},
        {"association": "agent"},
        {"association": "agent", "scheduling": "agent"},
        {"interface": "guided", "freshness": 0.5},
    ],
)
@pytest.mark.parametrize("twins", TWINS)
def test_an_episode_is_that_of_the_papers_law_at_the_same_signal(twins, interface):
    envs = [make("gathering", **SMALL, **interface, **settings) for settings in twins]
    own, paper = (fly(env, draw_actions(env)) for env in envs)

    np.testing.assert_array_equal(own.plan["association"], paper.plan["association"])
    assert own.result["objective"] == approx(paper.result["objective"]) and own.result["objective"] > 0
    assert own.rewards == approx(paper.rewards)
    assert own.costs["cost"] == approx(paper.costs["cost"])
    for own_block, paper_block in zip(own.seen, paper.seen, strict=True):
        assert own_block == approx(paper_block)


@pytest.mark.parametrize(
    ("name", "scheduling"),
    [("random-ilb", "ideal"), ("mes-ilb", "ideal"), ("mes-ilb-orbits", "auto"), ("best", "ideal"), ("best", "auto")],
)
@pytest.mark.parametrize("twins", TWINS)
def test_a_baseline_plans_on_the_channel(twins, name, scheduling):
    instance = uavgym.sample("gathering", 0, **SMALL)
    options = {"redraws": 20} if name == "best" else {}

    savings = []
    for twin in twins:
        settings = SMALL | twin | {"scheduling": scheduling}
        plan = baselines.solve("gathering", name, instance, 0, options, **settings)
        savings.append(uavgym.score("gathering", instance, plan, **settings)["objective"])
    assert savings[0] == approx(savings[1], rel=1e-4)


@pytest.mark.parametrize(("phases", "uav_y"), [({}, 380), ({"phases": [[-np.pi / 2]]}, 200)])
def test_the_channel_is_asked_at_the_nearest_pass_or_at_the_phase(phases, uav_y):
    instance = {"devices": [[450, 500]], "demands": [10], "channel_draws": [0.25]}
    plan = {"orbits": [[[300, 300, 250, 100]]], "association": [[0]], **phases}
    result = uavgym.score("gathering", instance, plan, channel="gathering-sloping", **ONE_LINK)

    power_dbm = -72 + 70 + 4.5 + uav_y / 100 + 0.25
    assert result["objective"] == approx(34 * (0.05 - 10 ** (power_dbm / 10 - 3)))


def test_no_device_is_left_out_for_its_distance():
    env = make("gathering", channel="gathering-sloping", area_size=5000, **ONE_LINK)
    instance = {"devices": [[0, 5000]], "demands": [10], "channel_draws": [0.0]}
    flight = fly(env, [[1, -1, 1, -1]], instance=instance)
    assert flight.plan["association"].tolist() == [[0]]


def test_best_and_the_guided_interface_can_leave_the_floor():
    settings = SMALL | {"channel": "gathering-sloping", "max_altitude": 300}
    env = make("gathering", interface="guided", **settings)
    flight = fly(env, [[0, 0, 1, 0] * 3] * 2)
    plan = baselines.solve("gathering", "best", flight.instance, 0, {"redraws": 20}, **settings)

    assert (flight.plan["orbits"][..., 2] == 300).all()
    assert (plan["orbits"][..., 2] >= 200).all()
    assert uavgym.score("gathering", flight.instance, plan, **settings)["objective"] > flight.result["objective"] > 0
