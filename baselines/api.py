"""Baselines as users call them."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from uavgym.baselines.policy import HasEpisodes, Policy, find_rows
from uavgym.baselines.solvers import one_thread
from uavgym.baselines.suite import Baseline, get_suite
from uavgym.core.config import Config, Settings
from uavgym.core.errors import InputError, check_whole, require_known
from uavgym.core.layout import Layout, from_mapping, to_mapping
from uavgym.core.registry import get_scenario
from uavgym.core.seeds import LAST_SEED
from uavgym.physics.channels.link import has_own_channel

Solver: TypeAlias = Callable[[Any, dict[str, Any], np.random.Generator], Mapping[str, Any]]

# A release left these names free, so a user's baseline may take the place of ours.
_YIELDING_NAMES = ("adaptive", "constant", "mes-ilb-orbits")


class RegisteredBaseline(Baseline):
    """A user's baseline."""


def names(scenario: str) -> list[str]:
    """The names of a scenario's baselines, with those that you have registered."""
    return list(get_suite(scenario).baselines)


def solve(
    scenario: str,
    name: str,
    instance: Mapping[str, Any],
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """The plan of a baseline for one instance.

    Args:
        scenario: The scenario's name.
        name: The baseline's name.
        instance: The instance, as `uavgym.sample` gives one.
        seed: Seeds the baseline's own random numbers.
        options: The baseline's own settings.
        settings: `preset`, and any field of the scenario's config.

    Returns:
        The plan, as `uavgym.score` takes it.

    Raises:
        InputError: If a name, a setting, an option or the instance is not valid.
        SolverError: If a solver finds no plan.

    Example:
        >>> instance = uavgym.sample("tdoa", seed=0)
        >>> uavgym.score("tdoa", instance, baselines.solve("tdoa", "tour", instance))["objective"]
    """
    suite = get_suite(scenario)
    require_known("baseline", [name], suite.baselines)
    seed = check_whole("seed", seed, 0, LAST_SEED)
    config, arrays = _read(scenario, instance, settings)

    baseline = suite.choose(name, config)
    return to_mapping(baseline.plan(config, arrays, seed, baseline.read_options(options)))


def make(name: str, env: HasEpisodes, seed: int = 0, options: Mapping[str, Any] | None = None) -> Policy:
    """A baseline as a policy for one environment.

    Args:
        name: The baseline's name.
        env: A single environment or a batch that runs in this process, with any wrappers. The policy reads its
            episodes from there, so it serves no other environment.
        seed: The k-th episode that it plans uses the seed `seed + k`.
        options: The baseline's own settings.

    Returns:
        A policy with the `predict` of Stable-Baselines3.

    Raises:
        InputError: If the environment lacks a setting that the baseline needs. The message names it.

    Example:
        >>> env = gym.make("uavgym/TDoA-v0")
        >>> policy = baselines.make("tour", env)
        >>> action, _ = policy.predict(env.reset(seed=0)[0])
    """
    return Policy(name, find_rows(env), seed, options)


def bound(scenario: str, instance: Mapping[str, Any], **settings: Any) -> float:
    """A value of the objective that no feasible plan beats.

    Args:
        scenario: The scenario's name.
        instance: The instance, as `uavgym.sample` gives one.
        settings: `preset`, and any field of the scenario's config.

    Raises:
        InputError: If the scenario has no bound, or the config names a channel of your own.

    Example:
        >>> baselines.bound("tdoa", uavgym.sample("tdoa", seed=0))
    """
    method = get_suite(scenario).bound
    if method is None:
        raise InputError(f"the scenario {scenario!r} has no bound")

    config, arrays = _read(scenario, instance, settings)
    if has_own_channel(config):
        raise InputError(f"the bound of {scenario!r} holds on the paper's channel only")
    with one_thread():
        return float(method(config, arrays))


def register(scenario: str, name: str, solver: Solver, needs: Mapping[str, Any] | None = None) -> None:
    """Add a baseline. One of yours that has the same name is replaced, so a notebook cell can be run again.

    Args:
        scenario: The scenario's name.
        name: The baseline's name.
        solver: `(config, instance, rng)` gives a plan. Instance and plan are dicts of arrays.
        needs: The interface settings without which an environment cannot carry its plans.

    Raises:
        InputError: If the name is that of a built-in baseline, or `needs` holds another kind of setting.

    Example:
        >>> def low_power(config, instance, rng):
        ...     plan = baselines.solve("localization", "tdua", instance)
        ...     return plan | {"powers": plan["powers"] / 2}
        >>> baselines.register("localization", "low-power", low_power)
    """
    suite = get_suite(scenario)
    if not re.fullmatch(r"\w[\w.+-]*", name):
        raise InputError(f"a baseline's name takes letters, digits and . + - _ only, not {name!r}")
    is_built_in = name in suite.baselines and not isinstance(suite[name], RegisteredBaseline)
    if name == "pretrained" or (is_built_in and name not in _YIELDING_NAMES):
        raise InputError(f"the baseline name {name!r} is taken: choose another")

    needed = dict(needs or {})
    default = get_scenario(scenario).configure()
    for setting in needed:
        if setting != "reward" and setting not in default.interface_for(default):
            raise InputError(f"a baseline may need interface settings only, and {setting!r} is none")

    summary = (solver.__doc__ or "").strip().partition("\n")[0]
    solve_layouts = partial(_solve_layouts, scenario, solver)
    suite.baselines[name] = RegisteredBaseline(summary, solve_layouts, needs=lambda config: needed)


def _solve_layouts(
    scenario: str, solver: Solver, config: Config, instance: Layout, rng: np.random.Generator, options: Settings
) -> Layout:
    plan = solver(config, to_mapping(instance), rng)
    return from_mapping(get_scenario(scenario).plan, config, plan)


def _read(scenario: str, instance: Mapping[str, Any], settings: Mapping[str, Any]) -> tuple[Config, Layout]:
    problem = get_scenario(scenario)
    config = problem.fit(problem.configure(**settings), instance)
    return config, problem.read_instance(config, instance)
