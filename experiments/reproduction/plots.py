"""The plots that the experiments share."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from uavgym.core.layout import Array
from uavgym.scenarios.drawing import PALETTE

COLORS = (*PALETTE[:6], PALETTE[7])  # its yellow is faint on white
_MARKERS = "os^Dvx+"
_DASHES = ("-", "--", "-.", ":")
_MOST_MARKED_POINTS = 21


def panels(title: str, count: int = 1, columns: int = 3, height: float = 3.7) -> tuple[Figure, list[Axes]]:
    """A figure of `count` empty plots, in rows that are `height` inches high."""
    rows = math.ceil(count / columns)
    columns = min(count, columns)

    figure = Figure(figsize=(max(4.9 * columns, 6.4), height * rows), layout="constrained")
    figure.suptitle(title, fontsize=11)
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def lines(
    axes: Axes,
    x: Sequence[float] | Array,
    series: Mapping[str, ArrayLike],
    xlabel: str,
    ylabel: str,
    **style: Any,
) -> None:
    """A line for each series. Markers are hollow and of falling size, so that equal series all show."""
    for k, (label, y) in enumerate(series.items()):
        (line,) = axes.plot(x, y, color=COLORS[k], linestyle=_DASHES[k % 4], label=label)
        if len(x) <= _MOST_MARKED_POINTS:
            line.set(marker=_MARKERS[k], markersize=8 - 0.8 * k, markerfacecolor="none")

    if isinstance(x, range):
        axes.locator_params(axis="x", integer=True)
    finish(axes, xlabel, ylabel, **style)


def boxes(axes: Axes, samples: Mapping[str, Array], ylabel: str, **style: Any) -> None:
    """A box plot for each sample."""
    axes.boxplot(list(samples.values()), tick_labels=list(samples), medianprops={"color": COLORS[0]})
    finish(axes, "", ylabel, **style)


def finish(axes: Axes, xlabel: str, ylabel: str, **style: Any) -> None:
    """Add the labels, a grid and, for several series, a legend. `style` goes to `Axes.set`."""
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel=xlabel, ylabel=ylabel, **style)
    axes.title.set_fontsize(10)
    axes.grid(alpha=0.3)

    _, labels = axes.get_legend_handles_labels()
    if len(labels) > 1:
        axes.legend(fontsize=8)
