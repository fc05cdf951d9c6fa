"""Every scenario keeps the contract: in every preset, in every interface mode, and at the extremes of size."""

from dataclasses import replace

import pytest

import uavgym
from tests import toy
from uavgym.core.config import setting
from uavgym.core.registry import get_scenario
from uavgym.experiments.contract import CHECKS, check_scenario
from uavgym.experiments.contract.case import Case, require_same
from uavgym.experiments.contract.repeatability import fly_in_new_process

# Values for the fields on which a nudge has no effect, each with the settings under which it matters.
CHANGES = {
    "localization": {
        "max_power": {"max_power": 0.01},
        "noise_kind": {"noise_kind": "uniform", "position_noise": 10},
        "min_separation": {"min_separation": 300, "num_uavs": 20},
        "total_power": {"total_power": 0.01},
        "num_satellites": None,  # for given instances only: see scenarios/localization
    },
    "gathering": {
        "num_clusters": {"layout": "clustered"},
        "cluster_variance": {"layout": "clustered"},
        "cluster_margin": {"layout": "clustered"},
    },
    "capacity": {
        "min_rx_power_dbm": {"min_rx_power_dbm": -60},
        "resting_share": {"resting_share": 0.5},
        "shield": {"shield": True, "min_rx_power_dbm": -70},
    },
    "reliability": {"speed_floor": {"speed_floor": 5}, "max_users": {"max_users": 150}},
    "tdoa": {},
}

VARIANTS = {
    "localization": {
        "smallest": {"num_uavs": 1, "num_steps": 1, "num_no_fly_zones": 0, "points_per_side": 2},
        "large": {"num_uavs": 30, "num_steps": 40, "num_no_fly_zones": 5, "points_per_side": 35},
        "noisy": {"position_noise": 100, "satellite_speed": 7500},
        "tangent": {"elevation": "tangent", "position_noise": 300, "noise_kind": "uniform"},
        "crowded": {"num_uavs": 12, "min_separation": 400, "max_speed": 500, "num_no_fly_zones": 4},
        "flat": {"min_altitude": 300, "max_altitude": 300, "min_separation": 0, "aoi_size": 3000},
    },
    "gathering": {
        "smallest": {"num_uavs": 1, "num_steps": 1, "num_devices": 1, "capacity": 1},
        "large": {"num_uavs": 10, "num_devices": 5000, "num_steps": 3, "area_size": 2000},
        "fresh": {"freshness": 0.5, "observation": "full", "path_loss_exponent": 2.05},
        "coincident": {"layout": "clustered", "num_clusters": 1, "cluster_variance": 0, "scheduling": "auto"},
        **{
            f"{association}-{scheduling}": {"association": association, "scheduling": scheduling, "num_steps": 4}
            for association in ("auto", "agent")
            for scheduling in ("ideal", "auto", "agent")
        },
    },
    "capacity": {
        "smallest": {"zones_per_side": 1, "num_users": 1, "num_steps": 1, "history_length": 3},
        "large": {"zones_per_side": 10, "num_users": 1000, "num_steps": 5},
        "hexagons": {"zone_shape": "hexagonal", "environment": "urban", "interference": "all"},
        "one-hexagon": {"zone_shape": "hexagonal", "zones_per_side": 1, "num_users": 5, "user_speed": 200},
        "slow": {"max_speed": 5, "position_noise": 10, "environment": "high-rise"},
        "shielded": {"shield": True, "max_speed": 30, "zone_shape": "hexagonal"},
    },
    "reliability": {
        "smallest": {"num_steps": 2, "num_stations": 1, "distance": 5, "mean_users": 1, "max_users": 1},
        "large": {"num_steps": 200, "num_stations": 40, "distance": 1500, "mean_users": 300, "max_users": 450},
        "sluggish": {"max_acceleration": 2, "distance": 300, "physical_energy": True},
        "uneven": {"bits_range": 64, "epsilon": 0, "min_power_dbm": 23},
    },
    "tdoa": {
        "smallest": {"num_steps": 1, "num_sensors": 1, "rim_points": 1, "area_size": 20},
        "large": {"num_steps": 200, "num_uavs": 12, "num_sensors": 50},
        "flat-out": {"num_steps": 40, "area_size": 1200, "uncertainty_radius": 0, "tdoa_correlation": 0},
        "demanding": {"num_steps": 50, "min_data_bits": 150e6, "max_energy": 5e3, "path_loss_exponent": 2.3},
    },
}
VARIANT_CHECKS = "steps", "returns", "constraints", "seeding", "batch", "copies", "errors", "gymnasium"
GUIDED_VARIANT_CHECKS = "steps", "returns", "constraints", "seeding", "fields"

PRESETS = [(name, preset) for name in uavgym.scenario_names() for preset in get_scenario(name).preset_names]
LOCAL_CHECKS = [check for check in CHECKS if check != "new_process"]


def marked(check):
    return pytest.param(check, marks=pytest.mark.slow) if check == "baseline_replay" else check


@pytest.mark.parametrize("check", [marked(check) for check in LOCAL_CHECKS])
@pytest.mark.parametrize(("scenario", "preset"), PRESETS)
def test_preset(scenario, preset, check):
    check_scenario(scenario, [check], CHANGES.get(scenario), preset=preset, interface="direct")


@pytest.mark.parametrize("actions", ["continuous", pytest.param("discrete", marks=pytest.mark.slow)])
@pytest.mark.parametrize(("scenario", "preset"), PRESETS)
def test_guided_preset(scenario, preset, actions):
    """A picture is slow, and depends on neither the preset nor the kind of actions."""
    checks = [check for check in LOCAL_CHECKS if check != "picture" or (preset, actions) == ("paper", "discrete")]
    check_scenario(scenario, checks, preset=preset, interface="guided", actions=actions)


@pytest.mark.slow
def test_every_preset_repeats_in_a_new_process():
    """The check "new_process", with one process for all."""
    cases = {}
    for name, preset in PRESETS:
        problem = get_scenario(name)
        for interface, actions in ("direct", "continuous"), ("guided", "discrete"):
            config = problem.configure(preset, interface=interface, actions=actions)
            cases[name, preset, interface] = Case(problem, config)

    episodes = fly_in_new_process(list(cases.values()))
    for (label, case), episode in zip(cases.items(), episodes, strict=True):
        require_same(episode, case.fly(case.actions()), f"the episode of {label} differs")


@pytest.mark.parametrize(("scenario", "variant"), [(name, key) for name in VARIANTS for key in VARIANTS[name]])
def test_variant(scenario, variant):
    settings = {"preset": "paper", **VARIANTS[scenario][variant]}
    checks = VARIANT_CHECKS + ("picture",) * (variant == "smallest")
    check_scenario(scenario, checks, interface="direct", **settings)


@pytest.mark.parametrize("actions", ["continuous", "discrete"])
@pytest.mark.parametrize(("scenario", "variant"), [(name, key) for name in VARIANTS for key in VARIANTS[name]])
def test_guided_variant(scenario, variant, actions):
    settings = {"preset": "paper", **VARIANTS[scenario][variant]}
    check_scenario(scenario, GUIDED_VARIANT_CHECKS, interface="guided", actions=actions, **settings)


def test_unknown_names_are_the_callers_mistake():
    with pytest.raises(uavgym.InputError, match="did you mean 'returns'"):
        check_scenario("tdoa", ["return"])
    with pytest.raises(uavgym.InputError, match="did you mean 'num_uavs'"):
        check_scenario("tdoa", changes={"num_uav": None})


@pytest.mark.slow
def test_a_users_scenario_passes(add_toy):
    add_toy(presets={"long": {"num_steps": 9}})
    check_scenario("toy", preset="long")


@pytest.mark.slow
def test_a_users_guided_interface_is_checked_too(add_toy):
    add_toy(**toy.GUIDED)
    check_scenario("toy", set(CHECKS) - {"picture"})

    add_toy(**toy.GUIDED | {"guided": replace(toy.GUIDED["guided"], shielded=("fence",))})
    with pytest.raises(AssertionError, match=r"interface 'guided'.* lets 'fence' be broken"):
        check_scenario("toy", ["constraints"], fence=0.1)


class IdleField(toy.Config):
    colour: float = setting(1.0, "", "assumed", "Read by nothing")


class FalseInterface(toy.Config):
    fence: float = setting(0.1, "m", "interface", "Changes the score")


def miscounted(config, instance, plan):
    result = toy.score(config, instance, plan)
    return result | {"objective": result["objective"] * 1.000001}


def backwards(config, instance, plan, state, t, target, action):
    action.move[()] = -target.moves[t]


BROKEN = [
    ("steps", {"config": toy.faulty(toy.NAN)}, r"observation 3 .* \['room'\]"),
    ("gymnasium", {"config": toy.faulty(toy.LEAK)}, "not equivalent"),
    ("returns", {"score": miscounted}, "the return is"),
    ("returns", {"score": lambda *_: {}}, "KeyError: 'violations'"),
    ("constraints", {"shielded": ("fence",)}, "the shield lets 'fence' be broken"),
    ("constraints", {"config": toy.faulty(toy.FREE)}, r"info\['cost'\] stays 0"),
    ("picture", {"view": lambda *_: None}, "the last frame equals the first"),
    ("seeding", {"config": toy.faulty(toy.LEAK)}, r"leaks into the next: see \['reset'\]\[0\]"),
    ("seeding", {"config": toy.faulty(toy.FIXED)}, "repeats the instance"),
    pytest.param("new_process", {"config": toy.ProcessBound}, "its episode differs", marks=pytest.mark.slow),
    ("aliasing", {"config": toy.faulty(toy.TAMPER)}, "a step changes the instance"),
    ("fields", {"config": IdleField}, "colour changes nothing"),
    ("fields", {"config": FalseInterface}, "fence is no interface setting"),
    ("baseline_replay", {"steer": backwards}, "but steer flies"),
    ("baseline_policy", {"paper_return": lambda config, objective: objective}, "earns"),
]


@pytest.mark.parametrize(("check", "parts", "message"), BROKEN)
def test_a_broken_scenario_fails(add_toy, check, parts, message):
    add_toy(**parts)
    with pytest.raises(AssertionError, match=f"(?s)toy .* fails the check '{check}': .*{message}"):
        check_scenario("toy", [check])


def test_every_preset_is_checked(add_toy):
    add_toy(presets={"tight": {"fence": 0.1}}, shielded=("fence",))
    check_scenario("toy", ["constraints"], fence=100)
    with pytest.raises(AssertionError, match="preset 'tight'"):
        check_scenario("toy", ["constraints"], stride=0.2)
