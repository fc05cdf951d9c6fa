"""The setting `city`: what it takes, and how a stored name keeps a result on its own map."""

import gc
import json
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

import uavgym
from uavgym import City, InputError, baselines
from uavgym.core.registry import get_scenario
from uavgym.experiments import evaluate
from uavgym.physics.channels import registry

configure = get_scenario("gathering").configure


def heights(seed):
    return np.random.default_rng(seed).choice([0.0, 0.0, 30.0], (320, 320))


def test_the_channel_and_the_city_imply_each_other():
    assert configure(channel="buildings") == configure(city="urban")
    assert configure(city="suburban", blocked_loss=5).on_paper_channel() == configure()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"city": "urbane"}, "no file 'urbane', and the kinds of city are suburban, urban"),
        ({"city": 3}, "give a kind"),
        ({"city": np.zeros((3, 3))}, "give a kind"),
        ({"city": "urban", "channel": "paper"}, "'paper' knows no city"),
        ({"city": "urban", "channel": "uma-av"}, "3GPP law"),
        ({"blocked_loss": 30}, "blocked_loss has no effect"),
        ({"city": __file__}, "a map must be"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        configure(**settings)


def test_a_file_and_the_city_in_it_give_the_same_instances(tmp_path):
    np.save(tmp_path / "town.npy", heights(0))
    from_file = uavgym.sample("gathering", 0, city=tmp_path / "town.npy")
    np.testing.assert_equal(from_file, uavgym.sample("gathering", 0, city=City(heights(0))))


def test_an_instance_is_refused_on_any_other_map():
    own = City(heights(0))
    others = [City(heights(1)), City(heights(0), cell_size=2.5), City(heights(0), origin=(1, 0)), "urban"]
    instance = uavgym.sample("gathering", 0, city=own)
    for other in others:
        with pytest.raises(InputError, match=f"drawn on .*{own.digest}"):
            baselines.solve("gathering", "random", instance, city=other)

    with pytest.raises(InputError, match="drawn on urban, not on high-rise"):
        baselines.solve("gathering", "random", uavgym.sample("gathering", 0, city="urban"), city="high-rise")
    with pytest.raises(InputError, match="needs instance"):
        baselines.solve("gathering", "random", uavgym.sample("gathering", 0), city="urban")


def test_a_stored_name_opens_without_its_map_and_flies_on_no_other(tmp_path):
    path = tmp_path / "town.npy"
    np.save(path, heights(2))
    name = f"{path}#{City(heights(2)).digest}"
    assert json.loads(configure(city=path).model_dump_json())["city"] == name
    gc.collect()

    np.save(path, heights(3))
    stored = configure(city=name)
    with pytest.raises(InputError, match="holds another map than before"):
        gym.make("uavgym/Gathering-v0", **stored.model_dump()).reset()

    np.save(path, heights(2))
    assert stored.loaded_city().digest == City(heights(2)).digest

    with pytest.raises(InputError, match="was given as a City"):
        uavgym.sample("gathering", 0, city="City#0123456789ab")


def test_a_map_in_memory_goes_along_to_another_process():
    config = configure(city=City(heights(4)))
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['city'].city().heights.sum())"
    done = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(config.model_dump()), capture_output=True)
    assert float(done.stdout) == heights(4).sum()


@pytest.mark.slow
def test_workers_fly_on_a_map_in_memory_and_a_folder_keeps_to_its_map(tmp_path):
    settings = {"policies": ["random"], "episodes": 2, "num_devices": 30}
    alone = evaluate("gathering", city=City(heights(5)), out=tmp_path, **settings)
    shared = evaluate("gathering", city=City(heights(5)), workers=2, **settings)
    assert [row["objective"] for row in shared.episodes] == [row["objective"] for row in alone.episodes]

    with pytest.raises(InputError, match="city"):
        evaluate("gathering", city=City(heights(6)), out=tmp_path, **settings)


def test_all_environments_share_one_copy_of_a_map():
    city = City(heights(7))
    envs = [gym.make_vec("uavgym/Gathering-v0", 2, city=city), gym.make("uavgym/Gathering-v0", city=City(heights(7)))]
    assert all(env.unwrapped.config.loaded_city() is city for env in envs)


def test_a_map_that_is_smaller_than_the_area_is_named_so(caplog):
    uavgym.sample("gathering", 0, city=City(np.eye(3), cell_size=100))
    assert "covers 25% of the scenario's 600 × 600 m" in caplog.text


def test_a_users_channel_may_keep_the_name_buildings(monkeypatch):
    monkeypatch.setattr(registry, "_channels", {})
    registry.register_channel("buildings", lambda ground, air: 300.0)
    env = gym.make("uavgym/Gathering-v0", channel="buildings")
    env.reset(seed=0)
    assert env.unwrapped.config.city is None
    assert env.step(env.action_space.sample())[1] == 0
