"""A city in a scenario's picture: the buildings, the places out of sight, and the links. Set the axes' limits first."""

from typing import TYPE_CHECKING

import numpy as np

from uavgym.core.layout import Array
from uavgym.scenarios.cities.config import CityConfig
from uavgym.scenarios.cities.queries import roof_heights, sights
from uavgym.scenarios.drawing import WARNING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIXELS = 400  # along each side of the picture of the buildings
_COVERAGE_PIXELS = 200
_DARKEST_ROOF = 60.0  # m
_CLEAR = "#4B2E83"  # a colour that no UAV has
_SHADOW = (0.98, 0.80, 0.62)  # red, green and blue


def draw_buildings(axes: "Axes", config: CityConfig, draws: Array) -> None:
    """The buildings in grey. A taller one is darker."""
    heights = roof_heights(config, draws, _places(axes, _PIXELS, 0.0))

    grey = 0.85 - 0.5 * np.minimum(heights / _DARKEST_ROOF, 1.0)
    _draw_image(axes, np.dstack([grey, grey, grey, heights > 0]), zorder=0.2)
    axes.fill([], [], color="0.7", label="building (darker is taller)")


def draw_coverage(
    axes: "Axes", config: CityConfig, draws: Array, points: Array, ground: bool = True, height: float = 0.0
) -> None:
    """Shade the places at `height` that have no clear link to any of the (x, y, z) `points`.

    The places are the ground ends of the links, or else their ends in the air.
    """
    places = _places(axes, _COVERAGE_PIXELS, height)
    in_sight = np.zeros(places.shape[:-1], bool)
    for point in np.asarray(points):
        hidden = places[~in_sight]
        in_sight[~in_sight] = sights(config, draws, hidden, point) if ground else sights(config, draws, point, hidden)

    image = np.empty((*in_sight.shape, 4))
    image[..., :3] = _SHADOW
    image[..., 3] = ~in_sight
    _draw_image(axes, image, zorder=0.1)
    axes.fill([], [], color=_SHADOW, label="no clear link")


def draw_links(axes: "Axes", config: CityConfig, draws: Array, grounds: Array, airs: Array) -> None:
    """The links between two arrays of (x, y, z) rows, which broadcast: clear ones solid, and blocked ones dashed."""
    grounds, airs = np.broadcast_arrays(np.atleast_2d(grounds), airs)
    clear = sights(config, draws, grounds, airs)

    gaps = np.full(grounds.shape, np.nan)  # matplotlib lifts the pen at NaN
    lines = np.stack([grounds, airs, gaps], axis=-2)
    for chosen, color, dashes, label in (clear, _CLEAR, "-", "clear link"), (~clear, WARNING, "--", "blocked link"):
        x, y, _ = lines[chosen].reshape(-1, 3).T
        axes.plot(x, y, dashes, color=color, linewidth=0.8, zorder=3, label=label, scalex=False, scaley=False)


def _places(axes: "Axes", pixels: int, height: float) -> Array:
    """The (x, y, z) of the middle of each pixel, with row 0 in the south."""
    middles = (np.arange(pixels) + 0.5) / pixels
    west, east = axes.get_xlim()
    south, north = axes.get_ylim()
    x, y = np.meshgrid(west + middles * (east - west), south + middles * (north - south))
    return np.dstack([x, y, np.full(x.shape, height)])


def _draw_image(axes: "Axes", image: Array, zorder: float) -> None:
    west, east = axes.get_xlim()
    south, north = axes.get_ylim()
    axes.imshow(image, origin="lower", extent=(west, east, south, north), zorder=zorder)
    axes.set(xlim=(west, east), ylim=(south, north))
