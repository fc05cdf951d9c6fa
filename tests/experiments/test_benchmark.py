"""How the benchmark measures a baseline's growth, on a clock that the baseline itself moves."""

from types import SimpleNamespace

import pytest

from uavgym import baselines
from uavgym.baselines.suite import Growth, get_suite
from uavgym.core.registry import BUILT_IN, get_scenario
from uavgym.experiments.benchmark import solving

USERS = {
    "localization": "num_points",
    "gathering": "num_devices",
    "capacity": "num_users",
    "reliability": "mean_users",
    "tdoa": "num_sensors",
}


@pytest.mark.parametrize("scenario", BUILT_IN)
def test_each_growth_is_tenfold(scenario):
    suite = get_suite(scenario)
    for growth, count in (suite.more_steps, "num_steps"), (suite.more_users, USERS[scenario]):
        small = get_scenario(scenario).configure(**growth.small)
        large = small.replace(**growth.large)
        assert getattr(large, count) == pytest.approx(10 * getattr(small, count), rel=0.02)


def test_a_quadratic_baseline_shows_as_a_hundredfold(add_toy, monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(solving, "time", SimpleNamespace(process_time=lambda: clock.now))

    def quadratic(config, instance, rng):
        clock.now += config.num_steps**2 / 1000
        return {"moves": [0.0] * config.num_steps}

    add_toy()
    baselines.register("toy", "quadratic", quadratic)
    get_suite("toy").more_steps = Growth({"num_steps": 2}, {"num_steps": 20})
    assert solving.solves(["toy"], 5, with_growth=True).rows[-1] == ["toy", "quadratic", "0.036", "100.0", "–"]
