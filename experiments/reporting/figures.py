"""The figures of an evaluation. Each function gives None if there is nothing to draw."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import ArrayLike

from uavgym.core.layout import from_mapping
from uavgym.core.scenario import Metric, Scenario
from uavgym.experiments.evaluation.policies import ResolvedPolicy
from uavgym.experiments.evaluation.statistics import Summary, is_in_db
from uavgym.experiments.reporting.ranking import Ranking
from uavgym.experiments.reporting.results import Results, scenario_of
from uavgym.experiments.reporting.summary_tables import on_problem
from uavgym.experiments.reporting.tables import percent
from uavgym.files.storage import replacing
from uavgym.scenarios.drawing import GROUND, PALETTE, WARNING, draw_points

KINDS = ("png", "pdf")

_COLORS = (*PALETTE[:6], PALETTE[7])  # without the yellow, which is faint on white
_CURVE_KEYS = ("steps", "headline", "imitation_rounds")
_MARKERS = "osD^vP*X<>"
_NAME_LENGTH = 32
_SHORTEST_TIME = 1e-6  # in s; a logarithmic axis has no zero


def save(figure: Figure, stem: Path) -> None:
    """Write `stem`.png and `stem`.pdf."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    for kind in KINDS:
        with replacing(stem.with_name(f"{stem.name}.{kind}"), binary=True) as file:
            figure.savefig(file, format=kind, dpi=110)


def distributions(results: Results) -> Figure | None:
    """For each policy, a box and a dot per episode."""
    names = [summary["policy"] for summary in _drawable(results)]
    if not names:
        return None

    figure = Figure(figsize=(7.5, 1.3 + 0.38 * len(names)), layout="constrained")
    axes = figure.add_subplot()
    rng = np.random.default_rng(0)
    drawn: list[float] = []

    for place, name in enumerate(names):
        rows = [row for row in results.episodes if row["policy"] == name and math.isfinite(row["headline"])]
        values = np.array([row["headline"] for row in rows])
        feasible = np.array([row["feasible"] for row in rows], bool)
        drawn.extend(values)

        line = {"color": GROUND}
        axes.boxplot(
            values, positions=[place], widths=0.6, orientation="horizontal", showfliers=False, medianprops=line
        )

        heights = place + rng.uniform(-0.2, 0.2, len(values))
        points = np.column_stack([values, heights])
        draw_points(axes, points[feasible], 12, PALETTE[0], alpha=0.6, linewidths=0, label="feasible")
        draw_points(axes, points[~feasible], 16, WARNING, "x", linewidths=0.8, label="infeasible")

    axes.set_yticks(range(len(names)), map(_label, names))
    axes.invert_yaxis()

    scenario = scenario_of(results)
    is_objective = scenario.headline.weights == scenario.objective.weights  # a single episode has no median
    _metric_axis(axes, "x", scenario.objective if is_objective else scenario.headline, drawn)

    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles[:2], labels[:2], loc="outside upper right", ncols=2, frameon=False)
    return figure


def quality_against_time(results: Results) -> Figure | None:
    """Each policy's headline and its interval against its time, with the worst tenth where it is a median."""
    summaries = _drawable(results)
    if not summaries:
        return None

    headline = scenario_of(results).headline
    infeasible = Ranking(headline, summaries).infeasible
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.add_subplot()

    for k, summary in enumerate(summaries):
        seconds = max(summary.get("seconds_alone") or summary["seconds"], _SHORTEST_TIME)
        color = fill = _color(k)
        label = _label(summary["policy"])
        if summary["policy"] in infeasible:
            fill = "none"
            label += f" ({percent(summary['feasible'])} feasible)"

        marker = _MARKERS[k % len(_MARKERS)]
        axes.plot(seconds, summary["headline"], marker, color=color, markerfacecolor=fill, markersize=8, label=label)
        if summary["headline_low"] is not None:
            axes.vlines(seconds, summary["headline_low"], summary["headline_high"], color=color)
        if "tail" in summary:
            axes.plot([seconds] * 2, [summary["headline"], summary["tail"]], ":_", color=color, markevery=[1])

    if headline.average == "median":
        axes.plot([], [], ":", color=GROUND, label="to the worst tenth")

    drawn = [summary[key] for summary in summaries for key in ("headline", "tail") if key in summary]
    axes.set(xscale="log", xlabel="time of a lone episode (s)")
    _metric_axis(axes, "y", headline, drawn)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def learning_curves(results: Results, policies: Sequence[ResolvedPolicy]) -> Figure | None:
    """The validation figure of each training run that has a `curve.csv`."""
    names = list(results.summary)
    figure = Figure(figsize=(7.5, 3.8), layout="constrained")
    axes = figure.add_subplot()
    drawn: list[float] = []

    for policy in policies:
        steps, values = _read_curve(policy.folder)
        if steps:
            label = _label(policy.name) if is_first_run(policy) else None
            axes.plot(steps, values, ".-", color=_color(names.index(policy.name)), label=label)
            drawn += values
    if not drawn:
        return None

    axes.set(xlabel="environment steps of RL")
    _metric_axis(axes, "y", scenario_of(results).headline, drawn)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def flights(
    scenario: Scenario,
    instance: Mapping[str, ArrayLike],
    plans: Sequence[tuple[ResolvedPolicy, Mapping[str, ArrayLike]]],
) -> Figure | None:
    """Each policy's plan on one instance, side by side."""
    if not plans:
        return None

    columns = min(len(plans), 3)
    rows = math.ceil(len(plans) / columns)
    figure = Figure(figsize=(5.2 * columns, 5.2 * rows), layout="compressed")  # "constrained" can clip a map's title

    for place, (policy, plan) in enumerate(plans, start=1):
        config = policy.config
        instance_layout = scenario.read_instance(config, instance)
        plan_layout: tuple = from_mapping(scenario.plan, config, plan)

        axes = figure.add_subplot(rows, columns, place)
        scenario.view(axes, config, instance_layout, plan_layout, config.num_steps)
        axes.set_title(f"{_label(policy.name)}\n{axes.get_title()}", fontsize=10)
    return figure


def is_first_run(policy: ResolvedPolicy) -> bool:
    """Whether a policy stands alone, or is the training run that stands for its pool."""
    return policy.run in ("", "0")


def _drawable(results: Results) -> list[Summary]:
    return [summary for summary in on_problem(results.summary) if not summary["failed"]]


def _read_curve(folder: Path | None) -> tuple[list[float], list[float]]:
    """A run's steps and its headline at each. Both are empty if it has no sound curve, which is no part of a result."""
    if folder is None:
        return [], []

    from uavgym.agents.training.curves import CURVE, worth_drawing

    try:
        with (folder / CURVE).open(encoding="utf-8-sig", newline="") as file:
            curve = [{key: float(row[key]) for key in _CURVE_KEYS} for row in csv.DictReader(file)]
        points = worth_drawing(curve)
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        return [], []
    return [point["steps"] for point in points], [point["headline"] for point in points]


def _color(k: int) -> str:
    return _COLORS[k % len(_COLORS)]


def _label(name: str) -> str:
    """A user's name as plain text: no mathematics, and no leading underscore, which hides it from a legend."""
    if len(name) > _NAME_LENGTH:
        name = "…" + name[1 - _NAME_LENGTH :]
    text = " ".join(name.split()).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def _metric_axis(axes: Axes, which: Literal["x", "y"], metric: Metric, values: Iterable[float]) -> None:
    """Label an axis with a metric, on a logarithmic scale if the values span much."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_label_text(f"{metric.label} ({metric.unit}), {metric.better} is better")
    axis.grid(alpha=0.3)

    finite = [value for value in values if math.isfinite(value)]
    if metric.better == "higher" or is_in_db(metric) or not finite or min(finite) <= 0:
        return

    ratio = max(finite) / min(finite)
    if ratio > 4:
        axes.set(**{f"{which}scale": "log"})
    if 4 < ratio < 300:  # the powers of ten alone would be too few
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
