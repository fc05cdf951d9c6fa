"""The outlines in a GeoJSON text, which is one document or one feature a line."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.files.decoding import FilePath, fault, line_at, quote, undecoded
from uavgym.files.documents import check_size, syntax_fault
from uavgym.files.maps.tags import Tags, is_building, read_tags

Polygon: TypeAlias = list[Array]  # the outline and then its holes, each closed and n × 2

_WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")
_BLANK = re.compile(r"\s*")


class Footprint(NamedTuple):
    number: int  # of its feature in the file, from 1
    polygons: list[Polygon]
    tags: Tags


class Footprints(NamedTuple):
    """The buildings of a file. `crs` is None if their coordinates are longitude and latitude."""

    buildings: list[Footprint]
    num_features: int
    crs: str | None


def parse(path: FilePath, text: str) -> Footprints:
    check_size(path, text)

    buildings = []
    systems = set()
    number = 0
    try:
        for offset, document in documents(path, text):
            systems.add(crs_of(document))
            for feature in features(document):
                number += 1
                try:
                    footprint = _footprint(number, feature)
                except InputError as error:
                    line = line_at(text, offset) if feature is document else None
                    raise fault(path, line, f"in feature {number:,}, {error}") from None
                if footprint.polygons and is_building(footprint.tags):
                    buildings.append(footprint)
    except RecursionError:
        raise InputError("the nesting is too deep for GeoJSON") from None

    if len(systems) > 1:
        raise InputError("its parts have different values of crs: export them all in longitude and latitude")
    if not buildings:
        raise InputError(f"none of its {number:,} features is a building with a Polygon or MultiPolygon")
    return Footprints(buildings, number, systems.pop())


def documents(path: FilePath, text: str) -> Iterator[tuple[int, object]]:
    """Each JSON value in the text, and where it begins."""
    decoder = json.JSONDecoder(object_pairs_hook=_make_object, parse_int=float)
    start = _skip_blanks(text, 0)
    while start < len(text):
        try:
            document, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            if undecoded(text[error.pos - 1 : error.pos]):  # in Shift JIS, a backslash can be half of a character
                raise fault(path, error.lineno, "the text is not UTF-8: save the file again as UTF-8") from None
            raise syntax_fault(path, text, error) from None
        yield start, document
        start = _skip_blanks(text, end)


def _skip_blanks(text: str, start: int) -> int:
    blanks = _BLANK.match(text, start)
    return blanks.end() if blanks else start


def _make_object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        for key, value in pairs:
            if value is not mapping[key] and value != mapping[key]:
                raise InputError(f"the key {quote(key)} is given twice in one object, with two values: keep one")
    return mapping


def crs_of(document: object) -> str | None:
    """The reference system that GeoJSON from before 2016 may name. Only its code is used, never a link."""
    member = document.get("crs") if isinstance(document, dict) else None
    if member is None:
        return None

    described = json.dumps(member)
    if re.search(r"CRS:?84", described):
        return None
    code = re.search(r"EPSG(?:[:/][\d.]*)?[:/](\d{4,6})\b", described, re.IGNORECASE)
    if code is None:
        raise InputError(f"its crs {quote(described)} has no EPSG code: export it in longitude and latitude")
    return None if code[1] == "4326" else f"EPSG:{code[1]}"


def features(document: object) -> list[object]:
    if isinstance(document, list):
        return document
    if not isinstance(document, dict):
        return [document]

    if "elements" in document and "type" not in document:
        raise InputError("this is the Overpass API's own JSON: export it as GeoJSON")
    if document.get("type") != "FeatureCollection" and "features" not in document:
        return [document]
    return _list("features", document.get("features"))


def parts_of(feature: object) -> tuple[object, dict[str, object]]:
    """The geometry and the properties of a feature, which may be a bare geometry."""
    if not isinstance(feature, dict):
        raise InputError(f"there is {quote(str(feature))} in place of a GeoJSON object")

    properties = feature.get("properties") or {}
    if not isinstance(properties, dict):
        raise InputError("the properties must be an object of names and values")

    is_feature = feature.get("type") == "Feature" or "geometry" in feature
    return feature.get("geometry") if is_feature else feature, properties


def _footprint(number: int, feature: object) -> Footprint:
    geometry, properties = parts_of(feature)
    return Footprint(number, list(_polygons(geometry)), read_tags(properties))


def _polygons(geometry: object) -> Iterator[Polygon]:
    if geometry is None:
        return
    if not isinstance(geometry, dict):
        raise InputError(f"the geometry {quote(str(geometry))} is no GeoJSON object")

    kind = geometry.get("type")
    if kind == "GeometryCollection":
        for part in _list("geometries", geometry.get("geometries")):
            yield from _polygons(part)
    elif kind in ("Polygon", "MultiPolygon"):
        coordinates = _list("coordinates", geometry.get("coordinates"))
        for part in [coordinates] if kind == "Polygon" else coordinates:
            rings = [_ring(ring) for ring in _list("a polygon", part)]
            if rings and len(rings[0]):
                yield [ring for ring in rings if len(ring)]
    elif kind not in _WITHOUT_AREA:
        raise InputError(f"the type {quote(str(kind))} is none of GeoJSON's, such as Feature or Polygon")


def _list(name: str, value: object) -> list[object]:
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list, not {quote(str(value))}")
    return value


def _ring(ring: object) -> Array:
    """The corners with the first repeated at the end, or none if they are too few to enclose anything."""
    corners = [_corner(position) for position in _list("a ring", ring)]
    if len(corners) < 3:
        return np.empty((0, 2))

    array = np.array([*corners, corners[0]])
    if not np.isfinite(array).all():
        raise InputError("a position is not finite")
    return array


def _corner(position: object) -> tuple[float, float]:
    match position:
        case [float(x), float(y), *_]:
            return x, y
        case [str(x), str(y), *_]:  # some exporters quote every number
            with suppress(ValueError):
                return float(x), float(y)
    raise InputError(f"a ring must list positions such as [24.95, 60.17], not {quote(str(position))}")
