"""GeoTIFF, by GDAL through rasterio.

GDAL gets the bytes and not the path, and may use its GeoTIFF driver only. So it opens no other file and no address.
"""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from uavgym.core.errors import InputError
from uavgym.files.decoding import quote
from uavgym.files.maps.libraries import load_rasterio
from uavgym.files.maps.rasters import CROP, Raster
from uavgym.files.maps.tags import FOOT
from uavgym.physics.city.model import check_num_cells

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

SIGNATURES = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")  # TIFF and BigTIFF, in both byte orders

_METRES_PER_UNIT = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet"), FOOT),
    **dict.fromkeys(("us survey foot", "ftus", "us-ft"), 1200 / 3937),
    "dm": 0.1,
    "cm": 0.01,
}


def parse(data: bytes) -> Raster:
    rasterio = load_rasterio()
    gdal_errors = rasterio.errors.RasterioError, rasterio.errors.CRSError, rasterio._err.CPLE_BaseError
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.MemoryFile(data) as file, file.open(driver="GTiff") as dataset:
                _check(dataset)
                return _read(dataset)
    except (*gdal_errors, UnicodeError) as error:
        reason = str(error.__cause__ or error).rpartition(":")[2].strip()
        raise InputError(f"the TIFF is damaged or cut short: GDAL says {quote(reason)}") from None


def _check(dataset: "DatasetReader") -> None:
    if dataset.tags(ns="OVERVIEWS"):  # GDAL would open what this names, once it is asked for the cells
        raise InputError("it refers to another file for its overviews: save it again without them")

    bands = [meaning.name for meaning in dataset.colorinterp]
    if bands[0] == "palette" or bands[1:] not in ([], ["alpha"]):
        raise InputError(f"it must have one band of heights, but has {len(bands)}: {quote(', '.join(bands))}")
    if "complex" in dataset.dtypes[0]:
        raise InputError("it holds complex numbers, not heights")
    if dataset.transform.is_identity and (dataset.gcps[0] or dataset.rpcs):
        raise InputError("it is placed by control points: turn it into a regular grid, as with gdalwarp")

    check_num_cells(dataset.height, dataset.width, CROP)
    tile_rows, tile_columns = dataset.block_shapes[0]
    check_num_cells(tile_rows, tile_columns, "save it again with smaller tiles")


def _read(dataset: "DatasetReader") -> Raster:
    unit = (dataset.units[0] or "").strip().lower()
    if unit and unit not in _METRES_PER_UNIT:
        raise InputError(f"its values are in {quote(unit)}, but heights must be in m, dm, cm or ft")
    height_unit = _METRES_PER_UNIT.get(unit)

    values = dataset.read(1, out_dtype="float64")
    with np.errstate(over="ignore", invalid="ignore"):  # the range of the heights is checked later
        values *= dataset.scales[0]
        values += dataset.offsets[0]
    values[dataset.read_masks(1) == 0] = np.nan

    if dataset.transform.is_identity:  # a plain picture, which has north at the top
        return Raster(values[::-1], height_unit=height_unit)

    transform = np.array(dataset.transform[:6]).reshape(2, 3)
    crs = dataset.crs.to_wkt() if dataset.crs else None
    return Raster(values, transform, crs, height_unit)
