"""The contract that a scenario fills."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, Literal

import numpy as np

from uavgym.core.config import Config, forget_records
from uavgym.core.engine.cache import forget_edited_kernels
from uavgym.core.errors import InputError, unknown
from uavgym.core.guided import Guided, is_guided
from uavgym.core.layout import Array, Layout, counts, from_mapping


@dataclass(frozen=True)
class Metric:
    """A figure by which policies are ranked.

    Attributes:
        label: Its name in tables and on axes.
        unit: Its unit.
        better: Which way is up.
        weights: The figure is this weighted sum of a result's scalars.
        average: How episodes are summed up.
        penalised: Whether it charges for violations itself. If not, an infeasible plan loses to a feasible one.
    """

    label: str
    unit: str
    better: Literal["higher", "lower"]
    weights: Mapping[str, float] = field(default_factory=lambda: {"objective": 1.0})
    average: Literal["mean", "median"] = "mean"
    penalised: bool = False

    def __call__(self, result: Mapping[str, Any]) -> float:
        return float(sum(weight * result[name] for name, weight in self.weights.items()))

    @property
    def sign(self) -> int:
        """The factor that makes higher better."""
        return 1 if self.better == "higher" else -1


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """A problem: its config, five layouts, the kernels of one episode, and its scorer.

    Kernels get the config as `Config.record` and fill their last argument in place. The core runs them over
    a batch, so they never see a batch axis. Arrays are reused between episodes and are not cleared.

    Attributes:
        name: The name in `sample`, `score` and the command line.
        env_id: The Gymnasium id. Its version rises whenever results change.
        summary: One line on the problem.
        paper: The source, by author and year.
        config: The config class. Its defaults are the preset "paper".
        presets: The other presets, as overrides of those defaults.
        instance: The layout of a drawn world.
        plan: The layout of all decisions. Every array has time as its first axis.
        state: The layout of what an episode carries between steps, and of scratch space.
        action: The blocks of the flat action, each in [-1, 1].
        observation: The blocks of the flat observation, scaled near 1.
        outcome: A named tuple of floats: `paper`, `shaped` (before the penalty), `cost`, then the `cost_*`
            of each constraint. All but the first two become `info`.
        draw: Kernel `(config, rng, instance)` that draws a random instance.
        begin: Kernel `(config, instance, plan, state)` that starts an episode.
        step: Kernel `(config, instance, plan, state, t, action) -> outcome` that shields the action and writes
            step `t` of the plan.
        observe: Kernel `(config, instance, plan, state, t, observation)`, called after `t` steps.
        steer: `(config, instance, plan, state, t, target, action)` inverts the action map: it fills in the
            action that follows the plan `target` from wherever the episode is. It gets the config itself.
        score: `(config, instance, plan)` gives `objective`, `violations` and the other metrics.
        tolerances: `(config, instance)` gives the excess up to which each constraint counts as met.
        view: `(axes, config, instance, plan, steps)` draws the first `steps` steps on matplotlib axes.
        objective: The paper's objective.
        headline: The figure that separates methods.
        beside: Figures to show beside the headline. One with the unit "%" is a share.
        shielded: The constraints that hold under any actions. The others show in `cost`.
        penalty: The shaped reward is `shaped - penalty * cost`.
        paper_return: `(config, objective)` gives the return under the paper's reward, if that is not the
            objective signed so that higher is better.
        check: `(config, instance)` raises an InputError for an instance of the right shape but no sense.
        free_counts: Counts that only size random instances. `score` and `solve` take them from the instance.
        local: `(config, observation, action, uav)` picks, from layouts of flat indices, the indices that one
            UAV sees (-1 reads as 0) and sets. The config then needs a `num_uavs`.
        from_table: `(config, table, draw) -> (instances, counts)` makes instances of a file of positions.
            `draw(**counts)` yields the random instance of each seed. Without it, own instances come as JSON only.
        uav_positions: `(config, instance, plan, steps)` gives the (x, y, z) of each UAV after `steps` steps.
        guided: The parts of a second interface, made for stock RL. The config then derives from GuidedConfig.
        variants: For the name of a setting, the parts that replace these while it is not None. They may be those of
            the interfaces, `headline` and `beside`. The instance, the plan and the score have no variants.
    """

    name: str
    env_id: str
    summary: str
    paper: str = ""
    config: type[Config]
    presets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    instance: type
    plan: type
    state: type
    action: type
    observation: type
    outcome: Any

    draw: Callable[..., None]
    begin: Callable[..., None]
    step: Callable[..., Any]
    observe: Callable[..., None]
    steer: Callable[..., None]

    score: Callable[..., dict[str, Any]]
    tolerances: Callable[..., Mapping[str, float]]
    view: Callable[..., None]
    objective: Metric
    headline: Metric
    shielded: tuple[str, ...] = ()
    penalty: float = 0.0
    paper_return: Callable[[Any, float], float] | None = None
    check: Callable[..., None] | None = None
    free_counts: tuple[str, ...] = ()
    local: Callable[..., tuple[Array, Array]] | None = None
    from_table: Callable[..., tuple[list[dict[str, Any]], dict[str, Any]]] | None = None
    beside: tuple[Metric, ...] = ()
    uav_positions: Callable[..., Array] | None = None
    guided: Guided | None = None
    variants: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def preset_names(self) -> list[str]:
        return ["paper", *self.presets]

    def configure(self, preset: str = "paper", **settings: Any) -> Config:
        """The config of a preset, with `settings` on top."""
        if preset not in self.preset_names:
            raise unknown("preset", preset, self.preset_names)

        if forget_edited_kernels():  # all work starts from a config, so this is where a notebook's edits take hold
            forget_records()
        return self.config.parse({**self.presets.get(preset, {}), **settings})

    def variant_for(self, settings: Mapping[str, Any]) -> "Scenario":
        """This scenario with the parts of the variant that a config's `settings` call for, if any."""
        for name in self.variants:
            if settings.get(name) is not None:
                return _variant_form(self, name)
        return self

    def under(self, config: Config) -> "Scenario":
        """This scenario with the parts of the variant and of the interface that `config` names."""
        variant = self.variant_for(vars(config))
        return _guided_form(variant) if is_guided(config) else variant

    def fit(self, config: Config, instance: Mapping[str, Any]) -> Config:
        """`config` with its free counts taken from `instance`."""
        found = counts(self.instance, instance)
        changes = {name: found[name] for name in self.free_counts if name in found}
        return config.replace(**changes) if changes else config

    def read_instance(self, config: Config, instance: Mapping[str, Any]) -> Layout:
        """A user's instance as a checked layout."""
        arrays: Layout = from_mapping(self.instance, config, instance)
        if self.check is not None:
            self.check(config, arrays)
        return arrays

    def result(self, config: Config, instance: Layout, plan: Layout) -> dict[str, Any]:
        """The score of a plan on an instance, both as layouts, with the verdict on feasibility."""
        metrics = self.score(config, instance, plan)
        violations = {name: float(excess) for name, excess in metrics.pop("violations").items()}
        tolerances = self.tolerances(config, instance)
        return {
            "objective": float(metrics.pop("objective")),
            "feasible": all(excess <= tolerances[name] for name, excess in violations.items()),
            "violations": violations,
            **{name: value if np.ndim(value) else float(value) for name, value in metrics.items()},
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class _Form(Scenario):
    """A scenario with some parts swapped in."""

    origin: Scenario

    def variant_for(self, settings: Mapping[str, Any]) -> Scenario:
        return self.origin.variant_for(settings)


def _parts_of(scenario: Scenario) -> dict[str, Any]:
    return {part.name: getattr(scenario, part.name) for part in fields(Scenario)}


@cache
def _variant_form(scenario: Scenario, setting: str) -> Scenario:
    return _Form(origin=scenario, **_parts_of(scenario) | dict(scenario.variants[setting]))


@cache
def _guided_form(scenario: Scenario) -> Scenario:
    guided = scenario.guided
    if guided is None:
        raise InputError(f"{scenario.name!r} has no guided interface: set interface='direct'")

    parts = _parts_of(scenario)
    for name in "state", "action", "observation", "begin", "step", "observe", "local", "penalty":
        parts[name] = getattr(guided, name)
    if guided.shielded is not None:
        parts["shielded"] = guided.shielded
    parts["steer"] = _refuse_to_steer
    return _Form(origin=scenario, **parts)


def _refuse_to_steer(*arguments: object) -> None:
    raise InputError("guided actions cannot follow a given plan: set interface='direct'")
