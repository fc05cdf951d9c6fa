"""The arrays of NumPy's .npy and MATLAB's .mat files. Only plain numbers are read, so nothing is unpickled."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping

import numpy as np

from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.files.maps.npy import read_header
from uavgym.files.tables.sheets import Sheet, check_size

MAT_SIGNATURE = b"MATLAB "

_MAT_HEADER = 128  # bytes
_MATRIX = 14  # MATLAB's codes for the kinds of element in a file
_COMPRESSED = 15
_NUMBER_KINDS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_NUMBER_CLASSES = range(6, 16)  # of a matrix
_COMPLEX_FLAG = 0x800


def parse_npy(data: bytes) -> Sheet:
    file = io.BytesIO(data)
    shape, by_columns, dtype = read_header(file)
    fields = [dtype[name] for name in dtype.names] if dtype.names else [dtype]
    if any(field.kind not in ("iufU" if dtype.names else "iuf") or not field.itemsize for field in fields):
        raise InputError(f"it must hold numbers, not {dtype.name}: save the positions as an array of floats")
    if not shape or min(shape) < 1:
        raise InputError(f"it must have rows and columns, not the shape {shape}")

    size = math.prod(shape)
    check_size(max(shape), size // max(shape) * len(fields))
    if len(data) - file.tell() < size * dtype.itemsize:
        raise InputError(f"it is cut short, and lacks some of its {size:,} values")

    array = np.frombuffer(data, dtype, size, file.tell()).reshape(shape, order="F" if by_columns else "C")
    if dtype.names:
        return _from_columns({name: array[name] for name in dtype.names})
    return _from_matrix(array)


def parse_mat(data: bytes, max_bytes: int) -> dict[str, Sheet]:
    """A sheet for each matrix, and one for each set of vectors of one length."""
    variables = _read_variables(data, max_bytes)
    check_size(1, sum(array.size for array in variables.values()))

    sheets = {}
    vectors: dict[int, dict[str, Array]] = {}
    for name, array in variables.items():
        if array.size == max(array.shape):
            vectors.setdefault(array.size, {})[name] = array
        elif array.size and (array.ndim == 2 or (array.ndim == 3 and array.shape[-1] in (2, 3))):
            sheets[name] = _from_matrix(array)

    for length, columns in vectors.items():
        if length > 1 and len(columns) > 1:
            sheets["+".join(columns)] = _from_columns(columns)
    if not sheets:
        raise InputError("it holds no matrix of real numbers: structs, cells and tables are not read, so save one")
    return sheets


def _from_columns(columns: Mapping[str, Array]) -> Sheet:
    num_rows = next(iter(columns.values())).size
    check_size(num_rows, len(columns))

    try:
        cells = [[str(value) for value in column.ravel().tolist()] for column in columns.values()]
    except (ValueError, SystemError):
        raise InputError("the text in this array is damaged: save it again") from None
    rows = [list(row) for row in zip(*cells, strict=True)]
    return Sheet(list(columns), rows, range(1, num_rows + 1), "row", is_free=False)


def _from_matrix(array: Array) -> Sheet:
    if array.ndim == 3 and array.shape[-1] in (2, 3):
        values = [*np.indices(array.shape[:2]), *np.moveaxis(array, -1, 0)]
        columns: dict[str, Array] = dict(zip(("step", "user", "x", "y", "z"), values, strict=False))
        return _from_columns(columns)._replace(remarks=[f"the shape {array.shape} is read as steps × users × axes"])
    if array.ndim != 2:
        raise InputError(f"it must be points × axes, or steps × users × axes, not of the shape {array.shape}")

    remarks = []
    num_rows, num_columns = array.shape
    if num_rows in (2, 3) and num_columns > 3:
        remarks.append(f"each of the {num_columns:,} columns is read as a point")
        array = array.T

    sheet = _from_columns({str(k): column for k, column in enumerate(array.T)})
    return sheet._replace(header=[], remarks=remarks)


def _read_variables(data: bytes, max_bytes: int) -> dict[str, Array]:
    """SciPy's reader trusts a file, and a damaged one can crash it. So it gets only matrices that were checked."""
    from scipy.io import loadmat

    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(data[_MAT_HEADER - 4 : _MAT_HEADER])
    if order is None:
        raise InputError("MATLAB files are read in the formats -v6 and -v7: save it again with save(name, '-v7')")

    variables: dict[str, Array] = {}
    try:
        for kind, content in _elements(data[_MAT_HEADER:], order):
            if kind == _COMPRESSED:
                unpacked = zlib.decompressobj().decompress(content, max_bytes + 1)
                max_bytes -= len(unpacked)
                if max_bytes < 0:
                    raise InputError("unpacked, the file is over the limit of its size: save the positions alone")
                kind, content = next(_elements(unpacked, order))

            if kind == _MATRIX and _is_real_matrix(content, order):
                alone = data[:_MAT_HEADER] + struct.pack(f"{order}II", _MATRIX, len(content)) + content
                with warnings.catch_warnings(action="ignore"):
                    variables |= loadmat(io.BytesIO(alone))
    except InputError:
        raise
    except (ValueError, TypeError, OSError, OverflowError, StopIteration, struct.error, zlib.error):
        raise InputError("this MATLAB file is damaged or cut short: save it again") from None
    return {name: array for name, array in variables.items() if not name.startswith("__")}


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """The kind and the content of each element."""
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:  # a small element shares eight bytes with its tag
            yield kind & 0xFFFF, data[start + 4 : start + 8]
            size = 0
        elif start + 8 + size > len(data):
            raise ValueError("the element is cut short")
        else:
            yield kind, data[start + 8 : start + 8 + size]
        start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _is_real_matrix(content: bytes, order: str) -> bool:
    (flags,) = struct.unpack_from(f"{order}I", content, 8)
    if flags & 0xFF not in _NUMBER_CLASSES or flags & _COMPLEX_FLAG:
        return False

    _shape, _name, (kind, _numbers) = _elements(content[16:], order)
    if kind not in _NUMBER_KINDS:
        raise ValueError("the matrix holds no numbers")
    return True
