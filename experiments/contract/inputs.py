"""Checks of how a scenario takes its settings, and bad input."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, get_args, get_origin

import numpy as np

from uavgym.core.config import Config
from uavgym.core.env import Env
from uavgym.core.errors import InputError, NoEpisodeError
from uavgym.core.guided import GuidedConfig, is_discrete, is_guided
from uavgym.core.layout import Array
from uavgym.experiments.contract.case import Case, Episode, difference, require, require_same, step_through
from uavgym.physics.channels.link import ChannelConfig
from uavgym.physics.channels.three_gpp.config import MastConfig
from uavgym.scenarios.cities.config import CityConfig


def fields(case: Case) -> None:
    """Every config field changes an episode. An interface setting changes neither the instance nor a score."""
    usual = case.fly(case.actions())
    if is_guided(case.config):  # the fields themselves are checked under the direct interface
        direct = case.but(interface="direct", actions="continuous")
        _require_same_problem("interface", direct, direct.fly(direct.actions()), usual)
        return

    for name in type(case.config).model_fields:
        if case.changes.get(name, {}) is not None:
            changed = _changes_an_episode(case, name, usual)
            message = f"{name} changes nothing: remove it, or give it a value in `changes`"
            require(changed or _is_read_by_the_core(case.config, name), message)


def _changes_an_episode(case: Case, name: str, usual: Episode) -> bool:
    change = case.changes.get(name) or {}
    context = {key: value for key, value in change.items() if key != name}
    before = case.but(**context)
    episode = before.fly(before.actions()) if context else usual

    def differs(value: object) -> bool:
        after = before.but(**{name: value})
        other = after.fly(after.actions())
        if name in case.config.interface_settings():
            _require_same_problem(name, after, other, episode)
        return difference(episode, other) is not None

    if name in change:
        return differs(change[name])
    for value in _nudges(before.config, name):
        with suppress(InputError):  # a nudge may be out of range
            if differs(value):
                return True
    return False


def _require_same_problem(name: str, case: Case, own: Episode, other: Episode) -> None:
    """`case`, which flew `own`, draws the instance of the `other` episode and gives its plan the same score."""
    found = own["instance"], case.score(other["instance"], other["plan"])
    require_same(found, (other["instance"], other["result"]), f"{name} is no interface setting")


def _is_read_by_the_core(config: Config, name: str) -> bool:
    """Such a field may change nothing here: a scenario's two rewards may well be one."""
    bases = [base for base in (Config, GuidedConfig, ChannelConfig, CityConfig, MastConfig) if isinstance(config, base)]
    return name != "num_steps" and any(name in base.model_fields for base in bases)


def _nudges(config: Config, name: str) -> list[Any]:
    value = getattr(config, name)
    annotation = type(config).model_fields[name].annotation
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if choice != value]
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int):
        return [value + 1, value - 1]
    if isinstance(value, float) and value != 0:
        return [0.9 * value, 1.1 * value]
    return [1.0]


def errors(case: Case) -> None:
    """Each mistake raises an error that names its cause, and leaves the episode as it was."""
    _refuse_bad_settings(case)

    env = case.make()
    actions = case.actions()
    with _refused("a step before the first reset", "reset"):
        env.step(actions[0])
    episode = case.fly(actions, env=env)
    with _refused("a step after the end", "ended"):
        env.step(actions[0])

    env.reset(seed=0)
    for fault, key, instance in _damaged(episode["instance"]):
        with _refused(f"instance[{key!r}] {fault}", key):
            env.reset(options={"instance": instance})
    for fault, key, plan in _damaged(episode["plan"]):
        with _refused(f"plan[{key!r}] {fault}", key):
            case.score(episode["instance"], plan)
    _refuse_bad_actions(env, actions[0])

    require_same(step_through(env, actions), episode["steps"], "a refused call changed the episode")


def _refuse_bad_settings(case: Case) -> None:
    with _refused("an unknown setting", "no_such_setting"):
        case.make(no_such_setting=1)
    with _refused("num_steps=0", "num_steps"):
        case.make(num_steps=0)
    for name in type(case.config).model_fields:
        with _refused(f"{name}=nan", name):
            case.make(**{name: np.nan})


def _refuse_bad_actions(env: Env, action: Array) -> None:
    with_nan = np.array(action, float)
    with_nan.flat[-1] = np.nan
    with _refused("a NaN action", "no option" if is_discrete(env.config) else "NaN"):
        env.step(with_nan)

    for misshapen in np.append(action, 0), np.array([action]):
        with _refused(f"an action of shape {misshapen.shape}", "shape"):
            env.step(misshapen)


def _damaged(mapping: dict[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Spoilt copies of an instance or a plan, each with its fault and the key that has it."""
    yield "that nothing reads", "no_such_key", mapping | {"no_such_key": 0}
    for key, value in mapping.items():
        rows = np.atleast_1d(value)
        yield "with a row too many", key, mapping | {key: np.zeros((len(rows) + 1, *rows.shape[1:]))}
        if rows.size:
            yield "full of NaN", key, mapping | {key: np.full(np.shape(value), np.nan)}


@contextmanager
def _refused(mistake: str, cause: str) -> Iterator[None]:
    try:
        yield
    except (InputError, NoEpisodeError) as error:
        require(cause in str(error), f"the error for {mistake} does not mention {cause!r}: {error}")
    else:
        require(False, f"{mistake} raises no error")


def clipping(case: Case) -> None:
    """Continuous actions outside [-1, 1] act as their clipped values do. A discrete one out of range is refused."""
    if is_discrete(case.config):
        for actions in case.actions("lowest") - 1, case.actions("highest") + 1:
            with _refused("an option out of range", "no option"):
                case.fly(actions)
        return

    actions = 3 * case.actions()
    actions[0, 0] = np.inf
    require_same(case.fly(actions), case.fly(actions.clip(-1, 1)), "an action outside [-1, 1] is not clipped")
