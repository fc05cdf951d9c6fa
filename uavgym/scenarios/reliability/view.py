"""The picture of `reliability`: the flight past the stations, coloured by the data sent."""

from typing import TYPE_CHECKING

import numpy as np

from uavgym.core.layout import Array
from uavgym.scenarios.cities.drawing import draw_buildings, draw_coverage, draw_links
from uavgym.scenarios.drawing import add_colorbar, draw_ends, draw_points, draw_uav, finish_map, show_square
from uavgym.scenarios.reliability import fading, flight, link
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan, energies

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def view(axes: "Axes", config: Config, instance: Instance, plan: Plan, steps: int) -> None:
    """Draw the first `steps` slots of a plan."""
    record = config.record
    flown = Plan(*(array[:steps] for array in plan))
    positions, velocities = flight.integrate(record, instance, flown.accelerations)

    draw_uav(axes, 0, positions)
    _draw_bits(axes, config, instance, positions[:-1], flown.bits)
    draw_points(axes, instance.base_stations, 130, "black", "2", zorder=5, label="base station")
    draw_ends(axes, instance.start_position, instance.goal_position)
    everything = np.vstack([positions, instance.base_stations, instance.goal_position])
    show_square(axes, everything[:, :2], 0.06)

    if config.has_city:
        draws = instance.channel_draws
        draw_buildings(axes, config, draws)
        draw_coverage(axes, config, draws, instance.base_stations, ground=False, height=positions[0, 2])
        draw_links(axes, config, draws, instance.base_stations, positions[-1])

    energy = sum(energies(record, flown, velocities))
    scales = link.inverse_snrs(record, instance, positions, flown.powers)
    reliability = fading.reliability(record, scales, flown.bits)
    so_far = f"{energy:,.0f} J, reliability {reliability:.3f} (needs {instance.min_reliability:.3f})"
    finish_map(axes, f"slot {steps} of {config.num_steps}: {so_far}")


def _draw_bits(axes: "Axes", config: Config, instance: Instance, positions: Array, bits: Array) -> None:
    """A dot for each slot. The colours span two bit units on either side of an even share."""
    even_kbit = instance.data_bits / config.num_steps / 1e3
    spread_kbit = 2 * config.bits_unit / 1e3
    lowest = max(even_kbit - spread_kbit, 0)
    highest = even_kbit + spread_kbit

    dots = draw_points(axes, positions, 22, bits / 1e3, zorder=4.5, cmap="viridis", vmin=lowest, vmax=highest)
    add_colorbar(axes, dots, "data sent in a slot (kbit)", extend="both")
