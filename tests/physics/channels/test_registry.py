"""Users' channels: what they are given, what they must give, and when an edit takes hold."""

import math
from typing import Annotated, NamedTuple

import numpy as np
import pytest
from scipy import stats

import uavgym
from tests import toy
from tests.flying import fly, make, make_vec
from uavgym import InputError
from uavgym.core.layout import Array, Shape
from uavgym.extend import kernel, register_channel
from uavgym.physics.channels.link import ChannelConfig, ChannelDraws, draw_channel, own_loss_db, require_draws

OFFSET_DB = 1.0
STILL = [[0.0]]


class Config(ChannelConfig, toy.Config):
    pass


class Instance(NamedTuple):
    target: Annotated[Array, Shape()]
    channel_draws: ChannelDraws


@kernel
def draw(config, rng, instance):
    draw_channel(rng, instance.channel_draws)
    toy.draw(config, rng, instance)


@kernel
def step(config, instance, plan, state, t, action):
    """The reward is the loss from (1, 2, 3) to (4, 6, 15), which are 13 m apart."""
    loss = own_loss_db(config, instance.channel_draws, (1.0, 2.0, 3.0), np.array([4, 6, 15]))
    return toy.Outcome(loss, loss, 0.0)


@kernel
def steep(ground, air):
    distance = math.sqrt((air[0] - ground[0]) ** 2 + (air[1] - ground[1]) ** 2 + (air[2] - ground[2]) ** 2)
    return OFFSET_DB + 30 * math.log10(distance)


def shadowed(ground, air, draws, shared_map):
    return shared_map[int(ground[0]), int(ground[1])] + draws[1]


@pytest.fixture(autouse=True)
def link_toy(add_toy):
    def check(config, instance):
        require_draws(config, instance.channel_draws)

    add_toy(config=Config, instance=Instance, draw=draw, step=step, check=check)


def loss(channel):
    return fly(make("toy", channel=channel, num_steps=1), STILL).rewards.item()


def test_a_channel_gets_the_two_points():
    register_channel("steep", steep)
    assert loss("steep") == pytest.approx(1 + 30 * math.log10(13))


def test_a_channel_reads_the_instances_draws_and_a_copy_of_the_map():
    heights = np.arange(8).reshape(2, 4)
    register_channel("shadowed", shadowed, num_draws=2, shared_map=heights)
    heights[:] = 0

    instance = uavgym.sample("toy", 0, channel="shadowed")
    assert loss("shadowed") == 6 + instance["channel_draws"][1]
    assert uavgym.sample("toy", 0) == {"target": instance["target"]}
    with pytest.raises(InputError, match="needs instance\\['channel_draws'\\]"):
        make("toy", channel="shadowed").reset(options={"instance": {"target": 1.0}})


def test_the_draws_are_uniform_and_independent_of_the_rest():
    register_channel("shadowed", shadowed, num_draws=2, shared_map=np.zeros((2, 4)))
    envs = make_vec("toy", 3000, channel="shadowed", threads=1)
    envs.reset(seed=0)
    samples = np.array([[*instance["channel_draws"], instance["target"]] for instance in envs.instances])

    assert stats.kstest(samples[:, :2].ravel(), "uniform").pvalue > 0.01
    assert np.abs(np.corrcoef(samples.T) - np.eye(3)).max() < 0.06


def test_a_channel_follows_a_new_law_and_an_edited_constant(monkeypatch):
    register_channel("edited", lambda ground, air: 7)
    assert loss("edited") == 7

    register_channel("edited", steep)
    before = loss("edited")
    monkeypatch.setitem(globals(), "OFFSET_DB", 11.0)
    assert loss("edited") == pytest.approx(before + 10)


def test_an_environment_refuses_a_law_with_other_draws():
    register_channel("grown", lambda ground, air: 7)
    env = make("toy", channel="grown")
    env.reset(seed=0)
    register_channel("grown", shadowed, num_draws=2, shared_map=np.zeros((2, 4)))
    with pytest.raises(InputError, match="other draws"):
        env.step(STILL[0])


@pytest.mark.parametrize("value", [math.nan, math.inf, -1e300])
def test_a_loss_that_is_no_number_is_refused_on_any_thread(value):
    register_channel("broken", lambda ground, air: value)
    envs = make_vec("toy", 8, channel="broken", threads=2)
    envs.reset(seed=0)
    with pytest.raises(InputError, match="'broken' gave NaN, infinity"):
        envs.step(np.zeros((8, 1)))
    envs.close()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("bad", lambda distance: 1.0), r"takes \(distance\), but must take \(ground, air\)"),
        (("bad", lambda ground, air: (1.0, 2.0)), "return one number"),
        (("bad", lambda ground, air: air.z), "cannot be compiled"),
        (("bad", 100.0), "must be a function"),
        (("bad", steep, 3), "has draws or a map"),
        (("bad", shadowed, -1), "num_draws"),
        (("bad", shadowed, 2, [1, 2]), "2-D array"),
        (("paper", steep), "is taken"),
        (("a b", steep), "name takes letters"),
    ],
)
def test_a_bad_channel_is_refused_and_not_registered(arguments, message):
    with pytest.raises(InputError, match=message):
        register_channel(*arguments)
    with pytest.raises(InputError, match="unknown channel 'bad'"):
        make("toy", channel="bad")
