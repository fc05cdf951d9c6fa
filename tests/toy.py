"""A sixth scenario as a user would write it, with faults that subclasses of its config can switch on."""

import math
import os
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core import config
from uavgym.core.config import setting
from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.streams import uniform
from uavgym.core.errors import InputError
from uavgym.core.guided import Choice, Guided, GuidedConfig
from uavgym.core.layout import Array, Shape
from uavgym.core.scenario import Metric, Scenario

SOUND, NAN, LEAK, FREE, FIXED, TAMPER, RAISE = range(7)


class Config(config.Config):
    num_steps: int = setting(6, "", "assumed", "Steps", ge=1)
    stride: float = setting(1.0, "m", "assumed", "Longest move", gt=0)
    fence: float = setting(2.0, "m", "assumed", "Farthest allowed position", gt=0)

    @property
    def fault(self):
        return SOUND

    @property
    def offset(self):
        return 0.0


class ProcessBound(Config):
    @property
    def offset(self):
        return os.getpid() / 1e7


class Instance(NamedTuple):
    target: Annotated[Array, Shape(doc="m")]


class Plan(NamedTuple):
    moves: Annotated[Array, Shape("num_steps", doc="m")]


class State(NamedTuple):
    position: Annotated[Array, Shape()]


class Action(NamedTuple):
    move: Annotated[Array, Shape()]


class Observation(NamedTuple):
    way: Annotated[Array, Shape()]
    room: Annotated[Array, Shape()]


class Outcome(NamedTuple):
    paper: float
    shaped: float
    cost: float


@kernel
def draw(config, rng, instance):
    instance.target[()] = 1.0 if config.fault == FIXED else uniform(rng, -3.0, 3.0) + config.offset


@kernel
def begin(config, instance, plan, state):
    if config.fault != LEAK:
        state.position[()] = 0.0


@kernel
def step(config, instance, plan, state, t, action):
    if config.fault == RAISE and action.move[()] == 1:
        raise InputError("the toy refuses a full stride")
    if config.fault == TAMPER:
        instance.target[()] += 1
    plan.moves[t] = config.stride * action.move[()]
    state.position[()] += plan.moves[t]
    miss = abs(state.position[()] - instance.target[()])
    cost = 0.0 if config.fault == FREE else max(abs(state.position[()]) - config.fence, 0.0)
    return Outcome(-miss, -miss, cost)


@kernel
def observe(config, instance, plan, state, t, seen):
    seen.way[()] = instance.target[()] - state.position[()]
    seen.room[()] = math.nan if config.fault == NAN and t == 3 else config.fence - abs(state.position[()])


def steer(config, instance, plan, state, t, target, action):
    action.move[()] = target.moves[t] / config.stride


def score(config, instance, plan):
    positions = plan.moves.cumsum()
    excesses = {"stride": np.abs(plan.moves).max() - config.stride, "fence": np.abs(positions).max() - config.fence}
    violations = {name: max(excess, 0.0) for name, excess in excesses.items()}
    return {"objective": np.abs(positions - instance.target).sum(), "violations": violations}


def view(axes, config, instance, plan, steps):
    axes.plot(plan.moves[:steps].cumsum())


SCENARIO = Scenario(
    name="toy",
    env_id="tests/Toy-v0",
    summary="Walk to a point on a line",
    config=Config,
    instance=Instance,
    plan=Plan,
    state=State,
    action=Action,
    observation=Observation,
    outcome=Outcome,
    draw=draw,
    begin=begin,
    step=step,
    observe=observe,
    steer=steer,
    score=score,
    tolerances=lambda config, instance: {"stride": 1e-6, "fence": 1e-6},
    view=view,
    objective=Metric("miss", "m", "lower"),
    headline=Metric("miss", "m", "lower"),
    shielded=("stride",),
)


class GuidedToyConfig(Config, GuidedConfig):
    pass


class GuidedState(NamedTuple):
    direct: State
    action: Action


class GuidedAction(NamedTuple):
    pace: Annotated[Array, Shape(doc="Share of the way to the target")]


class GuidedObservation(NamedTuple):
    distance: Annotated[Array, Shape()]


@kernel
def guided_begin(config, instance, plan, state):
    begin(config, instance, plan, state.direct)


@kernel
def guided_step(config, instance, plan, state, t, action):
    way = instance.target[()] - state.direct.position[()]
    state.action.move[()] = min(max(action.pace[()] * way / config.stride, -1.0), 1.0)
    return step(config, instance, plan, state.direct, t, state.action)


@kernel
def guided_observe(config, instance, plan, state, t, seen):
    seen.distance[()] = abs(instance.target[()] - state.direct.position[()])


# The parts that give the toy a guided interface: `add_toy(**GUIDED)`.
GUIDED = {
    "config": GuidedToyConfig,
    "guided": Guided(
        state=GuidedState,
        action=GuidedAction,
        observation=GuidedObservation,
        begin=guided_begin,
        step=guided_step,
        observe=guided_observe,
        choices=lambda config, action: [Choice(action.pace, [0.0, 0.5, 1.0, -1.0])],
        penalty=0.5,
    ),
}


def faulty(number):
    """The config class that switches a fault on."""

    class Faulty(Config):
        @property
        def fault(self):
            return number

    return Faulty
