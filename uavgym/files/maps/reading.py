"""The work of `read_city`: unpack a file, tell its format from its content, and hand it to that format's reader."""

import re
from collections.abc import Sequence

from uavgym.core.errors import InputError
from uavgym.files.decoding import FileError, FilePath, decode_text, fault, quote, read_bytes, unpack
from uavgym.files.maps import ascii_grid, footprints, geojson, geotiff, npy, rasters
from uavgym.physics.city.model import CELL_SIZE, MAX_HEIGHT, City, check_cell_size, check_length

MAX_BYTES = 512 << 20  # of a file, and of what it unpacks to

_FORMATS = "GeoJSON, an ESRI ASCII grid, GeoTIFF or .npy"
_CONVERT = "convert it to GeoJSON, as with ogr2ogr"
_OTHER_FORMATS = {  # by how the file begins
    rb"PK\x03\x04": "a zip archive or .npz: unpack it, and name the map in it",
    rb"\x00\x00\x27\x0a": f"a shapefile: {_CONVERT}",
    rb"SQLite format": f"a GeoPackage: {_CONVERT}",
    rb"PAR1": f"a Parquet file: {_CONVERT}",
    rb".{6}OSMHeader": "an OpenStreetMap extract (.pbf): convert it to GeoJSON, as with osmium export",
    rb"\x89PNG|\xff\xd8\xff": f"a picture, which has no heights: give {_FORMATS}",
    rb"(\xef\xbb\xbf)?\s*<": f"XML, such as .osm, .kml, .vrt or a web page: give {_FORMATS}",
}


def read_map(path: FilePath, cell_size: float | None, default_height: float, bounds: Sequence[float] | None) -> City:
    if cell_size is not None:
        cell_size = check_cell_size(cell_size)
    default_height = check_length("default_height", default_height, 0.0, MAX_HEIGHT)
    box = None if bounds is None else footprints.check_bounds(bounds)

    data = read_bytes(path, MAX_BYTES)
    try:
        content = _parse(path, unpack(path, data, MAX_BYTES))
        if not isinstance(content, rasters.Raster):
            return footprints.to_city(path, content, cell_size or CELL_SIZE, default_height, box)
        if box is not None:
            raise InputError("bounds selects footprints, but this is a grid: crop it, as with gdal_translate")
        return rasters.to_city(path, content, cell_size)
    except FileError:
        raise
    except InputError as error:
        raise fault(path, None, error) from None


def _parse(path: FilePath, data: bytes) -> rasters.Raster | geojson.Footprints:
    if data.startswith(npy.SIGNATURE):
        return npy.parse(data)
    if data.startswith(geotiff.SIGNATURES):
        return geotiff.parse(data)
    for signature, kind in _OTHER_FORMATS.items():
        if re.match(signature, data, re.DOTALL):
            raise InputError(f"this is {kind}")

    if data.startswith(b"\x1e"):  # RFC 8142 puts this separator before each feature
        data = data.replace(b"\x1e", b"")
    text = decode_text(path, data, None)
    if re.match(r"\s*[{\[]", text):
        return geojson.parse(path, text)
    if ascii_grid.has_header(text):
        return ascii_grid.parse(path, text)

    beginning = text.lstrip()[:100].partition("\n")[0]
    raise InputError(f"a map must be {_FORMATS}, but this begins with {quote(beginning)}")
