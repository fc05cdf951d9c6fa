"""Maps of cities: footprints as GeoJSON, and heights as ESRI ASCII grids, GeoTIFF or .npy."""

from collections.abc import Sequence

from uavgym.files.decoding import FilePath
from uavgym.physics.city.model import City


def read_city(
    path: FilePath,
    *,
    cell_size: float | None = None,
    default_height: float = 10.0,
    bounds: Sequence[float] | None = None,
) -> City:
    """The city in a file. What had to be assumed or left out is logged as a warning, with its count.

    Args:
        path: Footprints as GeoJSON (OpenStreetMap, Overture or Microsoft), or heights above the ground as an ESRI
            ASCII grid, a GeoTIFF or a .npy file. Each may be gzipped.
        cell_size: The side of a cell, in m. Footprints and .npy files take 2 m by default. A grid keeps its own
            cells, unless this names others.
        default_height: The height in m of a footprint that has neither a height nor a number of levels.
        bounds: West, south, east and north, in degrees. Only the footprints with a corner in this box are read.

    Returns:
        The city. A grid in metres keeps its coordinates. Any other map has its south-west corner at (0, 0).

    Raises:
        InputError: It names the file, the place in it and the cause. GeoJSON and GeoTIFF need the extra `maps`.

    Example:
        >>> city = uavgym.read_city("helsinki.geojson", default_height=18)
        >>> x, y = city.anchor.to_metres(60.1704, 24.9522)[0]
    """
    from uavgym.files.maps.reading import read_map  # so that `import uavgym` loads none of the readers

    return read_map(path, cell_size, default_height, bounds)
