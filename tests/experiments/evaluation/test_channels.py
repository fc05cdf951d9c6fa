"""A user's channel in an evaluation: on workers, in the journal, and in the notes."""

from dataclasses import replace

import pytest

from uavgym.baselines.suite import get_suite
from uavgym.experiments import evaluate
from uavgym.extend import register_channel
from uavgym.physics.channels import registry

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture(autouse=True)
def forget_channels(monkeypatch):
    monkeypatch.setattr(registry, "_channels", dict(registry._channels))


def run(loss_db, **keywords):
    register_channel("flat", lambda ground, air: loss_db)
    return evaluate("capacity", ["center"], episodes=2, num_steps=1, channel="flat", **keywords)


def objectives(results):
    return [row["objective"] for row in results.episodes]


@pytest.mark.slow
def test_workers_and_the_journal_follow_a_channel_that_is_registered_again(tmp_path, flights):
    strong, weak = objectives(run(60.0, out=tmp_path)), objectives(run(130.0, out=tmp_path))
    assert min(strong) > max(weak)

    flights.clear()
    assert objectives(run(130.0, out=tmp_path)) == weak and not flights
    assert objectives(run(60.0, workers=2)) == strong
    assert objectives(run(130.0, workers=2)) == weak


def test_the_bound_is_left_out_and_a_row_says_what_its_method_plans_on(monkeypatch):
    baselines = get_suite("capacity").baselines
    monkeypatch.setitem(baselines, "center", replace(baselines["center"], formula_only=True))
    results = run(60.0)
    assert "bound" not in results.episodes[0]
    assert results.summary["center"]["note"].startswith("plans on the paper's channel; the bound is left out")
    assert run(60.0, bound=False).summary["center"]["note"] == "plans on the paper's channel"
