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
    fine = _field(config.replace(points_per_side=_MAP_POINTS), instance, plan, steps)
    _draw_speb(axes, fine)
    for zone in instance.no_fly_zones:
        axes.fill(*circle(*zone), fill=False, hatch="//", color=WARNING, label="no-fly zone")

    draw_points(axes, np.empty((0, 2)), 50, uav_color(0), "^", label=_LEGEND)  # also before they are placed
    if steps > 0:
        for j in range(config.num_uavs):
            height = plan.positions[steps - 1, j, 2]
            milliwatts = 1e3 * plan.powers[steps - 1, j]
            draw_uav(axes, j, plan.positions[:steps, j], f"{height:.0f} m, {milliwatts:.1f} mW", _LEGEND)

    box = config.area_size * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    axes.fill(*box.T, fill=False, color=GROUND, linewidth=0.7, label="flight box")
    show_square(axes, np.concatenate([box, fine.points.T]), 0.03)

    mean = mean_speb(_field(config, instance, plan, steps).information)
    finish_map(axes, f"slot {steps} of {config.num_steps}: mean SPEB {mean:.3f} m²")


def _draw_speb(axes: "Axes", field: Field) -> None:
    from matplotlib.colors import BoundaryNorm

    x, y = field.points.reshape(2, _MAP_POINTS, _MAP_POINTS)
    values = speb_map(field.information).reshape(_MAP_POINTS, _MAP_POINTS)
    colors = BoundaryNorm(_LEVELS, 256, extend="both")
    filled = axes.contourf(x, y, values, _LEVELS, norm=colors, cmap="cividis_r", extend="both")

    colorbar = add_colorbar(axes, filled, "SPEB in the AoI (m²)")
    colorbar.set_ticks(_LEVELS, labels=[f"{level:g}" for level in _LEVELS])


def _field(config: Config, instance: Instance, plan: Plan, steps: int) -> Field:
    """The last slot flown or, before the first, the satellites alone."""
    field = allocate(Field, config)
    if steps:
        fly_slot(config.record, instance, plan, steps - 1, field)
    else:
        start_slot(config.record, instance, 0, field)
    return field
