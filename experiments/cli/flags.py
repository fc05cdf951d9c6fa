"""The flags that commands share, and how their text is read."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import uavgym
from uavgym.core.errors import InputError, unknown
from uavgym.core.registry import get_scenario
from uavgym.experiments.evaluation import sources

_CONFIG = "Config: the preset, then the file, then --set"
_POLICY_KINDS = (
    "a baseline, a run folder, `pretrained`, your own as FILE.py:NAME, or a Stable-Baselines3 FILE.zip. "
    "Loading a zip runs code from it, so name only one that you trust"
)
_WORDS = {"none": None, "null": None, "true": True, "false": False}

Scenario = Annotated[str, Argument(help="A scenario; see `list`", show_default=False)]
Preset = Annotated[str | None, Option(help="`paper` (the default) or `hard`", rich_help_panel=_CONFIG)]
ConfigFile = Annotated[Path | None, Option("--config", help="A TOML file of settings", rich_help_panel=_CONFIG)]
Sets = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="One setting", rich_help_panel=_CONFIG)]
InstanceFile = Annotated[Path | None, Option("--instances", help="Your own: a file of positions, or instances as JSON")]
Encoding = Annotated[str | None, Option(help="Of your files, where it cannot be told, such as cp1252")]
Imports = Annotated[
    list[str] | None,
    Option("--import", metavar="MODULE", help="Your module that registers a scenario, a channel or a baseline"),
]
Workers = Annotated[int, Option(help="Local processes")]
Ray = Annotated[str | None, Option(metavar="ADDRESS", help="A Ray cluster to use instead")]
Policy = Annotated[str, Option(help=f"One of: {_POLICY_KINDS}", show_default=False)]
Policies = Annotated[str | None, Option(help=f"By default all baselines. Between commas, any of: {_POLICY_KINDS}")]


def load_modules(names: Sequence[str] | None) -> None:
    """Import each module, by its name or its file. The working directory is searched too."""
    for name in names or ():
        sources.import_module(name)


def read_settings(
    scenario: str, preset: str | None, file: Path | None, sets: Sequence[str] | None, encoding: str | None
) -> dict[str, Any]:
    """The settings of the three flags. They are checked here, since some names would pass for a command's keywords."""
    settings = {} if file is None else uavgym.read_config(file, scenario=scenario, encoding=encoding)
    if preset is not None:
        settings["preset"] = preset
    settings |= read_pairs("--set", sets)

    known = get_scenario(scenario).config.model_fields
    for name in settings:
        if name != "preset" and name not in known:
            raise unknown("setting", name, known)
    return settings


def read_pairs(flag: str, pairs: Sequence[str] | None) -> dict[str, Any]:
    """The values of KEY=VALUE words."""
    values = {}
    for pair in pairs or ():
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f"{flag} takes KEY=VALUE, not {pair!r}")
        values[key] = _read_value(text)
    return values


def _read_value(text: str) -> object:
    """A value is read as TOML, and else as plain text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def read_policies(text: str | None) -> dict[str, str | list[str]] | None:
    """Policies between commas, each perhaps as NAME=POLICY, with `+` between runs to pool."""
    if text is None:
        return None

    policies: dict[str, str | list[str]] = {}
    for item in filter(None, map(str.strip, text.split(","))):
        name = source = item
        if "=" in item and not Path(item).exists():
            name, _, source = item.partition("=")
            name = name or source
        if name in policies:
            raise InputError(f"--policies names {name!r} twice")
        policies[name] = _split_pool(source)
    return policies


def _split_pool(source: str) -> str | list[str]:
    """The runs between `+` signs, unless the sign is part of a baseline's or a file's name."""
    first, *others = source.split("+")
    is_run = Path(first).exists() or sources.is_reference(first)
    if others and is_run and not Path(source).exists():
        return [first, *others]
    return source


def read_seeds(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"--seeds takes whole numbers between commas, not {text!r}") from None
