"""The picture of `tdoa`: the flights, each sensor's best formation, and its error ellipse."""

from typing import TYPE_CHECKING

import numpy as np

from uavgym.core.layout import Array
from uavgym.scenarios.drawing import (
    GROUND,
    WARNING,
    circle,
    draw_ends,
    draw_label,
    draw_points,
    draw_uav,
    finish_map,
    show_square,
)
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.model import Plan, information, make_disc, observations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NOISE_SIZE = 0.02  # an error of `tdoa_std` is drawn as this share of `area_size`
_MAX_AXIS = 0.1  # the longest half axis drawn, likewise


def view(axes: "Axes", config: Config, instance: Instance, plan: Plan, steps: int) -> None:
    paths, size = plan.paths[: steps + 1], config.area_size
    crlbs, waypoints = observations(config.record, make_disc(config), instance.sensors, paths)
    for n in range(config.num_uavs):
        draw_uav(axes, n, paths[:, n], legend="auxiliary UAV" if n else "UAV 0")
    draw_points(axes, instance.sensors, 18, "black", zorder=7, label="sensor (√CRLB)")
    draw_ends(axes, instance.start, instance.goal)
    magnification = _NOISE_SIZE * size / config.tdoa_std
    axes.plot([], [], "-", color=WARNING, linewidth=1.2, label=f"1σ error ellipse ×{magnification:.3g}")
    axes.plot([], [], ":", color=WARNING, linewidth=1.2, label="a larger one, shrunk to fit")
    for sensor, crlb, waypoint in zip(instance.sensors, crlbs, waypoints, strict=True):
        if not waypoint:
            draw_label(axes, sensor, "no fix")
        else:
            outline = magnification * _ellipse(config, paths[waypoint], sensor)
            excess = np.linalg.norm(outline, axis=1).max() / (_MAX_AXIS * size)
            x, y = (sensor + outline / max(excess, 1)).T
            axes.plot(x, y, ":" if excess > 1 else "-", color=WARNING, linewidth=1.2, zorder=6)
            top = min(y.max(), sensor[1] + 2 * _NOISE_SIZE * size)  # clear of a small ellipse, near in a large one
            draw_label(axes, np.array([sensor[0], top]), f"{np.sqrt(crlb):.{int(crlb < 1e4)}f} m")
            axes.fill(*paths[waypoint].T, color=GROUND, alpha=0.35, linewidth=0)  # the formation behind it
    shown = np.vstack([paths.reshape(-1, 2), instance.sensors, instance.goal, [0, 0], [size, size]])
    show_square(axes, shown, _MAX_AXIS + 0.01)
    mean = f"{crlbs.mean():,.{2 * int(crlbs.mean() < 100)}f}"
    finish_map(axes, f"slot {steps} of {config.num_steps}: mean CRLB {mean} m²")


def _ellipse(config: Config, uavs: Array, sensor: Array) -> Array:
    """The (x, y) offsets at one standard deviation of an estimator that attains the CRLB."""
    xx, yy, xy = information(config.record, uavs, *sensor)
    values, vectors = np.linalg.eigh([[xx, xy], [xy, yy]])
    return ((vectors / np.sqrt(values)) @ circle(0, 0, 1)).T
