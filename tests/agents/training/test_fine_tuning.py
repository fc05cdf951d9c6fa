import gymnasium as gym
import numpy as np
import pytest

from uavgym import agents
from uavgym.core.errors import InputError

QUICK = {"steps": 0, "options": {"validation_episodes": 16, "num_envs": 8}, "threads": 1, "progress": False}


def test_it_starts_as_the_agent_acts_and_under_its_interface(train_toy):
    first = train_toy(interface="guided", options={"final_std": 0.1, "learning_rate": 0.01, "penalty": 2.0})
    tuned = train_toy("tuned", start=first.folder, steps=0, fence=1.0)

    observations = np.linspace(0, 3, 5)[:, np.newaxis]
    np.testing.assert_array_equal(tuned.predict(observations)[0], first.predict(observations)[0])
    assert tuned.settings == first.settings | {"fence": 1.0}
    recipe = tuned.record["recipe"]
    assert (recipe["std"], recipe["learning_rate"], recipe["penalty"]) == (0.1, 0.002, 2.0)


def test_it_learns_on_and_resumes_with_the_same_start_only(train_toy):
    first = train_toy(steps=24)
    tuned = train_toy("tuned", start=first, steps=480, options={"learning_rate": 0.02, "epochs": 4})
    assert tuned.record["checkpoint"]["headline"] < 0.7 * first.record["checkpoint"]["headline"]

    train_toy("tuned", start=first, steps=None, resume=True)
    with pytest.raises(InputError, match="did not start from that agent"):
        train_toy("tuned", start=tuned, steps=None, resume=True)


def test_a_shipped_set_network_carries_over_to_a_set_of_another_length(quick_runs, tmp_path):
    """Repeating every row of a set changes nothing that attention pools from it."""
    shipped = agents.load("localization")
    zones = shipped.settings["num_no_fly_zones"]
    tuned = agents.train("localization", tmp_path, start="pretrained", num_no_fly_zones=2 * zones, **QUICK)

    env = gym.make("uavgym/Localization-v0")
    observation, _ = env.reset(seed=0)
    instance = env.unwrapped.instance
    doubled = {name: np.concatenate([value] * 2) if "no_fly" in name else value for name, value in instance.items()}
    larger, _ = gym.make("uavgym/Localization-v0", **tuned.settings).reset(options={"instance": doubled})
    np.testing.assert_allclose(tuned.predict(larger)[0], shipped.predict(observation)[0], atol=1e-5)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"num_uavs": 4}, r"num_uavs=3 \(not 4\)"),
        ({"options": {"width": 16}}, "has width=128"),
        ({"algo": "sac"}, "has algo='ppo'"),
        ({"plain": True}, "drop `plain` or `start`"),
        ({"start": "nowhere"}, "not a run folder"),
        ({"start": 3}, "start must be"),
    ],
)
def test_what_cannot_take_over_the_weights_is_refused(tmp_path, keywords, cause):
    with pytest.raises(InputError, match=cause):
        agents.train("localization", tmp_path, **(QUICK | {"start": "pretrained"} | keywords))
    assert not any(tmp_path.iterdir())


def test_another_interface_or_scenario_is_refused(train_toy):
    with pytest.raises(InputError, match=r"interface='direct' \(not 'guided'\)"):
        train_toy("tuned", start=train_toy(), interface="guided")
    with pytest.raises(InputError, match="trained on localization, not on toy"):
        train_toy("tuned", start=agents.load("localization"))
