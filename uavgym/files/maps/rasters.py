"""From a grid of values, in any coordinates, to a map of heights in square cells of true metres."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.files.decoding import FilePath, warn
from uavgym.files.maps.libraries import is_local, read_crs, units_of
from uavgym.physics.city.model import (
    CELL_SIZE,
    MAX_CELL_SIZE,
    MAX_COORDINATE,
    MAX_HEIGHT,
    MIN_CELL_SIZE,
    City,
    check_num_cells,
)
from uavgym.physics.projection import DEGREES, MAX_SPAN, Anchor, convert, to_degrees

Locator: TypeAlias = Callable[[Array, Array], Array]  # the x and y of some points in other coordinates

CROP = "crop it or coarsen it, as with gdal_translate"

_MAX_STRETCH = 0.01  # a projection that keeps lengths this well counts as metres
_MAX_DEPTH = 50.0  # m; a surface model less a terrain model has pits, but none deeper
_GROUND = 2.0  # m; a lower cell is open ground
_LEAST_OPEN_SHARE = 0.05  # of any real city
_BLOCK = 100.0  # m; no map this large lies on one roof, and no city has only roofs this high
_SUBTRACT = "if these are heights above the sea, subtract the terrain model from them"
_NUM_KNOTS = 17


class Raster(NamedTuple):
    """A grid as a file has it.

    Attributes:
        values: Heights, with NaN where there is no data. Making a city of them changes them.
        transform: The 2 × 3 matrix that takes (column, row, 1) to x and y. Without it, row 0 is the southern one.
        crs: The coordinate reference system of x and y, as well-known text.
        height_unit: The metres in a unit of `values`, if the file says so.
    """

    values: Array
    transform: Array | None = None
    crs: str | None = None
    height_unit: float | None = None


def to_city(path: FilePath, raster: Raster, cell_size: float | None) -> City:
    heights = _to_heights(path, raster)

    if raster.transform is not None:
        city = _place(path, heights, raster.transform, raster.crs, cell_size)
    else:
        city = City(heights, cell_size or CELL_SIZE)
        if cell_size is None:
            warn(path, f"the file has no cell size, so it is assumed to be {CELL_SIZE:g} m (cell_size)")

    _check_ground(path, city)
    return city


# Heights


def _to_heights(path: FilePath, raster: Raster) -> Array:
    heights = raster.values
    heights *= _height_unit(raster)

    missing = np.isnan(heights)
    if missing.all():
        raise InputError("no cell has data")
    lowest = np.nanmin(heights)
    highest = np.nanmax(heights)
    if lowest < -_MAX_DEPTH or highest > MAX_HEIGHT:
        raise InputError(
            f"its values run from {lowest:g} to {highest:g}, but heights must be from 0 to {MAX_HEIGHT:g} m above the "
            f"ground: if one stands for no data, declare it so; {_SUBTRACT}"
        )

    if missing.any():
        warn(path, f"{missing.sum():,} of {heights.size:,} cells have no data, and are assumed to be open ground")
        if lowest > _BLOCK:
            warn(path, f"no other cell is lower than {lowest:g} m: {_SUBTRACT}")
    if lowest < 0:
        warn(path, f"{(heights < 0).sum():,} cells are below the ground, by up to {-lowest:g} m, and are taken as 0")
    return np.fmax(heights, 0.0, out=heights)


def _height_unit(raster: Raster) -> float:
    horizontal, vertical = units_of(raster.crs) if raster.crs else (None, None)
    stated = raster.height_unit or vertical
    if stated is None and horizontal not in (None, 1.0):
        raise InputError(
            "its x and y are not in metres, and it does not say whether its heights are: save it as a GeoTIFF whose "
            "band has the unit m or ft, as with gdal_edit -units"
        )
    return stated or 1.0


def _check_ground(path: FilePath, city: City) -> None:
    """A surface model would put every street inside a building."""
    open_share = (city.heights < _GROUND).mean()
    lowest = city.heights.min()
    is_large = min(city.heights.shape) * city.cell_size >= _BLOCK

    if open_share == 0 and (is_large or lowest > _BLOCK):
        raise InputError(f"no cell is lower than {lowest:g} m, so it has no open ground: {_SUBTRACT}")
    if open_share < _LEAST_OPEN_SHARE:
        warn(path, f"only {open_share:.1%} of the cells are open ground: {_SUBTRACT}")


# Coordinates


def _place(path: FilePath, heights: Array, transform: Array, crs: str | None, cell_size: float | None) -> City:
    num_rows, num_columns = heights.shape
    if not (np.abs(transform) <= MAX_COORDINATE).all() or np.linalg.det(transform[:, :2]) == 0:
        raise InputError("its corner or its cell size is impossible: correct its georeferencing")
    # The south-west, south-east, north-west and north-east corners, if row 0 is the southern one.
    corners = np.array([[0, 0, 1], [num_columns, 0, 1], [0, num_rows, 1], [num_columns, num_rows, 1]]) @ transform.T

    if crs is None and _like_degrees(transform, corners):
        warn(path, "its cells are too small to be metres, so they are assumed to be degrees of WGS 84")
        crs = DEGREES
    if crs is None or is_local(crs):
        unit = (units_of(crs)[0] if crs else None) or 1.0
        return _in_metres(heights, transform * unit, corners * unit, cell_size, None)

    return _on_earth(heights, transform, corners, crs, cell_size)


def _on_earth(heights: Array, transform: Array, corners: Array, crs: str, cell_size: float | None) -> City:
    """The city of a grid with a reference system. It is projected anew, unless its coordinates are true metres."""
    system = read_crs(crs)
    crs = system.to_wkt()
    latitudes, longitudes = to_degrees(crs, *corners.T)
    if not ((np.abs(latitudes) <= 90) & (np.abs(longitudes) <= 360)).all():
        raise InputError("its corners lie outside its coordinate reference system: correct its georeferencing")

    anchor = Anchor.south_west_of(latitudes, longitudes)
    true_corners = anchor.to_metres(latitudes, longitudes)
    if not true_corners.max() <= MAX_SPAN:
        raise InputError(
            f"it spans {true_corners.max() / 1000:,.0f} km, over the limit of {MAX_SPAN / 1000:g}: crop it"
        )
    if np.allclose(_sides(corners), _sides(true_corners), rtol=_MAX_STRETCH, atol=0):
        return _in_metres(heights, transform, corners, cell_size, Anchor(crs))

    def locate(x: Array, y: Array) -> Array:
        points = convert(anchor.crs, crs, x, y)
        if system.is_geographic:  # count longitudes as the file does, also across the date line
            points[0] -= 360 * np.round((points[0] - corners[0, 0]) / 360)
        return points

    cell_size = cell_size or float(f"{_finest_side(heights, true_corners):.3g}")
    return City(_resample(heights, transform, true_corners, cell_size, locate), cell_size, anchor=anchor)


def _like_degrees(transform: Array, corners: Array) -> bool:
    is_tiny = np.abs(transform[:, :2]).max() < MIN_CELL_SIZE
    return bool(is_tiny and (np.abs(corners) <= (360, 90)).all())


def _sides(corners: Array) -> Array:
    """The lengths of a row and of a column."""
    return np.linalg.norm(corners[1:3] - corners[0], axis=1)


def _finest_side(heights: Array, corners: Array) -> float:
    return float((_sides(corners) / heights.shape[::-1]).min())


def _in_metres(
    heights: Array, transform: Array, corners: Array, cell_size: float | None, anchor: Anchor | None
) -> City:
    """The city of a grid that keeps its coordinates. Square cells that face north are kept as they are."""
    (column_x, row_x, _), (column_y, row_y, _) = transform
    is_upright = row_x == 0 and column_y == 0 and column_x > 0
    cell_size = cell_size or (min(column_x, abs(row_y)) if is_upright else _finest_side(heights, corners))

    if is_upright and np.allclose([column_x, abs(row_y)], cell_size, rtol=1e-6, atol=0):
        cells = heights if row_y > 0 else heights[::-1]
    else:
        cells = _resample(heights, transform, corners, cell_size, None)
    return City(cells, float(cell_size), corners.min(axis=0), anchor)


def _resample(heights: Array, transform: Array, corners: Array, cell_size: float, locate: Locator | None) -> Array:
    """Square cells over the city's `corners`, each with the file's height at its centre.

    `locate` turns the city's x and y into the file's, if they differ. That map is smooth, so it is computed at a few
    knots and interpolated between them.
    """
    from scipy.interpolate import RectBivariateSpline

    if not MIN_CELL_SIZE <= cell_size <= MAX_CELL_SIZE:
        raise InputError(f"its cells of {cell_size:g} m are not from {MIN_CELL_SIZE:g} to {MAX_CELL_SIZE:g} m wide")
    num_columns, num_rows = (max(math.ceil(side / cell_size - 1e-6), 1) for side in np.ptp(corners, axis=0))
    check_num_cells(num_rows, num_columns, f"raise cell_size, or {CROP}")

    row_knots = np.linspace(0, num_rows, _NUM_KNOTS)
    column_knots = np.linspace(0, num_columns, _NUM_KNOTS)
    points = corners.min(axis=0)[:, None] + cell_size * np.reshape(np.meshgrid(column_knots, row_knots), (2, -1))
    if locate is not None:
        points = locate(*points)
    in_file = np.linalg.solve(transform[:, :2], points - transform[:, 2:]).reshape(2, _NUM_KNOTS, _NUM_KNOTS)
    splines = [RectBivariateSpline(row_knots, column_knots, indices) for indices in in_file]

    cells = np.zeros((num_rows, num_columns))
    centres = np.arange(num_columns) + 0.5
    for row in range(num_rows):
        # A centre on the border of two of the file's cells takes the later one, whatever the rounding.
        columns, rows = (np.floor(spline(row + 0.5, centres)[0] + 1e-6) for spline in splines)
        inside = (rows >= 0) & (rows < heights.shape[0]) & (columns >= 0) & (columns < heights.shape[1])
        cells[row, inside] = heights[rows[inside].astype(int), columns[inside].astype(int)]
    return cells
