"""The picture of `gathering`: the orbits of one cycle, and the devices coloured by their UAV."""

from typing import TYPE_CHECKING

import numpy as np

from uavgym.scenarios.drawing import GROUND, circle, draw_points, draw_uav, finish_map, show_square, uav_color
from uavgym.scenarios.gathering.config import Config
from uavgym.scenarios.gathering.instance import Instance
from uavgym.scenarios.gathering.model import Plan, fill_link_powers, saving

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IDLE = "idle device", "#BBBBBB", "o"
_SERVED = "served device (size: demand)", uav_color(0), "o"
_UAV = "UAV (height)", uav_color(0), "^"


def view(axes: "Axes", config: Config, instance: Instance, plan: Plan, steps: int) -> None:
    sizes, savings = 4 + 18 * instance.demands / instance.demands.max(), 0.0
    association = plan.association[steps - 1] if steps else np.full(config.num_devices, -1)
    idle, area = association < 0, config.area_size * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    axes.fill(*area.T, fill=False, color=GROUND, linewidth=0.7)
    for label, color, marker in (_IDLE, _SERVED, _UAV):  # the legend, the same in every frame
        draw_points(axes, np.empty((0, 2)), 30, color, marker, linewidths=0, label=label)
    shown = [area]
    draw_points(axes, instance.devices[idle], sizes[idle], _IDLE[1], linewidths=0)
    if steps:
        orbits, phases, powers = plan.orbits[steps - 1], plan.phases[steps - 1], np.empty(config.num_devices)
        fill_link_powers(config.record, instance.devices, orbits, association, phases, powers)
        savings = saving(config.record, instance.demands, powers)[~idle].sum()
        for k, (x, y, height, radius) in enumerate(orbits):
            own = association == k
            draw_points(axes, instance.devices[own], sizes[own], uav_color(k), linewidths=0)
            turn = np.exp(2j * np.pi * k / config.num_uavs) * np.array([1, 1j]) @ circle(0, 0, radius)
            shown.append(np.column_stack([x + turn.real, y + turn.imag]))
            draw_uav(axes, k, shown[-1], f"{height:.0f} m", _UAV[0])
    show_square(axes, np.concatenate(shown), 0.04)
    finish_map(axes, f"cycle {steps} of {config.num_steps}: {savings:.3f} J saved")
