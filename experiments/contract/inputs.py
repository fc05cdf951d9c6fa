"""Checks of how a scenario takes its settings, and bad input."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, Literal, get_args, get_origin

import numpy as np

from uavgym.core.config import Config
from uavgym.core.errors import InputError, NoEpisodeError
from uavgym.experiments.contract.subject import Subject, difference, require, require_same, step_through


def fields(subject: Subject) -> None:
    """Every config field changes an episode. An interface setting changes neither the instance nor a score."""
    interface = subject.config.interface_settings()
    usual = subject.fly(subject.actions())
    for name in type(subject.config).model_fields:
        change = subject.changes.get(name, {})
        if change is None or name in ("interface", "actions", "channel"):
            continue
        context = {key: value for key, value in change.items() if key != name}
        before = subject.but(**context)
        episode, changed = before.fly(before.actions()) if context else usual, False
        for value in [change[name]] if name in change else _nudges(before.config, name):
            with nullcontext() if name in change else suppress(InputError):  # a nudge may be out of range
                after = before.but(**{name: value})
                other = after.fly(after.actions())
                if name in interface:
                    same = other["instance"], after.score(episode["instance"], episode["plan"])
                    require_same(same, (episode["instance"], episode["result"]), f"{name} is no interface setting")
                changed = difference(episode, other) is not None
            if changed:
                break
        # The core reads `reward`, and a scenario's two rewards may well be one.
        require(changed or name == "reward", f"{name} changes nothing: remove it, or give it a value in `changes`")


def _nudges(config: Config, name: str) -> list[Any]:
    value, annotation = getattr(config, name), type(config).model_fields[name].annotation
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if choice != value]
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int):
        return [value + 1, value - 1]
    return [0.9 * value, 1.1 * value] if isinstance(value, float) and value else [1.0]


def errors(subject: Subject) -> None:
    """Each mistake raises an error that names its cause, and leaves the episode as it was."""
    with _refused("an unknown setting", "no_such_setting"):
        subject.make(no_such_setting=1)
    with _refused("num_steps=0", "num_steps"):
        subject.make(num_steps=0)
    for name in type(subject.config).model_fields:
        with _refused(f"{name}=nan", name):
            subject.make(**{name: np.nan})
    env, actions = subject.make(), subject.actions()
    with _refused("a step before the first reset", "reset"):
        env.step(actions[0])
    episode = subject.fly(actions, env=env)
    with _refused("a step after the end", "ended"):
        env.step(actions[0])
    env.reset(seed=0)
    for kind in "instance", "plan":
        for fault, key, broken in _damaged(episode[kind]):
            with _refused(f"{kind}[{key!r}] {fault}", key):
                if kind == "instance":
                    env.reset(options={"instance": broken})
                else:
                    subject.score(episode["instance"], broken)
    with _refused("a NaN action", "NaN"):
        env.step(np.append(actions[0][1:], np.nan))
    for misshapen in np.append(actions[0], 0), actions[:1]:
        with _refused(f"an action of shape {misshapen.shape}", "shape"):
            env.step(misshapen)
    require_same(step_through(env, actions), episode["steps"], "a refused call changed the episode")


def _damaged(mapping: dict[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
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


def clipping(subject: Subject) -> None:
    """Actions outside [-1, 1] act as their clipped values do."""
    actions = 3 * subject.actions()
    actions[0, 0] = np.inf
    require_same(subject.fly(actions), subject.fly(actions.clip(-1, 1)), "an action outside [-1, 1] is not clipped")
