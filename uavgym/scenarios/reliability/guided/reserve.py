"""The guided interface's shield on the reliability.

It keeps a reserve: a rest of the flight, with its bits, that is known to meet the threshold. A slot is allowed if a
new reserve can be found after it. If none can, the slot is flown from the old one.

The flights that it tries are fixed rules, and nothing here looks at their energy.
"""

from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array, Shape
from uavgym.scenarios.reliability import dynamics, fading, flight, link, quadrature, tour
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.guided import fallbacks, homeward
from uavgym.scenarios.reliability.instance import Instance

# The styles of an episode's reserves, numbered from the gentlest: flybys, then crawls, and last the tour's hovering,
# which costs several times the energy of a good flight.
_FLYBY_EFFORTS = (0.5, 1.0, 1.5, 2.0, 3.0, 4.0)
_CRAWL_EFFORTS = (1.0, 1.7)
_FIRST_CRAWL = len(_FLYBY_EFFORTS)
HOVER = _FIRST_CRAWL + len(_CRAWL_EFFORTS)

_LEEWAY = 0.25  # the share of the tour's lead over the threshold that a style should keep at the start
_ROUNDING = 1e-12  # of a reliability; at epsilon=0 the tour meets the threshold with nothing to spare


class Reserve(NamedTuple):
    known: Annotated[Array, Shape(dtype=np.bool_)]  # whether the next two hold a reserve
    accelerations: Annotated[Array, Shape("num_steps", 2)]
    bits: Annotated[Array, Shape("num_steps")]
    reliability: Annotated[Array, Shape()]  # of the episode, if it ends on the reserve
    style: Annotated[Array, Shape(dtype=np.int64)]


@kernel
def begin(config: Config, instance: Instance, easing: homeward.Easing, reserve: Reserve, state: dynamics.State) -> None:
    """Find the first reserve, in the gentlest style that works. If one can, it leaves the agent some leeway.

    There is one whenever the tour meets the threshold, as it does on every random instance.
    """
    reserve.known[()] = False
    reserve.reliability[()] = 0.0
    threshold = instance.min_reliability.item()
    _, toured = tour.best_tour(config, instance)

    for leeway in (_LEEWAY * max(toured - threshold, 0.0), 0.0):
        for style in range(HOVER):
            reserve.style[()] = style
            if _try_style(config, instance, easing, reserve, state, config.num_steps, threshold + leeway):
                return

    reserve.style[()] = HOVER
    _try_style(config, instance, easing, reserve, state, config.num_steps, threshold)


@kernel
def renew(
    config: Config, instance: Instance, easing: homeward.Easing, reserve: Reserve, state: dynamics.State, slots: int
) -> bool:
    """Look for a reserve for the last `slots` slots from `state`, and say whether there is one."""
    threshold = instance.min_reliability.item()
    if _try_style(config, instance, easing, reserve, state, slots, threshold):
        return True

    flown = homeward.accelerations(config, instance, easing, slots, state.position, state.velocity)
    return _keeps_limits(config, state.velocity, flown) and _adopt(config, instance, reserve, state, flown, threshold)


@kernel
def _keeps_limits(config: Config, start_velocity: Array, accelerations: Array) -> bool:
    for axis in range(2):
        velocity = start_velocity[axis]
        for acceleration in accelerations[:, axis]:
            velocity += config.step_duration * acceleration
            if abs(acceleration) > config.max_acceleration or abs(velocity) > config.max_velocity:
                return False
    return True


@kernel
def _try_style(
    config: Config,
    instance: Instance,
    easing: homeward.Easing,
    reserve: Reserve,
    state: dynamics.State,
    slots: int,
    needed: float,
) -> bool:
    """Adopt a flight in the episode's style, if one reaches the reliability `needed`."""
    style = reserve.style.item()
    position, velocity = state.position, state.velocity
    if style < _FIRST_CRAWL:
        flown = fallbacks.flyby(config, instance, easing, slots, position, velocity, _FLYBY_EFFORTS[style])
        return _adopt(config, instance, reserve, state, flown, needed)

    for station in range(config.num_stations):
        if style < HOVER:
            effort = _CRAWL_EFFORTS[style - _FIRST_CRAWL]
            flown = fallbacks.crawl(config, instance, easing, slots, position, velocity, station, effort)
        else:
            flown = tour.hover(config, instance, slots, position, velocity, station)
        if _adopt(config, instance, reserve, state, flown, needed):
            return True
    return False


@kernel
def _adopt(
    config: Config, instance: Instance, reserve: Reserve, state: dynamics.State, accelerations: Array, needed: float
) -> bool:
    """Make a flight the reserve, if it reaches the reliability `needed` at full power with water-filled bits."""
    slots = len(accelerations)
    positions, _ = flight.integrate_from(config, state.position, state.velocity, accelerations)
    scales = link.inverse_snrs(config, instance, positions, np.full(slots, config.max_power))
    bits = fading.water_fill(config, scales, state.unsent.item())
    reliability = quadrature.reliability(config, state.weights, state.hazards, scales, bits)
    if reliability < needed - _ROUNDING:
        return False

    reserve.known[()] = True
    reserve.reliability[()] = reliability
    first = config.num_steps - slots
    for t in range(slots):
        for axis in range(2):
            reserve.accelerations[first + t, axis] = accelerations[t, axis]
        reserve.bits[first + t] = bits[t]
    return True
