"""What `reproduce` gives: the claims, their table and its files."""

import json
from dataclasses import asdict, dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any, get_args

import numpy as np
from rich import box
from rich.console import Group
from rich.table import Table as RichTable
from rich.text import Text

from uavgym.core.registry import get_scenario
from uavgym.experiments.reporting.tables import Table, write_csv
from uavgym.experiments.reproduction.claims import Claim, Verdict
from uavgym.files.storage import replacing

FORMAT, VERSION = "uavgym-reproduction", 1
_HEADER = ["the paper's claim", "our figures [tolerance]", "verdict", "probable cause"]
_STYLES = {"reproduced": "bold blue", "partly": "bold yellow", "not reproduced": "bold red"}
_RULE = (
    "Reproduced: every figure is within its tolerance. Partly: one is, or comes close (a size within a third of the "
    "paper's, or a trend in two cases of three). A figure without a tolerance is not judged."
)


@dataclass
class Reproduction:
    """Print it with Rich for the table.

    Attributes:
        claims: The rows of the table.
        data: The numbers behind the claims and figures, by scenario and experiment.
        quick: Whether this was the run with fewer instances.
        warnings: The experiments in which a solver stopped short. Its best try was scored.
        versions: Of Python and the packages.
    """

    claims: list[Claim]
    data: dict[str, dict[str, dict[str, Any]]] = field(repr=False)
    quick: bool
    warnings: list[str]
    versions: dict[str, str] = field(repr=False)

    def markdown(self) -> str:
        rows, bold = list[list[str]](), set()
        for heading, claims in self._papers():
            bold.add((len(rows), 0))
            rows += [[heading, "", "", ""], *([c.text, _ours(c, "; "), c.verdict, c.cause] for c in claims)]
        return Table(self._title(), _HEADER, rows, self._notes(), bold).markdown().replace("| --: ", "| :-- ")

    def __rich__(self) -> Group:
        """The cause stands under the verdict, which fits a terminal better than a column of its own."""
        table = RichTable(title=Text(self._title()), box=box.HORIZONTALS, title_justify="left", show_lines=True)
        for name in (*_HEADER[:2], ", ".join(_HEADER[2:])):
            table.add_column(Text(name), overflow="fold")
        for heading, claims in self._papers():
            table.add_row(Text(heading, "bold"))
            for c in claims:
                verdict = Text.assemble((c.verdict, _STYLES[c.verdict]), f"\n{c.cause}".rstrip())
                table.add_row(Text(c.text), Text(_ours(c, "\n")), verdict)
        return Group(table, *(Text(note, "dim") for note in self._notes()))

    def _papers(self) -> list[tuple[str, list[Claim]]]:
        papers = groupby(self.claims, lambda claim: claim.scenario)
        return [(f"{name} ({get_scenario(name).paper})", list(claims)) for name, claims in papers]

    def _title(self) -> str:
        counts = (f"{sum(c.verdict == verdict for c in self.claims)} {verdict}" for verdict in get_args(Verdict))
        return f"{len(self.claims)} claims: {', '.join(counts)}"

    def _notes(self) -> list[str]:
        return [_RULE, *["A quick run has few instances: cite the full one."] * self.quick, *self.warnings]


def write_reproduction(reproduction: Reproduction, folder: Path) -> None:
    rows = [
        {"scenario": c.scenario, "experiment": c.experiment, "claim": c.text, "ours": _ours(c, "; ")}
        | {"verdict": c.verdict, "cause": c.cause}
        for c in reproduction.claims
    ]
    write_csv(folder / "claims.csv", rows)
    record = _plain({"format": FORMAT, "version": VERSION, **asdict(reproduction)})
    for name, text in {"table.md": reproduction.markdown(), "claims.json": json.dumps(record, indent=1)}.items():
        with replacing(folder / name) as file:
            file.write(text)


def _ours(claim: Claim, separator: str) -> str:
    return separator.join(map(str, claim.readings))


def _plain(value: Any) -> Any:
    """`value` in JSON's types. NaN becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
