"""The tasks and seeds of the protocol, as tasks.toml fixes them."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym

from uavgym.core.config import Config
from uavgym.core.errors import InputError, require_known
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario


@dataclass(frozen=True)
class Task:
    """One problem of the suite.

    Attributes:
        name: Its name in tables.
        scenario: The scenario's name.
        settings: The keywords that pose the problem, for `gym.make`, `agents.train` and the rest.
    """

    name: str
    scenario: str
    settings: Mapping[str, Any]

    def make(self, **interface: Any) -> gym.Env[Any, Any]:
        """An environment of this task, with interface settings such as `interface="guided"`."""
        return gym.make(get_scenario(self.scenario).env_id, **self.settings, **interface)


def config_of(task: Task) -> Config:
    return get_scenario(task.scenario).configure(**task.settings)


def scenario_of(task: Task) -> Scenario:
    """The scenario with the parts of the task's variant, such as the headline of a city."""
    return get_scenario(task.scenario).under(config_of(task))


@dataclass(frozen=True)
class Protocol:
    """Every policy flies the `episodes` instances from `first_seed`. A learner is trained once for each seed."""

    version: int
    first_seed: int
    episodes: int
    training_seeds: list[int]
    tasks: Mapping[str, Task]
    extras: Mapping[str, list[str]]

    def choose(self, names: Iterable[str] | None) -> list[Task]:
        """The named tasks in the protocol's order, or all of them."""
        if names is None:
            return list(self.tasks.values())

        chosen = [names] if isinstance(names, str) else list(names)
        require_known("task", chosen, self.tasks)
        if not chosen:
            raise InputError("give one or more tasks, or none for all of them")
        return [task for name, task in self.tasks.items() if name in chosen]


def read_protocol() -> Protocol:
    values = tomllib.loads(Path(__file__).with_name("tasks.toml").read_text(encoding="utf-8"))

    tasks = {}
    for name, settings in values.pop("tasks").items():
        scenario = settings.pop("scenario")
        tasks[name] = Task(name, scenario, settings)
    return Protocol(**values, tasks=tasks)
