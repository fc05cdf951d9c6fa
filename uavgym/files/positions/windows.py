"""A window of the area's size and a subset of the points, drawn for each seed."""

from collections.abc import Iterator

import numpy as np

from uavgym.core.layout import Array
from uavgym.files.positions.area import Area, Scene
from uavgym.files.positions.frame import Frame
from uavgym.files.positions.population import Crowd, Pool, Tracks

_TRIES = 1000  # windows, before a seed gives up
_SURVEYED = 48  # windows, by which their usual number of points is judged
_FULLER = 0.6  # the quantile of that number which is proposed


class Windows:
    """Each window lies around a random point of the pool, so crowded places come up more often."""

    def __init__(self, population: Crowd | Tracks, pool: Pool, frame: Frame, area: Area) -> None:
        self._population = population
        self._pool = pool
        self._frame = frame
        self._area = area

    def draw(self, seed: int, count: int) -> Scene | None:
        """The seed's first window that holds `count` points, with that many of them."""
        rng = generator(seed)
        for scene in self._scenes(rng, _TRIES):
            if len(scene.rows) < count:
                continue
            if not self._area.prefers_middle:
                return draw_subset(rng, scene, count)

            distances = np.linalg.norm(scene.points - self._area.middle, axis=1)
            return scene.only(np.sort(distances.argsort()[:count]))
        return None

    def usual_count(self) -> int:
        """A number of points that many windows hold."""
        counts = [len(scene.rows) for scene in self._scenes(np.random.default_rng(0), _SURVEYED)]
        return int(np.quantile(counts, _FULLER, method="lower")) if counts else 0

    def _scenes(self, rng: np.random.Generator, count: int) -> Iterator[Scene]:
        last_start = None
        for _ in range(count):
            start = rng.choice(self._pool.starts)
            if start != last_start:
                everyone = self._population.at(start)
                scene = everyone.only(self._pool.allowed[everyone.rows])
                bounds = scene.bounds if len(scene.rows) else None
                last_start = start
            if bounds is not None:
                yield self._around_a_point(rng, scene, *bounds)

    def _around_a_point(self, rng: np.random.Generator, scene: Scene, low: Array, high: Array) -> Scene:
        size = self._area.size
        pivot = scene.paths[-1, rng.integers(len(scene.rows))]
        near = scene.only(np.abs(scene.paths[-1, :, 0] - pivot[0]) <= 2 * size.max())
        corner = -rng.uniform(0, size)

        if self._frame.is_wide:
            _, near = self._frame.about(pivot, near)
        else:  # the window reaches beyond the points only if it is larger than they are wide
            corner = np.clip(pivot + corner, np.minimum(low, high - size), np.maximum(low, high - size))

        placed = near.seen_from(corner - self._area.low)
        return placed.only(self._area.holds(placed))


def generator(seed: int) -> np.random.Generator:
    """A stream apart from the one that a user's own function gets for this seed."""
    return np.random.default_rng([seed, 1])


def draw_subset(rng: np.random.Generator, scene: Scene, count: int) -> Scene:
    """So many of a scene's points, in the order of the file."""
    return scene.only(np.sort(rng.choice(len(scene.rows), count, replace=False)))
