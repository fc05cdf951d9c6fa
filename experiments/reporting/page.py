"""`report.html`: one page with its pictures inside, which opens offline."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

from uavgym.core.registry import get_scenario
from uavgym.experiments.evaluation.policies import ResolvedPolicy
from uavgym.experiments.reporting import figures
from uavgym.experiments.reporting.results import Results, main_table, violations_table
from uavgym.files.storage import replacing

_TEMPLATE = Path(__file__).with_name("report.html.jinja")
_MAX_FLIGHTS = 24


def write_report(
    results: Results,
    folder: Path,
    players: Sequence[ResolvedPolicy],
    instance: Mapping[str, Any],
    plans: Sequence[Mapping[str, Any] | None],
) -> None:
    """`plans` are the players' on `instance`, the first episode's. The figures also go to `figures/` as PNG and PDF."""
    scenario, sound = get_scenario(results.scenario), any(not s["failed"] for s in results.summary.values())
    flown = [(player, plan) for player, plan in zip(players, plans, strict=True) if plan and player.run in ("", "0")]
    drawn = {
        "distributions": figures.distributions(results) if sound else None,
        "time": figures.quality_against_time(results) if sound else None,
        "curves": figures.learning_curves(results, players),
        "flights": figures.flights(scenario, instance, flown[:_MAX_FLIGHTS]) if flown else None,
    }
    images = {}
    for name, figure in drawn.items():
        for kind in ("png", "pdf"):  # those of an earlier evaluation would mislead
            (folder / "figures" / f"{name}.{kind}").unlink(missing_ok=True)
        if figure is not None:
            figures.save(figure, folder / "figures" / name)
            images[name] = base64.b64encode((folder / "figures" / f"{name}.png").read_bytes()).decode()
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
        _TEMPLATE.read_text(encoding="utf-8")
    )
    page = template.render(
        scenario=scenario,
        results=results,
        table=main_table(results),
        violations=violations_table(results),
        images=images,
        seeds=sorted({row["seed"] for row in results.episodes}),
        settings={name: scenario.config.describe(name) | {"value": value} for name, value in results.config.items()},
    )
    with replacing(folder / "report.html") as file:
        file.write(page)
