"""The figures of an evaluation."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from uavgym.core.layout import from_mapping
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Metric, Scenario
from uavgym.experiments.evaluation.policies import ResolvedPolicy
from uavgym.experiments.reporting.results import Results
from uavgym.experiments.reporting.tables import percent
from uavgym.files.storage import replacing
from uavgym.scenarios.drawing import GROUND, PALETTE, WARNING, draw_points

_MARKERS = "osD^vP*X<>"
_NAME_LENGTH = 32


def save(figure: Figure, stem: Path) -> None:
    """Write `stem`.png and `stem`.pdf."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    for kind in ("png", "pdf"):
        with replacing(stem.with_name(f"{stem.name}.{kind}"), binary=True) as file:
            figure.savefig(file, format=kind, dpi=110)


def distributions(results: Results) -> Figure:
    """A box and a dot per episode for each policy."""
    names, rng = [name for name, s in results.summary.items() if not s["failed"]], np.random.default_rng(0)
    figure = Figure(figsize=(7.5, 1.3 + 0.38 * len(names)), layout="constrained")
    axes, everything = figure.add_subplot(), []
    for place, name in enumerate(names):
        values, feasible = np.array([(r["headline"], r["feasible"]) for r in results.episodes if r["policy"] == name]).T
        heights, style = place + rng.uniform(-0.2, 0.2, len(values)), {"color": GROUND}
        axes.boxplot(
            values, positions=[place], widths=0.6, orientation="horizontal", showfliers=False, medianprops=style
        )
        points = np.column_stack([values, heights])
        draw_points(axes, points[feasible > 0], 12, PALETTE[0], alpha=0.6, linewidths=0, label="feasible")
        draw_points(axes, points[feasible == 0], 16, WARNING, "x", linewidths=0.8, label="infeasible")
        everything += values.tolist()
    axes.set_yticks(range(len(names)), map(_label, names))
    axes.invert_yaxis()
    scenario = get_scenario(results.scenario)
    same = scenario.headline.weights == scenario.objective.weights  # a single episode has no median
    _metric_axis(axes, "x", scenario.objective if same else scenario.headline, everything)
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles[:2], labels[:2], loc="outside upper right", ncols=2, frameon=False)
    return figure


def quality_against_time(results: Results) -> Figure:
    figure, scenario = Figure(figsize=(7.5, 4.2), layout="constrained"), get_scenario(results.scenario)
    axes, summaries = figure.add_subplot(), [s for s in results.summary.values() if not s["failed"]]
    for k, s in enumerate(summaries):
        hollow = s["feasible"] < 1 and not scenario.headline.penalised
        style: dict[str, Any] = {
            "color": _color(k),
            "markerfacecolor": "none" if hollow else _color(k),
            "markersize": 8,
        }
        seconds, label = max(s["seconds"], 1e-6), _label(s["policy"]) + f" ({percent(s['feasible'])} feasible)" * hollow
        axes.plot(seconds, s["headline"], _MARKERS[k % len(_MARKERS)], label=label, **style)
        if s["headline_low"] is not None:
            axes.vlines(seconds, s["headline_low"], s["headline_high"], color=_color(k))
    axes.set(xscale="log", xlabel="time per episode (s)")
    _metric_axis(axes, "y", scenario.headline, [s["headline"] for s in summaries])
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def learning_curves(results: Results, players: Sequence[ResolvedPolicy]) -> Figure | None:
    """The validation figure of each run that has a `curve.csv`. None if no run has."""
    figure, names, everything = Figure(figsize=(7.5, 3.8), layout="constrained"), list(results.summary), list[float]()
    axes = figure.add_subplot()
    for player in players:
        if player.folder and (steps_and_values := _read_curve(player.folder)):
            label = _label(player.name) if player.run in ("", "0") else None
            axes.plot(*steps_and_values, ".-", color=_color(names.index(player.name)), label=label)
            everything += steps_and_values[1]
    if not everything:
        return None
    axes.set(xlabel="environment steps of RL")
    _metric_axis(axes, "y", get_scenario(results.scenario).headline, everything)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def flights(
    scenario: Scenario, instance: Mapping[str, Any], plans: Sequence[tuple[ResolvedPolicy, Mapping[str, Any]]]
) -> Figure:
    """Each player's plan on one instance, side by side."""
    columns = min(len(plans), 3)
    rows = math.ceil(len(plans) / columns)
    figure = Figure(figsize=(5.2 * columns, 5.2 * rows), layout="constrained")
    for k, (player, plan) in enumerate(plans):
        axes, config = figure.add_subplot(rows, columns, k + 1), player.config
        arrays: Any = scenario.read_instance(config, instance), from_mapping(scenario.plan, config, plan)
        scenario.view(axes, config, *arrays, config.num_steps)
        axes.set_title(f"{_label(player.name)}\n{axes.get_title()}", fontsize=10)
    return figure


def _read_curve(folder: Path) -> tuple[list[float], list[float]] | None:
    from uavgym.agents.training.curves import CURVE, worth_drawing

    try:
        with (folder / CURVE).open(encoding="utf-8-sig", newline="") as file:
            points = worth_drawing(list(csv.DictReader(file)))
        return ([float(p["steps"]) for p in points], [float(p["headline"]) for p in points]) if points else None
    except (OSError, ValueError, KeyError, TypeError, csv.Error):  # a curve is no part of the result
        return None


def _color(k: int) -> str:
    """The palette without its yellow, which is faint on white."""
    return (*PALETTE[:6], PALETTE[7])[k % 7]


def _label(name: str) -> str:
    """A user's name as plain text: no mathematics, and no leading underscore, which hides it from a legend."""
    short = name if len(name) <= _NAME_LENGTH else "…" + name[1 - _NAME_LENGTH :]
    return " " * short.startswith("_") + " ".join(short.split()).replace("$", r"\$")


def _metric_axis(axes: Axes, which: str, metric: Metric, values: Iterable[float]) -> None:
    """Label an axis with a metric, on a log scale if the values span much."""
    values, axis = list(values), getattr(axes, f"{which}axis")
    axis.set_label_text(f"{metric.label} ({metric.unit}), {metric.better} is better")
    axis.grid(alpha=0.3)
    if min(values) > 0 and max(values) > 4 * min(values) and metric.better == "lower":
        axes.set(**{f"{which}scale": "log"})
        if max(values) < 300 * min(values):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axis.set_minor_formatter(NullFormatter())
