"""The public surface as plain data. For a release, `python -m tests.public_api` prints it for tests/released/."""

import inspect
import json
from importlib import import_module

import gymnasium as gym
import typer

from uavgym import baselines, scenario_names
from uavgym.baselines.suite import get_suite
from uavgym.core.registry import BUILT_IN, get_scenario
from uavgym.experiments.cli import app

MODULES = [
    "uavgym",
    "uavgym.agents",
    "uavgym.baselines",
    "uavgym.experiments",
    "uavgym.experiments.cli",
    "uavgym.experiments.contract",
    "uavgym.experiments.reproduction",
    "uavgym.extend",
    "uavgym.parallel",
    "uavgym.wrappers",
    *(f"uavgym.{layer}.{name}" for layer in ("scenarios", "baselines") for name in BUILT_IN),
]
ENTRY_POINTS = ["uavgym.core.env:Env", "uavgym.core.vector:VectorEnv"]


def plain(value):
    return value if value is None or isinstance(value, bool | int | float | str) else "..."


def arguments(function):
    """Each argument as its name, whether a position can give it, and its default if it has one."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        name = {parameter.VAR_KEYWORD: "**", parameter.VAR_POSITIONAL: "*"}.get(parameter.kind, parameter.name)
        default = [] if parameter.default is parameter.empty else [plain(parameter.default)]
        described.append([name, parameter.kind is parameter.POSITIONAL_OR_KEYWORD, *default])
    return described


def members(cls):
    """What our own classes among its bases declare."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("uavgym")]
    names = {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def names():
    """The arguments of every public function, class and method; None for anything else."""
    paths = [f"{module}:{name}" for module in MODULES for name in getattr(import_module(module), "__all__", ())]
    found = {}
    for path in paths + ENTRY_POINTS:
        module, name = path.split(":")
        value = getattr(import_module(module), name)
        is_class = inspect.isclass(value) and value.__module__.startswith("uavgym")
        is_plain_class = is_class and not issubclass(value, Exception) and not hasattr(value, "model_fields")
        found[path] = (
            arguments(value) if is_plain_class or inspect.isroutine(value) or hasattr(value, "py_func") else None
        )

        for member in members(value) if is_class else ():
            method = getattr(value, member, None)
            is_method = inspect.isroutine(method) and callable(method)  # a cached property passes for a routine
            found[f"{path}.{member}"] = arguments(method) if is_method else None
    return found


def flags():
    """For each command, its positional arguments in order, and whether each flag takes a value."""
    main = typer.main.get_command(app)
    found = {}
    for name, command in {"": main, **main.commands}.items():
        options = [option for option in command.params if option.param_type_name == "option"]
        found[name] = {
            "positional": sum(option.param_type_name == "argument" for option in command.params),
            "flags": {flag: not option.is_flag for option in options for flag in option.opts + option.secondary_opts},
        }
    return found


def settings():
    """The default of every config field in every preset, and of every option of a baseline."""
    found = {}
    for name in set(scenario_names()) & set(BUILT_IN):
        for preset in get_scenario(name).preset_names:
            found[f"{name}, preset {preset}"] = get_scenario(name).configure(preset).model_dump(mode="json")
        for baseline in baselines.names(name):
            found[f"{name}, baseline {baseline}"] = get_suite(name)[baseline].options().model_dump(mode="json")
    return dict(sorted(found.items()))


def ids():
    specs = [spec for spec in gym.registry.values() if spec.namespace == "uavgym"]
    return {spec.id: [spec.entry_point, spec.vector_entry_point, spec.kwargs] for spec in specs}


if __name__ == "__main__":
    sections = []
    for section in names, flags, settings, ids:
        lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in section().items())
        sections.append(f'"{section.__name__}": {{\n{lines}\n}}')
    print("{\n" + ",\n".join(sections) + "\n}")
