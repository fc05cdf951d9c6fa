"""The guided interface's shield on the reliability.

It keeps a reserve: a rest of the flight, with its bits, that is known to meet the threshold. A slot is allowed if a
new reserve can be found after it. If none can, the slot is flown from the old one.

The flights that it tries are fixed rules, and nothing here looks at their energy.
"""

from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import copy
from uavgym.scenarios.reliability import courses, dynamics, link, quadrature, tour
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.courses import Course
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
    known: Annotated[Array, Shape(dtype=np.bool_)]  # whether the next three hold a reserve
    vx: Annotated[Array, Shape("num_steps")]  # at the end of each slot
    vy: Annotated[Array, Shape("num_steps")]
    bits: Annotated[Array, Shape("num_steps")]
    reliability: Annotated[Array, Shape()]  # of the episode, if it ends on the reserve
    style: Annotated[Array, Shape(dtype=np.int64)]


class Trial(NamedTuple):
    """What a reserve has to do. It begins after a slot that has been planned, but not yet flown."""

    slots: int
    unsent: float  # bit, after that slot
    needed: float  # the reliability
    planned_bits: float
    planned_log_scale: float


@kernel
def begin(
    config: Config, instance: Instance, easing: homeward.Easing, reserve: Reserve, state: dynamics.State, course: Course
) -> None:
    """Find the first reserve, in the gentlest style that works. If one can, it leaves the agent some leeway.

    There is one whenever the tour meets the threshold, as it does on every random instance.
    """
    reserve.known[()] = False
    reserve.reliability[()] = 0.0
    threshold = instance.min_reliability.item()
    _, toured = tour.best_station(config, instance, state.weights, course)

    leeway = _LEEWAY * max(toured - threshold, 0.0)
    for needed, num_styles in (threshold + leeway, HOVER), (threshold, HOVER + 1):
        trial = Trial(config.num_steps, state.unsent.item(), needed, 0.0, 0.0)
        for style in range(num_styles):
            reserve.style[()] = style
            if _try_style(config, instance, easing, reserve, state, course, trial):
                return


@merged
def renew(
    config: Config,
    instance: Instance,
    easing: homeward.Easing,
    reserve: Reserve,
    state: dynamics.State,
    course: Course,
    trial: Trial,
) -> bool:
    """Look for a reserve from the start of `course`, and say whether there is one."""
    if _try_style(config, instance, easing, reserve, state, course, trial):
        return True

    homeward.fly(config, instance, easing, course, trial.slots)
    is_allowed = homeward.keeps_limits(config, course, trial.slots)
    return is_allowed and _adopt(config, instance, reserve, state, course, trial)


@kernel
def _try_style(
    config: Config,
    instance: Instance,
    easing: homeward.Easing,
    reserve: Reserve,
    state: dynamics.State,
    course: Course,
    trial: Trial,
) -> bool:
    """Adopt a flight in the episode's style, if one passes the trial."""
    style = reserve.style.item()
    if style < _FIRST_CRAWL:
        fallbacks.flyby(config, instance, easing, course, trial.slots, _FLYBY_EFFORTS[style])
        return _adopt(config, instance, reserve, state, course, trial)

    for station in range(config.num_stations):
        if style < HOVER:
            effort = _CRAWL_EFFORTS[style - _FIRST_CRAWL]
            fallbacks.crawl(config, instance, easing, course, trial.slots, station, effort)
        else:
            tour.hover(config, instance, course, trial.slots, station)
        if _adopt(config, instance, reserve, state, course, trial):
            return True
    return False


@kernel
def _adopt(
    config: Config, instance: Instance, reserve: Reserve, state: dynamics.State, course: Course, trial: Trial
) -> bool:
    """Make a course the reserve, if it passes the trial at full power with water-filled bits."""
    slots = trial.slots
    link.fill_log_scales(config, instance, course, slots)
    courses.fill_bits(config, course, slots, trial.unsent)

    # The order of the slots does not matter, so the planned one goes last.
    course.log_scales[slots], course.bits[slots] = trial.planned_log_scale, trial.planned_bits
    end = courses.padded(slots)
    reliability = quadrature.reliability(
        config, state.weights, state.hazards, course.log_scales[:end], course.bits[:end]
    )
    if reliability < trial.needed - _ROUNDING:
        return False

    reserve.known[()] = True
    reserve.reliability[()] = reliability
    first = config.num_steps - slots
    copy(course.vx[1:], reserve.vx[first:])
    copy(course.vy[1:], reserve.vy[first:])
    copy(course.bits, reserve.bits[first:])
    return True
