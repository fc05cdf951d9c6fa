"""NumPy's .npy files, with the rows as a City has them. Only plain numbers are read, so nothing is unpickled."""

import io
import warnings
from tokenize import TokenError

import numpy as np

from uavgym.core.errors import InputError
from uavgym.files.maps.rasters import Raster
from uavgym.physics.city.model import check_num_cells

SIGNATURE = b"\x93NUMPY"


def parse(data: bytes) -> Raster:
    file = io.BytesIO(data)
    shape, by_columns, dtype = read_header(file)
    if dtype.kind not in "iuf":
        raise InputError(f"it must hold numbers, not {dtype.name}: save the heights as an array of floats")
    if len(shape) != 2 or min(shape) < 1:
        raise InputError(f"it must have rows and columns, not the shape {shape}")

    num_rows, num_columns = shape
    check_num_cells(num_rows, num_columns, "crop it, or use larger cells")
    if len(data) - file.tell() < num_rows * num_columns * dtype.itemsize:
        raise InputError(f"it is cut short, and lacks some of its {num_rows:,} × {num_columns:,} values")

    values = np.frombuffer(data, dtype, num_rows * num_columns, file.tell())
    with np.errstate(over="ignore", invalid="ignore"):  # the range of the heights is checked later
        return Raster(values.reshape(shape, order="F" if by_columns else "C").astype(np.float64))


def read_header(file: io.BytesIO) -> tuple[tuple[int, ...], bool, np.dtype]:
    try:
        with warnings.catch_warnings(action="ignore"):
            if np.lib.format.read_magic(file) == (1, 0):
                return np.lib.format.read_array_header_1_0(file)
            return np.lib.format.read_array_header_2_0(file)
    except (ValueError, TypeError, IndexError, SyntaxError, RecursionError, TokenError):
        raise InputError("the header of this .npy file is damaged: save it again with numpy.save") from None
