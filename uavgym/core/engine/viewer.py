"""Frames and windows. Matplotlib is imported with the first picture."""

import logging
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from uavgym.core.engine.batch import Batch
from uavgym.core.errors import unknown
from uavgym.core.layout import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METADATA: dict[str, Any] = {"render_modes": ["rgb_array", "human"], "render_fps": 10}
_FIGURE: dict[str, Any] = {"figsize": (6.4, 5.6), "dpi": 100}


class Viewer:
    """Draws an episode in one of the render modes."""

    def __init__(self, mode: str | None) -> None:
        if mode is not None and mode not in METADATA["render_modes"]:
            raise unknown("render_mode", mode, METADATA["render_modes"])
        self.mode = mode
        self._window: Figure | None = None

    def show(self, batch: Batch, b: int) -> Array | None:
        """Row `b` as an RGB array, or in the window."""
        if self.mode == "rgb_array":
            return _frame(batch, b)

        if self.mode == "human":
            self._show_window(batch, b)
        else:
            warnings.warn("render() draws nothing without a render_mode: set 'rgb_array' or 'human'", stacklevel=3)
        return None

    def close(self) -> None:
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window)
            self._window = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Viewer, (self.mode,)

    def _show_window(self, batch: Batch, b: int) -> None:
        from matplotlib import pyplot

        if self._window is None:
            self._window = pyplot.figure(**_FIGURE)
            if self._window.canvas.required_interactive_framework is None:
                logging.getLogger("uavgym").warning("uavgym: no display found: use render_mode='rgb_array'")
            else:
                self._window.show()

        if self._window.canvas.required_interactive_framework is not None:
            self._window.clear()
            _paint(self._window, batch, b)
            self._window.canvas.draw_idle()
            self._window.canvas.start_event_loop(1 / METADATA["render_fps"])


def _frame(batch: Batch, b: int) -> Array:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    canvas = FigureCanvasAgg(Figure(**_FIGURE))
    _paint(canvas.figure, batch, b)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def _paint(figure: "Figure", batch: Batch, b: int) -> None:
    instance, plan, _, steps = batch.episode(b)
    figure.set_layout_engine("constrained", h_pad=0.1, w_pad=0.1)
    batch.scenario.view(figure.add_subplot(), batch.config, instance, plan, steps)
