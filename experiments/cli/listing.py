"""The `list` command."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text
from typer import Argument

from uavgym.core.registry import env_id_of, get_scenario, scenario_names
from uavgym.core.scenario import Scenario
from uavgym.experiments.cli import flags
from uavgym.experiments.printing import respell

if TYPE_CHECKING:
    from uavgym.baselines.suite import Suite

_SETTING_COLUMNS = ("default", "unit", "source", "description")


def show(
    scenario: Annotated[str | None, Argument(help="Show this one in full")] = None, imports: flags.Imports = None
) -> None:
    """The scenarios and their baselines, or one scenario's settings, presets and options."""
    from uavgym.baselines.suite import get_suite

    flags.load_modules(imports)
    console = Console(highlight=False, markup=False)
    for name in scenario_names() if scenario is None else [scenario]:
        _show_summary(console, get_scenario(name), get_suite(name))
    if scenario is not None:
        _show_details(console, get_scenario(scenario), get_suite(scenario))


def _show_summary(console: Console, problem: Scenario, suite: "Suite") -> None:
    console.print(Text.assemble((problem.name, "bold"), f"  {problem.env_id}  {problem.paper}"))
    console.print(f"  {problem.summary}.")
    if problem.guided is not None:
        console.print(f"  for stock RL: {env_id_of(problem.env_id, guided=True)}")
    console.print(f"  presets: {', '.join(problem.preset_names)}")
    console.print(f"  baselines: {', '.join(suite.baselines)}\n", soft_wrap=True)


def _show_details(console: Console, problem: Scenario, suite: "Suite") -> None:
    for preset, settings in problem.presets.items():
        changes = ", ".join(f"{key}={value}" for key, value in settings.items())
        console.print(f"{preset}: {changes}")

    fields = []
    for name in problem.config.model_fields:
        about = problem.config.describe(name)
        fields.append([name, *(about[column] for column in _SETTING_COLUMNS)])
    console.print(_table(["setting", "default", "unit", "source", "meaning"], fields, console.encoding))

    methods = []
    for name, baseline in suite.baselines.items():
        methods.append([name, baseline.summary, ", ".join(baseline.options.model_fields)])
    console.print(_table(["baseline", "method", "options"], methods, console.encoding))


def _table(header: Sequence[str], rows: Iterable[Sequence[object]], encoding: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for column, name in enumerate(header):
        table.add_column(name, no_wrap=column == 0, overflow="fold")
    for row in rows:
        table.add_row(*(Text(respell(str(cell), encoding)) for cell in row))
    return table
