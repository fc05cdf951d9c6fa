"""`report.html`: one page with its pictures inside, which opens offline."""

import base64
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import jinja2
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from uavgym.experiments.evaluation.policies import ResolvedPolicy
from uavgym.experiments.reporting import figures
from uavgym.experiments.reporting.results import Results, scenario_of
from uavgym.experiments.reporting.summary_tables import main_tables, on_problem, violations_table
from uavgym.files.positions.source import Source
from uavgym.files.storage import patiently, replacing

_TEMPLATE = Path(__file__).with_name("report.html.jinja")
_MAX_FLIGHTS = 24


def write_report(
    results: Results,
    folder: Path,
    policies: Sequence[ResolvedPolicy],
    instance: Mapping[str, ArrayLike],
    plans: Sequence[Mapping[str, ArrayLike] | None],
    source: Source | None = None,
) -> None:
    """Write the page, and its figures to `figures/` as PNG and PDF. The figures show the problem asked only.

    Args:
        results: What to report.
        folder: Where to write.
        policies: Each policy that flew, and each training run of a pooled one.
        instance: The instance of the first episode.
        plans: The plan of each of `policies` on that instance, or None if it failed.
        source: The file of positions that the instances were made of, if any.
    """
    scenario = scenario_of(results)
    names = {summary["policy"] for summary in on_problem(results.summary)}
    shown = [(policy, plan) for policy, plan in zip(policies, plans, strict=True) if policy.name in names]
    flown = [(policy, plan) for policy, plan in shown if plan and figures.is_first_run(policy)]

    drawn = {
        "distributions": figures.distributions(results),
        "time": figures.quality_against_time(results),
        "curves": figures.learning_curves(results, [policy for policy, _ in shown]),
        "flights": figures.flights(scenario, instance, flown[:_MAX_FLIGHTS]),
    }
    images = _save_figures(drawn, folder / "figures")

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(_TEMPLATE.read_text(encoding="utf-8"))
    page = template.render(
        scenario=scenario,
        results=results,
        tables=main_tables(scenario, results.summary),
        violations=violations_table(results.summary),
        images=images,
        source=source,
        seeds=sorted({row["seed"] for row in results.episodes}),
        settings={name: scenario.config.describe(name) | {"value": value} for name, value in results.config.items()},
    )
    with replacing(folder / "report.html") as file:
        file.write(page)


def _save_figures(drawn: Mapping[str, Figure | None], folder: Path) -> dict[str, str]:
    """Save each figure that exists, and give its PNG in base 64."""
    images = {}
    for name, figure in drawn.items():
        for kind in figures.KINDS:  # those of an earlier evaluation would mislead
            file = folder / f"{name}.{kind}"
            patiently(partial(file.unlink, missing_ok=True), file)

        if figure is not None:
            figures.save(figure, folder / name)
            png = (folder / f"{name}.png").read_bytes()
            images[name] = base64.b64encode(png).decode()
    return images
