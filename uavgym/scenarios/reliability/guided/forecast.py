"""What the homeward flight would bring from the present state.

The guided interface shows this forecast to the agent, and shapes its reward with it. It decides nothing.
"""

from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array, Shape
from uavgym.scenarios.reliability import dynamics, fading, flight, link
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.guided import homeward
from uavgym.scenarios.reliability.instance import Instance

_STRETCH_ENDS = (1, 3, 6, 12)  # in manoeuvre times from now
NUM_STRETCHES = len(_STRETCH_ENDS)


class Forecast(NamedTuple):
    energy: Annotated[Array, Shape()]  # of the propulsion, J
    surplus: Annotated[Array, Shape()]  # the bit units that it could send beyond the unsent data
    loss_slopes: Annotated[Array, Shape(NUM_STRETCHES, 2)]  # of ln(loss) in x and y, per m; a mean for each stretch


@kernel
def update_forecast(
    config: Config, instance: Instance, state: dynamics.State, slots: int, level: float, forecast: Forecast
) -> None:
    """Forecast the last `slots` slots, each of which is filled with bits up to the water `level`."""
    accelerations = homeward.accelerations(config, instance, slots, state.position, state.velocity)
    positions, velocities = flight.integrate_from(config, state.position, state.velocity, accelerations)
    scales = link.inverse_snrs(config, instance, positions, np.full(slots, config.max_power))

    energy = 0.0
    capacity = 0.0
    for t in range(slots):
        energy += flight.propulsion(config, velocities[t], accelerations[t])
        capacity += max(0.0, level - fading.water_floor(config, scales[t]))
    forecast.energy[()] = energy
    forecast.surplus[()] = (capacity - state.unsent.item()) / config.bits_unit

    _average_stretches(config, link.log_loss_slopes(config, instance, positions[:-1]), forecast.loss_slopes)


@kernel
def _average_stretches(config: Config, slopes: Array, means: Array) -> None:
    """Slots beyond the end of the flight count as zeros."""
    slots_in_manoeuvre = homeward.manoeuvre_time(config) / config.step_duration
    first = 0
    for stretch in range(NUM_STRETCHES):
        end = max(first + 1, round(_STRETCH_ENDS[stretch] * slots_in_manoeuvre))
        for axis in range(2):
            total = 0.0
            for t in range(first, min(end, len(slopes))):
                total += slopes[t, axis]
            means[stretch, axis] = total / (end - first)
        first = end
