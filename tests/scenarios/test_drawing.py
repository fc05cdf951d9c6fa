"""Nothing in a picture is cut off or covered."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import uavgym
from tests.flying import draw_actions, fly, make
from uavgym.core.engine import viewer
from uavgym.scenarios import drawing


def labels(axes):
    return [text.get_window_extent() for text in axes.texts if text.get_visible()]


def test_labels_of_a_crowd_in_a_corner_stay_apart_and_on_the_map():
    axes = FigureCanvasAgg(Figure(**viewer._FIGURE)).figure.add_subplot(xlim=(0, 100), ylim=(0, 100))
    for uav, point in enumerate(np.random.default_rng(0).uniform(75, 100, (12, 1, 2))):
        drawing.draw_uav(axes, uav, point, "450 m, 20.0 mW")
    drawing.finish_map(axes, "crowd")
    axes.figure.canvas.draw()
    assert len(labels(axes)) >= 3
    assert not any(a.overlaps(b) for a, b in combinations(labels(axes), 2))
    assert all(axes.bbox.contains(*corner) for box in labels(axes) for corner in box.corners())


@pytest.mark.parametrize("scenario", uavgym.scenario_names())
def test_a_picture_fits_its_frame(scenario):
    env, figure = make(scenario, preset="hard"), FigureCanvasAgg(Figure(**viewer._FIGURE)).figure
    fly(env, draw_actions(env))
    viewer._paint(figure, env._batch, 0)
    figure.canvas.draw()
    axes = figure.axes[0]
    assert all(figure.bbox_inches.contains(*corner) for corner in figure.get_tightbbox().corners())
    assert not axes.get_legend().get_window_extent().overlaps(axes.xaxis.label.get_window_extent())
    for line in axes.lines:
        assert all(axes.viewLim.contains(x, y) for x, y in line.get_xydata())
