"""Every kind of policy behind one face: baselines, run folders, Stable-Baselines3 models and plain functions."""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from uavgym import baselines
from uavgym.baselines.suite import Baseline, get_suite
from uavgym.core.config import Config
from uavgym.core.errors import InputError, unknown
from uavgym.core.layout import Array
from uavgym.core.registry import BUILT_IN
from uavgym.core.scenario import Scenario

Actor: TypeAlias = Callable[[Array], Any]  # from an observation to an action, within one episode


@dataclass(frozen=True)
class ResolvedPolicy:
    """One policy, ready to fly.

    Attributes:
        name: Its row in tables. Several training seeds of one agent share a name.
        config: The config, with the interface settings that it wants.
        bind: `(env, seed)` gives its actor for one episode of an environment made with that config.
        identity: Changes whenever its results could. None if we cannot tell, as for a user's own code.
        run: Tells apart the players of one name.
        note: What a reader of its row should know.
        folder: Its run folder, if it has one.
    """

    name: str
    config: Config
    bind: Callable[[Any, int], Actor] = field(repr=False)
    identity: str | None = None
    run: str = ""
    note: str = ""
    folder: Path | None = None


def resolve(scenario: Scenario, config: Config, policy: Any) -> ResolvedPolicy:
    """The player for a baseline's name, "pretrained", a run folder, an object with `predict`, or a function."""
    suite = get_suite(scenario.name)
    if isinstance(policy, str) and policy in suite.baselines:
        return _baseline(scenario, config, policy, suite[policy])
    if isinstance(policy, str) and policy == "pretrained":
        from uavgym.agents.agent import nearest_pretrained

        return _agent(scenario, config, policy, nearest_pretrained(scenario, config))
    if isinstance(policy, str | os.PathLike):
        if not Path(policy).exists():
            raise unknown("baseline or run folder", os.fspath(policy), [*suite.baselines, "pretrained"])
        from uavgym.agents import Agent

        return _agent(scenario, config, os.fspath(policy), Agent(Path(policy)))
    if isinstance(policy, baselines.policy.Policy):
        raise InputError("a policy from `baselines.make` is tied to its own environment: give the baseline's name")
    if hasattr(policy, "predict"):
        from uavgym.agents import Agent

        return (
            _agent(scenario, config, str(policy.folder), policy)
            if isinstance(policy, Agent)
            else _model(config, policy)
        )
    if callable(policy):
        return ResolvedPolicy(getattr(policy, "__name__", type(policy).__name__), config, lambda env, seed: policy)
    raise InputError(f"a policy is a name, a run folder, a model or a function, not {type(policy).__name__}")


def resolve_all(scenario: Scenario, config: Config, policies: Any) -> list[ResolvedPolicy]:
    """The players for a list of policies, or a dict of them by name. A list or a folder of runs is one pooled agent."""
    if policies is None:
        policies = list(get_suite(scenario.name).baselines)
    if isinstance(policies, str) or not isinstance(policies, Iterable):
        policies = [policies]
    players: list[ResolvedPolicy] = []
    for name, policy in policies.items() if isinstance(policies, Mapping) else [(None, p) for p in policies]:
        members = [resolve(scenario, config, member) for member in _members(scenario, policy)]
        name = str(name or (os.fspath(policy) if isinstance(policy, str | os.PathLike) else members[0].name))
        if any(player.name == name for player in players):
            raise InputError(f"two policies are called {name!r}: list each once, or name them apart")
        if len(members) > 1 and len({m.identity or id(m) for m in members}) < len(members):
            raise InputError(f"the runs of {name!r} hold one agent twice, which would narrow its interval: drop one")
        players += [replace(m, name=name, run=str(k) if len(members) > 1 else "") for k, m in enumerate(members)]
    if not players:
        raise InputError("there is no policy to evaluate")
    return players


def _members(scenario: Scenario, policy: Any) -> list[Any]:
    if isinstance(policy, list | tuple):
        if not policy:
            raise InputError("a list of runs to pool is empty")
        return list(policy)
    if isinstance(policy, str | os.PathLike) and policy not in (*get_suite(scenario.name).baselines, "pretrained"):
        runs = [] if Path(policy, "run.json").exists() else sorted(Path(policy).glob("[!.]*/run.json"))
        _require_one_recipe(policy, runs)
        return [path.parent for path in runs] or [policy]
    return [policy]


def _require_one_recipe(parent: Any, records: list[Path]) -> None:
    if records:
        from uavgym.agents.run_folder import Run

        first, *others = (Run.read(path.parent) for path in records)
        if any((run.config, run.recipe) != (first.config, first.recipe) for run in others):
            raise InputError(
                f"the runs in {parent} differ in more than their seed, so they cannot be pooled: list each"
            )


def _baseline(scenario: Scenario, config: Config, name: str, baseline: Baseline) -> ResolvedPolicy:
    own, module = baseline.interface(config), getattr(baseline.solve, "func", baseline.solve).__module__
    built_in = scenario.name in BUILT_IN and module != baselines.api.__name__
    changed = [f"{key}={value}" for key, value in baseline.lacking(config).items()]
    bind = partial(_bind_baseline, name, None if built_in or name == "random" else baseline)
    return ResolvedPolicy(name, own, bind, f"baseline {name}" if built_in else None, note=", ".join(changed))


def _bind_baseline(name: str, registered: Baseline | None, env: Any, seed: int) -> Actor:
    if registered is not None:  # a worker has not run the user's `register`
        get_suite(env.unwrapped.scenario).baselines[name] = registered
    return _Predictor(baselines.make(name, env, seed))


def _agent(scenario: Scenario, config: Config, name: str, agent: Any) -> ResolvedPolicy:
    own = config.replace(**agent._interface(config)) if agent.scenario == scenario.name else config
    agent._require(scenario, own)
    notes = [f"imitated {teacher}"] if (teacher := agent.record["recipe"]["teacher"]) else []
    notes += [f"{key}={value}" for key, value in agent._interface(config).items() if value != getattr(config, key)]
    notes += [f"trained with {key}={agent.settings[key]}" for key in agent._differences(own)]
    identity = hashlib.sha256(agent._files["best.npz"]).hexdigest()
    return ResolvedPolicy(
        name, own, lambda env, seed: _Predictor(agent), identity, note=", ".join(notes), folder=agent.folder
    )


def _model(config: Config, model: Any) -> ResolvedPolicy:
    """A model of Stable-Baselines3 travels as its policy, with the VecNormalize that it trained under, if any."""
    from stable_baselines3.common.base_class import BaseAlgorithm

    name, normaliser = type(model).__name__, None
    if isinstance(model, BaseAlgorithm):
        model, normaliser = model.policy, model.get_vec_normalize_env()
    return ResolvedPolicy(name, config, lambda env, seed: _Predictor(model, normaliser))


class _Predictor:
    """Calls `predict` without exploration, and carries a recurrent policy's state."""

    def __init__(self, model: Any, normaliser: Any = None) -> None:
        self._model, self._normaliser, self._state = model, normaliser, None

    def __call__(self, observation: Array) -> Any:
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        action, self._state = self._model.predict(observation, self._state, deterministic=True)
        return action
