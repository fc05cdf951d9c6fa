"""A sixth scenario: a UAV relays between two nodes on the ground, and may fly only so far.

Run this file for the contract checks, or use it from the command line:

python train.py train relay --import examples/extending/relay.py --steps 100000
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from uavgym import extend
from uavgym.extend import Array, Metric, Scenario, Shape, Stream, kernel, setting, uniform


class Config(extend.Config):
    num_steps: int = setting(20, "", "assumed", "Steps", ge=1)
    area_size: float = setting(500.0, "m", "assumed", "Side of the square that holds the nodes", gt=0)
    max_move: float = setting(30.0, "m", "assumed", "Longest move on each axis", gt=0)
    max_distance: float = setting(450.0, "m", "assumed", "Longest flight", gt=0)


class Instance(NamedTuple):
    nodes: Annotated[Array, Shape(2, 2, doc="Positions, m; the UAV starts above the origin")]


class Plan(NamedTuple):
    moves: Annotated[Array, Shape("num_steps", 2, doc="m")]


class State(NamedTuple):
    position: Annotated[Array, Shape(2)]
    flown: Annotated[Array, Shape(1)]


class Action(NamedTuple):
    move: Annotated[Array, Shape(2, doc="Over `max_move`")]


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(1, doc="Share of the episode left")]
    distance_left: Annotated[Array, Shape(1, doc="Share of `max_distance` left")]
    nodes: Annotated[Array, Shape(2, 2, doc="Offsets over `area_size`")]


class Outcome(NamedTuple):
    paper: float
    shaped: float
    cost: float


@kernel
def rate(nodes: Array, position: Array) -> float:
    """The rate of the weaker hop from a height of 100 m, in bit/s/Hz."""
    farthest = max(((nodes[0] - position) ** 2).sum(), ((nodes[1] - position) ** 2).sum())
    return math.log2(1 + 1e6 / (farthest + 100.0**2))


@kernel
def draw(config: Config, rng: Stream, instance: Instance) -> None:
    for node in range(2):
        for axis in range(2):
            instance.nodes[node, axis] = uniform(rng, 0.0, config.area_size)


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    state.position[:] = state.flown[:] = 0.0


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    for axis in range(2):
        plan.moves[t, axis] = config.max_move * action.move[axis]
        state.position[axis] += plan.moves[t, axis]

    allowed = max(state.flown[0], config.max_distance)
    state.flown[0] += math.hypot(plan.moves[t, 0], plan.moves[t, 1])
    gained = rate(instance.nodes, state.position)
    return Outcome(paper=gained / config.num_steps, shaped=gained, cost=max(state.flown[0] - allowed, 0.0))


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    seen.time_left[0] = 1 - t / config.num_steps
    seen.distance_left[0] = 1 - state.flown[0] / config.max_distance
    for node in range(2):
        for axis in range(2):
            seen.nodes[node, axis] = (instance.nodes[node, axis] - state.position[axis]) / config.area_size


def steer(config: Config, instance: Instance, plan: Plan, state: State, t: int, target: Plan, action: Action) -> None:
    action.move[:] = target.moves[t] / config.max_move


def score(config: Config, instance: Instance, plan: Plan) -> dict[str, Any]:
    return {
        "objective": np.mean([rate(instance.nodes, position) for position in plan.moves.cumsum(axis=0)]),
        "violations": {
            "move": max(np.abs(plan.moves).max() - config.max_move, 0.0),
            "distance": max(np.linalg.norm(plan.moves, axis=1).sum() - config.max_distance, 0.0),
        },
    }


def view(axes: Any, config: Config, instance: Instance, plan: Plan, steps: int) -> None:
    axes.plot(*np.vstack([[0, 0], plan.moves[:steps]]).cumsum(axis=0).T, ".-")
    axes.plot(*instance.nodes.T, "ks")
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")


RATE = Metric("rate", "bit/s/Hz", "higher")
extend.register(
    Scenario(
        name="relay",
        env_id="example/Relay-v0",
        summary="Relay between two nodes at the highest mean rate",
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
        tolerances=lambda config, instance: {"move": 1e-3, "distance": 1e-3},
        view=view,
        objective=RATE,
        headline=RATE,
        shielded=("move",),
        penalty=0.2,
    )
)

if __name__ == "__main__":
    from uavgym.experiments.contract import check_scenario

    check_scenario("relay")
    print("relay keeps the contract")
