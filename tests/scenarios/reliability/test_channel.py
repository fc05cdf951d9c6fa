"""`reliability` and its baselines under users' channels."""

import math

import numpy as np
import pytest
from pytest import approx

import uavgym
from tests.baselines.shared import MAY_STALL, differences
from tests.flying import configure, draw_actions, fly, make
from uavgym import baselines
from uavgym.baselines.reliability.programme import Programme
from uavgym.extend import kernel, register_channel
from uavgym.scenarios.reliability import SCENARIO, paper_instance

pytestmark = MAY_STALL
SHORT = {"num_steps": 16, "distance": 100, "data_bits": 8e6}
SAME_AS = [("zhou", {}), ("zhou-weaker", {"noise_dbm": -85})]


@kernel
def zhou(ground, air):
    """Eq. 6, restated."""
    return 13.75 * math.log10((air[0] - ground[0]) ** 2 + (air[1] - ground[1]) ** 2 + (air[2] - ground[2]) ** 2)


@kernel
def zhou_weaker(ground, air):
    return zhou(ground, air) + 10


@kernel
def zhou_shaded(ground, air, draws, shared_map):
    """Stations north of the x axis lose 30 to 40 dB more, by the instance's draw."""
    return zhou(ground, air) + (30 + 10 * draws[0] if ground[1] > 0 else 0.0)


@pytest.fixture(scope="module", autouse=True)
def channels():
    register_channel("zhou", zhou)
    register_channel("zhou-weaker", zhou_weaker)
    register_channel("zhou-shaded", zhou_shaded, num_draws=1)


def episode(**settings):
    env = make("reliability", **settings)
    return fly(env, 0.2 * draw_actions(env, seed=1), seed=2)


@pytest.mark.parametrize("interface", ["direct", "guided"])
@pytest.mark.parametrize(("channel", "settings"), SAME_AS)
def test_an_episode_is_that_of_the_same_law(channel, settings, interface):
    own, paper = episode(channel=channel, interface=interface), episode(**settings, interface=interface)

    assert own.instance["min_reliability"] == approx(paper.instance["min_reliability"], rel=1e-9)
    assert own.result["reliability"] == approx(paper.result["reliability"], rel=1e-8)
    assert own.rewards == approx(paper.rewards, abs=1e-6)
    assert own.costs["cost_failure"] == approx(paper.costs["cost_failure"], abs=1e-9)
    for block, expected in zip(own.seen, paper.seen, strict=True):
        np.testing.assert_allclose(block, expected, atol=1e-5)


@pytest.mark.parametrize("name", ["straight", "tour", "best"])
@pytest.mark.parametrize(("channel", "settings"), SAME_AS)
def test_our_baselines_plan_on_the_channel(channel, settings, name):
    instance = uavgym.sample("reliability", 0, epsilon=0.01, **settings, **SHORT)
    plans = [baselines.solve("reliability", name, instance, **law, **SHORT) for law in ({"channel": channel}, settings)]
    own, paper = (uavgym.score("reliability", instance, plan, **settings, **SHORT) for plan in plans)
    assert [own["objective"], own["reliability"]] == approx([paper["objective"], paper["reliability"]], rel=1e-4)


def test_the_papers_method_plans_on_its_formula():
    instance = uavgym.sample("reliability", 0, epsilon=0.01, **SHORT)
    own = baselines.solve("reliability", "jom", instance, channel="zhou-weaker", **SHORT)
    np.testing.assert_equal(own, baselines.solve("reliability", "jom", instance, **SHORT))


def test_the_station_of_least_loss_serves():
    """A shaded station never serves, though it is often the nearest, so the episode is as without it."""
    instance = paper_instance(channel="zhou-shaded")
    southern = instance | {"base_stations": instance["base_stations"][[1, 3]], "channel_draws": None}
    actions = np.tile([0.3, 0, 0, 0], (60, 1))
    shaded = fly(make("reliability", channel="zhou-shaded"), actions, instance=instance)
    without = fly(make("reliability", num_stations=2), actions, instance=southern)

    assert 0.01 < shaded.result["reliability"] == approx(without.result["reliability"], rel=1e-9)
    assert shaded.seen.log_distance == approx(without.seen.log_distance)


@pytest.mark.parametrize("style", ["zero", "uniform", "held"])
def test_the_guided_shield_holds_on_the_channel(style):
    env = make("reliability", channel="zhou-shaded", interface="guided")
    flight = fly(env, draw_actions(env, style), seed=4)
    assert flight.instance["min_reliability"] > 0.3
    assert flight.result["feasible"]


def test_the_gradient_follows_the_channel():
    config = configure("reliability", channel="zhou-shaded", **SHORT)
    instance = SCENARIO.read_instance(config, uavgym.sample("reliability", 1, **config.model_dump()))
    programme = Programme(config, instance, 1)
    x = programme.start(3.0)
    expected = differences(lambda y: programme.log_reliability(y)[0], x, 1e-5)
    assert programme.log_reliability(x)[1] == approx(expected, rel=1e-4, abs=1e-8)


def test_an_instance_without_the_channels_draws_is_refused():
    with pytest.raises(uavgym.InputError, match="channel_draws"):
        make("reliability", channel="zhou-shaded").reset(options={"instance": paper_instance()})
