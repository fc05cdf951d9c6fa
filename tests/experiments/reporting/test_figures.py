import numpy as np

from tests.experiments.episodes import MEDIAN_COST, results_of, rows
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
