"""Scenarios by name, and their Gymnasium ids. The built-in scenarios are imported when first asked for."""

import re
from collections.abc import Iterable
from importlib import import_module

import gymnasium as gym
from gymnasium.envs.registration import get_env_id, parse_env_id

from uavgym.core.errors import InputError, unknown
from uavgym.core.guided import GuidedConfig
from uavgym.core.scenario import Scenario

BUILT_IN = {
    "localization": "uavgym/Localization-v0",
    "gathering": "uavgym/Gathering-v0",
    "capacity": "uavgym/Capacity-v0",
    "reliability": "uavgym/Reliability-v0",
    "tdoa": "uavgym/TDoA-v0",
}
_BUILT_IN_PRESETS = {  # known here, so that the ids exist before a scenario is imported
    "localization": ("paper", "hard"),
    "gathering": ("paper", "hard"),
    "capacity": ("paper", "hard", "city"),
    "reliability": ("paper", "hard", "city"),
    "tdoa": ("paper", "hard", "city"),
}
_ENTRY_POINT = "uavgym.core.env:Env"
_VECTOR_ENTRY_POINT = "uavgym.core.vector:VectorEnv"

_added: dict[str, Scenario] = {}
_ids: dict[str, tuple[str, str]] = {}  # for each id that was registered here, its scenario and that one's own id


def scenario_names() -> list[str]:
    """The names of all registered scenarios: the five built-in ones, and then yours."""
    return [*BUILT_IN, *_added]


def get_scenario(name: str) -> Scenario:
    """The scenario registered as `name`."""
    if name not in scenario_names():
        raise unknown("scenario", name, scenario_names())
    return _added.get(name) or import_module(f"uavgym.scenarios.{name}").SCENARIO


def env_id_of(env_id: str, preset: str = "paper", guided: bool = False) -> str:
    """The id of a preset and an interface, such as "uavgym/TDoAHardGuided-v0" for "uavgym/TDoA-v0"."""
    namespace, name, version = parse_env_id(env_id)
    if preset != "paper":
        name += "".join(word.capitalize() for word in re.findall(r"[^\W_]+", preset))
    if guided:
        name += "Guided"
    return get_env_id(namespace, name, version)


def register(scenario: Scenario) -> None:
    """Add a scenario. It gets Gymnasium ids for its presets, the native batch, training and evaluation.

    A scenario of yours that has the same name is replaced, so a notebook cell can be run again.

    Raises:
        InputError: If the name is that of a built-in scenario, or the id belongs to another environment.
    """
    if scenario.name in BUILT_IN or _is_taken(scenario.env_id, scenario.name):
        raise InputError(f"the name {scenario.name!r} or the id {scenario.env_id!r} is taken: choose another")
    if scenario.outcome._fields[:3] != ("paper", "shaped", "cost"):
        raise InputError("a scenario's outcome must begin with the fields paper, shaped and cost")
    if scenario.guided is not None and not issubclass(scenario.config, GuidedConfig):
        raise InputError("the config of a scenario with a guided interface must derive from GuidedConfig")

    for env_id, (name, _) in list(_ids.items()):
        if name == scenario.name or env_id == scenario.env_id:
            gym.registry.pop(env_id, None)
            del _ids[env_id]
    _register_ids(scenario.name, scenario.env_id, scenario.preset_names, scenario.guided is not None)
    _added[scenario.name] = scenario


def _is_taken(env_id: str, name: str) -> bool:
    """Whether another environment has `env_id`. The id of one of your presets gives way to a scenario's own."""
    if env_id not in gym.registry:
        return False
    if env_id not in _ids:
        return True
    owner, owners_id = _ids[env_id]
    return owner != name and (owner in BUILT_IN or owners_id == env_id)


def _register_ids(name: str, own_id: str, presets: Iterable[str], has_guided: bool) -> None:
    for preset in presets:
        for guided in (False, True) if has_guided else (False,):
            env_id = env_id_of(own_id, preset, guided)
            if env_id in gym.registry:
                continue

            settings = {"scenario": name}
            if preset != "paper":
                settings["preset"] = preset
            if guided:
                settings["interface"] = "guided"
            gym.register(env_id, entry_point=_ENTRY_POINT, vector_entry_point=_VECTOR_ENTRY_POINT, kwargs=settings)
            _ids[env_id] = name, own_id


for _name, _env_id in BUILT_IN.items():
    _register_ids(_name, _env_id, _BUILT_IN_PRESETS[_name], has_guided=True)
