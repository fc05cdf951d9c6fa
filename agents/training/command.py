"""The command line that repeats a run. Where none can, the record holds a shell comment that says why."""

import inspect
import json
import re
import shlex
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from uavgym.agents.global_state import CPU
from uavgym.agents.run_folder import INSTANCES, START, Run
from uavgym.agents.training.request import Request
from uavgym.baselines.api import RegisteredBaseline
from uavgym.baselines.suite import get_suite
from uavgym.core.registry import BUILT_IN
from uavgym.physics.channels.link import ChannelConfig
from uavgym.physics.channels.registry import registered_channels

_NO_COMMAND = "# No command repeats this run"
_PLAIN_WORD = re.compile(r"(?!(none|null|true|false|inf|nan)$)[a-z][\w+-]*", re.IGNORECASE)
_REGISTRATION = re.compile(r"[\w.]*register\w*\(")


def first_command(request: Request, run: Run) -> str:
    """The command for a new run. It names no `--out`, since a repeat needs a folder of its own."""
    words = _flags(algo=request.algo, steps=request.steps, seed=request.seed)
    if request.plain:
        words.append("--plain")
    words += _machine_flags(request) + _flags(preset=request.settings.get("preset"))

    # The values are the validated ones, which are plain Python whatever the user gave.
    settings = run.config.model_dump(include=set(request.settings))
    options = run.recipe.model_dump(include=set(request.options))
    words += _pairs("--set", settings) + _pairs("--option", options)

    folder = request.folder.resolve()
    if run.record["instances"] == INSTANCES:
        words += _flags(instances=folder / INSTANCES)
    if run.is_fine_tuned:
        words += _flags(start=folder / START)

    command, obstacles = _command(request, run, words)
    if run.record["instances"] == "function":
        obstacles.append("a Python function drew its instances")
    for name, value in (settings | options).items():
        if value is not None and _holds_none(value):
            obstacles.append(f"a command line cannot state the None in {name}")
    return _qualified(command, obstacles)


def resumed_command(request: Request, run: Run, was_finished: bool) -> str:
    """The command for a run that is resumed with the budget of `run.recipe`."""
    earlier = run.record["command"]
    resumption, obstacles = _command(request, run, _flags(steps=run.recipe.steps) + _machine_flags(request))

    if not was_finished:
        obstacles.append("it was interrupted, and started new episodes when it was resumed")
    if run.record["version"] == 1:
        obstacles.append("its first part has a record of version 1, which may lack instances and imports")
    return _qualified(f"{earlier} && {resumption} --resume", obstacles)


def _command(request: Request, run: Run, words: list[str]) -> tuple[str, list[str]]:
    """A call of `train` with these words and the imports that it needs, and what stands in the way of those."""
    imports = [_find_import(name) for name in request.imports]
    obstacles = []
    if not imports:
        for part, code in _users_parts(run).items():
            module = sys.modules.get(_module_name(code))
            if module is not None and _registers_when_imported(module):
                imports.append(_find_import(module.__name__))
            else:
                obstacles.append(f"{part} was registered by a script: name its module in `imports`")

    for name in dict.fromkeys(imports):
        words = [*words, "--import", name]
    return shlex.join(["python", "train.py", "train", run.scenario.name, *words]), obstacles


def _qualified(command: str, obstacles: list[str]) -> str:
    if not obstacles or command.startswith(_NO_COMMAND):
        return command
    return f"{_NO_COMMAND}: {'; '.join(obstacles)}. The nearest is: {command}"


# Imports


def _users_parts(run: Run) -> dict[str, object]:
    """What the run needs beyond uavgym, each with a piece of its code."""
    parts: dict[str, object] = {}
    if run.scenario.name not in BUILT_IN:
        parts[f"the scenario {run.scenario.name!r}"] = run.scenario.step

    for channel in registered_channels():
        if isinstance(run.config, ChannelConfig) and run.config.channel == channel.name:
            parts[f"the channel {channel.name!r}"] = channel.kernel

    if run.recipe.teacher is not None:
        teacher = get_suite(run.scenario.name)[run.recipe.teacher]
        if isinstance(teacher, RegisteredBaseline) and isinstance(teacher.solve, partial):
            parts[f"the teacher {run.recipe.teacher!r}"] = teacher.solve.args[-1]  # the user's own solver
    return parts


def _module_name(code: object) -> str:
    return getattr(getattr(code, "py_func", code), "__module__", "")


def _registers_when_imported(module: ModuleType) -> bool:
    """Whether a statement at the top level of the module, and not one of a running script, registers something."""
    if module.__name__ == "__main__":
        return False
    try:
        lines = inspect.getsource(module).splitlines()
    except (OSError, TypeError):
        return False
    return any(_REGISTRATION.match(line) for line in lines)


def _find_import(name: str) -> str:
    """What `--import` takes for a module, from whatever folder the command is run."""
    if name.endswith(".py"):
        return str(Path(name).resolve())
    file = getattr(sys.modules.get(name), "__file__", None)
    if file is not None and Path(file).name == f"{name}.py":
        return str(Path(file).resolve())
    return name


# Words


def _flags(**values: object) -> list[str]:
    words = []
    for name, value in values.items():
        if value is not None:
            words += [f"--{name}", str(value)]
    return words


def _machine_flags(request: Request) -> list[str]:
    return _flags(threads=request.threads, device=None if request.device == CPU else request.device)


def _pairs(flag: str, values: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in values.items():
        is_plain_word = isinstance(value, str) and _PLAIN_WORD.fullmatch(value)
        words += [flag, f"{name}={value if is_plain_word else _toml(value)}"]
    return words


def _toml(value: Any) -> str:
    """A value as the command line reads it: TOML, with a word for None."""
    if value is None:
        return "none"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name} = {_toml(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def _holds_none(value: Any) -> bool:
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return any(map(_holds_none, value))
    return value is None
