"""Every kind of policy in one form: baselines, run folders, trained models, torch modules and plain functions."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import gymnasium as gym

from uavgym import baselines
from uavgym.baselines.api import RegisteredBaseline
from uavgym.baselines.policy import Policy as BaselinePolicy
from uavgym.baselines.suite import Baseline, get_suite
from uavgym.core.config import Config
from uavgym.core.errors import InputError, unknown
from uavgym.core.scenario import Scenario
from uavgym.experiments.evaluation import sources
from uavgym.experiments.evaluation.actors import Actor, Model, start_episode
from uavgym.experiments.evaluation.sources import TrainedPolicy

if TYPE_CHECKING:
    from uavgym.agents import Agent
    from uavgym.experiments.evaluation.training_env import TrainingEnv

Policy: TypeAlias = str | os.PathLike[str] | Model | Actor | TrainedPolicy
Pooled: TypeAlias = Policy | Sequence[Policy]  # a sequence holds the training seeds of one agent
Policies: TypeAlias = Policy | Iterable[Pooled] | Mapping[str, Pooled]


@dataclass(frozen=True)
class ResolvedPolicy:
    """One policy, ready to fly.

    Attributes:
        name: Its row in tables. Several training seeds of one agent share a name.
        config: The config, with the interface settings that it wants.
        bind: `(env, seed)` gives its actor for one episode of an environment made with that config.
        source: The code or the weights that decide its actions.
        is_ours: Whether it is a built-in baseline or a run folder, which depend on nothing but their source.
        training_env: The wrappers that it is flown behind, if any.
        run: Tells apart the policies of one name.
        notes: What a reader of its row should know.
        folder: Its run folder, if it has one.
        act_on_batch: From a batch of observations to the actions that each would get alone, if it can do that.
    """

    name: str
    config: Config
    bind: Callable[[gym.Env, int], Actor] = field(repr=False)
    source: object = field(repr=False)
    is_ours: bool = False
    training_env: "TrainingEnv | None" = field(default=None, repr=False)
    run: str = ""
    notes: Sequence[str] = ()
    folder: Path | None = None
    act_on_batch: Actor | None = field(default=None, repr=False)


def resolve(scenario: Scenario, config: Config, policy: Policy) -> ResolvedPolicy:
    """`policy`, of any kind that `evaluate` takes, ready to fly the problem of `config`."""
    if isinstance(policy, str | os.PathLike):
        return _resolve_name(scenario, config, policy)
    if isinstance(policy, TrainedPolicy):
        return _resolve_model(scenario, config, policy.policy, policy.env)
    if isinstance(policy, BaselinePolicy):
        raise InputError("a policy from `baselines.make` is tied to its own environment: give the baseline's name")
    if isinstance(policy, type):
        raise InputError(f"{policy.__name__} is a class: give an instance of it")

    if _is_instance(policy, "uavgym.agents.agent", "Agent"):
        return _resolve_agent(scenario, config, policy)  # type: ignore[arg-type]
    if _is_sb3_model(policy):
        return _resolve_model(scenario, config, policy, None)
    if getattr(policy, "__name__", None) == "predict" and _is_sb3_model(owner := getattr(policy, "__self__", None)):
        return _resolve_model(scenario, config, owner, None)  # type: ignore[arg-type]
    if callable(policy) or hasattr(policy, "predict"):
        return ResolvedPolicy(_name_of(policy), config, partial(start_episode, policy), policy)
    raise InputError(f"a policy is a name, a run folder, a model or a function, not {type(policy).__name__}")


def resolve_all(scenario: Scenario, config: Config, policies: Policies) -> list[ResolvedPolicy]:
    """Resolve a list of policies, or a dict of them by name. An inner list or a folder of runs is one pooled agent."""
    resolved: list[ResolvedPolicy] = []
    for given_name, entry in _named_entries(policies):
        members = _members(scenario, entry)
        runs = [resolve(scenario, config, member) for member in members]
        name = str(given_name or (os.fspath(entry) if isinstance(entry, str | os.PathLike) else runs[0].name))
        name = name.encode(errors="surrogateescape").decode(errors="backslashreplace")  # a path may not be Unicode

        if any(other.name == name for other in resolved):
            raise InputError(f"two policies are called {name!r}: list each once, or name them apart in a dict")
        if len(runs) == 1:
            resolved.append(replace(runs[0], name=name))
            continue
        if len({_mark(member, run) for member, run in zip(members, runs, strict=True)}) < len(runs):
            raise InputError(f"the runs of {name!r} hold one agent twice, which would narrow its interval: drop one")
        if any(run.config.problem() != runs[0].config.problem() for run in runs):
            raise InputError(f"the runs of {name!r} solve different problems, so they cannot be pooled: list each")
        resolved += [replace(run, name=name, run=str(k)) for k, run in enumerate(runs)]

    if not resolved:
        raise InputError("there is no policy to evaluate")
    return resolved


def _named_entries(policies: Policies) -> list[tuple[str | None, Pooled]]:
    if isinstance(policies, Mapping):
        return list(policies.items())
    is_single = isinstance(policies, str) or callable(policies) or hasattr(policies, "predict")
    if is_single or not isinstance(policies, Iterable):
        return [(None, policies)]  # type: ignore[list-item]
    return [(None, entry) for entry in policies]


def _members(scenario: Scenario, entry: Pooled) -> list[Policy]:
    if isinstance(entry, list | tuple):
        if not entry:
            raise InputError("a list of runs to pool is empty")
        return list(entry)

    is_path = isinstance(entry, str | os.PathLike) and entry not in _known_names(scenario)
    if is_path and not Path(entry, "run.json").exists():  # type: ignore[arg-type]
        folders = [record.parent for record in sorted(Path(entry).glob("[!.]*/run.json"))]  # type: ignore[arg-type]
        if folders:
            _require_one_recipe(folders)
            return list(folders)
    return [entry]  # type: ignore[list-item]


def _require_one_recipe(folders: list[Path]) -> None:
    from uavgym.agents.run_folder import Run

    first, *others = map(Run.read, folders)
    if any((run.config, run.recipe) != (first.config, first.recipe) for run in others):
        parent = folders[0].parent
        raise InputError(f"the runs in {parent} differ in more than their seed, so they cannot be pooled: list each")


def _mark(member: Policy, run: ResolvedPolicy) -> object:
    """Equal for two members of a pool that are the same agent."""
    given = member.policy if isinstance(member, TrainedPolicy) else member
    if isinstance(run.source, bytes):
        return run.source
    return Path(given).resolve() if isinstance(given, str | os.PathLike) else id(given)


def _known_names(scenario: Scenario) -> list[str]:
    return [*get_suite(scenario.name).baselines, "pretrained"]


def _resolve_name(scenario: Scenario, config: Config, name: str | os.PathLike[str]) -> ResolvedPolicy:
    text = os.fspath(name)
    if name == "pretrained":
        from uavgym.agents.agent import nearest_pretrained

        found = _resolve_agent(scenario, config, nearest_pretrained(scenario, config))
    elif name in _known_names(scenario):
        found = _resolve_baseline(scenario, config, text)
    elif sources.is_zip(Path(name)):
        found = _resolve_model(scenario, config, Path(name), None)
    elif Path(name).exists():
        from uavgym.agents import Agent

        found = _resolve_agent(scenario, config, Agent(Path(name)))
    elif sources.is_reference(text):
        found = resolve(scenario, config, sources.import_reference(text))  # type: ignore[arg-type]
    elif text.lower().endswith(".zip"):
        raise InputError(f"there is no file {text}")
    else:
        raise unknown("baseline or run folder", text, _known_names(scenario))
    return replace(found, name=text)


def _resolve_baseline(scenario: Scenario, config: Config, name: str) -> ResolvedPolicy:
    suite = get_suite(scenario.name)
    baseline = suite.choose(name, config)
    own = baseline.interface(config)
    is_ours = not isinstance(baseline, RegisteredBaseline)

    notes = [*_interface_notes(config, own, baseline.lacking(config)), baseline.note(own)]
    if baseline is not suite[name]:
        notes.append(f"the same as {suite.name_for(name, config)}, since there is no city")
    bind = partial(_start_baseline, name, None if is_ours else baseline)
    source = name if is_ours else baseline
    return ResolvedPolicy(name, own, bind, source, is_ours, notes=notes)


def _start_baseline(name: str, registered: Baseline | None, env: gym.Env, seed: int) -> Actor:
    if registered is not None:  # a worker has not run the user's `register`
        get_suite(env.get_wrapper_attr("scenario")).baselines[name] = registered
    return partial(_first_of, baselines.make(name, env, seed).predict)


def _resolve_agent(scenario: Scenario, config: Config, agent: "Agent") -> ResolvedPolicy:
    own = config.replace(**agent._interface(config)) if agent.scenario == scenario.name else config
    agent._require(scenario, own)

    teacher = agent.record["recipe"]["teacher"]
    notes = [f"imitated {teacher}"] if teacher else []
    if agent.record.get("start"):
        notes.append("fine-tuned")
    notes += _interface_notes(config, own, config.interface_for(config))
    notes += [f"trained with {name}={agent.settings[name]}" for name in agent._differences(own)]

    bind = partial(_start_agent, agent)
    weights = agent._files["best.npz"]
    act = partial(_first_of, agent.predict) if agent._has_plain_predict() else None
    return ResolvedPolicy(
        str(agent.folder), own, bind, weights, is_ours=True, notes=notes, folder=agent.folder, act_on_batch=act
    )


def _start_agent(agent: "Agent", env: gym.Env, seed: int) -> Actor:
    return partial(_first_of, agent.predict)


def _first_of(predict: Callable[..., tuple[object, None]], observation: object) -> object:
    return predict(observation)[0]


def _resolve_model(
    scenario: Scenario, config: Config, model: Model | Actor | Path, env: "TrainingEnv | None"
) -> ResolvedPolicy:
    from uavgym.experiments.evaluation.models import fit_model

    fitted = fit_model(scenario, config, model, env)
    notes = _interface_notes(config, fitted.config, config.interface_for(config)) + fitted.notes
    bind = partial(start_episode, fitted.policy)
    return ResolvedPolicy(
        _name_of(model), fitted.config, bind, fitted.policy, training_env=fitted.training_env, notes=notes
    )


def _interface_notes(asked: Config, own: Config, names: Iterable[str]) -> list[str]:
    return [f"{name}={getattr(own, name)}" for name in names if getattr(own, name) != getattr(asked, name)]


def _name_of(policy: object) -> str:
    return str(policy) if isinstance(policy, Path) else getattr(policy, "__name__", type(policy).__name__)


def _is_sb3_model(policy: object) -> bool:
    is_algorithm = _is_instance(policy, "stable_baselines3.common.base_class", "BaseAlgorithm")
    return is_algorithm or _is_instance(policy, "stable_baselines3.common.policies", "BasePolicy")


def _is_instance(value: object, module: str, class_name: str) -> bool:
    """`isinstance` that imports nothing, so that a table of baselines does not wait for torch."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], class_name))
