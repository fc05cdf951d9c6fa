"""The columns of a sheet, by name, as text or as numbers."""

import re
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from difflib import get_close_matches
from itertools import combinations
from typing import Self, TypeAlias

import numpy as np

from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.files.advice import Mend, Refusal
from uavgym.files.decoding import NAME_THE_ENCODING, FilePath, fault, quote, undecoded
from uavgym.files.numerals import readings
from uavgym.files.tables.columns import Column
from uavgym.files.tables.sheets import Sheet

Named: TypeAlias = Mapping[str, str | int | None]  # a column's heading, its number from 1, or None to do without it

_PLAIN_NUMBERS = re.compile(r"[-+.eE0-9\n]*")
_SAMPLE = 200  # rows, by which a column is taken for one of numbers
_MOST_LISTED = 8  # headings in a message


class Table:
    """A sheet whose columns are found by their headings, or as the user has named them.

    Attributes:
        notes: What the user is to be told, if the file is read in the end.
        warning: Why the instances will make a poor problem, if they will.
        key: The columns that every row needs. Their numbers show the decimal mark to the others.
        named: The index of each column that was named rather than found by its heading.
        sought: The names that were asked for.
    """

    def __init__(self, path: FilePath, sheet: Sheet, named: Named) -> None:
        self.path = path
        self.notes = list(sheet.remarks)
        self.warning: str | None = None
        self.key: tuple[Column, ...] = ()
        self.has_header = bool(sheet.header)
        self.header = sheet.header or [""] * max(map(len, sheet.rows), default=0)

        self._sheet = sheet
        self._kept = list(range(len(sheet.rows)))
        self._numbers: dict[tuple[int, Column], Array] = {}
        self._read: set[int] = set()
        self.sought: set[str] = set()
        self.named: dict[str, int | None] = {}
        self.name(named)

    def __copy__(self) -> Self:
        """A table of the same cells, with notes and names of its own."""
        table = object.__new__(type(self))
        vars(table).update({name: copy(value) for name, value in vars(self).items() if name != "_sheet"})
        table._sheet = self._sheet
        return table

    def __len__(self) -> int:
        return len(self._kept)

    def keep(self, rows: Iterable[int]) -> None:
        """Forget all other rows."""
        self._kept = [self._kept[row] for row in rows]
        self._numbers = {}

    # Messages

    def name_row(self, row: int) -> str:
        return f"{self._sheet.unit} {self._sheet.places[self._kept[row]]}"

    def fault(self, row: int | None, cause: str) -> InputError:
        """The error for a cause in a row, or else in the header."""
        number = self._sheet.header_place if row is None else self._sheet.places[self._kept[row]]
        return fault(self.path, number, cause, self._sheet.unit)

    def refuse(self, bad: Array, cause: Callable[[int], str]) -> None:
        """Raise the error for the first of the `bad` rows, if there is one."""
        if bad.any():
            row = int(bad.argmax())
            raise self.fault(row, cause(row))

    def refuse_flaws(self) -> None:
        for row, k in enumerate(self._kept):
            if k in self._sheet.flaws:
                raise self.fault(row, self._sheet.flaws[k])

    def note(self, remark: str) -> None:
        if remark not in self.notes:
            self.notes.append(remark)

    def warn(self, warning: str) -> None:
        """Say why the instances will make a poor problem. A refusal offers such a way out only if it has no other."""
        self.warning = self.warning or warning
        self.note(f"{warning}: --crop, --window or --subset takes a part of the points")

    def label(self, k: int) -> str | int:
        """What a user gives to name a column: its heading, if that is plain and its own, or else its number."""
        heading = self.header[k]
        is_plain = re.fullmatch(r"[^\W\d][\w .()/-]{0,59}", heading) and heading.casefold() != "none"
        is_own = [other.casefold() for other in self.header].count(heading.casefold()) == 1
        return heading if is_plain and is_own else k + 1

    def describe(self, columns: Iterable[int]) -> str:
        """Columns in words, as in "'east' and column 3"."""
        names = [quote(self.header[k]) if self.header[k] else f"column {k + 1}" for k in columns]
        if len(names) > _MOST_LISTED:
            names[_MOST_LISTED - 1 :] = [f"{len(names) - _MOST_LISTED + 1} more"]
        return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))

    def naming(self, **columns: int) -> Mend:
        """The mend that names these columns."""
        purpose = f"read {self.describe(columns.values())} as {' and '.join(columns)}"
        return Mend(purpose, {"columns": {name: self.label(k) for name, k in columns.items()}})

    # Finding columns

    def name(self, named: Named) -> None:
        """Take these columns for those names."""
        self.named |= {name: self._locate(name, heading) for name, heading in named.items()}
        for name, other in combinations(self.named, 2):
            if (k := self.named[name]) is not None and k == self.named[other] and {name, other} != {"time", "step"}:
                raise self.fault(None, f"{self.describe([k])} cannot give both {name} and {other}")

    def find(self, column: Column, loosely: bool = True) -> list[int]:
        """The index of each column that may be this one."""
        self.sought.add(column.name)
        if column.name in self.named:
            k = self.named[column.name]
            return [] if k is None else [k]

        free = [k for k in range(len(self.header)) if k not in self.named.values()]
        found = [k for k in free if column.is_called(self.header[k], loosely=False)]
        if loosely and not found:
            return [k for k in free if column.is_called(self.header[k])]
        return found

    def index(self, column: Column) -> int:
        """The index of a column that must be there."""
        found = self.find(column)
        if len(found) == 1:
            self._read.add(found[0])
            return found[0]

        if found:
            cause = f"both {quote(self.header[found[0]])} and {quote(self.header[found[1]])} give {column.name}"
        else:
            cause = f"the table lacks the column {column.name}"
        mends = [self.naming(**{column.name: k}) for k in found or self.unread_numbers()]
        raise Refusal(self.fault(None, f"{cause}: name it with --columns {column.name}=HEADING"), mends)

    def headings(self, column: Column) -> list[str]:
        return [self.header[k] for k in self.find(column)]

    def has(self, column: Column) -> bool:
        """Whether an optional column is there. If not, the user is told of those that may have been meant for it."""
        if self.find(column):
            return True
        if column.name in self.named:
            return False

        alike = [k for k, heading in enumerate(self.header) if _resembles(heading, column)]
        possible = [k for k in self.unread_numbers() if not (column.is_whole and (self.sample(k) % 1).any())]
        if unread := alike or possible:
            mend = f"if one is the {column.name}, name it as in --columns {column.name}={self.label(unread[0])}"
            self.note(f"no column is called {column.name}, and left unread: {self.describe(unread)}; {mend}")
        return False

    def unread(self) -> list[int]:
        return [k for k in range(len(self.header)) if k not in self._read and k not in self.named.values()]

    def unread_numbers(self) -> list[int]:
        """The unread columns that hold numbers, other than those that count the rows."""
        found = []
        for k in self.unread():
            values = self.sample(k)
            counts_rows = len(values) > 1 and np.mean(np.diff(values) == 1) > 0.8
            if len(values) and not counts_rows:
                found.append(k)
        return found

    def sample(self, k: int, size: int = _SAMPLE) -> Array:
        """A rough reading of a column's first numbers, for guesses. It is empty if most cells are none."""
        cells = [readings(cell) for cell in self.cells(k, size)]
        values = [next(iter(cell.values())) for cell in cells if cell]
        return np.array(values if 2 * len(values) >= len(cells) else []).clip(-1e30, 1e30)

    # Reading columns

    def row(self, row: int) -> list[str]:
        return self._sheet.rows[self._kept[row]]

    def follows_gap(self, row: int) -> bool:
        """Whether a line was skipped just above a row."""
        k = self._kept[row]
        return k > 0 and self._sheet.places[k] > self._sheet.places[k - 1] + 1

    def cells(self, k: int, size: int | None = None) -> list[str]:
        rows = (self._sheet.rows[row] for row in self._kept[:size])
        return [row[k] if k < len(row) else "" for row in rows]

    def texts(self, column: Column) -> list[str]:
        """The cells of a column, none of them empty."""
        cells = self.cells(self.index(column))
        if "" in cells:
            raise self.fault(cells.index(""), f"{column.name} is empty: fill it in, or delete the row")
        return cells

    def numbers(self, column: Column) -> Array:
        """The numbers of a column, in its own unit. One such as 1,234 is read only if the decimal mark is known."""
        k = self.index(column)
        if (k, column) not in self._numbers:
            scale = self._scale(column, k)
            plain = self._plain_numbers(column)
            self._numbers[k, column] = scale * (self._written_numbers(column) if plain is None else plain)
        return self._numbers[k, column].copy()

    def whole_numbers(self, column: Column, low: int, high: int) -> Array:
        values = self.numbers(column)
        bad = (values != np.round(values)) | (values < low) | (values > high)
        limits = f"a whole number from {low} to {high}"
        self.refuse(bad, lambda row: f"{column.name} must be {limits}, not {values[row]:.15g}")
        return values.astype(np.int64)

    def _locate(self, name: str, heading: str | int | None) -> int | None:
        """The index of the column that the user has named."""
        if heading is None:
            return None
        if isinstance(heading, int):
            found = [heading - 1] if 1 <= heading <= len(self.header) else []
        else:
            found = [k for k, text in enumerate(self.header) if text == heading]
            found = found or [k for k, text in enumerate(self.header) if text.casefold() == heading.casefold()]

        if len(found) != 1:
            known = f"the table has {self.describe(range(len(self.header)))}"
            raise self.fault(None, f"{name}={heading!r} names {len(found)} columns: {known}, numbered from 1")
        return found[0]

    def _scale(self, column: Column, k: int) -> float:
        unit = column.unit_in(self.header[k])
        if unit in column.scales:
            return column.scales[unit]
        if column.name in self.named:
            return 1.0

        wanted = f"in {column.units[0]}" if column.units else "right as it is"
        mend = NAME_THE_ENCODING if undecoded(unit) else f"convert it, or name the column if it is {wanted}"
        cause = f"{column.name} cannot be read in the unit {quote(unit)}: {mend}"
        raise self.fault(None, cause)

    def _plain_numbers(self, column: Column) -> Array | None:
        """The numbers, if this column and the key's are written as a program writes them. That is quick to read."""
        columns = {column, *self.key}
        is_plain = all(_PLAIN_NUMBERS.fullmatch("\n".join(self.texts(other))) for other in columns)
        if not (is_plain and self._sheet.has_decimal_points):
            return None

        try:
            values = np.array(self.texts(column), float)
        except ValueError:
            return None
        return values if np.abs(values).max() <= column.limit else None

    def _written_numbers(self, column: Column) -> Array:
        cells = self._readings(column)
        unclear = [row for row, cell in enumerate(cells) if len(set(cell.values())) > 1]
        mark = self._decimal_mark(column, unclear[0]) if unclear else "."
        return np.array([cell[mark] if mark in cell else next(iter(cell.values())) for cell in cells])

    def _readings(self, column: Column) -> list[dict[str, float]]:
        """For each cell, its value under each decimal mark that gives a number within the column's limit."""
        cells = []
        for row, text in enumerate(self.texts(column)):
            values = readings(text, column.units)
            if not values:
                mend = NAME_THE_ENCODING if undecoded(text) else "write digits only"
                raise self.fault(row, f"{column.name} is {quote(text)}, which is not a number: {mend}")

            possible = {mark: value for mark, value in values.items() if abs(value) <= column.limit}
            if not possible:
                raise self.fault(row, f"{column.name} is {quote(text)}, but must lie within ±{column.limit:g}")
            cells.append(possible)
        return cells

    def _decimal_mark(self, column: Column, row: int) -> str:
        """The one mark that this column and the key's agree on. Other columns may hold dates or versions."""
        cells = [cell for other in {column, *self.key} for cell in self._readings(other)]
        marks = {mark for cell in cells if len(cell) == 1 for mark in cell}
        if len(marks) == 1:
            return marks.pop()

        texts = self.texts(column)
        if not marks and self._sheet.has_decimal_points:
            rows_with_commas = [k for k, text in enumerate(texts) if "," in text]
            if not rows_with_commas:
                return "."
            row = rows_with_commas[0]

        low, high = sorted(self._readings(column)[row].values())
        cause = f"{column.name} is {quote(texts[row])}, which could be {low:g} or {high:g}"
        raise self.fault(row, f"{cause}: write {low:.4f} or {high:.0f}, and use one decimal mark throughout")


def _resembles(heading: str, column: Column) -> bool:
    words = re.findall(r"[^\W_]+", heading.casefold())
    return bool(get_close_matches(column.name, words, cutoff=0.8) or set(words) & set(column.lookalikes))
