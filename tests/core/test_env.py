"""The single environment: settings, own instances and rewards, and rendering."""

import logging

import numpy as np
import pytest

import uavgym
from tests.flying import configure, draw_actions, fly, make, make_vec
from uavgym import InputError
from uavgym.core.errors import NoEpisodeError

INSTANCES = [uavgym.sample("tdoa", seed) for seed in (100, 101, 102)]


def which(instance):
    return [(instance["sensors"] == known["sensors"]).all() for known in INSTANCES].index(True)


def test_keywords_override_a_preset():
    config = make("localization", preset="hard", num_uavs=np.int64(4)).config
    assert (config.num_uavs, config.num_no_fly_zones) == (4, 3)
    with pytest.raises(ValueError, match="frozen"):
        config.num_uavs = 5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"num_uav": 4}, "did you mean 'num_uavs'"),
        ({"preset": "easy"}, "choose from paper, hard"),
        ({"num_uavs": 2.5}, "num_uavs=2.5"),
        ({"num_uavs": True}, "should be a number"),
        ({"max_power": np.inf}, "max_power=inf"),
        ({"min_altitude": 600}, "min_altitude=600.0 must not exceed max_altitude=500.0"),
        ({"reward": "dense"}, "reward='dense'"),
        ({"render_mode": "ansi"}, "choose from rgb_array, human"),
        ({"reward_fn": 3}, "must be a function"),
        ({"instances": []}, "one or more instances"),
        ({"instances": uavgym.sample("localization", 0)}, "must be a list"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*render_mode")
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        make("localization", **settings)


def test_a_config_too_large_for_memory_is_refused():
    with pytest.raises(InputError, match="GiB"):
        make("capacity", num_users=1_000_000, num_steps=100_000)


@pytest.mark.parametrize("seed", [-1, 1.5, 2**64, "7"])
def test_bad_seeds_are_refused(seed):
    with pytest.raises(InputError, match="seed must be a whole number"):
        make("tdoa").reset(seed=seed)


def test_an_instance_of_another_size_names_the_setting():
    with pytest.raises(InputError, match="set num_sensors=5"):
        make("tdoa", num_sensors=4).reset(options={"instance": INSTANCES[0]})
    with pytest.raises(InputError, match="did you mean 'instance'"):
        make("tdoa").reset(options={"instances": INSTANCES})


def test_lists_do_as_well_as_arrays():
    env = make("tdoa")
    flight = fly(env, draw_actions(env))
    instance, plan = ({key: value.tolist() for key, value in m.items()} for m in (flight.instance, flight.plan))
    assert uavgym.score("tdoa", instance, plan)["objective"] == flight.result["objective"]


def test_the_plan_grows_with_the_episode():
    env = make("tdoa")
    with pytest.raises(NoEpisodeError):
        _ = env.plan
    env.reset(seed=0)
    for steps in range(3):
        assert [len(array) for array in env.plan.values()] == [steps + 1, steps]
        env.step(env.action_space.low)


def test_unseeded_environments_differ():
    assert (uavgym.sample("tdoa")["sensors"] != uavgym.sample("tdoa")["sensors"]).all()


def test_a_seed_picks_from_a_list_of_instances():
    envs = make_vec("tdoa", 5, instances=INSTANCES)
    envs.reset(seed=1)
    assert [which(instance) for instance in envs.instances] == [1, 2, 0, 1, 2]


@pytest.mark.parametrize("count", [2, 3])
def test_later_episodes_draw_evenly_from_the_list(count):
    env, picks = make("tdoa", instances=INSTANCES[:count]), []
    env.reset(seed=0)
    for _ in range(300):
        env.reset()
        picks.append(which(env.instance))
    pairs = np.bincount(count * np.array(picks[:-1]) + picks[1:], minlength=count**2)
    assert pairs.min() > 0.5 * 300 / count**2


def test_a_function_draws_instances_from_the_seed():
    env = make("tdoa", instances=lambda rng: INSTANCES[0] | {"sensors": rng.uniform(0, 9, (5, 2))})
    env.reset(seed=4)
    np.testing.assert_array_equal(env.instance["sensors"], np.random.default_rng(4).uniform(0, 9, (5, 2)))
    with pytest.raises(InputError, match="lacks 'start'"):
        make("tdoa", instances=lambda rng: {"sensors": np.zeros((5, 2))}).reset()


def test_own_reward():
    def reward_fn(step):
        return step["shaped"] - 2 * step["cost_energy"] + step["action"][:, 0] + 7 * step["terminated"]

    shaped, own = make("tdoa", reward="shaped"), make("tdoa", reward_fn=reward_fn)
    actions = draw_actions(own)
    usual = fly(shaped, actions)
    expected = usual.rewards - 2 * usual.costs["cost_energy"] + actions[:, 0] + 7 * (np.arange(100) == 99)
    np.testing.assert_allclose(fly(own, actions).rewards, expected)


@pytest.mark.parametrize("rewards", [[np.nan], [1.0, 2.0], None])
def test_a_bad_own_reward_is_refused(rewards):
    env = make("tdoa", reward_fn=lambda step: rewards)
    with pytest.raises(InputError, match="reward_fn must return 1 finite"):
        fly(env, draw_actions(env))


@pytest.mark.parametrize("action", [["a"] * 11, [1j] * 11, [[0], [0, 1]], None, 0.5])
def test_actions_that_are_no_numbers_are_refused(action):
    with pytest.raises(InputError, match="the action"):
        fly(make("tdoa"), [action])


def test_an_unknown_scenario_is_named():
    with pytest.raises(InputError, match="did you mean 'tdoa'"):
        configure("TDoA")


def test_rendering_without_a_mode_names_it():
    env = make("tdoa")
    env.reset(seed=0)
    with pytest.warns(UserWarning, match="render_mode"):
        assert env.render() is None

    env.render_mode = "rgb_array"
    assert env.render().shape == (560, 640, 3)


def test_episode_info_tells_of_the_ending_episode_only():
    env = make("tdoa", episode_info=True)
    actions = draw_actions(env)
    expected = fly(make("tdoa"), actions)
    env.reset(seed=0)
    *before, last = (env.step(action)[4] for action in actions)

    assert not any("objective" in info for info in before)
    assert last["objective"] == expected.result["objective"]
    assert last["is_success"] is expected.result["feasible"]
    np.testing.assert_equal(last["plan"], expected.plan)


def test_human_mode_without_a_display_says_so_once(caplog):
    from matplotlib import pyplot

    env, before = make("tdoa", render_mode="human"), pyplot.get_fignums()
    with caplog.at_level(logging.WARNING, "uavgym"):
        fly(env, draw_actions(env))
        assert env.render() is None
    assert caplog.text.count("no display") == 1
    env.close()
    assert pyplot.get_fignums() == before


def test_human_mode_paints_each_step_in_one_window(monkeypatch):
    from matplotlib import pyplot
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    monkeypatch.setattr(FigureCanvasAgg, "required_interactive_framework", "headless")
    monkeypatch.setattr(Figure, "show", lambda figure: None)
    env = make("tdoa", render_mode="human")
    env.reset(seed=0)
    env.step(env.action_space.low)
    assert [axes.get_title()[:13] for axes in pyplot.gcf().axes] == ["slot 1 of 100"]
    env.close()
