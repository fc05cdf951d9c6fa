"""What the homeward flight would bring from the present state.

The guided interface shows this forecast to the agent, and shapes its reward with it. It decides nothing.
"""

from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import inline, kernel, merged
from uavgym.core.layout import Array, Shape
from uavgym.physics.propulsion import fixed_wing
from uavgym.scenarios.reliability import dynamics, fading, flight
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.guided import homeward
from uavgym.scenarios.reliability.instance import Instance

_STRETCH_ENDS = (1, 3, 6, 12)  # in manoeuvre times from now
NUM_STRETCHES = len(_STRETCH_ENDS)

_BACKLOG_PRICE = 0.15  # in the outlook, the reward for a bit unit that the forecast would leave unsent
_SOFTNESS = 10.0  # the bit units over which that price fades in, at the start of an episode


class Forecast(NamedTuple):
    energy: Annotated[Array, Shape()]  # of the propulsion, J
    surplus: Annotated[Array, Shape()]  # the bit units that it could send beyond the unsent data
    loss_slopes: Annotated[Array, Shape(NUM_STRETCHES, 2)]  # of ln(loss) in x and y, per m; a mean for each stretch


@merged
def fly_home(
    config: Config, instance: Instance, easing: homeward.Easing, state: dynamics.State, slots: int, forecast: Forecast
) -> Array:
    """Forecast the energy of the last `slots` slots, and return their positions."""
    accelerations = homeward.accelerations(config, instance, easing, slots, state.position, state.velocity)
    positions, velocities = flight.integrate_from(config, state.position, state.velocity, accelerations)

    energy = 0.0
    for t in range(slots):
        energy += flight.propulsion(config, velocities[t], accelerations[t])
    forecast.energy[()] = energy
    return positions


@merged
def conclude(config: Config, level: float, unsent: float, scales: Array, slopes: Array, forecast: Forecast) -> None:
    """Complete the forecast with the links along its flight. Each slot is filled with bits up to the level."""
    capacity = 0.0
    for floor in fading.water_floors(config, scales):
        capacity += max(0.0, level - floor)
    forecast.surplus[()] = (capacity - unsent) / config.bits_unit
    _average_stretches(config, slopes, forecast.loss_slopes)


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


@inline
def energy_unit(config: Config) -> float:
    """The energy that is one unit of reward: that of a steady slot at half of `max_velocity`."""
    return config.energy_weight * fixed_wing.power(config, config.max_velocity / 2, 0.0)


@kernel
def outlook(config: Config, forecast: Forecast, slots: int) -> float:
    """A guess of the reward to come: minus the forecast's energy, and minus a price on the data that it leaves.

    It ends at zero, so its changes only move reward between steps, and add a constant to the return.
    """
    if slots == 0:
        return 0.0
    softness = _SOFTNESS * slots / config.num_steps
    backlog = softness * np.logaddexp(0.0, -forecast.surplus.item() / softness)
    return -forecast.energy.item() / energy_unit(config) - _BACKLOG_PRICE * backlog
