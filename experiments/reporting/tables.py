"""Tables of text for the terminal, Markdown, LaTeX and CSV. In each, names that users chose stay text."""

import csv
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table as RichTable
from rich.text import Text

from uavgym.experiments.printing import respell
from uavgym.files.storage import replacing

MISSING = "–"  # the cell of a figure that does not exist

_MOST_DIGITS = 8
_GAP = 2  # the characters between two columns in the terminal
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_MARKDOWN_SYNTAX = re.compile(r"([\\`*_|<>&!$~]|\](?=[(\[:]))")
_LATEX = {character: "\\" + character for character in "#$%&_{}"} | {
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "²": "$^2$",
    "−": "$-$",
    "·": r"$\cdot$",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    "–": "--",
}


@dataclass
class Table:
    """A table of text. Print it with Rich, or ask for its Markdown or LaTeX.

    Attributes:
        title: The line above it.
        header: The name of each column. The first column holds names, and the others figures.
        rows: The cells of each row.
        notes: The lines below it.
        bold: The (row, column) of each cell to stress.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    bold: set[tuple[int, int]] = field(default_factory=set)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        """A table that is wider than the terminal comes in parts, since a figure that is folded reads as another."""
        return self._respelt(options.encoding)._render(options.max_width)

    def _respelt(self, encoding: str) -> "Table":
        def spell(texts: list[str]) -> list[str]:
            return [respell(text, encoding) for text in texts]

        rows = [spell(row) for row in self.rows]
        return Table(respell(self.title, encoding), spell(self.header), rows, spell(self.notes), self.bold)

    def _render(self, max_width: int) -> RenderResult:
        widths = [self._least_width(j) for j in range(len(self.header))]
        widths[0] = min(widths[0], max_width // 2)  # a long name may fold

        parts = [[0]]
        for j in range(1, len(widths)):
            if sum(widths[k] + _GAP for k in [*parts[-1], j]) > max_width and len(parts[-1]) > 1:
                parts.append([0])
            parts[-1].append(j)

        yield Text(self.title, "italic")
        for columns in parts:
            yield self._rich_table({j: widths[j] for j in columns})
        for note in self.notes:
            yield Text(_one_line(note), "dim")

    def markdown(self) -> str:
        """The title, the table, and the notes as a list."""
        header = [_escape_markdown(name) for name in self.header]
        alignments = [":--"] + ["--:"] * (len(self.header) - 1)
        rows = [header, alignments, *self._cells(_escape_markdown, "**{}**")]

        table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        notes = "\n".join(f"- {_escape_markdown(note)}" for note in self.notes)
        return "\n\n".join(filter(None, [_escape_markdown(self.title), table, notes])) + "\n"

    def latex(self) -> str:
        """A `tabular` that needs the package booktabs, after the title and the notes as comments."""
        comments = [f"% {_escape_latex(text)}" for text in (self.title, *self.notes)]
        alignments = "l" + "r" * (len(self.header) - 1)
        header = [_escape_latex(name) for name in self.header]
        rows = self._cells(_escape_latex, r"\textbf{{{}}}")

        lines = [
            *comments,
            rf"\begin{{tabular}}{{{alignments}}}",
            r"\toprule",
            _latex_row(header),
            r"\midrule",
            *map(_latex_row, rows),
            r"\bottomrule",
            r"\end{tabular}",
        ]
        return "\n".join(lines) + "\n"

    def _least_width(self, column: int) -> int:
        """The width at which no cell folds, and the heading breaks between words only."""
        unbroken = [*self.header[column].split(), *(_one_line(row[column]) for row in self.rows)]
        return max(map(cell_len, unbroken), default=0)

    def _rich_table(self, widths: Mapping[int, int]) -> RichTable:
        """The columns that `widths` names, each at its width."""
        table = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 1, 0, 0))
        for j, width in widths.items():
            table.add_column(Text(self.header[j]), justify="right" if j else "left", overflow="fold", width=width)

        for i, row in enumerate(self.rows):
            table.add_row(*(Text(_one_line(row[j]), "bold" if (i, j) in self.bold else "") for j in widths))
        return table

    def _cells(self, escape: Callable[[str], str], bold_format: str) -> list[list[str]]:
        cells = [[escape(cell) for cell in row] for row in self.rows]
        for i, j in self.bold:
            cells[i][j] = bold_format.format(cells[i][j])
        return cells


def figure(value: float | None, digits: int = 4, sign: str = "") -> str:
    """A number to `digits` significant digits, without an exponent where that is as short.

    Args:
        value: The number, or None for a dash.
        digits: Its significant digits. All the digits before the point are kept.
        sign: "+" to show the sign of a positive number too.

    Example:
        >>> figure(0.012345, 3), figure(13132.4, 3, "+"), figure(2.5e9)
        ('0.0123', '+13132', '2.5e+09')
    """
    if value is None:
        return MISSING
    if not 1e-4 <= abs(value) < 1e7:
        return f"{value:{sign}.{min(digits, 3)}g}"

    exponent = math.floor(math.log10(abs(value)))
    decimals = max(digits - 1 - exponent, 0)
    return f"{value:{sign}.{decimals}f}"


def span(low: float, high: float, digits: int) -> str:
    """The ends of an interval, with more digits where rounding would make a point of it."""
    while low != high and digits < _MOST_DIGITS and figure(low, digits) == figure(high, digits):
        digits += 1
    return f"{figure(low, digits)} to {figure(high, digits)}"


def percent(share: float, decimals: int = 0) -> str:
    """A share in percent, which is never rounded to all or none."""
    if 0 < share < 1:
        least = 0.01 / 10**decimals
        share = min(max(share, least), 1 - least)
    return f"{share:.{decimals}%}"


def write_csv(path: Path, rows: Sequence[Mapping[str, object]], last: Sequence[str] = ()) -> None:
    """Write dicts as rows. The columns come in the order of the fullest row, but those in `last` at the end."""
    fullest_first = sorted(rows, key=len, reverse=True)
    names = dict.fromkeys(key for row in fullest_first for key in row if key not in last)

    with replacing(path) as file:
        writer = csv.DictWriter(file, [*names, *last], lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({key: _escape_csv(value) for key, value in row.items()})


def _escape_csv(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    if not isinstance(value, str):
        return value
    text = _one_line(value)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text


def _escape_markdown(text: str) -> str:
    return _MARKDOWN_SYNTAX.sub(r"\\\1", _one_line(text))


def _escape_latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in _one_line(text))


def _latex_row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _one_line(text: str) -> str:
    return _CONTROL_CHARACTERS.sub(" ", text)
