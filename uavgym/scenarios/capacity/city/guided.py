"""The guided interface in a city: each UAV tries a place near its spot, the best place that it has measured so far.

The frame of action and observation turns by the golden angle in each step. So a policy without noise or memory still
tries a new direction each time.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import inline, kernel
from uavgym.core.guided import Choice
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import clip
from uavgym.scenarios.capacity import dynamics, guided, zones
from uavgym.scenarios.capacity.city import survey
from uavgym.scenarios.capacity.city.summary import AtSpots, Direction, Latest, Spots, summarise, turned
from uavgym.scenarios.capacity.city.survey import Survey
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.crowds import CENTROID, COUNT, FEATURES, describe
from uavgym.scenarios.capacity.dynamics import Fleet, Outcome
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import Plan
from uavgym.scenarios.capacity.predictor import past

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_SHIFT = 1 / 2  # what an action of 1 moves a UAV from its spot, in half zones
_CLIMB = 1 / 2  # and what it climbs, as a share of the range of heights
_DEAD_ZONE = 0.15  # is taken off an action's length, since a spot is often at an edge where a metre matters
_DISCRETE_CLIMBS = (0.0, -0.4, 0.4)


class State(NamedTuple):
    fleet: Fleet
    survey: Survey
    at_start: Annotated[Array, Shape()]  # the headline of the measurement at the start


class Action(NamedTuple):
    uavs: Annotated[
        Array,
        Shape(
            "num_uavs", 3, doc="From the spot: ahead and left, in quarters of a zone; up, in half the heights' range"
        ),
    ]


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(doc="Share of the episode left")]
    zones: Annotated[
        Array,
        Shape(
            "num_uavs", 5, doc="User count × zones/users − 1; centroid (2) and centre (2) from the spot, in half zones"
        ),
    ]
    latest: Latest
    at_spots: AtSpots
    spots: Spots


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    dynamics.take_off(config, instance, state.fleet)
    state.at_start[()] = survey.begin(config, instance, state.fleet, state.survey)


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    """Try the places that the action names, and reward the lead over the start.

    A better spot pays off in all later steps. That is paid at once and taken back step by step, which changes no
    return.
    """
    paid_before = _paid_ahead(config, state, t)
    uavs = plan.positions[t]
    _place(config, state, _ahead(t), action.uavs, uavs)
    flown = survey.fly(config, instance, state.fleet, state.survey, t, uavs)

    advance = _paid_ahead(config, state, t + 1) - paid_before
    lead = flown.paper + (advance - state.at_start.item()) / config.num_steps
    return Outcome(paper=flown.paper, shaped=lead, cost=flown.cost, cost_min_power=flown.cost_min_power)


@inline
def _ahead(t: int) -> Direction:
    return math.cos(t * _GOLDEN_ANGLE), math.sin(t * _GOLDEN_ANGLE)


@inline
def _paid_ahead(config: Config, state: State, t: int) -> float:
    return state.survey.progress.item() * (config.num_steps - t)


@kernel
def _place(config: Config, state: State, ahead: Direction, actions: Array, uavs: Array) -> None:
    """Write to `uavs` the positions that `actions` name."""
    centers = state.fleet.grid.centers
    shift = _SHIFT * config.zone_size / 2
    climb = _CLIMB * (config.max_altitude - config.min_altitude)
    back_to_world = ahead[0], -ahead[1]

    for j, spot in enumerate(state.survey.spots):
        length = math.sqrt(actions[j, 0] ** 2 + actions[j, 1] ** 2 + actions[j, 2] ** 2)
        share = 1 - _DEAD_ZONE / max(length, _DEAD_ZONE)

        east, north = turned(back_to_world, share * shift * actions[j, 0], share * shift * actions[j, 1])
        dx, dy = zones.pull_inside(config, spot[0] + east - centers[j, 0], spot[1] + north - centers[j, 1])
        uavs[j, 0], uavs[j, 1] = centers[j, 0] + dx, centers[j, 1] + dy
        uavs[j, 2] = clip(spot[2] + share * climb * actions[j, 2], config.min_altitude, config.max_altitude)


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    """Describe the users as last seen, and the survey, in the frame of the coming step."""
    seen.time_left[()] = 1 - t / config.num_steps
    users = past(instance, t, 1)
    ahead = _ahead(t)
    summarise(config, state.fleet, state.survey, users, ahead, (seen.latest, seen.at_spots, seen.spots))

    crowds = np.empty((config.num_uavs, FEATURES), np.float32)
    describe(config, users, crowds)

    centers = state.fleet.grid.centers
    half_zone = config.zone_size / 2
    for j, spot in enumerate(state.survey.spots):
        x, y = (centers[j, 0] - spot[0]) / half_zone, (centers[j, 1] - spot[1]) / half_zone
        seen.zones[j, 0] = crowds[j, COUNT] - 1
        seen.zones[j, 1], seen.zones[j, 2] = turned(ahead, x + crowds[j, CENTROID], y + crowds[j, CENTROID + 1])
        seen.zones[j, 3], seen.zones[j, 4] = turned(ahead, x, y)


def choices(config: Config, action: Action) -> list[Choice]:
    """Each UAV picks one of 17 places, level with its spot, lower or higher. Option 0 is the zero action."""
    return guided.choices(config, guided.Action(action.uavs), _DISCRETE_CLIMBS)


def local(config: Config, seen: Observation, action: Action, uav: int) -> tuple[Array, Array]:
    """The indices that one UAV sees and sets."""
    return dynamics.neighborhood(config, seen, uav), action.uavs[uav]
