"""Positions in XML: GPX, and the floating car data of the traffic simulator SUMO."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from uavgym.core.errors import InputError
from uavgym.files.decoding import FilePath, fault, quote
from uavgym.files.nesting import MAX_DEPTH
from uavgym.files.tables.sheets import Sheet, check_size

_CHUNK = 1 << 20  # bytes that are parsed at a time
_GPX_POINTS = {"trkpt": "tracks", "wpt": "waypoints", "rtept": "routes"}
_GPX_HEADER = ["latitude", "longitude", "elevation", "user", "time"]
_SUMO_MOVERS = ("vehicle", "person", "container")


class _Tag(NamedTuple):
    """The start of an element, or its end with the text before that."""

    name: str
    line: int
    attributes: dict[str, str] | None  # None at the end
    text: str = ""


def parse(path: FilePath, text: str) -> dict[str, Sheet]:
    tags = _tags(path, text)
    root = next(tags).name
    if root == "gpx":
        sheets = _read_gpx(tags)
    elif root == "fcd-export":
        sheets = _read_sumo(tags)
    else:
        mend = "convert it to GeoJSON or CSV, as with ogr2ogr"
        raise InputError(f"of XML, GPX and SUMO's floating car data are read, but this is {quote(root)}: {mend}")

    if not sheets:
        raise InputError("it holds no positions")
    return sheets


def _read_gpx(tags: Iterator[_Tag]) -> dict[str, Sheet]:
    """Each track is a user, whose segments are parted by gaps. A waypoint's time only says when it was saved."""
    rows: dict[str, list[list[str]]] = {}
    lines: dict[str, list[int]] = {}
    point = None
    num_tracks = 0
    for tag in tags:
        if tag.name == "trk" and tag.attributes is not None:
            num_tracks += 1
        elif tag.name in _GPX_POINTS and tag.attributes is not None:
            kind = _GPX_POINTS[tag.name]
            point = [tag.attributes.get("lat", "").strip(), tag.attributes.get("lon", "").strip(), "", "", ""]
            point[3] = f"track {num_tracks}"
            rows.setdefault(kind, []).append(point)
            lines.setdefault(kind, []).append(tag.line)
            check_size(len(rows[kind]), len(point))
        elif tag.name in _GPX_POINTS:
            point = None
        elif point is not None and tag.name in ("ele", "time"):
            point[2 if tag.name == "ele" else 4] = tag.text

    sheets = {}
    for kind, points in rows.items():
        is_log = kind == "tracks" and any(point[4] for point in points)
        width = len(_GPX_HEADER) if is_log else 3 if any(point[2] for point in points) else 2
        remarks = ["the tracks have no times, so each of their points stands for itself"]
        sheet = Sheet(_GPX_HEADER[:width], [point[:width] for point in points], lines[kind], is_free=False)
        sheets[kind] = sheet._replace(remarks=remarks) if kind == "tracks" and not is_log else sheet
    return sheets


def _read_sumo(tags: Iterator[_Tag]) -> dict[str, Sheet]:
    rows = []
    lines = []
    time = ""
    for name, line, attributes, _ in tags:
        if attributes is not None and name == "timestep":
            time = attributes.get("time", "").strip()
        elif attributes is not None and name in _SUMO_MOVERS:
            place = [attributes.get(axis, "").strip() for axis in "xy"]
            rows.append([time, f"{name} {attributes.get('id', '')}", *place])
            lines.append(line)
            check_size(len(rows), 4)
    return {"tracks": Sheet(["time", "user", "x", "y"], rows, lines, is_free=False)} if rows else {}


def _tags(path: FilePath, text: str) -> Iterator[_Tag]:
    """The tags in their order, without namespaces. An entity could swell the text or name a file, so it is refused."""
    parser = expat.ParserCreate("utf-8")
    found: list[_Tag] = []
    texts: list[str] = []
    depth = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_DEPTH:
            raise fault(path, line(), f"the nesting is over the limit of {MAX_DEPTH} levels")
        found.append(_Tag(name.rpartition(":")[2], line(), attributes))
        texts.clear()

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        found.append(_Tag(name.rpartition(":")[2], line(), None, "".join(texts).strip()))
        texts.clear()

    def refuse_entity(*details: object) -> None:
        raise fault(path, line(), "the XML declares an entity: delete its DOCTYPE")

    def line() -> int:
        return num_blank_lines + parser.CurrentLineNumber

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = texts.append
    parser.EntityDeclHandler = refuse_entity

    content = text.lstrip()
    num_blank_lines = text.count("\n", 0, len(text) - len(content))
    data = content.encode("utf-8", "backslashreplace")  # names in an unknown code page stay distinct
    for offset in range(0, len(data), _CHUNK):
        try:
            parser.Parse(data[offset : offset + _CHUNK], offset + _CHUNK >= len(data))
        except expat.ExpatError as error:
            cause = f"this is not valid XML, or it is cut short: {expat.ErrorString(error.code)}"
            raise fault(path, num_blank_lines + error.lineno, cause) from None
        yield from found
        found.clear()
