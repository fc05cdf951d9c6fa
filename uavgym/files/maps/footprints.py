"""From the outlines of buildings to a map of heights."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.files.decoding import FilePath, quote, warn
from uavgym.files.maps.geojson import Footprint, Footprints
from uavgym.files.maps.libraries import load_rasterio, read_crs
from uavgym.files.maps.tags import LEVEL_HEIGHT, Height, height_of
from uavgym.physics.city.model import MAX_CELLS, City
from uavgym.physics.projection import MAX_SPAN, Anchor, to_degrees

MAX_WORK = 2e9  # cells and edges that are visited to fill the outlines; it takes a few seconds


class Bounds(NamedTuple):
    """A box in degrees. It crosses the date line if `west` exceeds `east`."""

    west: float
    south: float
    east: float
    north: float


class _Corners(NamedTuple):
    """The corners of all rings of all buildings, in order."""

    latitudes: Array
    longitudes: Array
    owners: Array  # the index of each corner's building


def check_bounds(bounds: Sequence[float]) -> Bounds:
    error = InputError(f"bounds must be (west, south, east, north) in degrees, not {bounds!r}")
    try:
        box = Bounds(*map(float, bounds))
    except (TypeError, ValueError, OverflowError):
        raise error from None
    if not (-90 <= box.south < box.north <= 90 and abs(box.west) <= 180 and abs(box.east) <= 180):
        raise error
    return box


def to_city(path: FilePath, content: Footprints, cell_size: float, default_height: float, box: Bounds | None) -> City:
    """A cell takes the height of the tallest building over its centre."""
    buildings = content.buildings
    corners = _corners(buildings, content.crs)
    if box is not None:
        buildings = [buildings[k] for k in _reaching_into(box, corners)]
        corners = _corners(buildings, content.crs)

    anchor = Anchor.south_west_of(corners.latitudes, corners.longitudes)
    points = anchor.to_metres(corners.latitudes, corners.longitudes)
    shape = _shape(buildings, corners, points, cell_size)

    heights = [height_of(building.tags, default_height) for building in buildings]
    cells = _fill(buildings, heights, points / cell_size, shape)
    if not cells.any() and any(height.metres for height in heights):
        raise InputError(f"no building covers the centre of a cell of {cell_size:g} m: lower cell_size")

    _report(path, content, heights, default_height)
    return City(cells, cell_size, anchor=anchor)


def _corners(buildings: list[Footprint], crs: str | None) -> _Corners:
    rings = [(k, ring) for k, building in enumerate(buildings) for polygon in building.polygons for ring in polygon]
    owners = np.repeat([k for k, _ in rings], [len(ring) for _, ring in rings])
    x, y = np.concatenate([ring for _, ring in rings]).T
    latitudes, longitudes = (y, x) if crs is None else to_degrees(read_crs(crs).to_wkt(), x, y)

    on_earth = (np.abs(latitudes) <= 90) & (np.abs(longitudes) <= 360)
    if not on_earth.all():
        k = on_earth.argmin()
        raise InputError(
            f"in feature {buildings[owners[k]].number:,}, the position [{x[k]:.10g}, {y[k]:.10g}] is not "
            f"{'in ' + crs if crs else '[longitude, latitude]'}: export the file in WGS 84 degrees, longitude first"
        )
    return _Corners(latitudes, longitudes, owners)


def _reaching_into(box: Bounds, corners: _Corners) -> Array:
    """The indices of the buildings that have a corner in the box."""
    in_width = (corners.longitudes - box.west) % 360 <= ((box.east - box.west) % 360 or 360)
    inside = in_width & (box.south <= corners.latitudes) & (corners.latitudes <= box.north)
    if not inside.any():
        longitudes = f"{corners.longitudes.min():.5f} to {corners.longitudes.max():.5f}"
        latitudes = f"{corners.latitudes.min():.5f} to {corners.latitudes.max():.5f}"
        raise InputError(f"no building lies within bounds: they have longitudes {longitudes} and latitudes {latitudes}")
    return np.unique(corners.owners[inside])


def _shape(buildings: list[Footprint], corners: _Corners, points: Array, cell_size: float) -> tuple[int, int]:
    """The rows and columns that hold all points, if they are not too many."""
    width, depth = points.max(axis=0)
    if max(width, depth) <= MAX_SPAN:
        num_rows = max(math.ceil(depth / cell_size), 1)
        num_columns = max(math.ceil(width / cell_size), 1)
        if num_rows * num_columns <= MAX_CELLS:
            return num_rows, num_columns
        limit = f"{MAX_CELLS:,} cells of {cell_size:g} m: raise cell_size, or"
    else:
        limit = f"{MAX_SPAN / 1000:g} km:"

    farthest = np.linalg.norm(points - np.median(points, axis=0), axis=1).argmax()
    raise InputError(
        f"the buildings span {width / 1000:,.1f} km by {depth / 1000:,.1f} km, over the limit of {limit} choose a "
        f"district with bounds. Feature {buildings[corners.owners[farthest]].number:,} lies farthest from the rest"
    )


def _fill(buildings: list[Footprint], heights: list[Height], points: Array, shape: tuple[int, int]) -> Array:
    """`points` are the corners, counted in cells. GDAL's even-odd rule also serves rings that cross themselves."""
    outlines = []
    start = 0
    work = 0.0
    for building, height in zip(buildings, heights, strict=True):
        for polygon in building.polygons:
            first = start
            rings = []
            for ring in polygon:
                rings.append(points[start : start + len(ring)].tolist())
                start += len(ring)

            num_columns, num_rows = np.ptp(points[first:start], axis=0)
            work += num_rows * (num_columns + start - first)
            outlines.append(({"type": "Polygon", "coordinates": rings}, height.metres))

    if work > MAX_WORK:
        raise InputError("too many large outlines lie on top of each other: keep only buildings, or raise cell_size")

    outlines.sort(key=lambda outline: outline[1])  # the last to be drawn stays
    cells: Array = load_rasterio().features.rasterize(outlines, shape, dtype="float64")
    return cells


def _report(path: FilePath, content: Footprints, heights: list[Height], default_height: float) -> None:
    counts = Counter(height.source for height in heights)
    remarks = []
    if counts["default"]:
        remarks.append(
            f"{counts['default']:,} of {len(heights):,} buildings have neither a height nor levels, and are assumed "
            f"to be {default_height:g} m high (default_height)"
        )
    if counts["levels"]:
        remarks.append(
            f"{counts['levels']:,} of {len(heights):,} buildings have levels only, taken as {LEVEL_HEIGHT:g} m each"
        )

    if unreadable := [height.unreadable for height in heights if height.unreadable]:
        remarks.append(f"{len(unreadable):,} had a tag that gives no possible height, such as {quote(unreadable[0])}")
    if left_out := content.num_features - len(content.buildings):
        remarks.append(f"{left_out:,} of {content.num_features:,} features are no buildings above ground, and left out")

    if remarks:
        warn(path, "; ".join(remarks))
