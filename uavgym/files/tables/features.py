"""The points of a GeoJSON text, with their properties as further columns."""

import re
from collections.abc import Iterator

from uavgym.core.errors import InputError
from uavgym.files.decoding import FilePath, fault, quote
from uavgym.files.documents import check_size as check_json_size
from uavgym.files.maps import geojson
from uavgym.files.tables.sheets import Sheet, check_size

_TYPE = re.compile(r'"type"\s*:\s*"(Feature|FeatureCollection|GeometryCollection|Point|MultiPoint)"')


def is_geojson(text: str) -> bool:
    return _TYPE.search(text) is not None


def parse(path: FilePath, text: str) -> Sheet:
    check_json_size(path, text)
    try:
        documents = [document for _, document in geojson.documents(path, text)]
        systems = {geojson.crs_of(document) for document in documents}
        features = [feature for document in documents for feature in geojson.features(document)]
        if len(systems) > 1:
            raise InputError("its parts have different values of crs: export them all in longitude and latitude")
        return _to_sheet(path, features, systems.pop())
    except RecursionError:
        raise InputError("the nesting is too deep for GeoJSON") from None


def _to_sheet(path: FilePath, features: list[object], crs: str | None) -> Sheet:
    positions = []
    properties = []
    numbers = []
    for number, feature in enumerate(features, start=1):
        try:
            geometry, own = geojson.parts_of(feature)
            found = list(_points(geometry))
        except InputError as error:
            raise fault(path, number, error, "feature") from None
        positions += found
        properties += [own] * len(found)
        numbers += [number] * len(found)

    if not positions:
        raise InputError(f"none of its {len(features):,} features is a Point or MultiPoint; a map goes in --set city=")

    names = list(dict.fromkeys(name for own in properties for name in own))
    check_size(len(positions), len(names) + 3)
    rows = [
        [_to_text(value) for value in (*position, *map(own.get, names))]
        for position, own in zip(positions, properties, strict=True)
    ]

    # GeoJSON measures its third coordinate from the ellipsoid, so it is no height above the ground.
    axes = ["longitude", "latitude"] if crs is None else ["x", "y"]
    third = "elevation" if any(row[2] for row in rows) else ""
    num_left_out = len(features) - len(set(numbers))
    remarks = [f"features that are no points are left out: {num_left_out:,}"] if num_left_out else []
    named = {axes[0]: 1, axes[1]: 2}  # since a property may have the same name
    return Sheet([*axes, third, *names], rows, numbers, "feature", remarks=remarks, crs=crs, named=named, is_free=False)


def _points(geometry: object) -> Iterator[tuple[object, object, object]]:
    match geometry:
        case {"type": "GeometryCollection", "geometries": [*parts]}:
            for part in parts:
                yield from _points(part)
        case {"type": "MultiPoint", "coordinates": [*positions]}:
            for position in positions:
                yield from _points({"type": "Point", "coordinates": position})
        case {"type": "Point", "coordinates": [x, y, *more]}:
            yield x, y, more[0] if more else None
        case None | {"type": "Point", "coordinates": []}:
            pass
        case {"type": "LineString" | "MultiLineString" | "Polygon" | "MultiPolygon"}:
            pass
        case _:
            raise InputError(f"the geometry {quote(str(geometry))} is none of GeoJSON's")


def _to_text(value: object) -> str:
    return "" if value is None or isinstance(value, list | dict) else str(value).strip()
