"""The geographic libraries, which are loaded only when a map needs them."""

from types import ModuleType
from typing import TYPE_CHECKING

from uavgym.core.errors import InputError
from uavgym.files.decoding import quote

if TYPE_CHECKING:
    from pyproj import CRS


def load_rasterio() -> ModuleType:
    try:
        import rasterio
        import rasterio.features
    except ImportError:
        raise InputError("this map needs rasterio: add the extra with pip install '.[maps]'") from None
    module: ModuleType = rasterio
    return module


def read_crs(text: str) -> "CRS":
    """The horizontal part of a coordinate reference system, without any correction files that it names."""
    crs = _parse_crs(text)
    while crs.is_compound or crs.is_bound:
        crs = crs.source_crs if crs.is_bound and crs.source_crs else crs.sub_crs_list[0]

    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"its coordinate reference system {quote(crs.name)} is no map of the Earth")
    if crs.ellipsoid is None or abs(crs.ellipsoid.semi_major_metre - 6.378e6) > 3e4:
        raise InputError(f"its coordinate reference system {quote(crs.name)} is not on the Earth")
    return crs


def is_local(text: str) -> bool:
    """Whether a reference system is a plain grid that is tied to no place, as that of a building site."""
    return _parse_crs(text).is_engineering


def units_of(text: str) -> tuple[float | None, float | None]:
    """The metres in a unit of x and y, and in one of height. Each is None if the system names no such length."""
    crs = _parse_crs(text)
    horizontal = None if crs.is_geographic or not crs.axis_info else crs.axis_info[0].unit_conversion_factor
    vertical = next((axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"), None)
    return horizontal, vertical


def _parse_crs(text: str) -> "CRS":
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS(text) if text.startswith("EPSG:") else CRS.from_wkt(text)
    except (CRSError, UnicodeError):
        raise InputError(f"cannot read its coordinate reference system {quote(text)}") from None
