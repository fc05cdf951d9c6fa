"""The ground on which a scenario plays, and points on it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from uavgym.core.layout import Array
from uavgym.physics.city.model import City

_MOST_POINTS = 5000  # by which the fullest place is sought
_MOST_EDGES = 250  # western edges that are tried for it
_MOST_STEPS = 5  # a fit gives a flight up to this many times its steps


class Clock(NamedTuple):
    """The moments at which a scenario needs its users' positions."""

    step_duration: float
    num_steps: int
    history_length: int


class Scene(NamedTuple):
    """Points that are there together.

    Attributes:
        rows: The row of the table that each comes from. That of a track is its first.
        paths: Their x and y in m, as moments × points × 2. Points at rest have one moment.
        origin: Where the (0, 0) of the paths lies among the table's points in metres, and so on a loaded map.
    """

    rows: Array
    paths: Array
    origin: Array = np.zeros(2)

    @property
    def points(self) -> Array:
        return self.paths[0]

    @property
    def bounds(self) -> tuple[Array, Array]:
        return self.paths.min(axis=(0, 1)), self.paths.max(axis=(0, 1))

    def only(self, chosen: Array) -> "Scene":
        return Scene(self.rows[chosen], self.paths[:, chosen], self.origin)

    def seen_from(self, origin: Array) -> "Scene":
        return Scene(self.rows, self.paths - origin, self.origin + origin)


class Area(NamedTuple):
    """What a scenario's `from_table` says of the place for its points, under one config.

    Attributes:
        low: The x and y of its south-west corner, in m.
        high: Those of its north-east corner.
        counted_by: The setting that counts the points.
        resize: Gives the settings for an area that is larger by a factor.
        companions: Those among them that only follow the size. If the user has set one, all are left alone.
        covers: Gives which of some points in the rectangle are in the area, if that has another shape.
        margins: How far the point of each row may lie outside, in m.
        clock: The steps of an episode, if the points move.
        is_tiled: Whether a larger area only has more tiles of the same kind, so that it gets no fuller.
        prefers_middle: Whether a window keeps the points nearest its middle, rather than any.
        city: The loaded map that the scenario plays on.
    """

    low: tuple[float, float]
    high: tuple[float, float]
    counted_by: str
    resize: Callable[[float], dict[str, Any]] | None = None
    companions: tuple[str, ...] = ()
    covers: Callable[[Array], Array] | None = None
    margins: Array | None = None
    clock: Clock | None = None
    is_tiled: bool = False
    prefers_middle: bool = False
    city: City | None = None

    @property
    def size(self) -> Array:
        return np.subtract(self.high, self.low)

    @property
    def middle(self) -> Array:
        return np.add(self.low, self.high) / 2

    def __str__(self) -> str:
        (west, south), (east, north) = self.low, self.high
        return f"the area, which has x from {west:g} to {east:g} m and y from {south:g} to {north:g} m"

    def holds(self, scene: Scene) -> Array:
        """Which of a scene's points stay in the area throughout."""
        distances = np.linalg.norm(scene.paths - scene.paths.clip(self.low, self.high), axis=2)
        inside = (distances <= (0.0 if self.margins is None else self.margins[scene.rows])).all(axis=0)
        if self.covers is not None and inside.any():
            paths = scene.paths[:, inside]
            inside[inside] = self.covers(paths.reshape(-1, 2)).reshape(paths.shape[:2]).all(axis=0)
        return inside

    def centred(self, scene: Scene, chosen: Array | slice = slice(None)) -> Scene:
        """The scene, shifted so that the middle of the chosen points' bounding box is that of the area."""
        paths = scene.paths[:, chosen]
        middle = (paths.min(axis=(0, 1)) + paths.max(axis=(0, 1))) / 2
        return Scene(scene.rows, scene.paths - middle + self.middle, scene.origin + middle - self.middle)

    def fullest(self, scene: Scene) -> Array:
        """The indices of as many points as the area can hold at once, or nearly so in a large scene."""
        rng = np.random.default_rng(0)
        sample = np.sort(rng.permutation(len(scene.rows))[:_MOST_POINTS])

        # The area holds a point if its south-west corner lies between these two.
        most = scene.paths[:, sample].min(axis=0)
        least = scene.paths[:, sample].max(axis=0) - self.size
        can_fit = (least <= most).all(axis=1)

        best = sample[:0]
        for west in rng.permutation(np.unique(most[can_fit, 0]))[:_MOST_EDGES]:
            strip = np.flatnonzero(can_fit & (least[:, 0] <= west) & (west <= most[:, 0]))
            souths = np.sort(most[strip, 1])
            counts = np.searchsorted(np.sort(least[strip, 1]), souths, "right") - np.searchsorted(souths, souths)
            if counts.max() > len(best):
                south = souths[counts.argmax()]
                best = sample[strip[(least[strip, 1] <= south) & (south <= most[strip, 1])]]
        return best if len(best) else sample[:1]


def longer_flight(num_steps: int, step_duration: float, duration: float) -> dict[str, float]:
    """The settings under which a flight lasts `duration` s: more steps, and longer ones if those would be many."""
    needed = math.ceil(duration / step_duration)
    if needed <= num_steps:
        return {}
    if needed <= _MOST_STEPS * num_steps:
        return {"num_steps": needed}

    most = _MOST_STEPS * num_steps
    return {"num_steps": most, "step_duration": math.ceil(needed / most) * step_duration}


def round_up(length: float) -> float:
    """A length in m, rounded up to whole metres and two significant digits."""
    unit = 10 ** max(math.floor(math.log10(max(length, 1))) - 1, 0)
    return float(max(math.ceil(length / unit), 1) * unit)
