"""Excel's .xlsx workbooks. openpyxl reads the stored values, and computes no formula and follows no link."""

import io
import warnings
import zipfile
from collections.abc import Iterable

from uavgym.core.errors import InputError
from uavgym.files.numerals import Numeral
from uavgym.files.tables.sheets import MAX_TITLE_LINES, HeaderTest, Sheet, Top, check_size, find_top

SIGNATURE = b"PK\x03\x04"


def parse(data: bytes, max_bytes: int, is_header: HeaderTest) -> dict[str, Sheet]:
    """The worksheets that hold a table."""
    try:
        worksheets = _read_worksheets(data, max_bytes)
    except InputError:
        raise
    except Exception:  # a damaged workbook can raise nearly anything, from the zip, the XML or openpyxl
        raise InputError("this workbook is damaged or cut short: save it again, or export it as CSV") from None

    found = {name: sheet for name, rows in worksheets.items() if (sheet := _to_sheet(rows, is_header))}
    if not found:
        raise InputError("no sheet of this workbook holds a table of positions")
    return found


def _read_worksheets(data: bytes, max_bytes: int) -> dict[str, list[list[str]]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("this is a zip archive, but no .xlsx workbook: unpack it, or export it as CSV")
        if sum(member.file_size for member in archive.infolist()) > max_bytes:
            raise InputError(f"unpacked, the file is over the limit of {max_bytes >> 20} MiB: export it as CSV")

    worksheets = {}
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not needed
        for worksheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False).worksheets:
            worksheet.reset_dimensions()  # some programs state a wrong size
            worksheets[worksheet.title] = _read_rows(worksheet.iter_rows(values_only=True))
    return worksheets


def _read_rows(values: Iterable[Iterable[object]]) -> list[list[str]]:
    rows: list[list[str]] = []
    width = 0
    for row in values:
        cells = [_to_text(value) for value in row]
        width = max(width, len(cells))
        check_size(len(rows) + 1, width)

        while cells and not cells[-1]:
            cells.pop()
        rows.append(cells)
    return rows


def _to_text(value: object) -> str:
    if isinstance(value, float):
        return Numeral(value)
    return "" if value is None else str(value).replace("\u200b", "").strip()


def _to_sheet(rows: list[list[str]], is_header: HeaderTest) -> Sheet | None:
    head = rows[: MAX_TITLE_LINES + 1]
    headers = (Top(k, is_header=True) for k, row in enumerate(head) if is_header(row))
    top = next(headers, None) or find_top(head)
    if top is None:
        return None

    header = rows[top.start] if top.is_header else []
    kept = [k for k in range(top.start, len(rows)) if rows[k] and rows[k] != header]
    if not kept:
        return None

    sheet = Sheet(header, [rows[k] for k in kept], [k + 1 for k in kept], "row", has_decimal_points=False)
    if header:
        return sheet._replace(header_place=top.start + 1)
    if any(rows[: top.start]):
        return sheet._replace(remarks=[f"the table begins at row {top.start + 1}, and what stands above is not read"])
    return sheet
