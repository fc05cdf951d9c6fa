"""A run goes on only with what it began with."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests import toy
from tests.agents.runs import contents, curve
from uavgym import agents
from uavgym.core import registry
from uavgym.core.errors import InputError
from uavgym.extend import Metric, kernel, register_channel
from uavgym.physics.channels import registry as channels

WEST = [{"target": -1.0}, {"target": -2.0}]
EAST = [{"target": -1.0}, {"target": 2.0}]
TWICE = Metric("miss", "m", "lower", weights={"objective": 2.0})


def draw_west(rng):
    return {"target": -rng.random()}


def draw_west_in_other_words(generator):
    return {"target": 0 - generator.random()}


def draw_east(rng):
    return {"target": rng.random()}


def draw_globally(rng):
    return {"target": np.random.random()}  # noqa: NPY002


@pytest.mark.parametrize(
    ("first", "second"),
    [(WEST, None), (WEST, WEST), (draw_west, draw_west_in_other_words), (draw_globally, draw_globally)],
)
def test_the_same_instances_resume(train_toy, first, second):
    train_toy(instances=first)
    assert curve(train_toy(steps=96, instances=second, resume=True).folder)[-1]["steps"] == 96


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (WEST, EAST),
        (WEST, WEST[:1]),
        (WEST, draw_west),
        (None, WEST),
        (None, draw_west),
        (draw_west, draw_east),
        (draw_west, WEST),
        (draw_west, None),
    ],
)
def test_other_instances_are_refused(train_toy, first, second):
    folder = train_toy(instances=first).folder
    before = contents(folder)
    with pytest.raises(InputError, match="instances"):
        train_toy(steps=96, instances=second, resume=True)
    assert contents(folder) == before


def test_an_edited_copy_of_the_instances_is_refused(train_toy):
    file = train_toy(instances=WEST).folder / "instances.json"
    file.write_text(file.read_text().replace("-2", "2"))
    with pytest.raises(InputError, match="other instances"):
        train_toy(steps=96, resume=True)


def test_a_function_that_never_repeats_itself_cannot_be_checked(train_toy):
    stream = np.random.default_rng(0)
    train_toy(instances=lambda rng: draw_west(stream))
    with pytest.warns(UserWarning, match="cannot tell"):
        train_toy(steps=96, instances=lambda rng: draw_west(stream), resume=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"interface": "direct"}, "interface='guided'"),
        ({"actions": "discrete"}, "actions='continuous'"),
        ({"options": {"final_std": None}}, "final_std=0.1"),
        ({"options": {"penalty": 3}}, "penalty=None"),
        ({"algo": "dqn"}, "algo='ppo'"),
        ({"plain": True}, "plain=False"),
    ],
)
def test_other_arguments_are_refused(train_toy, change, cause):
    train_toy(interface="guided", options={"final_std": 0.1})
    with pytest.raises(InputError, match=cause):
        train_toy(steps=96, resume=True, **change)


def test_the_default_preset_is_not_the_runs_other_preset(train_toy):
    train_toy(preset="hard")
    train_toy(preset="hard", resume=True)
    with pytest.raises(InputError, match=r"fence=1\.0"):
        train_toy(preset="paper", resume=True)


@pytest.mark.parametrize("parts", [{"penalty": 1.0}, {"config": toy.faulty(toy.FREE)}, {"headline": TWICE}])
def test_another_reward_is_refused(add_toy, quick_runs, tmp_path, parts):
    add_toy()
    keywords = {"options": {"num_envs": 2, "validation_episodes": 1}, "threads": 1, "progress": False, "fence": 0.1}
    agents.train("toy", tmp_path, steps=0, **keywords)
    registry._added["toy"] = replace(toy.SCENARIO, **parts)
    with pytest.raises(InputError, match="other rewards"):
        agents.train("toy", tmp_path, steps=10, resume=True, **keywords)


@kernel
def begin_in_other_words(config, instance, plan, state):
    state.position[()] = 0.0


def test_an_edit_that_no_test_flight_shows_gets_a_warning(train_toy, guided_toy):
    train_toy()
    registry._added["toy"] = replace(guided_toy, begin=begin_in_other_words)
    with pytest.warns(UserWarning, match="kernels of toy have changed"):
        train_toy(steps=96, resume=True)


def test_a_changed_channel_is_refused(quick_runs, tmp_path, monkeypatch):
    def law(ground, air, draws, shared_map):
        return 90 + math.log10(1 + air[2]) + shared_map[0, 0]

    def train(heights, **keywords):
        register_channel("mapped", law, shared_map=heights)
        options = {"num_envs": 2, "validation_episodes": 1}
        settings = {"channel": "mapped", "num_steps": 2}
        agents.train("capacity", tmp_path, plain=True, options=options, progress=False, **settings, **keywords)

    monkeypatch.setattr(channels, "_channels", {})
    train([[1.0, 2.0]], steps=0)
    train([[1.0, 2.0]], steps=0, resume=True)
    with pytest.raises(InputError, match="channel of this name"):
        train([[1.0, 3.0]], steps=64, resume=True)  # in a place that no test flight reads
