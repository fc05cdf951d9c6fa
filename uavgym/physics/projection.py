"""Between degrees on the Earth and metres on a flat map. pyproj does the work, and is loaded on first use."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from uavgym.core.layout import Array

DEGREES = "EPSG:4326"  # longitude and latitude on WGS 84
MAX_SPAN = 200_000.0  # m; on a map of this side, the projection keeps lengths within 0.01%


class Anchor(NamedTuple):
    """Where a map lies on the Earth.

    Attributes:
        crs: The coordinate reference system of the map's x and y, as a PROJ string or as well-known text.
    """

    crs: str

    @classmethod
    def at(cls, latitude: float, longitude: float, x: float = 0.0, y: float = 0.0) -> Self:
        """The azimuthal equidistant projection about a place, which lands on (x, y). x runs east and y north."""
        centre = f"+lat_0={float(latitude)!r} +lon_0={float(longitude)!r}"
        return cls(f"+proj=aeqd {centre} +x_0={float(x)!r} +y_0={float(y)!r} +ellps=WGS84 +units=m")

    @classmethod
    def around(cls, latitudes: Array, longitudes: Array) -> Self:
        """The projection about the middle of some places, which lands on (0, 0)."""
        return cls.at(*_middle(latitudes, longitudes))

    @classmethod
    def south_west_of(cls, latitudes: Array, longitudes: Array) -> Self:
        """The same projection, shifted so that the least x and the least y of the places are 0."""
        west, south = cls.around(latitudes, longitudes).to_metres(latitudes, longitudes).min(axis=0)
        return cls.at(*_middle(latitudes, longitudes), -west, -south)

    def to_metres(self, latitudes: ArrayLike, longitudes: ArrayLike) -> Array:
        """The x and y of places that are given in degrees, as an array of n × 2."""
        return convert(DEGREES, self.crs, longitudes, latitudes).T.copy()


def to_degrees(crs: str, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    """The latitudes and longitudes of points in any reference system. They are infinite where it has none."""
    longitudes, latitudes = convert(crs, DEGREES, x, y)
    return latitudes, longitudes


def _middle(latitudes: Array, longitudes: Array) -> tuple[float, float]:
    longitude = np.angle(np.exp(1j * np.radians(longitudes)).sum(), deg=True)  # also right across the date line
    return float(latitudes.mean()), float(longitude)


def convert(source: str, target: str, x: ArrayLike, y: ArrayLike) -> Array:
    """Points of one reference system in another, as an array of 2 × n."""
    from pyproj import Transformer

    transformer = Transformer.from_crs(source, target, always_xy=True)
    # pyproj would take an array of one element for a scalar, which NumPy deprecates.
    return np.array(transformer.transform(np.ravel(x).tolist(), np.ravel(y).tolist()))
