"""The commands of the suite's protocol."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from uavgym.experiments.cli import flags
from uavgym.experiments.cli.commands import console

Tasks = Annotated[str | None, Option(metavar="TASK,TASK,...", help="Some of the protocol's tasks; by default all")]


def compare(
    algorithm: Annotated[str, Argument(metavar="FILE.py:NAME", help="A function (task, seed) that gives a policy")],
    tasks: Tasks = None,
    out: Annotated[Path, Option(help="For the runs' episodes and the tables")] = Path("results", "compare"),
    workers: flags.Workers = 1,
    ray: flags.Ray = None,
) -> None:
    """Score your algorithm on the whole suite, beside ours. Run it again to resume."""
    from uavgym.experiments import compare
    from uavgym.experiments.evaluation.sources import import_reference, is_reference
    from uavgym.experiments.protocol.running import SCORES

    learn = import_reference(algorithm) if is_reference(algorithm) else algorithm
    table = compare(learn, out, tasks=_split(tasks), workers=workers, ray=ray, progress=True)  # type: ignore[arg-type]
    console().print(table)
    print(f"Tables: {out / SCORES}")


def results(
    tasks: Tasks = None,
    out: Annotated[Path, Option(help="For the runs' episodes and the page")] = Path("results", "protocol"),
    publish: Annotated[bool, Option("--publish", help="Rewrite docs/results.md and the package's figures")] = False,
    workers: flags.Workers = 1,
    ray: flags.Ray = None,
) -> None:
    """Regenerate the results page: every baseline, and our recipes from scratch. Run it again to resume."""
    from uavgym.experiments.protocol.running import regenerate

    print(f"Page: {regenerate(out, _split(tasks), workers, ray, publish)}")


def _split(tasks: str | None) -> list[str] | None:
    return None if tasks is None else [name.strip() for name in tasks.split(",")]


COMMANDS: list[Callable[..., None]] = [compare, results]
