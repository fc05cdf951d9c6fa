"""Delimited text as spreadsheets and programs save it: the delimiter, the header if there is one, and the rows."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from uavgym.files.decoding import NAME_THE_ENCODING, FilePath, fault, line_at, quote, undecoded
from uavgym.files.tables import sheets
from uavgym.files.tables.columns import METRES, Column
from uavgym.files.tables.sheets import HeaderTest, Sheet, count_numbers, find_top

__all__ = ["METRES", "Column", "parse"]  # scenarios of users import the first two from here

_DELIMITERS = ",;\t| "  # a space comes last, since a title has them too
_BARE_DELIMITERS = ";\t| ,"  # without a header a comma comes last, since a number may have one too
_REMARK = re.compile(rf"(?m)^(?!{'|'.join(map(re.escape, sheets.ERROR_CELLS))})[#%].*")
_MAX_HEAD = 1 << 18  # characters in which the header is sought


class _Row(NamedTuple):
    first_line: int
    last_line: int
    cells: list[str]  # trimmed, and without the empty ones at the end
    width: int  # with those


class _Head(NamedTuple):
    delimiter: str
    header: _Row | None
    num_lines: int  # above the first row


def parse(path: FilePath, text: str, is_header: HeaderTest) -> Sheet:
    if text.count("\n") > sheets.MAX_ROWS:
        raise fault(path, None, f"the file is over the limit of {sheets.MAX_ROWS:,} lines")

    delimiter, header, num_lines = _find_head(path, text, is_header)
    if text.count(delimiter) > sheets.MAX_CELLS:
        raise fault(path, None, f"the file is over the limit of {sheets.MAX_CELLS:,} cells")

    *titles, body = (text + "\n").split("\n", num_lines)
    headings = header.cells if header else []
    rows = [row for row in _rows(path, body, delimiter, num_lines, strict=True) if _is_data(row, headings, delimiter)]
    if not rows:
        raise fault(path, num_lines, "there are no rows below the header")

    model = header or rows[0]
    usual_width = max(model.width, min(row.width for row in rows))
    flaws = {k: flaw for k, row in enumerate(rows) if (flaw := _find_flaw(row, header, model, usual_width, delimiter))}

    remarks = []
    if header is None and any(title.strip() and not title.startswith("#") for title in titles):
        remarks.append(f"the table begins at line {rows[0].first_line}, and what stands above it is not read")

    return Sheet(
        headings,
        [row.cells for row in rows],
        [row.first_line for row in rows],
        header_place=num_lines if header else None,
        has_decimal_points=delimiter in ", ",
        flaws=flaws,
        remarks=remarks,
    )


def _is_data(row: _Row, headings: list[str], delimiter: str) -> bool:
    """Not if it is empty, a remark, or the header again, as in files that were joined end to end."""
    if not row.cells or row.cells == headings:
        return False
    is_remark = row.cells[0].startswith("#") and len(row.cells) == 1
    return not is_remark and not (delimiter == " " and row.cells[0] == "#")


def _find_flaw(row: _Row, header: _Row | None, model: _Row, usual_width: int, delimiter: str) -> str | None:
    """Why a row's cells may have slipped into other columns, or have swallowed the next row."""
    num_columns = len(model.cells) if header or delimiter == " " else model.width
    if delimiter == " ":
        width = len(row.cells)
        slipped = width != num_columns
    else:
        width = row.width
        # In "12,5,30," a decimal comma may have pushed a number into an empty column.
        pushed = delimiter == "," and width > usual_width and row.cells[-1].isdigit()
        slipped = pushed or len(row.cells) > num_columns

    if slipped:
        cause = f"the row has {width} cells, but the {'header names' if header else 'first has'} {num_columns}"
        return f"{cause}: name every column, and quote cells that hold {delimiter!r}"

    if row.last_line > row.first_line:
        for cell in row.cells:
            parts = [part.strip() for part in cell.replace("\n", delimiter).split(delimiter)]
            if len(parts) >= num_columns and count_numbers(parts) >= 2:
                return "a quotation mark runs on into the next row: close it, or delete it"
    return None


def _find_head(path: FilePath, text: str, is_header: HeaderTest) -> _Head:
    head = "".join(islice(io.StringIO(text[:_MAX_HEAD]), sheets.MAX_TITLE_LINES + 1))
    uncommented = re.sub(r"(?m)^[#%] *", "", head)  # as numpy.savetxt writes a header
    for delimiter in _DELIMITERS:
        for row in _rows(path, uncommented, delimiter, 0, strict=False):
            if is_header(row.cells):
                return _Head(delimiter, row, row.last_line)

    bare = _REMARK.sub("", head)
    splits = {delimiter: list(_rows(path, bare, delimiter, 0, strict=False)) for delimiter in _BARE_DELIMITERS}
    delimiter = max(splits, key=lambda delimiter: _share_of_numbers(splits[delimiter]))
    rows = splits[delimiter]
    top = find_top([row.cells for row in rows])
    if top is None:
        content = text.lstrip()
        first_line = content[:100].partition("\n")[0]
        cause = f"found no table of positions; the file begins with {quote(first_line)}"
        if undecoded(head):
            cause += f"; besides, {NAME_THE_ENCODING}"
        raise fault(path, line_at(text, len(text) - len(content)), cause)

    row = rows[top.start]
    if top.is_header:
        return _Head(delimiter, row, row.last_line)
    return _Head(delimiter, None, row.first_line - 1)


def _share_of_numbers(rows: list[_Row]) -> float:
    """How well a delimiter parts the rows: the share of their characters that lie in cells which are numbers."""
    total = 0.0
    for row in rows:
        numbers = [cell for cell in row.cells if count_numbers([cell])]
        if len(numbers) >= 2:
            total += len("".join(numbers)) / len("".join(row.cells))
    return total


def _rows(path: FilePath, text: str, delimiter: str, skipped: int, strict: bool) -> Iterator[_Row]:
    """The rows of a text that begins after `skipped` lines. Unless `strict`, they end quietly at a fault."""
    padding = rf'" ++(?=[{delimiter}\n]|\Z)'  # of columns that line up
    text = text.replace("\t", " ") if delimiter == " " else re.sub(padding, '"', text)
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
