"""Settings as TOML."""

import math
import re
import tomllib
from typing import Any

from uavgym.core.errors import InputError
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario
from uavgym.files.decoding import NAME_THE_ENCODING, FilePath, fault, line_at, read_text, undecoded
from uavgym.files.nesting import MAX_DEPTH, check_nesting

MAX_BYTES = 1 << 20

_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*""")
_LONG_KEY = re.compile(rf"(?:\.[^.=,\n]*+){{{MAX_DEPTH}}}")
_SYNTAX = 'write one name = value a line, each name once, with numbers like 1500.5 and text or "none" in quotes'


def read_config(path: FilePath, *, encoding: str | None = None, scenario: str | None = None) -> dict[str, Any]:
    """The settings in a TOML file, as keywords for `gym.make`, `score` and the rest.

    Args:
        path: A file with one `name = value` a line. The text "none" stands for None.
        encoding: The file's code page. It is needed only if a value depends on it.
        scenario: If it is given, each setting must be one that this scenario takes.

    Raises:
        InputError: It names the file, the line and the cause.

    Example:
        >>> env = gym.make("uavgym/TDoA-v0", **uavgym.read_config("settings.toml"))
    """
    text = _without_no_break_spaces(read_text(path, encoding, MAX_BYTES))

    settings = {}
    for name, value in _parse(path, text).items():
        if cause := _flaw(name, value):
            raise fault(path, _line_of(text, name), cause)
        is_none = isinstance(value, str) and value.lower() == "none"
        settings[name] = None if is_none else value

    if scenario is not None:
        problem = get_scenario(scenario)
        for name, value in settings.items():
            if cause := _misfit(problem, name, value):
                raise fault(path, _line_of(text, name), cause)
    return settings


def _without_no_break_spaces(text: str) -> str:
    """Word processors put them in. Those in strings and comments are kept."""
    return re.sub(f"({_STRING_OR_COMMENT.pattern})|\u00a0", lambda found: found[1] or " ", text)


def _parse(path: FilePath, text: str) -> dict[str, Any]:
    bare = _STRING_OR_COMMENT.sub("", text)
    check_nesting(path, bare)
    if key := _LONG_KEY.search(bare):
        raise fault(path, line_at(bare, key.start()), f"the nesting is over the limit of {MAX_DEPTH} levels")

    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        reason, _, place = str(error).partition(" (at ")
        mend = NAME_THE_ENCODING if undecoded(bare) else _SYNTAX
        raise fault(path, _line_in(text, place), f"this is not valid TOML ({reason.lower()}): {mend}") from None


def _line_in(text: str, place: str) -> int | None:
    """The line of a place as the parser words it: "line 3, column 7" or "end of document"."""
    if found := re.match(r"line (\d+)", place):
        return int(found[1])
    return line_at(text, len(text.rstrip())) if place else None


def _flaw(name: str, value: object) -> str | None:
    """Why a value is no setting of any scenario."""
    if isinstance(value, list):
        flaws = (_flaw(name, item) for item in value)
        return next(filter(None, flaws), None)
    if isinstance(value, dict):
        return f"{name!r} is a table: write each setting at the top level, with no [heading] above it"
    if isinstance(value, str):
        return f"cannot read the value of {name!r}: {NAME_THE_ENCODING}" if undecoded(value) else None
    if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return None
    return f'{name!r} is {value}: write a finite number, true, false or text, or "none" for no value'


def _misfit(problem: Scenario, name: str, value: object) -> str | None:
    """Why a scenario refuses one setting. A clash of two does not count, since other settings may yet mend it."""
    try:
        if name == "preset":
            problem.configure(str(value))
        else:
            problem.config.parse({name: value})
    except InputError as error:
        if str(error).startswith(("unknown", "setting")):
            return str(error)
    return None


def _line_of(text: str, name: str) -> int | None:
    found = re.search(rf"""(?m)^[ \t\[]*+["']?{re.escape(name)}["']?[ \t]*[=.\]]""", text)
    return line_at(text, found.start()) if found else None
