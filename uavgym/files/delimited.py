"""Delimited text as spreadsheets save it: the header, the rows, and columns of numbers."""

import csv
import io
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

import numpy as np

from uavgym.core.errors import InputError
from uavgym.core.layout import MAX_MAGNITUDE, Array
from uavgym.files.decoding import NAME_THE_ENCODING, FilePath, fault, line_at, quote, undecoded
from uavgym.files.numerals import readings

MAX_BYTES = 128 << 20
MAX_LINES = 2_000_000
MAX_CELLS = 20_000_000
MAX_TITLE_LINES = 100

METRES = ("m", "metre", "metres", "meter", "meters")

_DELIMITERS = ",;\t| "  # a space comes last, since a title has them too
_MAX_HEAD = 1 << 18  # characters in which the header is sought
_OTHER_UNITS = {"km", "cm", "mm", "ft", "feet", "mi", "miles", "nm", "px", "%", "rad", "deg", "s", "kb", "mb", "bits"}
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|mean|average):?", re.IGNORECASE)


class Column(NamedTuple):
    """What a column may be called.

    Attributes:
        names: Its name, then other spellings, in lower case and without spaces or punctuation.
        units: The units that may follow the name or a number. The first is the one that messages ask for.
        lookalikes: Names that may mean something else. Such a column is left unread, with a warning.
        limit: No number in it is larger than this, whatever the sign.
    """

    names: tuple[str, ...]
    units: tuple[str, ...] = ()
    lookalikes: tuple[str, ...] = ()
    limit: float = MAX_MAGNITUDE

    def unit_in(self, heading: str) -> str | None:
        """The unit that a heading of this column states, right or wrong; "" for none; None for another's heading."""
        name, *bracketed = re.split(r"[(\[]", heading.casefold(), maxsplit=1)
        words = re.findall(r"[°%\udcb0]|(?:[^\W_]|[\udc80-\udcff])+", name)

        if "".join(words) in self.names:
            return "".join(bracketed).strip(" )]").removeprefix("in ")

        before_unit = "".join(words[:-1]).removesuffix("in")
        if before_unit in self.names and words[-1] in {*self.units, *_OTHER_UNITS}:
            return words[-1]
        return None


class _Row(NamedTuple):
    first_line: int
    last_line: int
    cells: list[str]  # trimmed, and without the empty ones at the end
    width: int  # with those


class Table:
    """The rows below the first line that has all columns of one of the `keys`."""

    def __init__(self, path: FilePath, text: str, keys: Sequence[Sequence[Column]]) -> None:
        if text.count("\n") > MAX_LINES:
            raise fault(path, None, f"the file is over the limit of {MAX_LINES:,} lines")

        self.path = path
        self._delimiter, header, self.key = _find_header(path, text, keys)
        self._header = header.cells
        self._header_line = header.last_line
        if text.count(self._delimiter) > MAX_CELLS:
            raise fault(path, None, f"the file is over the limit of {MAX_CELLS:,} cells")

        body = "".join(text.split("\n", self._header_line)[self._header_line :])
        all_rows = _rows(path, body, self._delimiter, self._header_line, strict=True)
        rows = [row for row in all_rows if self._is_data(row)]
        if not rows:
            raise fault(path, self._header_line, "there are no rows below the header")

        self._lines = [row.first_line for row in rows]
        self._rows = [row.cells for row in rows]

        usual_width = max(header.width, min(row.width for row in rows))
        for k, row in enumerate(rows):
            self._refuse_slipped_cells(k, row, usual_width)
            self._refuse_open_quotation(k, row)
        self._refuse_summary()

    def __len__(self) -> int:
        return len(self._rows)

    def fault(self, row: int | None, cause: str) -> InputError:
        """The error for a cause in a row, or else in the header."""
        return fault(self.path, self._header_line if row is None else self._lines[row], cause)

    def refuse(self, bad: Array, cause: Callable[[int], str]) -> None:
        """Raise the error for the first of the `bad` rows, if there is one."""
        if bad.any():
            row = int(bad.argmax())
            raise self.fault(row, cause(row))

    def headings(self, column: Column) -> list[str]:
        """The headings that name a column."""
        return [heading for heading in self._header if column.unit_in(heading) is not None]

    def has(self, column: Column) -> bool:
        """Whether an optional column is there. If not, a heading that may have been meant for it gets a warning."""
        if self.headings(column):
            return True

        name = column.names[0]
        for heading in self._header:
            words = re.findall(r"[^\W_]+", heading.casefold())
            if get_close_matches(name, words, cutoff=0.8) or set(words) & set(column.lookalikes):
                cause = f"the column {quote(heading)} is not read: call it {name} if it should be"
                logging.getLogger("uavgym").warning("uavgym: %s", self.fault(None, cause))
        return False

    def texts(self, column: Column) -> list[str]:
        """The cells of a column, none of them empty."""
        k = self._index(column)
        cells = [row[k] if k < len(row) else "" for row in self._rows]
        if "" in cells:
            raise self.fault(cells.index(""), f"{column.names[0]} is empty: fill it in, or delete the row")
        return cells

    def numbers(self, column: Column) -> Array:
        """The numbers of a column. One such as 1,234 is read only if others show the decimal mark."""
        cells = self._readings(column)
        unclear = [row for row, cell in enumerate(cells) if len(set(cell.values())) > 1]
        mark = self._decimal_mark(column, unclear[0]) if unclear else "."
        return np.array([cell[mark] if mark in cell else next(iter(cell.values())) for cell in cells])

    def whole_numbers(self, column: Column, low: int, high: int) -> Array:
        name = column.names[0]
        values = self.numbers(column)
        bad = (values != np.round(values)) | (values < low) | (values > high)
        self.refuse(bad, lambda row: f"{name} must be a whole number from {low} to {high}, not {values[row]:.15g}")
        return values.astype(np.int64)

    def _index(self, column: Column) -> int:
        name = column.names[0]
        found = self.headings(column)
        if not found:
            raise self.fault(None, f"the header lacks the column {name}")
        if len(found) > 1:
            raise self.fault(None, f"both {quote(found[0])} and {quote(found[1])} give {name}: rename one")

        unit = column.unit_in(found[0])
        if unit and unit not in column.units:
            if undecoded(unit):
                mend = NAME_THE_ENCODING
            elif column.units:
                mend = f"give it in {column.units[0]}"
            else:
                mend = f"call it just {name}"
            raise self.fault(None, f"{name} cannot be read in the unit {quote(unit)}: {mend}")
        return self._header.index(found[0])

    def _readings(self, column: Column) -> list[dict[str, float]]:
        """For each cell, its value under each decimal mark that gives a number within the column's limit."""
        name = column.names[0]
        cells = []
        for row, text in enumerate(self.texts(column)):
            values = readings(_without_unit(text, column.units))
            if not values:
                mend = NAME_THE_ENCODING if undecoded(text) else "write digits only"
                raise self.fault(row, f"{name} is {quote(text)}, which is not a number: {mend}")

            possible = {mark: value for mark, value in values.items() if abs(value) <= column.limit}
            if not possible:
                raise self.fault(row, f"{name} is {quote(text)}, but must lie within ±{column.limit:g}")
            cells.append(possible)
        return cells

    def _decimal_mark(self, column: Column, row: int) -> str:
        """The one mark that this column and the key's agree on. Other columns may hold dates or versions."""
        cells = [cell for other in {column, *self.key} for cell in self._readings(other)]
        marks = {mark for cell in cells if len(cell) == 1 for mark in cell}
        if len(marks) == 1:
            return marks.pop()

        texts = self.texts(column)
        if not marks and self._delimiter in ", ":  # where these part the cells, a point is a decimal point
            rows_with_commas = [k for k, text in enumerate(texts) if "," in text]
            if not rows_with_commas:
                return "."
            row = rows_with_commas[0]

        low, high = sorted(self._readings(column)[row].values())
        cause = f"{column.names[0]} is {quote(texts[row])}, which could be {low:g} or {high:g}"
        raise self.fault(row, f"{cause}: write {low:.4f} or {high:.0f}, and use one decimal mark throughout")

    def _is_data(self, row: _Row) -> bool:
        """Not if it is empty, a remark, or the header again, as in files that were joined end to end."""
        remark = len(row.cells) == 1 and row.cells[0].startswith("#")
        return bool(row.cells) and not remark and row.cells != self._header

    def _refuse_slipped_cells(self, k: int, row: _Row, usual_width: int) -> None:
        """Refuse a row whose cells may have slipped into other columns."""
        num_headings = len(self._header)
        if self._delimiter == " ":
            width = len(row.cells)
            slipped = width != num_headings
        else:
            width = row.width
            # In "12,5,30," a decimal comma may have pushed a number into an empty column.
            pushed = self._delimiter == "," and width > usual_width and row.cells[-1].isdigit()
            slipped = pushed or len(row.cells) > num_headings

        if slipped:
            cause = f"the row has {width} cells, but the header names {num_headings}"
            raise self.fault(k, f"{cause}: name every column, and quote cells that hold {self._delimiter!r}")

    def _refuse_open_quotation(self, k: int, row: _Row) -> None:
        """Refuse a cell of several lines that seems to have swallowed a row."""
        if row.last_line == row.first_line:
            return

        for cell in row.cells:
            parts = cell.replace("\n", self._delimiter).split(self._delimiter)
            num_numbers = sum(bool(readings(part.strip())) for part in parts)
            if len(parts) >= len(self._header) and num_numbers >= len(self.key):
                raise self.fault(k, "a quotation mark runs on into the next row: close it, or delete it")

    def _refuse_summary(self) -> None:
        for cell in self._rows[-1]:
            if _SUMMARY.fullmatch(cell):
                raise self.fault(-1, f"the row {quote(cell)} seems to sum up the others: delete it, or rename it")


def _without_unit(text: str, units: tuple[str, ...]) -> str:
    if not text.endswith(units):
        return text
    return min((text.removesuffix(unit) for unit in units), key=len).rstrip()


def _find_header(path: FilePath, text: str, keys: Sequence[Sequence[Column]]) -> tuple[str, _Row, Sequence[Column]]:
    """The delimiter, the header, and the key that it holds."""
    head = "".join(islice(io.StringIO(text[:_MAX_HEAD]), MAX_TITLE_LINES + 1))
    head = re.sub(r"(?m)^# *", "", head)  # as numpy.savetxt writes a header
    for delimiter in _DELIMITERS:
        for row in _rows(path, head, delimiter, 0, strict=False):
            for key in keys:
                if all(_has_heading(row, column) for column in key):
                    return delimiter, row, key

    wanted = ", or ".join(" and ".join(column.names[0] for column in key) for key in keys)
    content = text.lstrip()
    first_line = content[:100].partition("\n")[0]
    cause = f"found no header with the columns {wanted}; the file begins with {quote(first_line)}"
    if undecoded(head):
        cause += f"; besides, {NAME_THE_ENCODING}"
    raise fault(path, line_at(text, len(text) - len(content)), cause)


def _has_heading(row: _Row, column: Column) -> bool:
    return any(column.unit_in(cell) is not None for cell in row.cells)


def _rows(path: FilePath, text: str, delimiter: str, skipped: int, strict: bool) -> Iterator[_Row]:
    """The rows of a text that begins after `skipped` lines. Unless `strict`, they end quietly at a fault."""
    if delimiter != " ":
        text = re.sub(rf'" ++(?=[{delimiter}\n]|\Z)', '"', text)  # columns that are padded to line up
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)

    line = skipped + 1
    try:
        for row in reader:
            cells = [cell.replace("\u200b", "").strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()

            last_line = skipped + reader.line_num
            yield _Row(line, last_line, cells, len(row))
            line = last_line + 1
    except csv.Error as error:
        if strict:
            raise fault(path, line, f"a quotation mark is out of place, or a cell is too long ({error})") from None
