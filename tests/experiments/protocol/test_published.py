"""The published figures against the protocol, the page and today's product."""

import numpy as np
import pytest

from uavgym.baselines.suite import get_suite
from uavgym.core.registry import BUILT_IN, get_scenario
from uavgym.experiments import evaluate
from uavgym.experiments.protocol.page import results_page, suite_table
from uavgym.experiments.protocol.published import NAIVE, RECIPE, read_published
from uavgym.experiments.protocol.running import PAGE
from uavgym.experiments.protocol.tasks import read_protocol

PROTOCOL = read_protocol()
PUBLISHED = read_published(PROTOCOL)


def test_every_preset_is_a_task_and_every_task_is_published():
    presets = {(name, preset) for name in BUILT_IN for preset in get_scenario(name).preset_names}
    assert {(task.scenario, task.settings.get("preset", "paper")) for task in PROTOCOL.tasks.values()} == presets
    assert {name: np.shape(own.headlines[RECIPE].values) for name, own in PUBLISHED.items()} == dict.fromkeys(
        PROTOCOL.tasks, (5, 100)
    )


@pytest.mark.slow
def test_the_page_is_that_of_the_published_figures():
    assert PAGE.read_text(encoding="utf-8") == results_page(PROTOCOL, PUBLISHED)


@pytest.mark.parametrize("task", PROTOCOL.tasks.values(), ids=PROTOCOL.tasks)
def test_the_naive_baseline_still_scores_what_was_published(task):
    naive = get_suite(task.scenario).naive
    results = evaluate(task.scenario, [naive], episodes=2, seed=PROTOCOL.first_seed, bound=False, **task.settings)
    flown = [row["headline"] for row in results.episodes]
    np.testing.assert_allclose(flown, PUBLISHED[task.name].headlines[NAIVE].values[0][:2], rtol=1e-4)


@pytest.mark.slow
def test_the_readme_has_the_suites_figures():
    table = suite_table(PROTOCOL, PROTOCOL.choose(None), PUBLISHED, {})
    means, intervals = table.rows[-2:]
    readme = (PAGE.parents[1] / "README.md").read_text(encoding="utf-8")
    assert f"{' | '.join(means[1:])} ({intervals[-1]})" in readme
