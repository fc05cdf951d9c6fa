"""The direct interface in a city: the UAV also measures its links, and pays for flying into a building."""

from typing import NamedTuple

from uavgym.core.engine.compiling import kernel, merged
from uavgym.scenarios.cities.queries import intrusion
from uavgym.scenarios.reliability import dynamics
from uavgym.scenarios.reliability.city import survey
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.dynamics import Action, Observation, Outcome
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan

_COLLISION_COST = 0.01  # of a slot, for each m that it passes below a roof


class State(NamedTuple):
    flight: dynamics.State
    survey: survey.Survey


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    dynamics.begin(config, instance, plan, state.flight)
    survey.begin(config, instance, state.survey)


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    dynamics.plan_slot(config, instance, plan, state.flight, t, action)
    return fly_slot(config, instance, plan, state, t)


@merged
def fly_slot(config: Config, instance: Instance, plan: Plan, state: State, t: int) -> Outcome:
    """Carry out slot `t` of the plan, and measure where it ends."""
    position = state.flight.position
    origin = position[0], position[1], position[2]
    outcome = dynamics.fly_slot(config, instance, plan, state.flight, t, state.survey.loss.item())
    survey.measure(config, instance, position, state.survey)

    depth = intrusion(config, instance.channel_draws, origin, position)
    return Outcome(
        paper=outcome.paper,
        shaped=outcome.shaped,
        cost=outcome.cost + _COLLISION_COST * depth,
        cost_reliability=outcome.cost_reliability,
        cost_failure=outcome.cost_failure,
    )


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    measured = state.survey
    dynamics.show_flight(config, instance, state.flight, t, measured.serving.item(), seen)

    for row in range(config.num_stations):
        k = state.flight.order[row]
        seen.excess[row] = measured.excess[k] / survey.EXCESS_UNIT
        seen.clear[row] = measured.clear[k]
        for axis in range(2):
            seen.sightings[row, axis] = measured.sightings[k, axis] / dynamics.LENGTH


def steer(config: Config, instance: Instance, plan: Plan, state: State, t: int, target: Plan, action: Action) -> None:
    dynamics.steer(config, instance, plan, state.flight, t, target, action)
