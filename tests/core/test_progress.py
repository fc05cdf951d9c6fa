from functools import partial

import pytest
from numba import njit

from uavgym.core import progress
from uavgym.core.progress import ProgressBars


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")


def test_a_terminal_shows_a_stage_and_a_compilation_while_they_last(terminal, capsys):
    with ProgressBars(shown=True) as bars:
        with bars.stage("sowing"):
            njit(lambda: 1)()
            assert [task.description for task in bars.tasks] == ["sowing"]
        assert bars.tasks == []
    shown = capsys.readouterr().err
    assert "sowing" in shown and "compiling" in shown


def test_nothing_is_shown_unless_it_is_asked_for(terminal, capsys):
    with ProgressBars(shown=False) as bars, bars.stage("sowing"):
        bars.advance(bars.add_task("reaping", total=2))
    assert capsys.readouterr() == ("", "")


def test_a_pipe_gets_a_line_every_ten_seconds(monkeypatch, capsys):
    clock = type("Clock", (), {"now": 0, "monotonic": lambda self: self.now})()
    monkeypatch.setattr(progress, "time", clock)
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    with ProgressBars(shown=True) as bars:
        task = bars.add_task("reaping", total=5)
        for _ in range(5):
            clock.now += 6
            bars.advance(task)
    assert capsys.readouterr() == ("", "reaping: 40%\nreaping: 80%\n")


@pytest.mark.parametrize("has_widgets", [True, False])
def test_a_notebook_gets_bars_only_if_it_can_redraw_them(monkeypatch, has_widgets):
    monkeypatch.setattr(progress, "Console", partial(progress.Console, force_jupyter=True))
    monkeypatch.setattr(progress, "find_spec", {"ipywidgets": object() if has_widgets else None}.get)
    assert ProgressBars(shown=True).disable is not has_widgets
