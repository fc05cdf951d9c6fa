"""A table in which every row has a position."""

import re
from functools import partial
from itertools import zip_longest

import numpy as np

from uavgym.core.errors import InputError
from uavgym.files.advice import Mend, Refusal
from uavgym.files.decoding import fault, quote
from uavgym.files.maps.libraries import read_crs
from uavgym.files.numerals import readings
from uavgym.files.positions import coordinates
from uavgym.files.positions.coordinates import IN_DEGREES, IN_METRES
from uavgym.files.positions.options import Options
from uavgym.files.tables.reading import Content, read_sheet
from uavgym.files.tables.sheets import ERROR_CELLS
from uavgym.files.tables.table import Table
from uavgym.physics.projection import DEGREES

_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|mean|average):?", re.IGNORECASE)
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", *map(str.casefold, ERROR_CELLS)}


class Survey(Table):
    """The rows of a file that have a position.

    Attributes:
        coordinates: The x and y of each row, or its longitude and latitude.
        crs: Their reference system, or None for metres that are tied to no place.
    """

    def __init__(self, content: Content, options: Options) -> None:
        sheet = read_sheet(content, options.sheet, partial(coordinates.is_header, options.columns))
        is_named = bool(options.columns.keys() & coordinates.NAMES)
        super().__init__(content.path, sheet, options.columns if is_named else {**sheet.named, **options.columns})

        self.key = coordinates.find_key(self)
        if sheet.is_free:
            self._take_row_of_units()
            self._drop_footer()
            self.refuse_flaws()
            self._refuse_summary()
        if self.key == IN_DEGREES:
            coordinates.check_degrees(self)
        self._drop_rows_without_position(options.crop)

        self.coordinates = np.column_stack([self.numbers(column) for column in self.key])
        self.crs = self._find_crs(options.crs or sheet.crs)

        states_unit = IN_METRES[0].unit_in(self.header[self.index(self.key[0])])
        if self.crs is None and not (is_named or states_unit):
            coordinates.check_metres(self, self.coordinates)

    def _key_cells(self, row: int) -> list[str]:
        cells = self.row(row)
        return [cells[k] if k < len(cells) else "" for k in map(self.index, self.key)]

    def _take_row_of_units(self) -> None:
        """Units may stand below the headings."""
        units = [cell.strip("()[]") for cell in self.row(0)]
        own = (cell.strip("()[]").casefold() for cell in self._key_cells(0))
        if self.has_header and len(self) > 1 and all(unit and unit in self.key[0].scales for unit in own):
            pairs = zip_longest(self.header, units, fillvalue="")
            self.header = [f"{heading} ({unit})" if unit.strip("-") else heading for heading, unit in pairs]
            self.keep(range(1, len(self)))

    def _drop_footer(self) -> None:
        """Remarks below the table have no number for a coordinate, or else have words for one and follow a gap."""
        end = len(self)
        for row in range(len(self) - 1, 0, -1):
            cells = self._key_cells(row)
            are_numbers = [bool(readings(cell, self.key[0].units)) for cell in cells]
            if all(are_numbers):
                break

            has_words = any(cell.casefold() not in _MISSING and not readings(cell) for cell in cells)
            is_remark = not any(are_numbers) and (has_words or len(self.row(row)) == 1)
            if (is_remark and end == row + 1) or (self.follows_gap(row) and (has_words or is_remark)):
                end = row

        if end < len(self):
            self.note(f"{quote(' '.join(self.row(end)))} at {self.name_row(end)} begins a remark, which is not read")
            self.keep(range(end))

    def _refuse_summary(self) -> None:
        for cell in self.row(-1):
            if _SUMMARY.fullmatch(cell):
                raise self.fault(-1, f"the row {quote(cell)} seems to sum up the others: delete it, or rename it")

    def _drop_rows_without_position(self, is_allowed: bool) -> None:
        columns = [self.cells(self.index(column)) for column in self.key]
        missing = np.array([[cell.casefold() in _MISSING for cell in cells] for cells in columns])
        if self.key == IN_DEGREES:  # loggers write numbers such as 999 for no fix
            missing |= [
                [_exceeds(cell, axis.limit) for cell in cells] for axis, cells in zip(self.key, columns, strict=True)
            ]

        lacking = missing.any(axis=0)
        if not lacking.any():
            return

        row = int(lacking.argmax())
        axis = int(missing[:, row].argmax())
        count = f"{np.count_nonzero(lacking):,} of {len(self):,}"
        if lacking.all() or not is_allowed:
            cell = columns[axis][row]
            cause = f"{self.key[axis].name} is {quote(cell) if cell else 'empty'}; rows without a position: {count}"
            raise Refusal(self.fault(row, cause), [Mend("leave those rows out", {"crop": True})])

        self.note(f"rows without a position are left out: {count}, the first at {self.name_row(row)}")
        self.keep(np.flatnonzero(~lacking))

    def _find_crs(self, code: str | None) -> str | None:
        if code is None:
            return DEGREES if self.key == IN_DEGREES else None

        try:
            system = read_crs(code)
        except InputError as error:
            raise fault(self.path, None, error) from None
        if self.key == IN_DEGREES and not system.is_geographic:
            raise self.fault(None, f"crs={code} is for x and y, but the table has degrees: leave it out")
        return code


def _exceeds(cell: str, limit: float) -> bool:
    try:
        return abs(float(cell)) > limit
    except ValueError:
        return False
