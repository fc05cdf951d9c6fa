"""Tables of points on the ground, in metres or in degrees."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from uavgym.core.layout import Array
from uavgym.files.decoding import FilePath
from uavgym.files.delimited import METRES, Column, Table
from uavgym.physics.projection import Anchor

Draw: TypeAlias = Callable[..., Iterator[dict[str, Any]]]  # settings -> the random instance of each seed
Loaded: TypeAlias = tuple[list[dict[str, Any]], dict[str, Any]]  # instances, and the settings that they need

# "\udcb0" is the degree sign in a file that is not UTF-8: the code pages of Windows agree on its byte.
_DEGREES = ("degrees", "decimal degrees", "degree", "deg", "°", "\udcb0", "wgs84")
_X = Column(("x", "xpos", "posx", "xposition", "positionx", "xcoord", "xcoordinate"), METRES)
_Y = Column(("y", "ypos", "posy", "yposition", "positiony", "ycoord", "ycoordinate"), METRES)
_LATITUDE = Column(("latitude", "lat"), _DEGREES, limit=90)
_LONGITUDE = Column(("longitude", "lon", "lng", "long"), _DEGREES, limit=360)


class Positions(Table):
    """A table with x and y, or else with latitude and longitude."""

    def __init__(self, path: FilePath, text: str) -> None:
        super().__init__(path, text, [(_X, _Y), (_LATITUDE, _LONGITUDE)])

    def points(self, low: ArrayLike, high: ArrayLike, setting: str, reach: ArrayLike = 0.0) -> Array:
        """The x and y of every row, in m. Degrees are projected, and centred as a whole on the area.

        Args:
            low: The area's lower left corner.
            high: Its upper right corner.
            setting: What to raise for a larger area.
            reach: How far each point may lie outside it.
        """
        low = np.broadcast_to(low, 2)
        high = np.broadcast_to(high, 2)
        points = np.column_stack([self.numbers(column) for column in self.key])

        in_degrees = _LATITUDE in self.key
        if in_degrees:
            points = _project(*points.T) + (low + high) / 2
        elif _like_degrees(points) and not _X.unit_in(self.headings(_X)[0]):
            mend = "call the columns longitude and latitude, or x_m and y_m if they are metres"
            raise self.fault(None, f"x and y look like degrees: {mend}")

        outside = np.linalg.norm(points - points.clip(low, high), axis=1) > reach
        if not outside.any():
            return points

        area = f"the area, which has x from {low[0]:g} to {high[0]:g} m and y from {low[1]:g} to {high[1]:g} m"
        if in_degrees:  # one stray point pushes the others out too, so name the one farthest from the rest
            row = int(np.linalg.norm(points - np.median(points, axis=0), axis=1).argmax())
            width, height = np.ceil(np.ptp(points, axis=0))
            cause = f"with this point the positions span {width:.0f} m by {height:.0f} m, and reach outside {area}"
            raise self.fault(row, f"{cause}: correct it, or raise {setting}")

        row = int(outside.argmax())
        x, y = points[row]
        is_negative = ((points[row] < low) & (low == 0)).any()
        mend = "shift the coordinates so that none is negative" if is_negative else f"move it, or raise {setting}"
        raise self.fault(row, f"the point ({x:.12g}, {y:.12g}) is outside {area}: {mend}")


def _project(latitudes: Array, longitudes: Array) -> Array:
    """Metres east and north of the middle of the points' bounding box, by an azimuthal equidistant projection."""
    points = Anchor.around(latitudes, longitudes).to_metres(latitudes, longitudes)
    return points - (points.min(axis=0) + points.max(axis=0)) / 2


def _like_degrees(points: Array) -> bool:
    """Map programs export longitude and latitude as X and Y. As metres, they would be one spot, to the millimetre."""
    has_many_decimals = (np.abs(points - points.round(2)) > 1e-9).any(axis=0).all()
    return bool(has_many_decimals and np.abs(points).max() <= 180 and np.ptp(points, axis=0).max() < 1)
