"""ESRI ASCII grids: a header of keys and values, and then the cells from the north-west, row by row."""

import math
import re
from itertools import islice
from pathlib import Path

import numpy as np

from uavgym.core.errors import InputError, unknown
from uavgym.core.layout import Array
from uavgym.files.decoding import FilePath, fault, line_at, quote, read_text
from uavgym.files.maps.rasters import CROP, Raster
from uavgym.files.numerals import readings
from uavgym.physics.city.model import check_num_cells

_KEYS = ("ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value")
_NO_DATA = -9999.0  # the format's default
_ENTRY = re.compile(r"\s*+(?!nan\b|inf)([a-z_]++)[^\S\n]*+(\S*+)", re.IGNORECASE)
_WORD = re.compile(r"\S+")
_CHUNK = re.compile(r".{1,1000000}\S*", re.DOTALL)  # whole words, few enough to hold as strings
_MAX_PRJ_BYTES = 1 << 20


def has_header(text: str) -> bool:
    entry = _ENTRY.match(text)
    return entry is not None and entry[1].lower() in _KEYS


def parse(path: FilePath, text: str) -> Raster:
    header, start = _read_header(path, text)
    num_columns = _count(header, "ncols")
    num_rows = _count(header, "nrows")
    check_num_cells(num_rows, num_columns, CROP)

    width, depth = (_cell_side(header, key) for key in ("dx", "dy"))
    west = _edge(header, "x", width)
    north = _edge(header, "y", depth) + num_rows * depth
    transform = np.array([[width, 0, west], [0, -depth, north]])

    values = _read_cells(path, text, start, num_rows, num_columns)
    no_data = header.get("nodata_value", _NO_DATA)
    values[np.isclose(values, no_data, rtol=1e-6, atol=0)] = np.nan  # a float32 is printed with more or fewer digits
    return Raster(values, transform, _crs_beside(path))


def _read_header(path: FilePath, text: str) -> tuple[dict[str, float], int]:
    """The header's values, and where the cells begin."""
    header: dict[str, float] = {}
    end = 0
    while entry := _ENTRY.match(text, end):
        key = entry[1].lower()
        try:
            if key not in _KEYS:
                raise unknown("key", key[:60], _KEYS)
            if key in header:
                raise InputError(f"{key} is given twice: keep one")
            header[key] = _header_number(key, entry[2])
        except InputError as error:
            raise fault(path, line_at(text, entry.start(1)), error) from None
        end = entry.end()
    return header, end


def _header_number(key: str, word: str) -> float:
    if key == "nodata_value" and word.lower().lstrip("-") in ("nan", "inf"):
        return float(word)

    values = readings(word)
    if "," in word and len(set(values.values())) > 1:
        raise InputError(f"{key} {quote(word)} can be read in two ways: write it with a decimal point only")
    value = values.get(".", values.get(",", math.nan))
    if not math.isfinite(value):
        raise InputError(f"{key} must be followed by a number, not {quote(word)}")
    return value


def _count(header: dict[str, float], key: str) -> int:
    count = header[_one_of(header, key)]
    if count < 1 or not count.is_integer():
        raise InputError(f"{key} must be a whole number from 1, not {count:g}")
    return int(count)


def _cell_side(header: dict[str, float], own_key: str) -> float:
    key = _one_of(header, "cellsize", own_key)
    if header[key] <= 0:
        raise InputError(f"{key} must be positive, not {header[key]:g}")
    return header[key]


def _edge(header: dict[str, float], axis: str, cell_side: float) -> float:
    """The western or southern edge."""
    key = _one_of(header, f"{axis}llcorner", f"{axis}llcenter")
    return header[key] - cell_side / 2 if key.endswith("center") else header[key]


def _one_of(header: dict[str, float], *keys: str) -> str:
    given = [key for key in keys if key in header]
    if not given:
        raise InputError(f"the header lacks {keys[0]}")
    if len(given) > 1:
        raise InputError(f"the header has both {given[0]} and {given[1]}: keep one")
    return given[0]


def _read_cells(path: FilePath, text: str, start: int, num_rows: int, num_columns: int) -> Array:
    """Line breaks need not match the rows, and a comma is a decimal mark."""
    values = np.empty(num_rows * num_columns)
    expected = f"nrows × ncols is {num_rows:,} × {num_columns:,} = {len(values):,}"

    count = 0
    for chunk in _CHUNK.finditer(text, start):
        words = chunk[0].replace(",", ".").replace("\u2212", "-").split()
        room = len(values) - count
        try:
            values[count : count + len(words)] = np.array(words[:room], np.float64)
        except ValueError:
            index = next(k for k, word in enumerate(words) if not _is_number(word))
            raise _fault_at(path, chunk, index, "is not a number: separate the heights by spaces") from None
        if len(words) > room:
            raise _fault_at(path, chunk, room, f"is one value too many, since {expected}")
        count += len(words)

    if count < len(values):
        raise InputError(f"it has {count:,} values, but {expected}: it may be cut short")
    return values.reshape(num_rows, num_columns)


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def _fault_at(path: FilePath, chunk: re.Match[str], index: int, cause: str) -> InputError:
    """The error for word number `index` of a chunk."""
    word = next(islice(_WORD.finditer(chunk.string, chunk.start()), index, None))
    return fault(path, line_at(chunk.string, word.start()), f"{quote(word[0])} {cause}")


def _crs_beside(path: FilePath) -> str | None:
    """The text of the .prj file with the same name, if there is one."""
    grid = Path(path)
    if grid.suffix.lower() == ".gz":
        grid = grid.with_suffix("")
    for suffix in ".prj", ".PRJ":
        if grid.with_suffix(suffix).is_file():
            return read_text(grid.with_suffix(suffix), None, _MAX_PRJ_BYTES).strip()
    return None
