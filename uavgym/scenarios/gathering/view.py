"""The picture of `gathering`: the orbits of one cycle, and the devices coloured by their UAV."""

from typing import TYPE_CHECKING

import numpy as np

from uavgym.core.layout import Array
from uavgym.scenarios.cities.drawing import draw_buildings
from uavgym.scenarios.drawing import GROUND, circle, draw_points, draw_uav, finish_map, show_square, uav_color
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.link import fill_link_powers
from uavgym.scenarios.gathering.model import Plan, saving

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IDLE_COLOR = "#BBBBBB"
_UAV_LABEL = "UAV (height)"
_LEGEND = (
    ("served device (size: demand)", uav_color(0), "o"),
    (_UAV_LABEL, uav_color(0), "^"),
)


def view(axes: "Axes", config: Config, instance: Instance, plan: Plan, steps: int) -> None:
    area = config.area_size * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    axes.fill(*area.T, fill=False, color=GROUND, linewidth=0.7)
    idle_color = GROUND if config.has_city else _IDLE_COLOR  # the lighter grey would be lost among roofs
    legend = ("idle device", idle_color, "o"), *_LEGEND
    for label, color, marker in legend:  # without points, so that it is the same in every frame
        draw_points(axes, np.empty((0, 2)), 30, color, marker, linewidths=0, label=label)

    sizes = 4 + 18 * instance.demands / instance.demands.max()
    association = plan.association[steps - 1] if steps else np.full(config.num_devices, -1)
    idle = association < 0
    draw_points(axes, instance.devices[idle], sizes[idle], idle_color, linewidths=0)

    shown = [area]
    savings = 0.0
    if steps:
        orbits = plan.orbits[steps - 1]
        for k, orbit in enumerate(orbits):
            own = association == k
            draw_points(axes, instance.devices[own], sizes[own], uav_color(k), linewidths=0)
            track = _track(orbit, end=2 * np.pi * k / config.num_uavs)  # so that the markers stand apart
            draw_uav(axes, k, track, f"{orbit[2]:.0f} m", _UAV_LABEL)
            shown.append(track)

        powers = np.empty(config.num_devices)
        fill_link_powers(config.record, instance, orbits, association, plan.phases[steps - 1], powers)
        savings = saving(config.record, instance.demands, powers)[~idle].sum()

    show_square(axes, np.concatenate(shown), 0.04)
    if config.has_city:
        draw_buildings(axes, config, instance.channel_draws)
    finish_map(axes, f"cycle {steps} of {config.num_steps}: {savings:.3f} J saved")


def _track(orbit: Array, end: float) -> Array:
    """The points [n, 2] of an orbit, flown once round from the angle `end`."""
    x, y, _, radius = orbit
    points = np.exp(1j * end) * np.array([1, 1j]) @ circle(0, 0, radius)
    return np.column_stack([x + points.real, y + points.imag])
