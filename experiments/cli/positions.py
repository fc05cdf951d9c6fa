"""The flags that say how a file of positions is read, and the commands that a refusal of one offers."""

import inspect
import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from typer import Option

from uavgym.core.errors import InputError
from uavgym.files.advice import Mend, Refusal

Placing: TypeAlias = dict[str, Any]  # the flags that were given, as keywords of `read_instances`

_option = partial(Option, rich_help_panel="Positions in --instances")
_FLAGS: dict[str, Any] = {
    "columns": Annotated[
        list[str] | None,
        _option(metavar="NAME=HEADING,...", help="Such as x=east,y=north or latitude=2,longitude=3 or time=none"),
    ],
    "sheet": Annotated[str | None, _option(help="Of a workbook, or the variable of a .mat file")],
    "crs": Annotated[str | None, _option(metavar="EPSG:CODE", help="The reference system of x and y")],
    "origin": Annotated[
        str | None, _option(metavar="X,Y|LAT,LON|auto", help="The file's point that becomes (0, 0); auto centres all")
    ],
    "fit": Annotated[bool, _option("--fit", help="Set the size of the area to hold all points")],
    "crop": Annotated[bool, _option("--crop", help="Leave out the points outside the area")],
    "window": Annotated[bool, _option("--window", help="Draw a window of the area's size for each episode")],
    "subset": Annotated[bool, _option("--subset", help="Draw as many points as the config counts for each episode")],
    "split": Annotated[
        str | None, _option(help="The half that those draw from: training, evaluation or all; by default the command's")
    ],
    "start_time": Annotated[float | None, _option(help="Of the episode, in s or steps after a log's start")],
}


def with_position_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags above in place of its parameter `placing`, which gets them for `read_instances`."""

    @wraps(command)
    def run(**values: Any) -> None:
        given = {name: values.pop(name) for name in _FLAGS}
        placing = {
            name: _read(name, value) for name, value in given.items() if value is not None and value is not False
        }
        if placing and "instances" in values and values["instances"] is None:
            raise InputError(f"{_flag(next(iter(placing)))} is for a file of positions: add --instances FILE")
        command(**values, placing=placing)

    parameters = [part for part in inspect.signature(command).parameters.values() if part.name != "placing"]
    for name, annotation in _FLAGS.items():
        default = False if _is_switch(name) else None
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        )

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {part.name: part.annotation for part in parameters}
    return run


def explain(refusal: Refusal, arguments: Sequence[str]) -> str:
    """A refusal with each of its mends as a whole command."""
    program = ["python", sys.argv[0]] if Path(sys.argv[0]).name == "train.py" else ["uavgym"]
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join

    lines = [refusal.cause]
    for mend in refusal.mends:
        lines += [f"To {mend.purpose}:", "    " + join([*program, *_mended(arguments, mend)])]
    return "\n".join(lines)


def _mended(arguments: Sequence[str], mend: Mend) -> list[str]:
    words = list(arguments)
    for name, value in mend.options.items():
        if name != "columns":  # these add up
            words = _without(words, name)
        words += _words(name, value)

    for name, value in mend.settings.items():
        for k in reversed(range(1, len(words))):
            if words[k - 1] == "--set" and words[k].startswith(f"{name}="):
                del words[k - 1 : k + 1]
        words += ["--set", f"{name}={value}"]
    return words


def _without(words: list[str], name: str) -> list[str]:
    flag = _flag(name)
    kept = []
    for before, word in zip(["", *words], words, strict=False):
        is_its_value = before == flag and not _is_switch(name)
        if word.partition("=")[0] != flag and not is_its_value:
            kept.append(word)
    return kept


def _words(name: str, value: object) -> list[str]:
    if value is None or value is False:
        return []
    if value is True:
        return [_flag(name)]
    if isinstance(value, Mapping):
        value = ",".join(f"{column}={'none' if heading is None else heading}" for column, heading in value.items())
    return [_flag(name), f"{value:.15g}" if isinstance(value, float) else str(value)]


def _read(name: str, value: Any) -> Any:
    if name == "columns":
        return dict(_read_column(pair) for text in value for pair in text.split(","))
    if name == "origin" and value != "auto":
        return value.split(",")
    return value


def _read_column(pair: str) -> tuple[str, str | int | None]:
    name, equals, heading = (part.strip() for part in pair.partition("="))
    if not (name and equals and heading):
        raise InputError(f"--columns takes NAME=HEADING between commas, such as x=east,y=north, not {pair!r}")

    if heading.lower() == "none":
        return name, None
    return name, int(heading) if heading.isdecimal() else heading


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _is_switch(name: str) -> bool:
    return _FLAGS[name].__origin__ is bool
