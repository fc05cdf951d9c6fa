"""What the homeward flight would bring from the present state.

The guided interface shows this forecast to the agent, and shapes its reward with it. It decides nothing.
"""

from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine import fast_math
from uavgym.core.engine.compiling import fused, inline, kernel, merged
from uavgym.core.layout import Array, Shape
from uavgym.physics.propulsion import fixed_wing
from uavgym.scenarios.reliability import courses, dynamics, fading, flight
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.courses import Course
from uavgym.scenarios.reliability.dynamics import Outcome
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
    config: Config, instance: Instance, easing: homeward.Easing, state: dynamics.State, course: Course, slots: int
) -> None:
    courses.begin_at(course, state.position, state.velocity)
    homeward.fly(config, instance, easing, course, slots)


@fused
def conclude(config: Config, course: Course, slots: int, level: float, unsent: float, forecast: Forecast) -> None:
    """Sum up the homeward flight, once its links are filled in. Each slot is filled with bits up to the level."""
    energies = np.empty(slots)
    for t in range(slots):
        ax, ay = courses.acceleration(config, course, t)
        energies[t] = flight.propulsion_of_squares(config, course.vx[t] ** 2 + course.vy[t] ** 2, ax**2 + ay**2)
    forecast.energy[()] = fast_math.total(energies)

    for t in range(courses.padded(slots)):
        course.bits[t] = max(0.0, level - fading.bits_per_neper(config) * course.log_scales[t])
    forecast.surplus[()] = (fast_math.total(course.bits[:slots]) - unsent) / config.bits_unit
    _average_stretches(config, course, slots, forecast.loss_slopes)


@inline
def _average_stretches(config: Config, course: Course, slots: int, means: Array) -> None:
    """Slots beyond the end of the flight count as zeros."""
    slots_in_manoeuvre = homeward.manoeuvre_time(config) / config.step_duration
    first = 0
    for stretch in range(NUM_STRETCHES):
        end = max(first + 1, round(_STRETCH_ENDS[stretch] * slots_in_manoeuvre))
        total_x = total_y = 0.0
        for t in range(first, min(end, slots)):
            total_x += course.slopes_x[t]
            total_y += course.slopes_y[t]
        means[stretch, 0], means[stretch, 1] = total_x / (end - first), total_y / (end - first)
        first = end


@inline
def energy_unit(config: Config) -> float:
    """The energy that is one unit of reward: that of a steady slot at half of `max_velocity`."""
    return config.energy_weight * fixed_wing.power(config, config.max_velocity / 2, 0.0)


@merged
def with_outlook(config: Config, outcome: Outcome, outlook_change: float) -> Outcome:
    """A slot's outcome with the guided reward: minus its energy, plus the change in the outlook."""
    return Outcome(
        paper=outcome.paper,
        shaped=outcome.paper / energy_unit(config) + outlook_change,
        cost=outcome.cost,
        cost_reliability=outcome.cost_reliability,
        cost_failure=outcome.cost_failure,
    )


@kernel
def outlook(config: Config, forecast: Forecast, slots: int) -> float:
    """A guess of the reward to come: minus the forecast's energy, and minus a price on the data that it leaves.

    It ends at zero, so its changes only move reward between steps, and add a constant to the return.
    """
    if slots == 0:
        return 0.0
    softness = _SOFTNESS * slots / config.num_steps
    lack = -forecast.surplus.item()
    backlog = max(lack, 0.0) + softness * fast_math.log(1 + fast_math.exp(-abs(lack) / softness))  # a softplus
    return -forecast.energy.item() / energy_unit(config) - _BACKLOG_PRICE * backlog
