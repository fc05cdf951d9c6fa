"""From a table to the points of each seed: the origin, the fit, the crop, and windows and subsets."""

from collections.abc import Callable, Iterator
from itertools import repeat
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from uavgym.core.config import Config
from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.files.advice import Mend, Refusal
from uavgym.files.decoding import counted, fault
from uavgym.files.positions import mends
from uavgym.files.positions.area import Area, Scene
from uavgym.files.positions.frame import find_on_map, project
from uavgym.files.positions.logs import EACH_ROW, find_log
from uavgym.files.positions.options import Request
from uavgym.files.positions.population import Crowd, Pool, Tracks
from uavgym.files.positions.survey import Survey
from uavgym.files.positions.windows import Windows, draw_subset, generator

ConfigT = TypeVar("ConfigT", bound=Config)

_SPARE = 1.02  # a fitted area is at least this much larger than its points need
_WORTH_A_SHIFT = 1.25  # a fit shifts metres only if their area would else be this much larger
_TINY = 0.01  # of the area's side; points that span less may be in another unit


class Placed(NamedTuple, Generic[ConfigT]):
    """A table's points, in the scenario's metres.

    Attributes:
        scenes: The points of each seed.
        settings: The counts that they set, and the area if it was fitted.
        config: The config with those settings.
        parted_by: How training and evaluation were held apart, if they were.
    """

    scenes: Iterator[Scene]
    settings: dict[str, Any]
    config: ConfigT
    parted_by: str | None = None


class Placer(Generic[ConfigT]):
    """Does what one request asks, and notes in the table whatever it moves or leaves out."""

    def __init__(self, table: Survey, request: Request, config: ConfigT, area_of: Callable[[ConfigT], Area]) -> None:
        self._table = table
        self._request = request
        self._options = options = request.options
        self._config = config
        self._area_of = area_of
        self._area = area = area_of(config)
        self._settings: dict[str, Any] = {}

        self._frame = project(table, options.origin if isinstance(options.origin, tuple) else None, area.city)
        self._on_map = np.ones(len(table), bool) if area.city is None else find_on_map(table, self._frame, area.city)
        self._population = self._find_population()

    def place(self) -> Placed[ConfigT]:
        self._change(self._population.counts)
        if self._options.window:
            return self._place_windows()

        everyone = self._take_episode()
        scene = self._fit(everyone) if self._options.fit else self._shift(everyone)
        scene = self._crop(everyone, scene)
        self._tell_of_place(scene)

        if self._options.subset:
            return self._place_subsets(scene)
        self._take_count(len(scene.rows))
        return Placed(repeat(scene, len(self._request.seeds)), self._settings, self._config)

    def _change(self, settings: dict[str, Any]) -> None:
        self._settings |= settings
        self._config = self._config.replace(**settings)
        self._area = self._area_of(self._config)

    def _refusal(self, cause: str, ways: list[Mend]) -> Refusal:
        return Refusal(fault(self._table.path, None, cause), ways)

    # Who is there

    def _find_population(self) -> Crowd | Tracks:
        table = self._table
        log = find_log(table, users_move=self._area.clock is not None)
        if log is None:
            if self._options.start_time is not None:
                raise self._refusal("start_time is for a log", [Mend("do without it", {"start_time": None})])
            return Crowd(table, self._frame.points)

        tracks = Tracks(table, self._frame.points, log, self._area.clock, self._request)
        if self._area.clock is not None:
            return tracks

        if (rows := tracks.resting_rows()) is not None:
            if len(rows) < len(table):
                table.note(f"the {len(table):,} rows are a log of {len(rows):,} points at rest, so each is read once")
            return Crowd(table, self._frame.points, rows)

        if self._options.start_time is None and not self._options.window:
            start = tracks.fullest_start()
            moment = Mend("take the users where they are at one moment", {"start_time": start})
            cause = f"this is a log of {counted(len(log.names), 'moving user')}, but this scenario's points rest"
            raise self._refusal(cause, [moment, EACH_ROW] if len(tracks.at(start).rows) > 1 else [EACH_ROW, moment])
        return tracks

    def _take_episode(self) -> Scene:
        population = self._population
        if isinstance(population, Crowd):
            return population.at(0.0)

        start = self._options.start_time
        if start is None:
            start = population.fullest_start()

        scene = population.at(start)
        if not len(scene.rows):
            cause = f"nobody is there at start_time={start:g}, of a log of {population.duration:g} {population.unit}"
            raise self._refusal(cause, [Mend("start when the log is full", {"start_time": population.fullest_start()})])
        population.describe(start, self._table.note)
        return scene

    # Where they are

    def _keeps_metres(self) -> bool:
        return self._options.origin is None and self._frame.crs is None and self._area.city is None

    def _shift(self, scene: Scene) -> Scene:
        if self._frame.origin is not None:
            return scene.seen_from(self._frame.origin)
        if self._keeps_metres():
            return scene

        centred = self._area.centred(scene)
        if not self._options.crop or self._area.holds(centred).all():
            return centred

        on_map = np.flatnonzero(self._on_map[scene.rows])
        fullest = on_map[self._area.fullest(scene.only(on_map))] if len(on_map) else np.arange(len(scene.rows))
        if self._frame.is_wide:
            self._frame, scene = self._frame.about(scene.points[fullest[0]], scene)
            fullest = self._area.fullest(scene)
        return self._area.centred(scene, fullest)

    def _fit(self, scene: Scene) -> Scene:
        """Set the least area that holds the points."""
        area = self._area
        if area.resize is None:
            raise InputError("this scenario cannot fit its area to the points: set the area's size")

        factor = mends.growth_around(area, scene)
        placed = scene if self._frame.origin is None else scene.seen_from(self._frame.origin)
        factor_in_place = mends.growth_in_place(area, placed)
        stays = self._frame.origin is not None or (self._keeps_metres() and factor_in_place <= _WORTH_A_SHIFT * factor)
        if stays and np.isinf(factor_in_place):
            return placed

        factor = _SPARE * (factor_in_place if stays else factor) or 1.0
        for _ in range(20):  # an area that is no rectangle may need more
            changes = area.resize(factor)
            if self._request.settings.keys() & area.companions:
                changes = {name: value for name, value in changes.items() if name not in area.companions}
            self._change(changes)
            placed = placed if stays else self._area.centred(scene)
            if self._area.holds(placed).all():
                break
            factor *= 1.1

        listed = ", ".join(f"{name}={value:g}" for name, value in changes.items())
        self._table.note(f"the area is fitted to the points, with {listed}")
        if factor > mends.WIDEST_FIT:
            self._table.warn(f"the area is now {factor:.0f} times as wide, so little of it may be in the UAVs' reach")
        return placed

    def _crop(self, everyone: Scene, scene: Scene) -> Scene:
        inside = self._area.holds(scene)
        if inside.all():
            return scene

        if not (self._options.crop and inside.any()):
            counts = self._wanted_count(), self._window_count
            raise mends.refuse_outsiders(self._table, self._area, everyone, scene, *counts)
        left_out = f"{np.count_nonzero(~inside):,} of {len(inside):,} points"
        self._table.note(f"{left_out} are outside {self._area}, and are left out")
        return scene.only(inside)

    def _tell_of_place(self, scene: Scene) -> None:
        if scene.origin.any() or self._frame.crs is not None:
            origin = self._frame.describe(scene.origin)
            self._table.note(f"the points keep their distances, and the scenario's (0, 0) lies at --origin={origin}")

        if num_off := int(np.count_nonzero(~self._on_map[scene.rows])):
            self._table.note(f"beyond the city's map, on open ground: {counted(num_off, 'point')}")

        low, high = scene.bounds
        if len(scene.rows) > 2 and 0 < (high - low).max() < _TINY * self._area.size.max():
            self._table.note(f"the points span only {(high - low).max():.3g} m: a heading such as x (km) states a unit")

    # How many

    def _wanted_count(self) -> int:
        return getattr(self._config, self._area.counted_by, 0)

    def _take_count(self, count: int) -> None:
        name = self._area.counted_by
        if not name:
            return

        wanted = self._wanted_count()
        if name in self._request.settings and count != wanted:
            take_all = Mend("take them all", settings={name: count})
            cause = f"the file has {name}={count}, but the setting is {wanted}"
            raise self._refusal(cause, [mends.SUBSET, take_all] if count > wanted else [take_all])

        try:
            self._change({name: count})
        except InputError as error:
            raise self._refusal(str(error), [mends.SUBSET]) from None

    def _pool(self, split: str, for_windows: bool) -> Pool:
        pool = self._population.pool(split, for_windows)
        return pool._replace(allowed=pool.allowed & self._on_map) if for_windows else pool

    def _splits(self) -> list[str]:
        """A count that is proposed has to serve both halves, since an agent is made for one count."""
        return ["all"] if self._options.split == "all" else ["training", "evaluation"]

    def _place_subsets(self, scene: Scene) -> Placed[ConfigT]:
        count = self._wanted_count()
        pool = self._pool(self._options.split, for_windows=False)
        allowed: Array = pool.allowed[scene.rows]

        if allowed.sum() < count:
            most = min(int(self._pool(split, False).allowed[scene.rows].sum()) for split in self._splits())
            cause = f"{self._area.counted_by} is {count:,}, but {pool.name} has {allowed.sum():,} in the area"
            raise self._refusal(cause, mends.for_too_few(self._area, max(most // 2, 1), self._options.split))

        self._change({self._area.counted_by: count})
        self._table.note(f"each seed draws {count:,} of {allowed.sum():,} points, from {pool.name}")
        scenes = (draw_subset(generator(seed), scene.only(allowed), count) for seed in self._request.seeds)
        return Placed(scenes, self._settings, self._config, pool.parted_by)

    def _window_count(self) -> int:
        pools = (self._pool(split, for_windows=True) for split in self._splits())
        return min(Windows(self._population, pool, self._frame, self._area).usual_count() for pool in pools)

    def _place_windows(self) -> Placed[ConfigT]:
        options = self._options
        if options.fit or options.origin is not None or options.start_time is not None:
            cause = "each window has a place and a time of its own, so it takes no origin, fit or start_time"
            raise self._refusal(cause, [Mend("leave them out", mends.NO_PLACE)])

        count = self._wanted_count()
        pool = self._pool(options.split, for_windows=True)
        windows = Windows(self._population, pool, self._frame, self._area)

        def draw(seed: int) -> Scene:
            if (scene := windows.draw(seed, count)) is not None:
                return scene
            cause = f"{self._area.counted_by} is {count:,}, but hardly any window holds so many in {pool.name}"
            raise self._refusal(cause, mends.for_too_few(self._area, max(self._window_count(), 1), options.split))

        width, depth = self._area.size
        self._change({self._area.counted_by: count})
        self._table.note(
            f"each seed draws {counted(count, 'point')} in a window of {width:g} m by {depth:g} m, from {pool.name}"
        )
        if isinstance(self._population, Tracks):
            self._table.note("each also draws its time; tracks are resampled, and users rest before and after theirs")
        if num_off := np.count_nonzero(~self._on_map):
            self._table.note(f"{num_off:,} of {len(self._table):,} rows lie beyond the city's map, and are left out")
        return Placed(map(draw, self._request.seeds), self._settings, self._config, pool.parted_by)
