"""The 3GPP channels in the scenario that takes them."""

import numpy as np
import pytest

import uavgym
from tests.flying import draw_actions, fly, make
from uavgym import InputError, baselines
from uavgym.experiments.contract import check_scenario
from uavgym.scenarios.reliability import paper_instance

SHORT = {"num_steps": 16, "distance": 100, "data_bits": 2e6}


@pytest.mark.parametrize(("channel", "mast"), [("uma-av", 25), ("umi-av", 10), ("rma-av", 35)])
def test_stations_keep_their_places_and_stand_on_the_laws_masts(channel, mast, tmp_path):
    stations = uavgym.sample("reliability", 3, channel=channel)["base_stations"]
    np.testing.assert_array_equal(stations - [0, 0, mast], uavgym.sample("reliability", 3)["base_stations"])
    assert set(paper_instance(channel=channel)["base_stations"][:, 2]) == {mast}

    (tmp_path / "sites.csv").write_text("x,y\n100,20\n300,-20\n")
    (instance,), _ = uavgym.read_instances("reliability", tmp_path / "sites.csv", channel=channel)
    assert instance["base_stations"].tolist() == [[100, 20, mast], [300, -20, mast]]


def test_the_contract_holds():
    checks = ["steps", "returns", "constraints", "seeding", "batch", "copies"]
    check_scenario("reliability", checks, preset="paper", channel="umi-av", antenna="sector", **SHORT)


def test_a_score_follows_the_draws_and_the_link_budget():
    settings = {"channel": "uma-av", **SHORT}
    env = make("reliability", **settings)
    flown = fly(env, 0.2 * draw_actions(env))

    def reliability(instance=flown.instance, **changes):
        return uavgym.score("reliability", instance, flown.plan, **settings, **changes)["reliability"]

    assert 0.05 < reliability() < 0.999
    assert reliability(flown.instance | {"channel_draws": [0.5]}) != reliability()
    assert reliability(carrier_frequency=4e9) < reliability()
    assert reliability(carrier_frequency=4e9) == pytest.approx(reliability(noise_dbm=-95 + 20 * np.log10(2)))


def test_a_method_of_the_paper_plans_without_the_antenna():
    settings = {"channel": "uma-av", "antenna": "sector", **SHORT}
    instance = uavgym.sample("reliability", 0, **settings)
    plan = baselines.solve("reliability", "mat", instance, **settings)

    del instance["channel_draws"]
    on_paper = baselines.solve("reliability", "mat", instance, **SHORT)
    np.testing.assert_array_equal(plan["accelerations"], on_paper["accelerations"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"base_stations": [[80, 0, 25], [200, 0, 0]] * 2}, "station 1 is 0 m high.* masts of 25 m"),
        ({"start_position": [0, 0, 301], "goal_position": [400, 0, 301]}, "is 301 m.* from 1.5 to 300 m"),
        ({"base_stations": [[-3700, 0, 25]] * 4}, "no station within the range"),
    ],
)
def test_an_instance_outside_the_law_is_refused(changes, message):
    instance = uavgym.sample("reliability", 0, channel="uma-av") | changes
    with pytest.raises(InputError, match=message):
        make("reliability", channel="uma-av").reset(options={"instance": instance})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"altitude": 400}, "altitude is 400 m"),
        ({"altitude": 1}, "altitude is 1 m"),
        ({"distance": 10_000, "step_duration": 20, "num_stations": 1}, "no station within the range"),
    ],
)
def test_settings_outside_the_law_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        uavgym.sample("reliability", 0, channel="uma-av", **settings)
