"""What an experiment works with, and what it gives."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uavgym import baselines
from uavgym.core.api import sample, score
from uavgym.core.layout import Array, Layout, from_mapping
from uavgym.core.registry import get_scenario
from uavgym.experiments.reproduction.claims import Claim


class Finding(NamedTuple):
    """An experiment's claims, our version of the paper's figure, and the numbers behind both."""

    claims: list[Claim]
    figure: Figure
    data: dict[str, Any]


class ConfiguredScenario:
    """A scenario under fixed settings. Each call may add to them."""

    def __init__(self, scenario: str, **settings: Any) -> None:
        self._scenario = get_scenario(scenario)
        self._settings = settings

    def sample(self, seed: int, **settings: Any) -> dict[str, Any]:
        return sample(self._scenario.name, seed, **self._settings | settings)

    def score(self, instance: Mapping[str, Any], plan: Mapping[str, Any], **settings: Any) -> dict[str, Any]:
        return score(self._scenario.name, instance, plan, **self._settings | settings)

    def fly(
        self,
        name: str,
        instance: Mapping[str, Any],
        seed: int = 0,
        options: Mapping[str, Any] | None = None,
        **settings: Any,
    ) -> dict[str, Any]:
        """The `plan` of a baseline, and its score."""
        plan = baselines.solve(self._scenario.name, name, instance, seed, options, **self._settings | settings)
        return {"plan": plan, **self.score(instance, plan, **settings)}

    def trials(
        self,
        name: str,
        count: int,
        instance: Mapping[str, Any] | None = None,
        options: Mapping[str, Any] | None = None,
        **settings: Any,
    ) -> dict[str, Array]:
        """Each metric and each part of a baseline's plan, with a row for each of the seeds 0, 1, ...

        Without an `instance`, each seed draws its own.
        """
        rows = []
        for seed in range(count):
            flight = self.fly(name, instance or self.sample(seed, **settings), seed, options, **settings)
            plan = flight.pop("plan")
            del flight["violations"]
            rows.append(flight | plan)

        return {key: np.array([row[key] for row in rows]) for key in rows[0]}

    def layouts(self, instance: Mapping[str, Any], **settings: Any) -> tuple[Any, Any]:
        """The scenario's own Config and Instance, as the parts of a baseline take them."""
        config = self._scenario.configure(**self._settings | settings)
        config = self._scenario.fit(config, instance)
        return config, self._scenario.read_instance(config, instance)

    def show(
        self, axes: Axes, title: str, instance: Mapping[str, Any], plan: Mapping[str, Any], **settings: Any
    ) -> None:
        """Draw the scenario's own picture of a whole plan, with `title` in place of its step count."""
        config, instance_arrays = self.layouts(instance, **settings)
        plan_arrays: Layout = from_mapping(self._scenario.plan, config, plan)
        self._scenario.view(axes, config, instance_arrays, plan_arrays, config.num_steps)

        _, _, figures = axes.get_title().partition(": ")
        axes.set_title(f"{title}: {figures}", fontsize=10)
