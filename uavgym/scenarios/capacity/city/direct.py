"""The direct interface in a city: the paper's action, and its observation with the survey's summary added."""

from typing import Annotated, NamedTuple

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array, Shape
from uavgym.scenarios.capacity import dynamics
from uavgym.scenarios.capacity.city import survey
from uavgym.scenarios.capacity.city.summary import AtSpots, Latest, Spots, summarise
from uavgym.scenarios.capacity.city.survey import Survey
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.dynamics import Action, Borders, Outcome, PredictedUsers, SeenUsers, Uavs
from uavgym.scenarios.capacity.instance import Instance
from uavgym.scenarios.capacity.model import Plan
from uavgym.scenarios.capacity.predictor import past

_EAST = 1.0, 0.0


class State(NamedTuple):
    plain: dynamics.State
    survey: Survey


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(doc="Share of the episode left")]
    uavs: Uavs
    borders: Borders
    seen_users: SeenUsers
    predicted_users: PredictedUsers
    latest: Latest
    at_spots: AtSpots
    spots: Spots


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    dynamics.begin(config, instance, plan, state.plain)
    survey.begin(config, instance, state.plain.fleet, state.survey)


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    """Send each UAV towards the position that the action names."""
    fleet = state.plain.fleet
    dynamics.aim(config, instance, fleet.grid, t, action, plan.positions[t])
    return survey.fly(config, instance, fleet, state.survey, t, plan.positions[t])


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    """Fill in what a policy knows after `t` steps, with +x as the direction ahead."""
    plain = dynamics.Observation(seen.time_left, seen.uavs, seen.borders, seen.seen_users, seen.predicted_users)
    dynamics.observe(config, instance, plan, state.plain, t, plain)

    blocks = seen.latest, seen.at_spots, seen.spots
    summarise(config, state.plain.fleet, state.survey, past(instance, t, 1), _EAST, blocks)


def steer(config: Config, instance: Instance, plan: Plan, state: State, t: int, target: Plan, action: Action) -> None:
    dynamics.steer(config, instance, plan, state.plain, t, target, action)
