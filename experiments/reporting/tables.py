"""Tables of text for the terminal, Markdown, LaTeX and CSV. In each, names that users chose stay text."""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Group
from rich.table import Table as RichTable
from rich.text import Text

from uavgym.files.storage import replacing

_LATEX = {c: "\\" + c for c in "#$%&_{}"} | {"[": "{[}", "]": "{]}", "*": "{*}", "\\": r"\textbackslash{}"}
_LATEX |= {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}", ">": r"\textgreater{}"}
_LATEX |= {"|": r"\textbar{}", "²": "$^2$", "−": "$-$", "·": r"$\cdot$", "†": r"$^\dagger$", "–": "--"}


@dataclass
class Table:
    """The first column holds names, the others figures. `bold` holds (row, column) pairs."""

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    bold: set[tuple[int, int]] = field(default_factory=set)

    def __rich__(self) -> Group:
        table = RichTable(
            title=Text(self.title), box=box.SIMPLE_HEAD, title_justify="left", pad_edge=False, collapse_padding=True
        )
        for j, name in enumerate(self.header):
            table.add_column(Text(name), justify="right" if j else "left", overflow="fold")
        for i, row in enumerate(self.rows):
            table.add_row(*(Text(_line(cell), "bold" * ((i, j) in self.bold)) for j, cell in enumerate(row)))
        return Group(table, *(Text(_line(note), "dim") for note in self.notes))

    def markdown(self) -> str:
        def escape(text: str) -> str:
            return re.sub(r"([\\`*_|<>&!$~]|\](?=[(\[:]))", r"\\\1", _line(text))

        lines = [map(escape, self.header), [":--", *["--:"] * (len(self.header) - 1)], *self._cells(escape, "**{}**")]
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return "\n\n".join([escape(self.title), table, *(f"- {escape(note)}" for note in self.notes)]) + "\n"

    def latex(self) -> str:
        """A `tabular` that needs the package booktabs."""

        def escape(text: str) -> str:
            return "".join(_LATEX.get(character, character) for character in _line(text))

        header, *rows = (
            " & ".join(r) + r" \\" for r in (map(escape, self.header), *self._cells(escape, r"\textbf{{{}}}"))
        )
        lines = [rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}", r"\toprule", header, r"\midrule", *rows]
        comments = [f"% {escape(text)}" for text in (self.title, *self.notes)]
        return "\n".join([*comments, *lines, r"\bottomrule", r"\end{tabular}", ""])

    def _cells(self, escape: Any, bold: str) -> list[list[str]]:
        return [
            [(bold if (i, j) in self.bold else "{}").format(escape(cell)) for j, cell in enumerate(row)]
            for i, row in enumerate(self.rows)
        ]


def figure(value: float | None, digits: int = 4, sign: str = "") -> str:
    """A number to `digits` significant digits, without an exponent where that is as short."""
    if value is None:
        return "–"
    if value == 0 or not math.isfinite(value) or not 1e-4 <= abs(value) < 1e7:
        return f"{value:{sign}.{min(digits, 3)}g}"
    return f"{value:{sign}.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def percent(share: float) -> str:
    """Never rounded to all or none."""
    return f"{min(max(share, 0.01), 0.99) if 0 < share < 1 else share:.0%}"


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]], last: Sequence[str] = ()) -> None:
    """Columns come in the order of the fullest row, but those in `last` at the end."""
    names = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row if key not in last)
    with replacing(path) as file:
        writer = csv.DictWriter(file, [*names, *last], lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: _inert(value) for key, value in row.items()} for row in rows)


def _inert(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    if not isinstance(value, str):
        return value
    return "'" * _line(value).lstrip().startswith(("=", "+", "-", "@")) + _line(value)


def _line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)
