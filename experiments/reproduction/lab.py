"""What the experiments share: flying baselines, and plotting what they score."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uavgym import baselines
from uavgym.core.api import sample, score
from uavgym.core.layout import Array, from_mapping
from uavgym.core.registry import get_scenario
from uavgym.experiments.reproduction.claims import Claim
from uavgym.scenarios.drawing import PALETTE

COLORS = (*PALETTE[:6], PALETTE[7])  # its yellow is faint on white
_MARKERS, _DASHES = "os^Dvx+", ("-", "--", "-.", ":")


class Finding(NamedTuple):
    """What an experiment gives: its claims, our version of the paper's figure, and the numbers behind both."""

    claims: list[Claim]
    figure: Figure
    data: dict[str, Any]


class Lab:
    """A scenario under fixed settings. Each call may add to them."""

    def __init__(self, scenario: str, **settings: Any) -> None:
        self._scenario, self._settings = get_scenario(scenario), settings

    def sample(self, seed: int, **settings: Any) -> dict[str, Any]:
        return sample(self._scenario.name, seed, **self._settings | settings)

    def score(self, instance: Mapping[str, Any], plan: Mapping[str, Any], **settings: Any) -> dict[str, Any]:
        return score(self._scenario.name, instance, plan, **self._settings | settings)

    def fly(
        self, name: str, instance: Mapping[str, Any], seed: int = 0, options: Any = None, **settings: Any
    ) -> dict[str, Any]:
        """The `plan` of a baseline, and its score."""
        plan = baselines.solve(self._scenario.name, name, instance, seed, options, **self._settings | settings)
        return {"plan": plan, **self.score(instance, plan, **settings)}

    def trials(
        self, name: str, count: int, instance: Mapping[str, Any] | None = None, options: Any = None, **settings: Any
    ) -> dict[str, Array]:
        """Each metric and part of the plan, for the seeds 0, 1, ... Without an `instance`, each seed draws one."""
        flights = [self.fly(name, instance or self.sample(k, **settings), k, options, **settings) for k in range(count)]
        rows = [flight | flight["plan"] for flight in flights]
        return {key: np.array([row[key] for row in rows]) for key in rows[0] if key not in ("plan", "violations")}

    def layouts(self, instance: Mapping[str, Any], **settings: Any) -> tuple[Any, Any]:
        """The config and the instance, as the parts of a baseline take them."""
        config = self._scenario.fit(self._scenario.configure(**self._settings | settings), instance)
        return config, self._scenario.read_instance(config, instance)

    def show(self, axes: Axes, title: str, instance: Mapping[str, Any], plan: Any, **settings: Any) -> None:
        """The scenario's own picture of a whole plan."""
        config, arrays = self.layouts(instance, **settings)
        self._scenario.view(axes, config, arrays, from_mapping(self._scenario.plan, config, plan), config.num_steps)
        axes.set_title(f"{title}: {axes.get_title().partition(': ')[2]}", fontsize=10)


def panels(title: str, count: int = 1, columns: int = 3, height: float = 3.7) -> tuple[Figure, list[Axes]]:
    rows, columns = math.ceil(count / columns), min(count, columns)
    figure = Figure(figsize=(max(4.9 * columns, 6.4), height * rows), layout="constrained")
    figure.suptitle(title, fontsize=11)
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def lines(axes: Axes, x: Any, series: Mapping[str, Any], xlabel: str, ylabel: str, **style: Any) -> None:
    """A line for each series. Markers are hollow and of falling size, so that equal series all show."""
    for k, (label, y) in enumerate(series.items()):
        marks: dict[str, Any] = {"marker": _MARKERS[k], "markersize": 8 - 0.8 * k, "markerfacecolor": "none"}
        axes.plot(x, y, color=COLORS[k], linestyle=_DASHES[k % 4], label=label, **(marks if len(x) <= 21 else {}))
    if isinstance(x, range):
        axes.locator_params(axis="x", integer=True)
    finish(axes, xlabel, ylabel, **style)


def boxes(axes: Axes, samples: Mapping[str, Sequence[float] | Array], ylabel: str, **style: Any) -> None:
    axes.boxplot(list(samples.values()), tick_labels=list(samples), medianprops={"color": COLORS[0]})
    finish(axes, "", ylabel, **style)


def finish(axes: Axes, xlabel: str, ylabel: str, **style: Any) -> None:
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel=xlabel, ylabel=ylabel, **style)
    axes.title.set_fontsize(10)
    axes.grid(alpha=0.3)
    if len(axes.get_legend_handles_labels()[1]) > 1:
        axes.legend(fontsize=8)
