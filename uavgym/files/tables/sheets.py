"""The cells of a table, whatever format they came in, and the search for its header."""

from collections.abc import Callable, Mapping, Sequence
from statistics import mode
from typing import NamedTuple, TypeAlias

from uavgym.core.errors import InputError
from uavgym.files.numerals import readings

MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
MAX_TITLE_LINES = 100
ERROR_CELLS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!")  # of spreadsheets

HeaderTest: TypeAlias = Callable[[Sequence[str]], bool]  # whether these cells name the coordinates


class Sheet(NamedTuple):
    """Rows of text.

    Attributes:
        header: The headings, or nothing if the table has none.
        rows: The cells below it. A row may lack the empty ones at its end.
        places: The number by which a message names each row.
        unit: What those numbers count.
        header_place: The number of the header.
        has_decimal_points: Whether 1.234 is a fraction, unless other numbers show a decimal comma.
        flaws: Why a row cannot be read, by its index. That matters only if the row is not a remark.
        remarks: What the user should know of the file.
        crs: The coordinate reference system of x and y, if the file names one.
        named: The numbers of the columns that the format itself gives a meaning.
        is_free: Whether people write between and below the rows, so that the last ones may be remarks.
    """

    header: list[str]
    rows: list[list[str]]
    places: Sequence[int]
    unit: str = "line"
    header_place: int | None = None
    has_decimal_points: bool = True
    flaws: Mapping[int, str] = {}
    remarks: Sequence[str] = ()
    crs: str | None = None
    named: Mapping[str, int] = {}
    is_free: bool = True


class Top(NamedTuple):
    """Where a table begins among rows of cells: the index of its header, or else of its first row of numbers."""

    start: int
    is_header: bool


def check_size(num_rows: int, num_columns: int) -> None:
    if num_rows > MAX_ROWS or num_rows * num_columns > MAX_CELLS:
        raise InputError(f"the table is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")


def count_numbers(cells: Sequence[str]) -> int:
    return sum(bool(readings(cell)) for cell in cells)


def find_top(rows: Sequence[Sequence[str]]) -> Top | None:
    """The top of a table whose header, if it has one, names no coordinates that we know."""
    filled = [k for k, row in enumerate(rows) if any(row)]
    numeric = [k for k in filled if count_numbers(rows[k]) >= 2]
    if not numeric:
        return None

    width = mode(len(rows[k]) for k in numeric)
    first = next(k for k in numeric if 2 * count_numbers(rows[k]) >= len(rows[k]) or len(rows[k]) == width)
    labels = [cell for cell in rows[first] if cell]
    if labels == [str(k) for k in range(len(labels))] and len(numeric) > 1:  # as pandas labels unnamed columns
        return Top(first, is_header=True)

    for k in reversed(filled[: filled.index(first)]):
        if len(rows[k]) < width:
            break
        if not count_numbers(rows[k]):
            return Top(k, is_header=True)
        first = k  # a row of data with a damaged cell
    return Top(first, is_header=False)
