import sys
from unittest.mock import MagicMock

import pytest

from uavgym.agents.training import curves
from uavgym.core.scenario import Metric

MISS = Metric("miss", "m", "lower")


def point(steps, headline, imitation_rounds=0):
    figures = {"headline": headline, "feasible": 0.25, "shaped_return": 30.0 - headline, "cost": 2.0, "multiplier": 3.0}
    return {"steps": steps, "imitation_rounds": imitation_rounds, **figures}


def test_the_table_holds_every_point(tmp_path):
    curves.write_curve(tmp_path, [point(0, 9.5), point(40, 2.0, imitation_rounds=1)])
    assert (tmp_path / "curve.csv").read_bytes() == (
        b"steps,imitation_rounds,headline,feasible,shaped_return,cost,multiplier\n"
        b"0,0,9.5,0.25,20.5,2.0,3.0\n"
        b"40,1,2.0,0.25,28.0,2.0,3.0\n"
    )


def test_one_point_makes_a_table_and_a_picture(tmp_path):
    curves.write_curve(tmp_path, [point(0, 9.5)])
    curves.write_picture(tmp_path, [point(0, 9.5)], MISS)
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "curve.csv").read_text().splitlines()[1:] == ["0,0,9.5,0.25,20.5,2.0,3.0"]


def test_the_picture_shows_each_figure_under_its_name_without_the_untaught_policy():
    figure = curves.draw_curve([point(0, 1e6), point(0, 29.0, 1), point(40, 2.0, 1)], MISS)
    shown = {axes.get_ylabel(): (axes.lines[0].get_xydata().tolist(), axes.get_yscale()) for axes in figure.axes}
    assert shown == {
        "miss (m)": ([[0, 29], [40, 2]], "log"),
        "shaped return": ([[0, 1], [40, 28]], "linear"),
        "feasible share": ([[0, 0.25], [40, 0.25]], "linear"),
    }
    assert {axes.get_xlabel() for axes in figure.axes} == {"environment steps"}


@pytest.mark.parametrize(
    ("least", "scale"), [(-1, "linear"), (0, "linear"), (0.18, "log"), (0.2, "linear"), (0.5, "linear")]
)
def test_a_positive_headline_that_spans_more_than_five_times_gets_a_log_axis(least, scale):
    figure = curves.draw_curve([point(0, 1.0) | {"feasible": 0.01}, point(40, least)], MISS)
    assert [axes.get_yscale() for axes in figure.axes] == [scale, "linear", "linear"]


def test_tensorboard_gets_the_last_point(tmp_path, monkeypatch):
    tensorboard = MagicMock()
    monkeypatch.setitem(sys.modules, "torch.utils.tensorboard", tensorboard)
    monkeypatch.setattr(curves, "find_spec", {"tensorboard": tensorboard}.get)
    curves.log_last_point(tmp_path, [point(0, 9.0), point(20, 7.0), point(40, 2.0)])

    tensorboard.SummaryWriter.assert_called_once_with(str(tmp_path / "tensorboard"), filename_suffix=".3")
    board = tensorboard.SummaryWriter.return_value.__enter__.return_value
    expected = {"headline": 2.0, "shaped_return": 28.0, "feasible": 0.25, "cost": 2.0, "multiplier": 3.0}
    assert [call.args for call in board.add_scalar.mock_calls] == [
        (f"validation/{key}", value, 40) for key, value in expected.items()
    ]
