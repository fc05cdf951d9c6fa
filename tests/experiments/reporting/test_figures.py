from types import SimpleNamespace

import numpy as np
import pytest

import uavgym
from tests.experiments.episodes import MEDIAN_COST, results_of, rows
from uavgym import baselines
from uavgym.baselines.suite import get_suite
from uavgym.core.registry import BUILT_IN, get_scenario
from uavgym.experiments.reporting import figures


def test_a_median_is_drawn_with_its_tail_and_other_problems_are_not_drawn(add_toy):
    add_toy(headline=MEDIAN_COST)
    results = results_of(rows("own", [1, 2, 3, 4, 900]), rows("windy", [5] * 5, problem="wind=strong"))

    (axes,) = figures.quality_against_time(results).axes
    assert [list(line.get_ydata()) for line in axes.lines] == [[3], [3, 900], []]
    assert axes.collections[0].get_segments()[0][:, 1].tolist() == [1, 900]
    assert [label.get_text() for label in figures.distributions(results).axes[0].get_yticklabels()] == ["own"]


def test_the_figures_do_without_intervals_and_infinite_values(add_toy):
    add_toy(headline=MEDIAN_COST)
    results = results_of(rows("own", [1, 2]), rows("lost", [np.inf, np.inf]))

    against_time = figures.quality_against_time(results)
    assert not against_time.axes[0].collections
    for figure in (against_time, figures.distributions(results)):
        figure.draw_without_rendering()


def test_failed_policies_leave_nothing_to_draw(add_toy):
    add_toy()
    results = results_of(rows("crash", [1], error="Oops"))
    assert figures.distributions(results) is figures.quality_against_time(results) is None


@pytest.mark.slow
@pytest.mark.parametrize("name", BUILT_IN)
def test_a_row_of_flights_shows_every_title_and_legend_whole(name):
    scenario = get_scenario(name)
    instance = uavgym.sample(name, 0)
    plan = baselines.solve(name, get_suite(name).naive, instance)
    policy = SimpleNamespace(config=scenario.configure(), name="mine")

    figure = figures.flights(scenario, instance, [(policy, plan)] * 3)
    figure.draw_without_rendering()
    for axes in figure.axes:
        assert figure.bbox.count_contains(axes.get_tightbbox().corners()) == 4


@pytest.mark.slow
def test_no_label_covers_a_sensor_that_stands_near_another():
    instance = uavgym.sample("tdoa", 10_000)  # two of its sensors are 55 m apart
    policy = SimpleNamespace(config=get_scenario("tdoa").configure(), name="mine")

    figure = figures.flights(get_scenario("tdoa"), instance, [(policy, baselines.solve("tdoa", "tour", instance))])
    figure.draw_without_rendering()
    (axes,) = figure.axes
    sensors = axes.transData.transform(instance["sensors"])
    assert [label.get_window_extent().count_contains(sensors) for label in axes.texts] == [0] * 5
