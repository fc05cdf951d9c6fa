"""The flat map on which a table's points are measured in metres."""

from typing import NamedTuple

import numpy as np

from uavgym.core.layout import Array
from uavgym.files.advice import Mend, Refusal
from uavgym.files.decoding import fault
from uavgym.files.positions.area import Scene
from uavgym.files.positions.coordinates import IN_DEGREES
from uavgym.files.positions.survey import Survey
from uavgym.physics.city.model import City
from uavgym.physics.projection import DEGREES, MAX_SPAN, Anchor, convert, to_degrees


class Frame(NamedTuple):
    """A table's points in metres.

    Attributes:
        points: The x and y of each row.
        crs: The reference system of the file, if it has one.
        anchor: Where these metres then lie on the Earth.
        origin: The user's origin in these metres, if there is one.
        is_wide: Whether the points reach so far that a part of them needs a projection of its own.
    """

    points: Array
    crs: str | None = None
    anchor: Anchor | None = None
    origin: Array | None = None
    is_wide: bool = False

    def about(self, centre: Array, scene: Scene) -> tuple["Frame", Scene]:
        """The projection about a point, which lands on (0, 0), and a scene in it."""
        from pyproj import Proj  # far quicker to set up than `convert`, which matters for each window

        assert self.anchor is not None
        x, y = np.vstack([centre, scene.paths.reshape(-1, 2)]).T
        longitudes, latitudes = Proj(self.anchor.crs)(x, y, inverse=True)

        anchor = Anchor.at(latitudes[0], longitudes[0])
        paths = np.column_stack(Proj(anchor.crs)(longitudes, latitudes))[1:].reshape(scene.paths.shape)
        return self._replace(anchor=anchor, is_wide=False), Scene(scene.rows, paths)

    def describe(self, point: Array) -> str:
        """A point as the option `origin` takes it."""
        if self.anchor is None or self.crs is None:
            return f"{point[0]:.2f},{point[1]:.2f}"
        (x,), (y,) = convert(self.anchor.crs, self.crs, *point)
        return f"{y:.7f},{x:.7f}" if _is_in_degrees(self.crs) else f"{x:.2f},{y:.2f}"


def project(table: Survey, origin: tuple[float, float] | None, city: City | None) -> Frame:
    """Metres stay as they are. All else takes the projection of the city, or one about the origin or the points."""
    if table.crs is None:
        _refuse_unused_degrees(table, city)
        return Frame(table.coordinates, origin=None if origin is None else np.array(origin))

    latitudes, longitudes = _in_degrees(table.crs, table.coordinates)
    table.refuse(~(np.abs(latitudes) <= 90), lambda row: f"this point lies nowhere on the Earth in {table.crs}")

    place = None
    if origin is not None:
        place = _in_degrees(table.crs, np.array([origin[::-1] if _is_in_degrees(table.crs) else origin]))
        if not (abs(place[0][0]) <= 90 and abs(place[1][0]) <= 360):
            mend = "give the latitude and then the longitude, or x and y under a crs"
            raise fault(table.path, None, f"the origin {origin} lies nowhere on the Earth: {mend}")

    if city is None:
        anchor = Anchor.around(latitudes, longitudes) if place is None else Anchor.at(place[0][0], place[1][0])
    elif city.anchor is None:
        mend = "give the positions in the map's metres, or a map that is georeferenced"
        raise fault(table.path, None, f"its positions lie on the Earth, but the city's map does not say where: {mend}")
    else:
        anchor = city.anchor

    points = np.nan_to_num(anchor.to_metres(latitudes, longitudes), posinf=1e9, neginf=-1e9)
    is_wide = city is None and place is None and bool(np.abs(points).max() > MAX_SPAN / 2)
    return Frame(points, table.crs, anchor, None if place is None else anchor.to_metres(*place)[0], is_wide)


def find_on_map(table: Survey, frame: Frame, city: City) -> Array:
    """Which rows lie on the map. A table with none is refused."""
    low = np.array(city.origin)
    high = low + np.flip(city.heights.shape) * city.cell_size
    on_map = ((low <= frame.points) & (frame.points <= high)).all(axis=1)
    if on_map.any():
        return on_map

    distance = np.linalg.norm(frame.points - frame.points.clip(low, high), axis=1).min()
    cause = f"none of its points lies on the city's map, and the nearest is {distance:,.0f} m away"
    if frame.crs is not None or city.anchor is None:
        raise fault(table.path, None, f"{cause}: give the map of their place, or a generated city")

    (latitude,), (longitude,) = to_degrees(city.anchor.crs, *(low + high) / 2)
    zone = int((longitude + 180) // 6) % 60 + 1
    systems = {f"UTM zone {zone}": (32600 if latitude >= 0 else 32700) + zone, "Web Mercator": 3857}
    mends = [Mend(f"read x and y in {name}", {"crs": f"EPSG:{code}"}) for name, code in systems.items()]
    raise Refusal(fault(table.path, None, f"{cause}: x and y are the map's own, unless --crs names theirs"), mends)


def _refuse_unused_degrees(table: Survey, city: City | None) -> None:
    """Only degrees say where points lie on a map."""
    found = [table.find(column) for column in IN_DEGREES]
    if city is not None and city.anchor is not None and all(found) and "x" not in table.named:
        x, y = (table.index(column) for column in table.key)
        mends = [table.naming(longitude=found[0][0], latitude=found[1][0]), table.naming(x=x, y=y)]
        raise Refusal(table.fault(None, "the table has both metres and degrees, which a city tells apart"), mends)


def _in_degrees(crs: str, coordinates: Array) -> tuple[Array, Array]:
    x, y = coordinates.T
    return (y, x) if crs == DEGREES else to_degrees(crs, x, y)


def _is_in_degrees(crs: str) -> bool:
    from pyproj import CRS

    return CRS(crs).is_geographic
