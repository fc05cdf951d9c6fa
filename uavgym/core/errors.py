"""The errors that a user's mistake raises, and the checks that most modules need."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from numbers import Integral

from gymnasium.error import ResetNeeded


class InputError(ValueError):
    """Bad input. The message names the cause and, where there is one, the mend."""


class NoEpisodeError(ResetNeeded, RuntimeError):
    """The call needs a running episode."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest spelling or else all of them."""
    known = list(known)
    close = get_close_matches(str(name).lower(), known, n=1, cutoff=0.75)
    if close:
        return InputError(f"unknown {kind} {name!r}: did you mean {close[0]!r}?")
    return InputError(f"unknown {kind} {name!r}: choose from {', '.join(known) or '(none)'}")


def require_known(kind: str, given: Iterable[str], known: Collection[str]) -> None:
    """Refuse the first of the `given` names that is not among `known`."""
    for name in given:
        if name not in known:
            raise unknown(kind, name, known)


def check_whole(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    if not isinstance(value, Integral) or isinstance(value, bool) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)
