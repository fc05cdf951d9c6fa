"""What `reproduce` gives: the claims, their table and its files."""

import json
import math
from collections import Counter
from dataclasses import asdict, dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any, get_args

import numpy as np
from rich import box
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table as RichTable
from rich.text import Text

from uavgym.core.errors import InputError
from uavgym.core.registry import get_scenario
from uavgym.experiments.printing import Printable, respell
from uavgym.experiments.reporting.tables import Table, write_csv
from uavgym.experiments.reproduction.claims import Claim, NoTest, Reading, TestVerdict
from uavgym.files.storage import replacing

FORMAT = "uavgym-reproduction"
VERSION = 2

_HEADER = ["the paper's claim", "our figures [tolerance]", "verdict", "probable cause or reason"]
_STYLES = {"reproduced": "bold blue", "partly": "bold yellow", "not reproduced": "bold red"}
_RULES = [
    "A sampled figure has its standard error after ±, and is judged by its whole 95% interval. A sampled trend has in "
    "parentheses the shares of its cases that surely hold and that may hold. A figure with no tolerance is not judged.",
    "Reproduced: every figure is within its tolerance. Undecided: none surely misses, but the sample leaves one open. "
    "Partly: one misses, and one is within or comes close (a size within a third of the paper's, or a trend in two "
    "cases of three).",
    "Calibrated: we chose something to make the row agree. Vacuous: it could hardly fail. Unjudged: the paper says too "
    "little. None of these counts as a test.",
]
_QUICK = "A quick run has few instances: cite the full one."
_VERSION_1 = (
    "These verdicts were stored in version 1, which ignored sampling errors and counted calibrated and vacuous rows "
    "as tests. Run the reproduction again before you cite them."
)


@dataclass
class Reproduction:
    """The papers' claims beside our figures. Print it with Rich for the table.

    Attributes:
        claims: The rows of the table.
        data: The numbers behind the claims and figures, by scenario and experiment.
        quick: Whether this was the run with fewer instances.
        warnings: What a reader should know, such as the experiments in which a solver stopped short.
        versions: Of Python and the packages.
    """

    claims: list[Claim]
    data: dict[str, dict[str, dict[str, Any]]] = field(repr=False)
    quick: bool
    warnings: list[str]
    versions: dict[str, str] = field(repr=False)

    def markdown(self) -> str:
        """The table as Markdown, with the counts above it and the rules below."""
        rows: list[list[str]] = []
        bold = set()
        for heading, claims in self._papers():
            bold.add((len(rows), 0))
            rows.append([heading, "", "", ""])
            for claim in claims:
                rows.append([claim.text, _our_figures(claim, "; "), claim.verdict, claim.cause])

        text = Table(self._title(), _HEADER, rows, self._notes(), bold).markdown()
        return Printable(text.replace("| --: ", "| :-- "))  # these columns hold words, so they align left

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        """The cause stands under the verdict, which fits a terminal better than a column of its own."""

        def text(words: str, style: str = "") -> Text:
            return Text(respell(words, options.encoding), style)

        table = RichTable(title=text(self._title()), box=box.HORIZONTALS, title_justify="left", show_lines=True)
        for name in (*_HEADER[:2], ", ".join(_HEADER[2:])):
            table.add_column(Text(name), overflow="fold")

        for heading, claims in self._papers():
            table.add_row(text(heading, "bold"))
            for claim in claims:
                verdict = Text.assemble((claim.verdict, _STYLES.get(claim.verdict, "bold")))
                if claim.cause:
                    verdict.append(text(f"\n{claim.cause}"))
                table.add_row(text(claim.text), text(_our_figures(claim, "\n")), verdict)

        yield table
        yield from (text(note, "dim") for note in self._notes())

    def _papers(self) -> list[tuple[str, list[Claim]]]:
        papers = groupby(self.claims, lambda claim: claim.scenario)
        return [(f"{name} ({get_scenario(name).paper})", list(claims)) for name, claims in papers]

    def _title(self) -> str:
        counts = Counter(claim.verdict for claim in self.claims)
        num_tests = sum(counts[verdict] for verdict in get_args(TestVerdict))
        tests = ", ".join(f"{counts[verdict]} {verdict}" for verdict in get_args(TestVerdict))
        others = ", ".join(f"{counts[verdict]} {verdict}" for verdict in get_args(NoTest))
        return f"{len(self.claims)} claims. {num_tests} tested: {tests}. Not tested: {others}."

    def _notes(self) -> list[str]:
        notes = list(_RULES)
        if self.quick:
            notes.append(_QUICK)
        return notes + self.warnings


def write_reproduction(reproduction: Reproduction, folder: Path) -> None:
    """Write claims.csv, table.md and claims.json."""
    rows = [
        {
            "scenario": claim.scenario,
            "experiment": claim.experiment,
            "claim": claim.text,
            "ours": _our_figures(claim, "; "),
            "verdict": claim.verdict,
            "cause": claim.cause,
        }
        for claim in reproduction.claims
    ]
    write_csv(folder / "claims.csv", rows)

    with replacing(folder / "table.md") as file:
        file.write(reproduction.markdown())

    record = {"format": FORMAT, "version": VERSION, **asdict(reproduction)}
    with replacing(folder / "claims.json") as file:
        json.dump(_to_json(record), file, indent=1)


def read_reproduction(path: str | Path) -> Reproduction:
    """Open a stored reproduction of any version.

    Args:
        path: The folder that `reproduce` wrote, or the claims.json in it.

    Returns:
        The reproduction with its verdicts as stored. Its `data` holds lists for arrays, and None for NaN.

    Raises:
        InputError: If the file cannot be read, is no reproduction, or comes from a later release.

    Example:
        >>> print(read_reproduction("results/reproduction").markdown())  # doctest: +SKIP
    """
    file = Path(path)
    if file.is_dir():
        file = file / "claims.json"

    try:
        record = json.loads(file.read_text(encoding="utf-8"))
        if record["format"] != FORMAT:
            raise ValueError(f"its format is {record['format']!r}")
        if record["version"] > VERSION:
            raise ValueError(f"it has version {record['version']}, so upgrade uavgym")

        claims = [_read_claim(claim) for claim in record["claims"]]
        reproduction = Reproduction(claims, record["data"], record["quick"], record["warnings"], record["versions"])
        if record["version"] == 1:
            reproduction.warnings.append(_VERSION_1)
    except KeyError as error:
        raise InputError(f"cannot read {str(file)!r} as a reproduction: it lacks {error}") from None
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot read {str(file)!r} as a reproduction: {error}") from None
    return reproduction


def _read_claim(stored: dict[str, Any]) -> Claim:
    readings = []
    for fields in stored["readings"]:
        if fields["value"] is None:
            fields["value"] = math.nan
        if fields.get("interval") is not None:  # version 1 has none
            fields["interval"] = tuple(math.nan if end is None else end for end in fields["interval"])
        readings.append(Reading(**fields))

    stored["readings"] = tuple(readings)
    return Claim(**stored)


def _our_figures(claim: Claim, separator: str) -> str:
    return separator.join(map(str, claim.readings))


def _to_json(value: Any) -> Any:
    """`value` in JSON's types. NaN becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        return _to_json(value.tolist())
    if isinstance(value, dict):
        return {key: _to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_to_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
