"""The suite's table, the table of each task, and the results page around them."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2

from uavgym.experiments.evaluation.episode import Row
from uavgym.experiments.evaluation.statistics import summarise
from uavgym.experiments.protocol.published import CONSTANT, PAPER, RECIPE, RIVAL, Headlines, Published
from uavgym.experiments.protocol.scores import Figures, gap, scores, suite_score
from uavgym.experiments.protocol.tasks import Protocol, Task, scenario_of
from uavgym.experiments.reporting.summary_tables import INTERVAL, main_tables
from uavgym.experiments.reporting.tables import MISSING, Table, percent

_SOLVED = 0.05  # a task is nearly solved if our recipe's gap to `best` is less

_COMPARED = (CONSTANT, PAPER, RIVAL, RECIPE)


def suite_table(
    protocol: Protocol, tasks: Sequence[Task], published: Published, own: Mapping[str, Sequence[Headlines]]
) -> Table:
    """A row for each task and a column for each method. `own` adds columns, with the episodes of each task."""
    columns = {part: list(_figures_of(part, tasks, published).values()) for part in _COMPARED}
    for name, headlines in own.items():
        columns[name] = [published[task.name].figures(task, each) for task, each in zip(tasks, headlines, strict=True)]

    rows = [[task.name, *(_cell(column[k]) for column in columns.values())] for k, task in enumerate(tasks)]
    totals = [suite_score(column) for column in columns.values()]
    rows.append(["interquartile mean", *(f"{total.point:.3f}" for total in totals)])
    rows.append(["95% interval", *(f"{total.low:.3f} to {total.high:.3f}" for total in totals)])

    notes = ["Brackets hold the lowest and the highest of the training runs."]
    if len(tasks) < len(protocol.tasks):
        notes.append(f"These are {len(tasks)} of the {len(protocol.tasks)} tasks, so this is not the suite's figure.")

    title = f"Scores under protocol {protocol.version}: the naive baseline has 0, and best has 1"
    bold = {(len(tasks), column) for column in range(len(columns) + 1)}
    return Table(title, ["task", *columns], rows, notes, bold)


def task_table(task: Task, rows: Sequence[Row], notes: Mapping[str, str], paper: str, rival: str | None) -> Table:
    """The table of `evaluate`, without its times, and with each interval in brackets after its figure."""
    scenario = scenario_of(task)
    summaries = {summary["policy"]: summary for summary in summarise(scenario, rows, paper, None, rival)}
    for name, summary in summaries.items():
        summary |= {"note": notes[name], "seconds": None}
    (table,) = main_tables(scenario, summaries)

    for j in reversed(range(len(table.header))):
        if table.header[j] == INTERVAL:
            del table.header[j]
            for row in table.rows:
                if (interval := row.pop(j)) != MISSING:
                    row[j - 1] += f" ({interval})"
    return table


def results_page(protocol: Protocol, published: Published) -> str:
    tasks = protocol.choose(published)
    recipe = _figures_of(RECIPE, tasks, published)
    rival = _figures_of(RIVAL, tasks, published)

    above_best = {name: (own.runs > own.best).mean() for name, own in recipe.items()}
    gaps = {task.name: gap(scenario_of(task).headline, recipe[task.name]) for task in tasks}
    labels = {name: f"`{name}` ({percent(gaps[name], 1)})" for name in sorted(gaps, key=gaps.__getitem__)}

    text = Path(__file__).with_name("results.md.jinja").read_text(encoding="utf-8")
    template = jinja2.Template(text, undefined=jinja2.StrictUndefined, keep_trailing_newline=True, trim_blocks=True)
    return template.render(
        protocol=protocol,
        table=suite_table(protocol, tasks, published, {}).markdown().strip(),
        behind=[f"`{name}`" for name in recipe if recipe[name].runs.mean() < rival[name].runs.mean()],
        surpassed={name: percent(share) for name, share in above_best.items() if share > 0},
        threshold=percent(_SOLVED),
        solved=[label for name, label in labels.items() if gaps[name] < _SOLVED],
        unsolved=[label for name, label in labels.items() if gaps[name] >= _SOLVED],
        tasks={task.name: published[task.name] for task in tasks},
        hardware=sorted({own.hardware for own in published.values()}),
    )


def _figures_of(part: str, tasks: Sequence[Task], published: Published) -> dict[str, Figures]:
    return {task.name: published[task.name].figures(task, published[task.name].headlines[part]) for task in tasks}


def _cell(figures: Figures) -> str:
    runs = scores(figures)
    if len(runs) == 1:
        return f"{runs[0]:.3f}"
    return f"{runs.mean():.3f} ({runs.min():.3f} to {runs.max():.3f})"
