"""The look that all scenarios' pictures share. Nothing here imports matplotlib: it works on the axes given."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from uavgym.core.layout import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import PathCollection
    from matplotlib.colorbar import Colorbar

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000")
GROUND = "#6E6E6E"
WARNING = "#D55E00"

_MARKER = 5.0  # half the size of a labelled marker, in points
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def uav_color(uav: int) -> str:
    """One of the palette's first five colours, which leaves WARNING to what is wrong."""
    return PALETTE[uav % 5]


def draw_points(
    axes: "Axes",
    points: Array,
    size: float | Array,
    color: str | Sequence[str] | Array,
    marker: str = "o",
    **style: Any,
) -> "PathCollection":
    """A marker at each (x, y, ...) row."""
    return axes.scatter(points[:, 0], points[:, 1], s=size, c=color, marker=marker, **style)


def draw_label(axes: "Axes", point: Array, text: str) -> None:
    """A short text that `finish_map` puts beside an (x, y, ...) point."""
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.75}
    style: dict[str, Any] = {"ha": "center", "va": "center", "size": 7, "zorder": 8, "in_layout": False}
    axes.annotate(text, (point[0], point[1]), (0, 0), textcoords="offset points", bbox=box, **style)


def draw_uav(axes: "Axes", uav: int, track: Array, label: str = "", legend: str = "UAV") -> None:
    """A UAV at the end of its track of (x, y, ...) rows, with a label beside it."""
    color = uav_color(uav)
    axes.plot(track[:, 0], track[:, 1], color=color, linewidth=1.5, zorder=4)
    draw_points(axes, track[-1:], 90, color, "^", edgecolors="white", zorder=7, label=legend, clip_on=False)
    if label:
        draw_label(axes, track[-1], label)


def draw_ends(axes: "Axes", start: Array, goal: Array) -> None:
    """The two ends of a flight."""
    draw_points(axes, np.array([start, goal]), 130, "none", "s", edgecolors=GROUND, label="start, goal")


def circle(x: float, y: float, radius: float) -> tuple[Array, Array]:
    """The outline of a circle, for `axes.plot` or `axes.fill`."""
    angles = np.linspace(0, 2 * np.pi, 121)
    return x + radius * np.cos(angles), y + radius * np.sin(angles)


def show_square(axes: "Axes", points: Array, margin: float) -> None:
    """Limit the map to a square round (x, y) rows, with `margin` times its side to spare at each edge."""
    x, y = (points.min(axis=0) + points.max(axis=0)) / 2
    side = max(np.ptp(points, axis=0).max(), 1)
    half = (0.5 + margin) * side
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half))


def add_colorbar(axes: "Axes", artist: "ScalarMappable", label: str, **style: Any) -> "Colorbar":
    """A colour scale along the right edge of the map."""
    return axes.figure.colorbar(artist, cax=axes.inset_axes((1.03, 0, 0.035, 1)), label=label, **style)


def finish_map(axes: "Axes", title: str, uncovered: Array | None = None) -> None:
    """Equal axes in metres, the title, the labels, and below them a legend with each entry once.

    No label covers a labelled point, or one of the (x, y) rows of `uncovered`.
    """
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.set_title(title, fontsize=10)

    handles, labels = axes.get_legend_handles_labels()
    first = {label: handles[labels.index(label)] for label in labels}
    style: dict[str, Any] = {"borderaxespad": 4.5, "ncols": 3, "frameon": False, "fontsize": 8}
    axes.legend(first.values(), first.keys(), loc="upper center", bbox_to_anchor=(0.5, 0), **style)

    _place_labels(axes, np.empty((0, 2)) if uncovered is None else uncovered)


def _place_labels(axes: "Axes", uncovered: Array) -> None:
    """Move each label to the first side of its point that is on the map and free. Hide it if none is."""
    labels: list[Any] = [text for text in axes.texts if hasattr(text, "xyann")]
    axes.autoscale_view()
    axes.apply_aspect()

    scale = 72 / axes.figure.dpi  # from pixels to points
    points = axes.transData.transform(np.reshape([label.xy for label in labels], (-1, 2))) * scale
    low, high = axes.bbox.get_points() * scale
    markers = np.vstack([points, axes.transData.transform(uncovered) * scale])
    taken = np.column_stack([markers, np.full(markers.shape, _MARKER)])  # centres and half sizes

    for label, point in zip(labels, points, strict=True):
        half = np.array([0.3 * len(label.get_text()), 0.6]) * label.get_size()
        for side in _SIDES:
            center = point + side * (half + _MARKER + 1)
            on_the_map = (low <= center - half).all() and (center + half <= high).all()
            apart = np.abs(taken[:, :2] - center) >= taken[:, 2:] + half
            if on_the_map and apart.any(axis=1).all():
                label.xyann = tuple(center - point)
                taken = np.vstack([taken, [*center, *half]])
                break
        else:
            label.set_visible(False)
