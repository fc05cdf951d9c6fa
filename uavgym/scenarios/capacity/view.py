"""The picture of `capacity`: the zones, their UAVs, and the users coloured by rate."""

from typing import TYPE_CHECKING

import numpy as np

from uavgym.core.layout import allocate
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import POWER_TOLERANCE_DB, Plan, Service, serve, start_positions
from uavgym.scenarios.capacity.predictor import past
from uavgym.scenarios.capacity.zones import make_grid
from uavgym.scenarios.drawing import GROUND, WARNING, add_colorbar, draw_points, draw_uav, finish_map

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TRAIL = 3  # steps


def view(axes: "Axes", config: Config, instance: Instance, plan: Plan, steps: int) -> None:
    grid, service, users = make_grid(config), allocate(Service, config), past(instance, steps, 1)
    tracks = plan.positions[max(steps - _TRAIL, 0) : steps] if steps else start_positions(config, grid)[None]
    actual = tracks[-1] + (instance.position_error[steps - 1] if steps else 0)
    capacity, shortfall = serve(config.record, grid, users, actual, service)
    angles = (np.arange(config.num_edges + 1) + 0.5) * 2 * np.pi / config.num_edges
    corners = np.array([np.cos(angles), np.sin(angles)]) * config.zone_size / 2 / np.cos(np.pi / config.num_edges)
    for j, center in enumerate(grid.centers):
        axes.plot(*(center[:, None] + corners), color=GROUND, linewidth=0.7)
        draw_uav(axes, 3, tracks[:, j], f"{tracks[-1, j, 2]:.0f} m", "UAV (height)")
    draw_points(axes, users[:0], 18, GROUND, label="user")
    dots = draw_points(axes, users, 18, service.rates, cmap="viridis", vmin=0, vmax=14, zorder=4.5)
    add_colorbar(axes, dots, "rate (bit/s/Hz)", extend="max")
    short = users[service.shortfalls > POWER_TOLERANCE_DB]
    draw_points(axes, short, 80, "none", edgecolors=WARNING, linewidths=1.5, zorder=3, label="below the least power")
    axes.margins(0.03)
    finish_map(axes, f"step {steps} of {config.num_steps}: {capacity:.0f} bit/s/Hz, {shortfall:.1f} dB short")
