"""The picture of `tdoa`: the flights, each sensor's best formation, and its error ellipse."""

from typing import TYPE_CHECKING

import numpy as np

from uavgym.core.layout import Array
from uavgym.scenarios.cities.drawing import draw_buildings, draw_coverage, draw_links
from uavgym.scenarios.cities.queries import sights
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
from uavgym.scenarios.tdoa.model import Plan, fixes, uav_positions
from uavgym.scenarios.tdoa.positioning import information

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NOISE_SIZE = 0.02  # an error of `tdoa_std` is drawn as this share of `area_size`
_MAX_AXIS = 0.1  # the longest half axis drawn, likewise


def view(axes: "Axes", config: Config, instance: Instance, plan: Plan, steps: int) -> None:
    """Draw the first `steps` slots of a plan."""
    paths = plan.paths[: steps + 1]
    for uav in range(config.num_uavs):
        draw_uav(axes, uav, paths[:, uav], legend="auxiliary UAV" if uav else "UAV 0")
    draw_points(axes, instance.sensors, 18, "black", zorder=7, label="sensor (√CRLB)")
    draw_ends(axes, instance.start, instance.goal)

    # Two empty lines put the ellipses in the legend.
    axes.plot([], [], "-", color=WARNING, linewidth=1.2, label=f"1σ error ellipse ×{_magnification(config):.3g}")
    axes.plot([], [], ":", color=WARNING, linewidth=1.2, label="a larger one, shrunk to fit")

    crlbs, waypoints = fixes(config, instance, paths)
    for sensor, crlb, waypoint in zip(instance.sensors, crlbs, waypoints, strict=True):
        if waypoint:
            uavs = uav_positions(config, instance, plan, waypoint)
            _draw_fix(axes, config, _in_sight(config, instance, sensor, uavs), sensor, crlb)
        else:
            draw_label(axes, sensor, "no fix")

    corners = np.array([[0, 0], [config.area_size, config.area_size]])
    shown = np.vstack([paths.reshape(-1, 2), instance.sensors, instance.goal, corners])
    show_square(axes, shown, _MAX_AXIS + 0.01)
    if config.has_city:
        _draw_city(axes, config, instance, uav_positions(config, instance, plan, steps))

    mean = crlbs.mean()
    decimals = 2 if mean < 100 else 0
    finish_map(axes, f"slot {steps} of {config.num_steps}: mean CRLB {mean:,.{decimals}f} m²", instance.sensors)


def _draw_city(axes: "Axes", config: Config, instance: Instance, uavs: Array) -> None:
    """The buildings, the places at the UAVs' height from which no sensor is in sight, and the present links."""
    draws = instance.channel_draws
    sensors = np.column_stack([instance.sensors, np.full(config.num_sensors, config.sensor_height)])

    draw_buildings(axes, config, draws)
    draw_coverage(axes, config, draws, sensors, ground=False, height=config.altitude)
    draw_links(axes, config, draws, sensors[:, None], uavs)


def _in_sight(config: Config, instance: Instance, sensor: Array, uavs: Array) -> Array:
    """The (x, y) of those among the (x, y, z) `uavs` that have a clear link to a sensor."""
    if config.has_city:
        uavs = uavs[sights(config, instance.channel_draws, np.append(sensor, config.sensor_height), uavs)]
    return np.ascontiguousarray(uavs[:, :2])


def _draw_fix(axes: "Axes", config: Config, uavs: Array, sensor: Array, crlb: float) -> None:
    """A sensor's error ellipse with its label, and the formation that gave the fix."""
    outline = _magnification(config) * _ellipse(config, uavs, sensor)
    oversize = np.linalg.norm(outline, axis=1).max() / (_MAX_AXIS * config.area_size)
    x, y = (sensor + outline / max(oversize, 1)).T
    axes.plot(x, y, ":" if oversize > 1 else "-", color=WARNING, linewidth=1.2, zorder=6)

    # The label stays clear of a small ellipse, and near the sensor in a large one.
    top = min(y.max(), sensor[1] + 2 * _NOISE_SIZE * config.area_size)
    decimals = 1 if crlb < 1e4 else 0
    draw_label(axes, np.array([sensor[0], top]), f"{np.sqrt(crlb):.{decimals}f} m")

    axes.fill(*uavs.T, color=GROUND, alpha=0.35, linewidth=0)


def _magnification(config: Config) -> float:
    return _NOISE_SIZE * config.area_size / config.tdoa_std


def _ellipse(config: Config, uavs: Array, sensor: Array) -> Array:
    """The (x, y) offsets at one standard deviation of an estimator that attains the CRLB."""
    xx, yy, xy = information(config.record, uavs, *sensor)
    values, vectors = np.linalg.eigh([[xx, xy], [xy, yy]])
    return ((vectors / np.sqrt(values)) @ circle(0, 0, 1)).T
