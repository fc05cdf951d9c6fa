"""A city as a map of heights."""

import hashlib
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.physics.city.sight import fill_clear
from uavgym.physics.projection import Anchor

CELL_SIZE = 2.0  # m, where nothing says otherwise
MIN_CELL_SIZE = 0.01  # m
MAX_CELL_SIZE = 1000.0  # m
MAX_CELLS = 50_000_000  # 400 MB, or a square of 14 km in cells of 2 m
MAX_HEIGHT = 1000.0  # m; the tallest building has 828
MAX_COORDINATE = 1e9  # m
DIGEST_LENGTH = 12  # hexadecimal digits, so that an instance can hold it as one number


class City:
    """Flat-roofed square cells on flat ground, with open ground all around. A city cannot be changed.

    Args:
        heights: Metres above the ground, indexed [row, column] = [y, x], with row 0 in the south. It is copied.
        cell_size: The side of a cell, in m.
        origin: The x and y of the map's south-west corner, in m. x runs east and y north.
        anchor: Where the map lies on the Earth. `read_city` sets it, if the file says so.

    Raises:
        InputError: If a height is not between 0 and 1,000 m, or the map has over 50 million cells.

    Example:
        >>> city = uavgym.City([[0, 30, 0]], cell_size=10)
        >>> city.line_of_sight([5, 5, 1.5], [[25, 5, 40], [25, 5, 140]])
        array([False,  True])
    """

    def __init__(
        self,
        heights: ArrayLike,
        cell_size: float = CELL_SIZE,
        origin: ArrayLike = (0.0, 0.0),
        anchor: Anchor | None = None,
    ) -> None:
        self._cell_size = check_cell_size(cell_size)
        self._origin = _checked_origin(origin)
        self._heights = _checked_heights(heights)
        self._tallest = float(self._heights.max())

        if not isinstance(anchor, Anchor | None):
            raise InputError(f"anchor must be that of another city, or None, not {anchor!r}")
        self._anchor = anchor

    @property
    def heights(self) -> Array:
        """Metres above the ground, indexed [row, column] = [y, x], with row 0 in the south. It is read-only."""
        return self._heights

    @property
    def cell_size(self) -> float:
        """The side of a cell, in m."""
        return self._cell_size

    @property
    def origin(self) -> tuple[float, float]:
        """The x and y of the south-west corner of the cell [0, 0], in m."""
        return self._origin

    @property
    def anchor(self) -> Anchor | None:
        """Where the map lies on the Earth, if that is known: `anchor.to_metres(latitudes, longitudes)` gives x, y."""
        return self._anchor

    @cached_property
    def digest(self) -> str:
        """A checksum of the heights, the cells and the origin, by which stored runs and instances know their map."""
        frame = np.array([*self._heights.shape, self._cell_size, *self._origin], "<f8")
        checksum = hashlib.sha256(frame.data)
        checksum.update(self._heights.astype("<f8", copy=False).data)
        return checksum.hexdigest()[:DIGEST_LENGTH]

    def line_of_sight(self, ground: ArrayLike, air: ArrayLike) -> Array:
        """Which straight links pass through no building.

        A link is blocked if any cell under it is higher than the link's lowest point over that cell. So a point
        inside a building, or below the ground, sees nothing. The two ends may be exchanged.

        Args:
            ground: One end of each link, as n × 3 of x, y and the height above the ground, in m.
            air: The other ends. The two arrays broadcast, so either may be a single point.

        Returns:
            n bools, which are True where the link is clear.

        Raises:
            InputError: If the shapes do not fit, or a coordinate is not finite.
        """
        starts = self._in_cells("ground", ground)
        ends = self._in_cells("air", air)
        try:
            shape = np.broadcast_shapes(starts.shape, ends.shape)
        except ValueError:
            raise InputError(
                f"ground has the shape {starts.shape} and air {ends.shape}: give as many of each, or a single point"
            ) from None

        clear = np.empty(shape[:-1], bool)
        fill_clear(self._heights, self._tallest, _as_rows(starts, shape), _as_rows(ends, shape), clear.reshape(-1))
        return clear

    def _in_cells(self, name: str, points: ArrayLike) -> Array:
        array = _coordinates(name, points)
        if array.shape[-1:] != (3,):
            raise InputError(f"{name} must be n × 3, with x, y and z in m, not of shape {array.shape}")
        return (array - (*self._origin, 0.0)) / (self._cell_size, self._cell_size, 1.0)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return City, (self._heights, self._cell_size, self._origin, self._anchor)

    def __deepcopy__(self, memo: object) -> "City":
        return self  # Gymnasium copies the settings of every environment

    def __repr__(self) -> str:
        num_rows, num_columns = self._heights.shape
        cells = f"{num_rows} rows × {num_columns} columns of {self._cell_size:g} m"
        return f"<City: {cells}, {(self._heights > 0).mean():.0%} built, up to {self._tallest:.4g} m high>"


def check_length(name: str, value: object, low: float, high: float) -> float:
    """`value` as a float, if it is a number of metres from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or value < low or not value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g} m, not {value!r}")
    return float(value)


def check_cell_size(cell_size: object) -> float:
    return check_length("cell_size", cell_size, MIN_CELL_SIZE, MAX_CELL_SIZE)


def check_num_cells(num_rows: int, num_columns: int, mend: str) -> None:
    """Refuse a map that is too large, before its memory is taken."""
    if num_rows * num_columns > MAX_CELLS:
        raise InputError(f"a map of {num_rows:,} × {num_columns:,} cells is over the limit of {MAX_CELLS:,}: {mend}")


def _numbers(name: str, values: ArrayLike) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be an array of numbers, with rows of one length") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must be an array of numbers, not of {array.dtype.name}")
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values: fill them in")
    return array


def _coordinates(name: str, values: ArrayLike) -> Array:
    array = _numbers(name, values).astype(np.float64)
    if not (np.abs(array) <= MAX_COORDINATE).all():
        raise InputError(f"{name} must hold finite coordinates, up to {MAX_COORDINATE:g} m")
    return array


def _as_rows(points: Array, shape: tuple[int, ...]) -> Array:
    return np.broadcast_to(points, shape).copy().reshape(-1, 3)


def _checked_origin(origin: ArrayLike) -> tuple[float, float]:
    array = _coordinates("origin", origin)
    if array.shape != (2,):
        raise InputError(f"origin must be the x and y of the south-west corner, not {origin!r}")
    return float(array[0]), float(array[1])


def _checked_heights(heights: ArrayLike) -> Array:
    array = _numbers("heights", heights)
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"heights must have rows and columns, not the shape {array.shape}")
    check_num_cells(len(array), array.shape[1], "crop it, or use larger cells")

    array = np.array(array, np.float64, order="C")
    valid = (array >= 0) & (array <= MAX_HEIGHT)
    if not valid.all():
        row, column = np.unravel_index(valid.argmin(), array.shape)
        raise InputError(
            f"heights[{row}, {column}] is {array[row, column]:g}, but a height must be from 0 to {MAX_HEIGHT:g} m "
            "above the ground"
        )

    array.flags.writeable = False
    return array
