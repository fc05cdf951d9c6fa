"""Settings as TOML."""

import math
import re
import tomllib
from typing import Any

from uavgym.core.errors import InputError
from uavgym.core.registry import get_scenario
from uavgym.files.decoding import NAME_THE_ENCODING, FilePath, fault, line_at, read_text, undecoded
from uavgym.files.nesting import MAX_DEPTH, check_nesting

MAX_BYTES = 1 << 20

_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*""")
_LONG_KEY = re.compile(rf"(?:\.[^.=,\n]*+){{{MAX_DEPTH}}}")
_SYNTAX = 'write one name = value a line, each name once, with numbers like 1500.5 and text or "none" in quotes'


def read_config(path: FilePath, *, encoding: str | None = None, scenario: str | None = None) -> dict[str, Any]:
    """The settings in a TOML file, with "none" for None. If `scenario` is given, each must be one that it takes."""
    text = read_text(path, encoding, MAX_BYTES)
    text = re.sub(f"({_STRING_OR_COMMENT.pattern})|\u00a0", lambda found: found[1] or " ", text)  # no-break spaces
    settings = {}
    for name, value in _parse(path, text).items():
        if cause := _flaw(name, value):
            raise fault(path, _line_of(text, name), cause)
        settings[name] = None if isinstance(value, str) and value.lower() == "none" else value
    if scenario is not None:
        problem = get_scenario(scenario)
        for name, value in settings.items():
            try:
                if name == "preset":
                    problem.configure(str(value))
                else:
                    problem.config.parse({name: value})
            except InputError as error:
                if str(error).startswith(("unknown", "setting")):  # other settings may yet mend a clash of two
                    raise fault(path, _line_of(text, name), error) from None
    return settings


def _parse(path: FilePath, text: str) -> dict[str, Any]:
    bare = _STRING_OR_COMMENT.sub("", text)
    check_nesting(path, bare)
    if key := _LONG_KEY.search(bare):
        raise fault(path, line_at(bare, key.start()), f"the nesting is over the limit of {MAX_DEPTH} levels")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        reason, _, place = str(error).partition(" (at ")
        line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else line_at(text, len(text.rstrip()))
        mend = NAME_THE_ENCODING if undecoded(bare) else _SYNTAX
        raise fault(path, line if place else None, f"this is not valid TOML ({reason.lower()}): {mend}") from None


def _flaw(name: str, value: Any) -> str | None:
    """Why a value is no setting of any scenario."""
    if isinstance(value, list):
        return next(filter(None, (_flaw(name, item) for item in value)), None)
    if isinstance(value, dict):
        return f"{name!r} is a table: write each setting at the top level, with no [heading] above it"
    if isinstance(value, str):
        return f"cannot read the value of {name!r}: {NAME_THE_ENCODING}" if undecoded(value) else None
    if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return None
    return f'{name!r} is {value}: write a finite number, true, false or text, or "none" for no value'


def _line_of(text: str, name: str) -> int | None:
    found = re.search(rf"""(?m)^[ \t\[]*+["']?{re.escape(name)}["']?[ \t]*[=.\]]""", text)
    return line_at(text, found.start()) if found else None
