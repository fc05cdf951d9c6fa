"""Ids for every preset and interface, and registering again."""

import copy
from dataclasses import replace

import gymnasium as gym
import pytest

from tests import toy
from tests.flying import configure
from uavgym import InputError, baselines
from uavgym.core.registry import BUILT_IN, env_id_of, get_scenario, register


def test_ids_name_the_preset_and_then_the_interface():
    assert env_id_of("uavgym/TDoA-v0", "hard", guided=True) == "uavgym/TDoAHardGuided-v0"
    assert env_id_of("Relay-v2", "high_rise city") == "RelayHighRiseCity-v2"


@pytest.mark.parametrize("scenario", BUILT_IN)
def test_every_preset_has_an_id_for_each_interface(scenario):
    expected = {
        env_id_of(BUILT_IN[scenario], preset, interface == "guided"): configure(
            scenario, preset=preset, interface=interface
        )
        for preset in get_scenario(scenario).preset_names
        for interface in ("direct", "guided")
    }
    registered = [env_id for env_id, spec in gym.registry.items() if spec.kwargs.get("scenario") == scenario]
    assert {env_id: gym.make(env_id).unwrapped.config for env_id in registered} == expected


def test_registering_again_replaces_the_scenario_and_its_ids(add_toy):
    add_toy(presets={"long": {"num_steps": 9}})
    old = gym.make("tests/ToyLong-v0")
    assert old.unwrapped.config.num_steps == 9
    assert baselines.names("toy") == ["random"]

    add_toy(**toy.GUIDED)
    assert "tests/ToyLong-v0" not in gym.registry
    assert gym.make("tests/ToyGuided-v0").observation_space.shape == (1,)
    assert baselines.names("toy") == ["random", "constant"]
    with pytest.raises(InputError, match="registered anew"):
        copy.deepcopy(old)


@pytest.mark.parametrize(
    "parts", [{"name": "tdoa"}, {"env_id": "uavgym/TDoA-v0"}, {"env_id": "Pendulum-v1"}, {"name": "other"}]
)
def test_the_name_or_id_of_another_is_refused(add_toy, parts):
    add_toy()
    with pytest.raises(InputError, match="is taken"):
        add_toy(**parts)
    assert gym.make("tests/Toy-v0").unwrapped.scenario == "toy"


def test_a_presets_id_gives_way_to_a_scenarios_own(add_toy):
    add_toy(presets={"long": {"num_steps": 9}})
    register(replace(toy.SCENARIO, name="long-toy", env_id="tests/ToyLong-v0"))
    add_toy(presets={"long": {"num_steps": 9}})
    assert gym.make("tests/ToyLong-v0").unwrapped.scenario == "long-toy"
