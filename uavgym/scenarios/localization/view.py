"""The picture of `localization`: the SPEB over the AoI, the no-fly zones and the UAVs."""

from typing import TYPE_CHECKING

import numpy as np

from uavgym.core.layout import allocate
from uavgym.scenarios.drawing import (
    GROUND,
    WARNING,
    add_colorbar,
    circle,
    draw_points,
    draw_uav,
    finish_map,
    show_square,
    uav_color,
)
from uavgym.scenarios.localization.config import Config
from uavgym.scenarios.localization.instance import Instance
from uavgym.scenarios.localization.model import Field, Plan, fly_slot, mean_speb, speb_map, start_slot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAP_POINTS = 61
_LEGEND = "UAV (height, power)"
_LEVELS = (0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 30)  # m²; fixed, so that pictures compare


def view(axes: "Axes", config: Config, instance: Instance, plan: Plan, steps: int) -> None:
    from matplotlib.colors import BoundaryNorm

    fine = _field(config.replace(points_per_side=_MAP_POINTS), instance, plan, steps)
    x, y, values = (array.reshape(_MAP_POINTS, _MAP_POINTS) for array in (*fine.points, speb_map(fine.information)))
    colors = BoundaryNorm(_LEVELS, 256, extend="both")
    filled = axes.contourf(x, y, values, _LEVELS, norm=colors, cmap="cividis_r", extend="both")
    add_colorbar(axes, filled, "SPEB in the AoI (m²)").set_ticks(_LEVELS, labels=[f"{v:g}" for v in _LEVELS])
    for zone in instance.no_fly_zones:
        axes.fill(*circle(*zone), fill=False, hatch="//", color=WARNING, label="no-fly zone")
    draw_points(axes, np.empty((0, 2)), 50, uav_color(0), "^", label=_LEGEND)  # also before they are placed
    for j in range(config.num_uavs if steps else 0):
        label = f"{plan.positions[steps - 1, j, 2]:.0f} m, {1e3 * plan.powers[steps - 1, j]:.1f} mW"
        draw_uav(axes, j, plan.positions[:steps, j], label, _LEGEND)
    box = config.area_size * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    axes.fill(*box.T, fill=False, color=GROUND, linewidth=0.7, label="flight box")
    show_square(axes, np.concatenate([box, fine.points.T]), 0.03)
    mean = mean_speb(_field(config, instance, plan, steps).information)
    finish_map(axes, f"slot {steps} of {config.num_steps}: mean SPEB {mean:.3f} m²")


def _field(config: Config, instance: Instance, plan: Plan, steps: int) -> Field:
    """The last slot flown or, before the first, the satellites alone."""
    field = allocate(Field, config)
    if steps:
        fly_slot(config.record, instance, plan, steps - 1, field)
    else:
        start_slot(config.record, instance, 0, field)
    return field
