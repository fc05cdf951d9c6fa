"""What a baseline is, and the baselines of each scenario by name."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from uavgym.baselines import constant
from uavgym.baselines.solvers import one_thread
from uavgym.core.config import Config, Settings
from uavgym.core.engine.batch import Batch
from uavgym.core.errors import InputError, unknown
from uavgym.core.guided import is_guided
from uavgym.core.layout import Array, Layout, split, to_mapping
from uavgym.core.registry import BUILT_IN, get_scenario
from uavgym.physics.channels.link import has_own_channel
from uavgym.scenarios.cities.config import has_city

# Called at the start of an episode in a row of a batch, it returns the function that gives the action of each step.
Actor: TypeAlias = Callable[[Batch, int, np.random.Generator, Any], Callable[[], Array]]


@dataclass(frozen=True)
class Baseline:
    """A method that turns an instance into a plan.

    Attributes:
        summary: One line on the method.
        solve: `(config, instance, rng, options)` gives the plan. Instance and plan are layouts.
        options: The class of its own settings.
        needs: `(config)` gives the interface settings without which an environment cannot carry its plans.
        prefers: Interface settings that the harness chooses for it, though most plans can do without.
        formula_only: Whether it is derived from its paper's channel, and so plans on that under any other.
        actor: `(batch, row, rng, options)`, for a baseline that acts in an environment and makes no plan beforehand.
        knows_map: Whether it reads the map of a city, which agents and the other baselines cannot.
        city_only: Whether it is made for cities. There it is the suite's rival, and elsewhere another flies for it.
    """

    summary: str
    solve: Callable[..., Any]
    options: type[Settings] = Settings
    needs: Callable[[Any], Mapping[str, Any]] = lambda config: {}
    prefers: Mapping[str, Any] = field(default_factory=dict)
    formula_only: bool = False
    actor: Actor | None = None
    knows_map: bool = False
    city_only: bool = False

    def plan(self, config: Config, instance: Layout, seed: int, options: Settings) -> Layout:
        with one_thread():
            return self.solve(config, instance, np.random.default_rng(seed), options)

    def suits(self, config: Config) -> bool:
        return has_city(config) or not self.city_only

    def read_options(self, options: Mapping[str, Any] | None) -> Settings:
        if options is not None and not isinstance(options, Mapping):
            raise InputError(f"options must be a dict, not {type(options).__name__}")
        return self.options.parse(options or {}, "option")

    def note(self, config: Config) -> str:
        """What a reader of its row must know, if anything."""
        if self.knows_map and has_city(config):
            return "knows the map"
        if self.formula_only and has_own_channel(config):
            return "plans on the paper's channel"
        return ""

    def lacking(self, config: Config) -> dict[str, Any]:
        """The settings that it needs and `config` does not have."""
        return {key: value for key, value in self._needed(config).items() if getattr(config, key) != value}

    def interface(self, config: Config) -> Config:
        """`config` with the interface settings that suit this baseline."""
        return config.replace(**{**self.prefers, **self._needed(config)})

    def _needed(self, config: Config) -> dict[str, Any]:
        needed = dict(self.needs(config))
        if self.actor is None and is_guided(config):  # only direct actions can follow a plan
            needed |= {"interface": "direct", "actions": "continuous"}
        return needed


def acting_baseline(
    scenario: str,
    summary: str,
    actor: Actor,
    options: type[Settings] = Settings,
    needs: Callable[[Any], Mapping[str, Any]] = lambda config: {},
) -> Baseline:
    """A baseline that acts step by step. Its plan is what it flies."""

    def fly(config: Config, instance: Layout, rng: np.random.Generator, options: Settings) -> Layout:
        batch = Batch(get_scenario(scenario), config.replace(**needs(config)))
        batch.reset(instance=to_mapping(instance))
        next_action = actor(batch, 0, rng, options)
        for _ in range(config.num_steps):
            batch.load_actions(next_action()[None])
            batch.step()
        return batch.episode(0)[1]

    return Baseline(summary, fly, options, needs, actor=actor)


def reacting_baseline(
    scenario: str,
    summary: str,
    policy: Callable[[Any, np.random.Generator, Any], Callable[[Layout], Array]],
    options: type[Settings] = Settings,
    needs: Callable[[Any], Mapping[str, Any]] = lambda config: {},
) -> Baseline:
    """A baseline for cities that is given just what an agent is given, and so can read neither map nor future.

    `policy(config, rng, options)` starts an episode. It returns the function from an observation, split into its
    blocks, to the flat action.
    """

    def actor(batch: Batch, b: int, rng: np.random.Generator, options: Settings) -> Callable[[], Array]:
        react = policy(batch.config, rng, options)
        layout = batch.scenario.observation
        return lambda: react(split(layout, batch.config, batch.rows.observations[b].astype(np.float64)))

    return replace(acting_baseline(scenario, summary, actor, options, needs), city_only=True)


class Growth(NamedTuple):
    """Two sizes of a problem, at which the benchmark times each baseline. The settings `large` go on top of `small`."""

    small: Mapping[str, Any]
    large: Mapping[str, Any]


@dataclass
class Suite:
    """A scenario's baselines.

    Attributes:
        baselines: The baselines by name.
        bound: `(config, instance)` gives a value of the objective that no feasible plan beats on the paper's channel.
        naive: The name of the simplest sensible method.
        paper: The name of the paper's method.
        rival: The name of the strongest fair variant of the paper's method, which tables show beside it.
        more_steps: A problem, and the same with ten times the steps.
        more_users: A problem, and the same with ten times the users, devices, sensors or sampling points.
    """

    baselines: dict[str, Baseline] = field(default_factory=dict)
    bound: Callable[..., float] | None = None
    naive: str | None = None
    paper: str | None = None
    rival: str | None = None
    more_steps: Growth | None = None
    more_users: Growth | None = None

    def __getitem__(self, name: str) -> Baseline:
        if name not in self.baselines:
            raise unknown("baseline", name, self.baselines)
        return self.baselines[name]

    def name_for(self, name: str, config: Config) -> str:
        """The baseline that flies for `name`. Without a city there is nothing to adapt to, so the rival does."""
        return name if self[name].suits(config) else str(self.rival or self.paper)

    def choose(self, name: str, config: Config) -> Baseline:
        return self[self.name_for(name, config)]

    def rival_among(self, policies: Collection[str]) -> str | None:
        """The rival in a table of these policies. A baseline that is made for cities takes that place."""
        for_cities = (name for name, baseline in self.baselines.items() if baseline.city_only)
        return next((name for name in for_cities if name in policies), self.rival)


def get_suite(scenario: str) -> Suite:
    """The suite of a scenario, imported on first use. Every scenario has `random`, and a guided one `constant`."""
    has_guided = get_scenario(scenario).guided is not None
    suite = load_suite(scenario)
    if has_guided and "constant" not in suite.baselines:  # a scenario can be registered again, with more parts
        summary = "The best fixed action of the guided interface"
        baseline = acting_baseline(scenario, summary, constant.act, constant.Options, constant.needs)
        suite.baselines = {"random": suite["random"], "constant": baseline, **suite.baselines}
    return suite


@cache
def load_suite(scenario: str) -> Suite:
    suite = import_module(f"uavgym.baselines.{scenario}").SUITE if scenario in BUILT_IN else Suite()
    suite.baselines = {"random": acting_baseline(scenario, "Uniform actions", _act_at_random), **suite.baselines}
    return suite


def _act_at_random(batch: Batch, b: int, rng: np.random.Generator, options: Settings) -> Callable[[], Array]:
    return lambda: batch.actions.sample(rng)
