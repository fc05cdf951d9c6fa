"""Checks of what an episode observes, earns and obeys."""

import math

import numpy as np

from uavgym.core.api import sample
from uavgym.core.guided import is_guided
from uavgym.core.layout import Array, Layout, from_mapping, indices
from uavgym.experiments.contract.case import Case, require, require_same
from uavgym.scenarios.cities.config import has_city
from uavgym.scenarios.cities.queries import COLLISION

REPLAY_TOLERANCE = 1e-4  # relative; plans pass through float32 actions
_REPLAY_SEED = 1


def steps(case: Case) -> None:
    """Observations and rewards are finite, `info` keeps its keys, and the horizon alone ends the episode."""
    space = case.make().observation_space
    blocks: dict[str, Array] = indices(case.problem.under(case.config).observation, case.config)._asdict()

    for when, episode in case.flights():
        first_observation, first_info = episode["reset"]
        observations = [first_observation, *(step["observation"] for step in episode["steps"])]
        for t, observation in enumerate(observations):
            if observation not in space:
                names = [name for name, block in blocks.items() if not np.isfinite(observation[block]).all()]
                require(False, f"{when}, observation {t} is outside its space; blocks that are not finite: {names}")

        for t, step in enumerate(episode["steps"], 1):
            numbers = [step["reward"], *step["info"].values()]
            require(np.isfinite(numbers).all(), f"{when}, step {t} gives {step}")
            require(step["info"].keys() == first_info.keys(), f"{when}, the keys of info change in step {t}")

            flags = step["terminated"], step["truncated"]
            require(flags == (t == case.config.num_steps, False), f"{when}, step {t} has the flags {flags}")


def returns(case: Case) -> None:
    """The return under the paper's reward is the score of the plan flown, and the shaped return is finite."""
    for when, episode in case.but(reward="paper").flights():
        earned = math.fsum(step["reward"] for step in episode["steps"])
        scored = case.paper_return(episode["result"]["objective"])
        close = math.isclose(earned, scored, rel_tol=1e-9, abs_tol=1e-9)
        require(close, f"{when}, the return is {earned!r}, but the score of the plan implies {scored!r}")

    shaped = case.but(reward="shaped").fly(case.actions())
    require(np.isfinite([step["reward"] for step in shaped["steps"]]).all(), "the shaped reward is not finite")


def constraints(case: Case) -> None:
    """Under any actions the shield's constraints hold, and a breach of another one has a cost."""
    problem = case.problem.under(case.config)
    for when, episode in case.flights():
        violations = episode["result"]["violations"]
        costs = [step["info"] for step in episode["steps"]]
        tolerances = problem.tolerances(case.config, problem.read_instance(case.config, episode["instance"]))
        shielded = set(problem.shielded) if has_city(case.config) else set(problem.shielded) - {COLLISION}
        require(shielded <= set(violations), f"shielded is not among the violations {list(violations)}")
        require(min(min(cost.values()) for cost in costs) >= 0, f"{when}, a cost is negative")

        for name, excess in violations.items():
            require(excess >= 0, f"{when}, the violation {name!r} is {excess}")
            if excess <= tolerances[name]:
                continue

            require(name not in problem.shielded, f"{when}, the shield lets {name!r} be broken by {excess:g}")
            for key in {"cost", f"cost_{name}"} & costs[0].keys():
                require(any(cost[key] for cost in costs), f"{when}, {name!r} is broken, but info[{key!r}] stays 0")


def picture(case: Case) -> None:
    """The start and the end of an episode can be drawn, and drawing changes nothing."""
    env = case.make(render_mode="rgb_array")
    actions = case.actions()
    env.reset(seed=0)
    first = env.render()
    for action in actions:
        env.step(action)
    last = env.render()

    require(first.dtype == np.uint8 and first.shape == last.shape, "the frames are not RGB arrays of one size")
    require((first != last).any(), "the last frame equals the first")

    undrawn = case.fly(actions)
    require_same([env.instance, env.plan], [undrawn["instance"], undrawn["plan"]], "drawing changes the episode")


def baseline_replay(case: Case) -> None:
    """Every baseline plan that keeps the shield's constraints, feasible or not, is flown to the same score."""
    from uavgym.baselines.suite import get_suite

    if is_guided(case.config):  # plans are flown under the direct interface
        return

    for name, baseline in get_suite(case.problem.name).baselines.items():
        suited = Case(case.problem, baseline.interface(case.config))
        if baseline.suits(case.config) and not is_guided(suited.config):
            _replay(suited, name)


def _replay(case: Case, name: str) -> None:
    from uavgym import baselines
    from uavgym.baselines.policy import follow

    problem = case.problem
    instance = sample(problem.name, _REPLAY_SEED, **case.settings)
    plan = baselines.solve(problem.name, name, instance, **case.settings)
    planned = case.score(instance, plan)

    tolerances = problem.tolerances(case.config, problem.read_instance(case.config, instance))
    if any(excess > tolerances[key] for key, excess in planned["violations"].items() if key in problem.shielded):
        return

    env = case.make()
    target: Layout = from_mapping(problem.plan, case.config, plan)
    actions = (follow(env._batch, 0, target) for _ in range(case.config.num_steps))
    flown = case.fly(actions, _REPLAY_SEED, env)["result"]

    require(flown["feasible"] or not planned["feasible"], f"{name!r} is flown with {flown['violations']}")
    for metric in problem.objective, problem.headline:
        close = math.isclose(metric(flown), metric(planned), rel_tol=REPLAY_TOLERANCE, abs_tol=1e-9)
        require(close, f"{name!r} plans {metric.label} {metric(planned)!r}, but steer flies {metric(flown)!r}")
