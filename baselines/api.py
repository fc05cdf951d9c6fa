"""Baselines as users call them."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from uavgym.baselines.policy import Policy, find_rows
from uavgym.baselines.solvers import one_thread
from uavgym.baselines.suite import Baseline, get_suite
from uavgym.core.config import Config, Settings
from uavgym.core.engine.batch import check_whole
from uavgym.core.errors import InputError
from uavgym.core.layout import from_mapping, to_mapping
from uavgym.core.registry import get_scenario
from uavgym.physics.channels.link import has_own_channel


def names(scenario: str) -> list[str]:
    """The baselines of a scenario."""
    return list(get_suite(scenario).baselines)


def solve(
    scenario: str,
    name: str,
    instance: Mapping[str, Any],
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """The plan of a baseline. `options` are its own settings; `settings` are `preset` and any config field."""
    baseline, seed = get_suite(scenario)[name], check_whole("seed", seed, 0, (1 << 64) - 1)
    return to_mapping(baseline.plan(*_read(scenario, instance, settings), seed, baseline.read_options(options)))


def make(name: str, env: Any, seed: int = 0, options: Mapping[str, Any] | None = None) -> Policy:
    """A baseline as a policy for `env`, single or batched, with the `predict` of Stable-Baselines3."""
    return Policy(name, find_rows(env), seed, options)


def bound(scenario: str, instance: Mapping[str, Any], **settings: Any) -> float:
    """A value of the objective that no feasible plan beats."""
    method = get_suite(scenario).bound
    if method is None:
        raise InputError(f"the scenario {scenario!r} has no bound")

    config, arrays = _read(scenario, instance, settings)
    if has_own_channel(config):
        raise InputError(f"the bound of {scenario!r} holds on the paper's channel only")
    with one_thread():
        return float(method(config, arrays))


def register(
    scenario: str,
    name: str,
    solver: Callable[[Any, dict[str, Any], np.random.Generator], Mapping[str, Any]],
    needs: Mapping[str, Any] | None = None,
) -> None:
    """Add a baseline. `solver(config, instance, rng)` returns a plan; `needs` are interface settings it requires."""
    problem, suite, needed = get_scenario(scenario), get_suite(scenario), dict(needs or {})
    if not re.fullmatch(r"\w[\w.+-]*", name):
        raise InputError(f"a baseline's name takes letters, digits and . + - _ only, not {name!r}")
    if name in (*suite.baselines, "pretrained"):
        raise InputError(f"the baseline name {name!r} is taken: choose another")
    default = problem.configure()
    if extra := [key for key in needed if key not in ("reward", *default.interface_for(default))]:
        raise InputError(f"a baseline may need interface settings only, and {extra[0]!r} is none")

    layout = problem.plan

    def solve_layouts(config: Config, instance: Any, rng: np.random.Generator, options: Settings) -> Any:
        return from_mapping(layout, config, solver(config, to_mapping(instance), rng))

    summary = (solver.__doc__ or "").strip().partition("\n")[0]
    suite.baselines[name] = Baseline(summary, solve_layouts, needs=lambda config: needed)


def _read(scenario: str, instance: Mapping[str, Any], settings: Mapping[str, Any]) -> tuple[Config, Any]:
    problem = get_scenario(scenario)
    config = problem.fit(problem.configure(**settings), instance)
    return config, problem.read_instance(config, instance)
