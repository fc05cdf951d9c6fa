"""Every baseline and bound on odd but valid configs and instances: a finite plan that keeps the shield's limits."""

import numpy as np
import pytest

import uavgym
from uavgym import baselines
from uavgym.baselines.suite import get_suite
from uavgym.core.registry import get_scenario

SMALL = {
    "localization": {"num_steps": 2, "points_per_side": 4},
    "gathering": {"num_steps": 2, "num_devices": 40, "capacity": 50},
    "capacity": {"num_steps": 2, "num_users": 12, "zones_per_side": 2},
    "reliability": {"num_steps": 8, "distance": 40, "data_bits": 4e6},
    "tdoa": {"num_steps": 16, "area_size": 150, "num_sensors": 2, "rim_points": 4, "min_data_bits": 1e6},
}
BRIEF = {"generations": 5, "starts": 3, "redraws": 10, "first_iterations": 2, "sweeps": 2, "restarts": 1}
BRIEF |= {"rounds": 2, "swarm_rounds": 20, "orders": 1, "headings": 1, "episodes": 2, "trials": 20}


def huddle(*keys):
    """All points of these arrays at the first one."""

    def change(instance):
        point = instance[keys[0]].reshape(-1, instance[keys[0]].shape[-1])[0]
        return {key: np.broadcast_to(point, instance[key].shape) for key in keys}

    return change


ODD = {
    "localization": {
        "smallest": {"num_uavs": 1, "num_steps": 1, "num_no_fly_zones": 0, "points_per_side": 2},
        "noisy": {"position_noise": 100, "satellite_speed": 7500},
        "tangent": {"elevation": "tangent"},
        "crowded": {"num_uavs": 12, "min_separation": 400, "max_speed": 500, "num_no_fly_zones": 4},
        "flat": {"min_altitude": 300, "max_altitude": 300, "min_separation": 0, "aoi_size": 3000},
        "ample-power": {"total_power": 10, "max_speed": 1e-3},
        "faint": {"total_power": 1e-9, "aoi_size": 1e-3},
        "aoi-leaves": {"aoi_speed": 5000},
        "aoi-in-a-zone": {"change": lambda i: {"no_fly_zones": [[*i["aoi_center"], 1400]] * 2}},
    },
    "gathering": {
        "smallest": {"num_uavs": 1, "num_steps": 1, "num_devices": 1, "capacity": 1},
        "more-uavs-than-devices": {"num_uavs": 6, "num_devices": 2},
        "fresh": {"freshness": 30, "path_loss_exponent": 2.05, "scheduling": "auto"},
        "coincident": {"change": huddle("devices")},
        "coincident-phases": {"scheduling": "agent", "min_radius": 0, "change": huddle("devices")},
        "out-of-reach": {"max_power": 1e-6, "scheduling": "agent"},
        "sparse": {"area_size": 1e5},
        "one-orbit": {"min_radius": 80, "max_radius": 80, "max_altitude": 100, "area_size": 1},
        "demands-too-large": {"min_demand": 60, "max_demand": 70, "scheduling": "agent"},
    },
    "capacity": {
        "smallest": {"zones_per_side": 1, "num_users": 1, "num_steps": 1, "history_length": 3},
        "empty-zones": {"zones_per_side": 4, "num_users": 2, "num_steps": 1},
        "hexagons": {"zone_shape": "hexagonal", "environment": "urban", "interference": "all", "max_speed": 10},
        "one-hexagon": {"zone_shape": "hexagonal", "zones_per_side": 1, "user_speed": 200},
        "slow": {"max_speed": 0.01, "position_noise": 10, "environment": "high-rise"},
        "underground": {"position_noise": 200},
        "flat": {"min_altitude": 100},
        "out-of-reach": {"min_rx_power_dbm": 0},
        "coincident": {"change": huddle("users", "history")},
        "below-a-uav": {"change": lambda i: {key: np.full_like(i[key], 300) for key in ("users", "history")}},
    },
    "reliability": {
        "smallest": {"num_steps": 2, "num_stations": 1, "distance": 5, "mean_users": 1, "max_users": 1},
        "sluggish": {"max_acceleration": 3, "distance": 12, "physical_energy": True},
        "no-slack": {"epsilon": 0, "min_power_dbm": 23},
        "no-threshold": {"epsilon": 1},
        "hopeless": {"data_bits": 1e9},
        "one-bit": {"data_bits": 1, "num_stations": 30, "layout": "scattered"},
        "coincident": {"change": huddle("start_position", "goal_position", "base_stations")},
        "at-rest": {"change": lambda i: {"start_velocity": [0, 0, 0], "goal_velocity": [0, 0, 0]}},
    },
    "tdoa": {
        "smallest": {"num_steps": 1, "num_sensors": 1, "rim_points": 1, "area_size": 20},
        "two-steps": {"num_steps": 2, "area_size": 20},
        "six-uavs": {"num_uavs": 6},
        "twelve-sensors": {"num_sensors": 12},
        "flat-out": {"area_size": 480, "uncertainty_radius": 0, "tdoa_correlation": 0},
        "slow": {"max_speed": 2, "area_size": 20, "max_range": 500},
        "deaf": {"path_loss_exponent": 8, "max_crlb": 1},
        "coincident": {"change": huddle("start", "goal", "sensors")},
    },
}


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::uavgym.baselines.SolverWarning")
@pytest.mark.parametrize(("scenario", "case"), [(scenario, case) for scenario in ODD for case in ODD[scenario]])
def test_odd_but_valid(scenario, case, capfd):
    problem, settings = get_scenario(scenario), SMALL[scenario] | ODD[scenario][case]
    change = settings.pop("change", lambda instance: {})
    instance = uavgym.sample(scenario, 0, **settings)
    instance |= change(instance)
    config = problem.fit(problem.configure(**settings), instance)
    tolerances = problem.tolerances(config, problem.read_instance(config, instance))
    limit = baselines.bound(scenario, instance, **settings)
    assert np.isfinite(limit)
    for name, baseline in get_suite(scenario).baselines.items():
        if baseline.city_only:
            continue
        options = {key: value for key, value in BRIEF.items() if key in baseline.options.model_fields}
        plan = baselines.solve(scenario, name, instance, 0, options, **settings)
        result = uavgym.score(scenario, instance, plan, **settings)
        assert all(np.isfinite(array).all() for array in plan.values()) and np.isfinite(result["objective"]), name
        broken = {key for key, excess in result["violations"].items() if excess > tolerances[key]}
        assert not broken & set(problem.shielded), name
        if result["feasible"]:
            assert problem.objective.sign * (limit - result["objective"]) >= -1e-6 * abs(limit), name
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", ["mes-ilb", "best"])
def test_a_table_too_large_for_memory_is_refused(name):
    settings = {"num_steps": 1, "num_devices": 8000, "capacity": 1_000_000, "min_demand": 900, "max_demand": 1000}
    with pytest.raises(uavgym.InputError, match="coarser units"):
        baselines.solve("gathering", name, uavgym.sample("gathering", 0, **settings), **settings)
