"""Which columns hold the coordinates, and whether they are metres or degrees."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from uavgym.core.layout import Array
from uavgym.files.advice import Mend, Refusal
from uavgym.files.tables.columns import METRES, Column
from uavgym.files.tables.table import Named, Table

# Words that may stand before or after the name of a coordinate, as in "ue_x" or "x_location", but not in "vel_x".
QUALIFIERS = (
    "(?:pos|position|coord|coords|coordinates?|loc|location|point|axis|center|centre|centroid|geo|utm|local|map|world"
    "|gps|wgs84|dd|decimal|user|ue|node|sensor|device|vehicle|bs|station|site|cell|tower|gateway|gw|antenna|mast)*"
)
# "\udcb0" is the degree sign in a file that is not UTF-8: the code pages of Windows agree on its byte.
_DEGREES = ("degrees", "decimal degrees", "degree", "deg", "dd", "°", "\udcb0", "wgs84")


def _spelt(names: str) -> str:
    return f"{QUALIFIERS}(?:{names}){QUALIFIERS}"


_X = Column(
    ("x", "xpos", "posx", "xposition", "positionx", "xcoord", "xcoordinate"), METRES, pattern=_spelt("x|easting|east")
)
_Y = Column(
    ("y", "ypos", "posy", "yposition", "positiony", "ycoord", "ycoordinate"), METRES, pattern=_spelt("y|northing|north")
)
_LONGITUDE = Column(("longitude", "lon", "lng", "long"), _DEGREES, limit=360, pattern=_spelt("longitude?|long?|lng"))
_LATITUDE = Column(("latitude", "lat"), _DEGREES, limit=90, pattern=_spelt("latitude?|lat"))

IN_METRES = (_X, _Y)
IN_DEGREES = (_LONGITUDE, _LATITUDE)
NAMES = frozenset(column.name for column in (*IN_METRES, *IN_DEGREES))

_MOST = 0.5  # of the rows decide what a column holds, so that stray ones hide nothing
_STRAY = 10  # times as far from the middle as the usual point
_ONE_SPOT = 3.0  # m; points that span less would be no layout, if they were metres


def is_header(named: Named, cells: Sequence[str]) -> bool:
    """Whether a row of cells names the coordinates."""
    headings = {heading.casefold() for name, heading in named.items() if name in NAMES and isinstance(heading, str)}
    if headings:
        return headings <= {cell.casefold() for cell in cells}
    return any(all(any(map(column.is_called, cells)) for column in key) for key in (IN_METRES, IN_DEGREES))


def find_key(table: Table) -> tuple[Column, Column]:
    """The columns of x and y, or of longitude and latitude."""
    for key in IN_METRES, IN_DEGREES:
        if any(column.name in table.named for column in key):
            return key

    for key, loosely in (IN_METRES, False), (IN_DEGREES, False), (IN_DEGREES, True), (IN_METRES, True):
        if all(table.find(column, loosely) for column in key):
            return _by_unit(table, key)
    return _guess_key(table)


def check_metres(table: Table, points: Array) -> None:
    """Map programs export longitude and latitude as X and Y. Refuse x and y that are more likely to be those."""
    x, y = (table.index(column) for column in IN_METRES)
    if _are_like_degrees(points):
        mends = [*_as_degrees(table, x, y, points)[:1], _as_metres(table, x, y)]
        raise Refusal(table.fault(None, f"{table.describe([x, y])} look like degrees of longitude and latitude"), mends)

    places = _possible_places(points)
    if len(places) and (_have_decimals(places, 2) or (_have_decimals(places, 0) and _lie_far_out(places, 2))):
        mend = f"--columns longitude={table.label(x)},latitude={table.label(y)}"
        table.note(f"{table.describe([x, y])} are read as metres: if they are degrees, add {mend}")


def check_degrees(table: Table) -> None:
    """Refuse a latitude that is mostly out of range, as when the columns are swapped or hold metres."""
    x, y = (table.index(column) for column in IN_DEGREES)
    latitudes = table.sample(y)
    if len(latitudes) and np.mean(np.abs(latitudes) > 90) > _MOST and not any("," in cell for cell in table.cells(y)):
        cause = f"latitude is {latitudes[0]:.12g}, but must lie within ±90"
        raise Refusal(table.fault(0, cause), [table.naming(latitude=x, longitude=y), _as_metres(table, x, y)])


def _by_unit(table: Table, key: tuple[Column, Column]) -> tuple[Column, Column]:
    """Headings such as "x (deg)" say that they hold degrees."""
    x, y = (table.find(column)[0] for column in key)
    if key == IN_METRES and _X.unit_in(table.header[x]) in _DEGREES and _Y.unit_in(table.header[y]) in _DEGREES:
        table.note(f"{table.describe([x, y])} are read as longitude and latitude")
        table.name({"longitude": x + 1, "latitude": y + 1})
        return IN_DEGREES
    return key


def _guess_key(table: Table) -> tuple[Column, Column]:
    """Take the only two columns of numbers in a table without a header. Any other guess is put to the user."""
    numeric = table.unread_numbers()
    if len(numeric) < 2:
        numeric = [k for k in table.unread() if len(table.sample(k))]

    lack = "the header names no x and y, or latitude and longitude" if table.has_header else "there is no header"
    cause = f"{lack}: name the coordinates among {table.describe(range(len(table.header)))} with --columns"
    if len(numeric) < 2:
        raise table.fault(None, cause)

    first, second = max(pairwise(numeric), key=lambda pair: _likeness(_sample(table, *pair)))
    points = _sample(table, first, second)
    in_degrees = _as_degrees(table, first, second, points) if _are_like_degrees(points) else []
    is_labelled = any(not heading.isdigit() for heading in table.header if heading)

    if is_labelled or len(numeric) > 2 or len(in_degrees) > 1:
        guesses = in_degrees[::-1] or [_as_metres(table, first, second)]
        if numeric[-3:-1] == [first, second] and not is_labelled:
            guesses.insert(0, guesses[0].then(table.naming(height=numeric[-1])))
        if in_degrees:
            guesses.append(_as_metres(table, first, second))
        raise Refusal(table.fault(None, cause), guesses)

    guess = in_degrees[0] if in_degrees else _as_metres(table, first, second)
    table.note(f"there is no header, so the choice is to {guess.purpose}; --columns names others")
    table.name(guess.options["columns"])
    return IN_DEGREES if in_degrees else IN_METRES


def _sample(table: Table, first: int, second: int) -> Array:
    return np.array(list(zip(table.sample(first), table.sample(second), strict=False)))


def _likeness(points: Array) -> tuple[bool, bool, int]:
    """Ranks two columns as coordinates. Those of times and names are in order, whole, or of few values."""
    is_in_order = len(points) > 5 and (np.diff(points, axis=0) >= 0).all(axis=0).any()
    has_fractions = (points % 1 != 0).any(axis=0).all()
    variety = min(len(np.unique(values)) for values in points.T)
    return _are_like_degrees(points), bool(has_fractions and not is_in_order), variety


def _as_metres(table: Table, x: int, y: int) -> Mend:
    mend = table.naming(x=x, y=y)
    return mend._replace(purpose=f"{mend.purpose} in metres")


def _as_degrees(table: Table, first: int, second: int, points: Array) -> list[Mend]:
    """The orders in which two columns can be degrees, with the longitude first as in x and y."""
    can_be_latitude = np.mean(np.abs(points) <= 90, axis=0) > _MOST
    mends = []
    if can_be_latitude[1]:
        mends.append(table.naming(longitude=first, latitude=second))
    if can_be_latitude[0]:
        mends.append(table.naming(latitude=first, longitude=second))
    return mends


def _possible_places(points: Array) -> Array:
    """The points that could be degrees, without strays, or none if those are not most. A failed fix gives (0, 0)."""
    known = points[points.any(axis=1)]
    places = known[(np.sort(np.abs(known), axis=1) <= (90, 180)).all(axis=1)]
    if 2 * len(places) <= len(known):
        return places[:0]

    distances = np.abs(places - np.median(places, axis=0)).max(axis=1)
    return places[distances <= max(_STRAY * np.median(distances), _ONE_SPOT)]


def _have_decimals(points: Array, num_decimals: int) -> bool:
    """Whether both columns often have more than so many decimals."""
    has_more = np.abs(points - points.round(num_decimals)) > 1e-9
    return bool((has_more.mean(axis=0) >= 1 / 3).all())


def _are_like_degrees(points: Array) -> bool:
    places = _possible_places(points)
    if not len(places):
        return False

    span = np.ptp(places, axis=0).max()
    if _have_decimals(places, 2):
        return bool(span < 1) or _lie_far_out(places, 2)
    return bool(0 < span < _ONE_SPOT) and _have_decimals(places, 0) and _lie_far_out(places, 5)


def _lie_far_out(points: Array, num_spans: int) -> bool:
    """A room in metres has its origin in a corner or its middle. Places in degrees lie far from theirs."""
    low, high = points.min(axis=0), points.max(axis=0)
    return bool(np.abs(np.clip(0, low, high)).max() > num_spans * (high - low).max())
