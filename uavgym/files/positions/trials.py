"""Try the mends of a refusal, so that its message offers only what works to the end."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from uavgym.core.errors import InputError
from uavgym.files.advice import Mend, Refusal

_MOST_OFFERED = 3
_MOST_IN_A_ROW = 5  # refusals that one command may have to get past


class Outcome(NamedTuple):
    """What came of a mend.

    Attributes:
        summary: The settings that it leads to, in words.
        warning: Why it makes a poor problem, if it does.
        remedies: The further mends that may then help.
    """

    summary: str
    warning: str | None
    remedies: Sequence[Mend] = ()


Attempt: TypeAlias = Callable[[Mend], Outcome]  # or it raises an InputError


class _Way(NamedTuple):
    mend: Mend
    is_good: bool


def working_mends(mends: Sequence[Mend], attempt: Attempt) -> list[Mend]:
    """The first few mends that work, each with those that have to follow it. Poor ones serve only if none is good."""
    return [way.mend for way in _choose(mends, attempt, _MOST_IN_A_ROW)]


def _choose(mends: Sequence[Mend], attempt: Attempt, depth: int) -> list[_Way]:
    ways: list[_Way] = []
    for mend in mends:
        for way in _follow(mend, attempt, depth)[: _MOST_OFFERED if len(mends) == 1 else 1]:
            if not any(way.mend.does_the_same_as(other.mend) for other in ways):
                ways.append(way)
        if sum(way.is_good for way in ways) >= _MOST_OFFERED:
            break

    good = [way for way in ways if way.is_good]
    return (good or ways)[:_MOST_OFFERED]


def _follow(mend: Mend, attempt: Attempt, depth: int) -> list[_Way]:
    def go_on(mends: Sequence[Mend]) -> list[_Way]:
        return _choose([mend.then(other) for other in mends], attempt, depth - 1) if depth > 1 else []

    try:
        outcome = attempt(mend)
    except Refusal as refusal:
        return go_on(refusal.mends)
    except InputError:
        return []

    purpose = f"{mend.purpose} ({outcome.summary})"
    if outcome.warning is None:
        return [_Way(mend._replace(purpose=purpose), is_good=True)]

    poor = _Way(mend._replace(purpose=f"{purpose}, though {outcome.warning}"), is_good=False)
    return [way for way in go_on(outcome.remedies) if way.is_good] or [poor]
