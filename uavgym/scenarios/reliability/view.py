"""The picture of `reliability`: the flight past the stations, coloured by the data sent."""

from typing import TYPE_CHECKING, Any

import numpy as np

from uavgym.scenarios.drawing import add_colorbar, draw_ends, draw_points, draw_uav, finish_map, show_square
from uavgym.scenarios.reliability import flight, link
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan, energies

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def view(axes: "Axes", config: Config, instance: Instance, plan: Plan, steps: int) -> None:
    flown, record = Plan(*(array[:steps] for array in plan)), config.record
    positions, velocities = flight.integrate(record, instance, flown.accelerations)
    draw_uav(axes, 0, positions)
    even, spread = instance.data_bits / config.num_steps / 1e3, 2 * config.bits_unit / 1e3
    colors: dict[str, Any] = {"cmap": "viridis", "vmin": max(even - spread, 0), "vmax": even + spread}
    slots = draw_points(axes, positions[:-1], 22, flown.bits / 1e3, zorder=4.5, **colors)
    add_colorbar(axes, slots, "data sent in a slot (kbit)", extend="both")
    draw_points(axes, instance.base_stations, 130, "black", "2", zorder=5, label="base station")
    draw_ends(axes, instance.start_position, instance.goal_position)
    show_square(axes, np.vstack([positions, instance.base_stations, instance.goal_position])[:, :2], 0.06)
    scales = flight.inverse_snrs(record, instance.base_stations, positions, flown.powers)
    energy, reliability = sum(energies(record, flown, velocities)), link.reliability(record, scales, flown.bits)
    state = f"{energy:,.0f} J, reliability {reliability:.3f} (needs {instance.min_reliability:.3f})"
    finish_map(axes, f"slot {steps} of {config.num_steps}: {state}")
