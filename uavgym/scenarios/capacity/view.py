"""The picture of `capacity`: the zones, their UAVs, and the users coloured by rate."""

from typing import TYPE_CHECKING

import numpy as np

from uavgym.core.layout import Array
from uavgym.scenarios.capacity.config import POWER_TOLERANCE_DB, Config
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import Plan, Service, empty_service, serve, start_positions
from uavgym.scenarios.capacity.predictor import past
from uavgym.scenarios.capacity.zones import make_grid
from uavgym.scenarios.cities.drawing import draw_buildings, draw_coverage, draw_links
from uavgym.scenarios.drawing import GROUND, WARNING, add_colorbar, draw_points, draw_uav, finish_map

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TRAIL = 3  # steps
_UAV_COLOR = 3  # one place in the palette for all UAVs, since their zones tell them apart


def view(axes: "Axes", config: Config, instance: Instance, plan: Plan, steps: int) -> None:
    """Draw the world after `steps` steps."""
    grid = make_grid(config)
    if steps:
        tracks = plan.positions[max(steps - _TRAIL, 0) : steps]
        actual = tracks[-1] + instance.position_error[steps - 1]
    else:
        actual = start_positions(config, grid, instance.channel_draws)
        tracks = actual[None]

    users = past(instance, steps, 1)
    service = empty_service(config.record)
    capacity, shortfall = serve(config.record, instance.channel_draws, grid, users, actual, service)

    outline = _zone_outline(config)
    for j, center in enumerate(grid.centers):
        axes.plot(*(center[:, None] + outline), color=GROUND, linewidth=0.7)
        draw_uav(axes, _UAV_COLOR, tracks[:, j], f"{tracks[-1, j, 2]:.0f} m", "UAV (height)")
    _draw_users(axes, users, service)

    axes.margins(0.03)
    if config.has_city:
        _draw_city(axes, config, instance.channel_draws, users, actual, service)

    title = f"step {steps} of {config.num_steps}: {capacity:.0f} bit/s/Hz, {shortfall:.1f} dB short"
    finish_map(axes, title)


def _draw_city(axes: "Axes", config: Config, draws: Array, users: Array, uavs: Array, service: Service) -> None:
    """The buildings, the ground that sees no UAV, and each user's link to its own UAV."""
    draw_buildings(axes, config, draws)
    draw_coverage(axes, config, draws, uavs)
    draw_links(axes, config, draws, np.pad(users, ((0, 0), (0, 1))), uavs[service.zones])


def _zone_outline(config: Config) -> Array:
    """The corners of a zone about its centre, as a row of x and a row of y. The last is the first again."""
    angles = (np.arange(config.num_edges + 1) + 0.5) * 2 * np.pi / config.num_edges
    directions = np.array([np.cos(angles), np.sin(angles)])
    return directions * config.zone_size / 2 / np.cos(np.pi / config.num_edges)


def _draw_users(axes: "Axes", users: Array, service: Service) -> None:
    draw_points(axes, users[:0], 18, GROUND, label="user")  # for the legend only
    dots = draw_points(axes, users, 18, service.rates, cmap="viridis", vmin=0, vmax=14, zorder=4.5)
    add_colorbar(axes, dots, "rate (bit/s/Hz)", extend="max")

    short = users[service.shortfalls > POWER_TOLERANCE_DB]
    draw_points(axes, short, 80, "none", edgecolors=WARNING, linewidths=1.5, zorder=3, label="below the least power")
