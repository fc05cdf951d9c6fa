"""The uplink of `tdoa`, under the paper's law and under users' channels."""

import math

import numpy as np
import pytest
from pytest import approx

import uavgym
from tests.flying import configure, draw_actions, fly, make
from uavgym import baselines
from uavgym.extend import kernel, register_channel
from uavgym.scenarios.tdoa import SCENARIO, link

SMALL = {"num_steps": 20, "area_size": 200, "num_sensors": 3, "sensor_height": 5, "min_data_bits": 1e6}


@kernel
def restated(ground, air):
    return 60 + 10 * math.log10((air[0] - ground[0]) ** 2 + (air[1] - ground[1]) ** 2 + (air[2] - ground[2]) ** 2)


@kernel
def weaker(ground, air):
    return restated(ground, air) + 10


@kernel
def tilted(ground, air, draws, shared_map):
    """Every coordinate counts in its own way, and the loss is highest right above a sensor."""
    beside = math.hypot(air[0] - ground[0], air[1] - ground[1])
    return 90 + draws[0] + 0.01 * ground[0] + 0.02 * ground[1] + 0.3 * ground[2] + 0.04 * air[2] + 2e3 / (20 + beside)


@pytest.fixture(scope="module", autouse=True)
def channels():
    register_channel("tdoa-restated", restated)
    register_channel("tdoa-weaker", weaker)
    register_channel("tdoa-tilted", tilted, num_draws=1)


def rate_from_origin(x, y, draws=None, **settings):
    config = configure("tdoa", num_sensors=1, **settings)
    given = {"sensors": [[0, 0]], "start": [0, 0], "goal": [0, 0], "channel_draws": draws}
    paths = np.full((2, 3, 2), [x, y])
    return link.rates(config.record, SCENARIO.read_instance(config, given), paths).item()


def test_the_papers_rate_by_hand():
    assert rate_from_origin(54.0, 72.0) == approx(1e6 * np.log2(1 + 1e7 / 2e4))


@pytest.mark.parametrize(("uav", "edge", "beside"), [((54.0, 72.0), (-6, -8), 100), ((0.0, 0.0), (10, 0), 10)])
def test_a_channel_is_asked_at_the_far_edge_of_the_disc(uav, edge, beside):
    loss_db = 90 + 0.25 + 0.01 * edge[0] + 0.02 * edge[1] + 0.3 * 5 + 0.04 * 100 + 2e3 / (20 + beside)
    snr = 10 ** ((20 - loss_db + 110) / 10)  # 20 dBm sent, over a noise of -110 dBm
    assert rate_from_origin(*uav, [0.25], channel="tdoa-tilted", sensor_height=5) == approx(1e6 * np.log2(1 + snr))


@pytest.mark.parametrize("interface", ["direct", "guided"])
@pytest.mark.parametrize("demand", [1e6, 1e8])
@pytest.mark.parametrize(("channel", "tx_power"), [("tdoa-restated", 0.1), ("tdoa-weaker", 0.01)])
def test_a_channel_flies_as_the_papers_law_with_the_same_signal(channel, tx_power, demand, interface):
    settings = SMALL | {"min_data_bits": demand, "reward": "shaped", "interface": interface}
    envs = make("tdoa", channel=channel, **settings), make("tdoa", tx_power=tx_power, **settings)
    own, paper = (fly(env, draw_actions(env), seed=3) for env in envs)

    assert own.result["data"] == approx(paper.result["data"], rel=1e-9)
    assert own.result["feasible"] == paper.result["feasible"] == (demand == 1e6)
    for own_block, paper_block in zip(own.seen, paper.seen, strict=True):
        np.testing.assert_allclose(own_block, paper_block, atol=1e-6)
    assert own.rewards.sum() == approx(paper.rewards.sum())
    if own.result["feasible"]:  # a shortfall of data is charged later under a user's channel
        assert own.rewards == approx(paper.rewards)


@pytest.mark.parametrize("demand", [1e6, 3e7, 1e8])
def test_the_data_cost_is_the_true_shortfall_where_overhead_is_the_worst_place(demand):
    env = make("tdoa", channel="tdoa-tilted", **SMALL | {"min_data_bits": demand})
    flight = fly(env, draw_actions(env), seed=1)
    shortfall = np.maximum(1 - flight.result["data"] / demand, 0).mean()
    assert flight.costs["cost_data"].sum() == approx(shortfall, abs=1e-12)


def test_the_schedule_follows_the_channel_and_the_papers_method_its_formula():
    instance = uavgym.sample("tdoa", 0, channel="tdoa-tilted", **SMALL)
    plain = {key: instance[key] for key in ("sensors", "start", "goal")}

    toured = baselines.solve("tdoa", "tour", instance, channel="tdoa-tilted", **SMALL)
    data = uavgym.score("tdoa", instance, toured, channel="tdoa-tilted", **SMALL)["data"]
    assert data == approx(data.min(), rel=1e-6)  # as a max-min schedule leaves them

    brief = {"rounds": 1, "swarm_rounds": 5}
    own = baselines.solve("tdoa", "bcd-pso", instance, options=brief, channel="tdoa-tilted", **SMALL)
    paper = baselines.solve("tdoa", "bcd-pso", plain, options=brief, **SMALL)
    np.testing.assert_array_equal(own["paths"], paper["paths"])
    np.testing.assert_array_equal(own["schedule"], paper["schedule"])
