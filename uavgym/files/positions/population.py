"""Who is where: points at rest, or tracks that are resampled to the steps. Each can be parted into two halves."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.files.decoding import counted, quote
from uavgym.files.positions.area import Clock, Scene
from uavgym.files.positions.logs import Log
from uavgym.files.positions.options import Request
from uavgym.files.positions.survey import Survey
from uavgym.physics.projection import DEGREES

_MAX_POSITIONS = 50_000_000  # of one scene
_LONG_PAUSE = 600.0  # s or steps; a user who is not logged for so long, and for ten usual intervals, has left
_NEARLY_FULLEST = 0.9
_MOST_STARTS = 200  # that are tried for the fullest time
_AT_REST = 1.0  # m; a user who strays less has not moved


class Pool(NamedTuple):
    """What a seed may draw from.

    Attributes:
        allowed: Which rows of the table.
        starts: The times at which an episode may start.
        parted_by: "chance", "place" or "time", or None if it is the whole file.
        name: The pool in words.
    """

    allowed: Array
    starts: Array
    parted_by: str | None
    name: str


class Crowd:
    """Points at rest."""

    def __init__(self, table: Survey, points: Array, rows: Array | None = None) -> None:
        self._table = table
        self._rows = np.arange(len(points)) if rows is None else rows
        self._scene = Scene(self._rows, points[self._rows][None])
        self.counts: dict[str, Any] = {}

    def at(self, start: float) -> Scene:
        return self._scene

    def pool(self, split: str, for_windows: bool) -> Pool:
        """The halves depend on the file alone, so they are the same under any settings."""
        coordinates = self._table.coordinates
        if split == "all":
            return Pool(np.ones(len(coordinates), bool), np.zeros(1), None, "the whole file")
        if not for_windows:
            _, places = np.unique(coordinates[:, 0] + 1j * coordinates[:, 1], return_inverse=True)
            return Pool(_random_half(places, split), np.zeros(1), "chance", f"the half of the points for {split}")

        low, middle, high = np.quantile(coordinates, [0.1, 0.5, 0.9], axis=0)
        narrowing = math.cos(math.radians(middle[1])) if self._table.crs == DEGREES else 1.0
        axis = int(np.argmax((high - low) * (narrowing, 1.0)))
        is_first = split == "training"
        side = (("western", "eastern"), ("southern", "northern"))[axis][not is_first]
        allowed = (coordinates[:, axis] < middle[axis]) == is_first
        return Pool(allowed, np.zeros(1), "place", f"the {side} half of the points, which is for {split}")


class Tracks:
    """Users who move. Between two rows a user goes straight; before its first and after its last it rests.

    Attributes:
        counts: The settings that the log gives to the episode.
        duration: From the first time to the last, in `unit`.
    """

    def __init__(self, table: Survey, points: Array, log: Log, clock: Clock | None, request: Request) -> None:
        self._table = table
        self._log = log
        self.unit = "steps" if log.counts_steps else "s"
        self._first_rows = np.unique(log.users, return_index=True)[1]

        rows = _without_repeats(table, points, log)
        zero = 0 if log.times.min() < 0 <= log.times.max() else log.times.min()  # negative steps are the history
        self._users = log.users[rows]
        self._times = log.times[rows] - zero
        self._points = points[rows]
        self.duration = float(self._times.max())

        # One rising key for the user and the time lets one interpolation serve all users.
        self._period = np.ptp(self._times) + 1.0
        self._keys = self._users * self._period + self._times
        is_first = np.diff(self._users, prepend=-1) > 0
        self._begins = self._times[is_first]
        self._ends = self._times[np.roll(is_first, -1)]

        pauses = np.diff(self._times, prepend=0)
        usual_pause = np.median(pauses[~is_first]) if not is_first.all() else 0.0
        arrives = is_first | (pauses > max(_LONG_PAUSE, 10 * usual_pause))
        self._stays = self._users[arrives], self._times[arrives], self._times[np.roll(arrives, -1)]

        self.counts = {} if clock is None else self._fit_clock(clock, request)
        self._offsets = np.zeros(1) if clock is None else self._offsets_of(clock._replace(**self.counts))
        self._length = float(self._offsets[-1])

    def resting_rows(self) -> Array | None:
        """The first row of each user, if none of them ever moves."""
        firsts = np.searchsorted(self._users, self._users)
        return self._first_rows if np.abs(self._points - self._points[firsts]).max() < _AT_REST else None

    def at(self, start: float) -> Scene:
        """The history and the steps of those who are there at some time of the episode that starts then."""
        users = self._present(start)
        if len(users) * len(self._offsets) > _MAX_POSITIONS:
            raise InputError(f"its tracks are over the limit of {_MAX_POSITIONS:,} positions: lower num_steps")

        times = (start + self._offsets)[:, None].clip(self._begins[users], self._ends[users])
        keys = users * self._period + times
        paths = np.stack([np.interp(keys, self._keys, values) for values in self._points.T], axis=-1)
        return Scene(self._first_rows[users], paths)

    def fullest_start(self) -> float:
        """The earliest start from which the log is about as full as it gets."""
        _, begins, ends = self._stays
        starts = np.unique(begins.clip(0, max(self.duration - self._length, 0)))
        starts = starts[:: math.ceil(len(starts) / _MOST_STARTS)]

        presence = []
        for start in starts:
            overlaps = np.minimum(ends, start + self._length) - np.maximum(begins, start)
            presence.append((overlaps[overlaps >= 0] + 1).sum())
        return float(starts[np.argmax(np.array(presence) >= _NEARLY_FULLEST * max(presence))])

    def pool(self, split: str, for_windows: bool) -> Pool:
        """Windows part the time, if each half holds an episode and its history. Else the users are parted."""
        everyone = np.ones(len(self._table), bool)
        last_start = max(self.duration - self._length, 0)
        starts = np.unique(self._times.clip(0, last_start))
        if split == "all":
            return Pool(everyone, starts, None, "the whole log")

        middle = self.duration / 2
        early = starts[starts + self._length < middle]
        late = starts[starts + self._offsets[0] >= middle]
        if for_windows and len(early) and len(late):
            half, starts = ("earlier", early) if split == "training" else ("later", late)
            return Pool(everyone, starts, "time", f"the {half} half of the log, which is for {split}")

        ranks = np.argsort(np.argsort(self._log.names))
        return Pool(_random_half(ranks[self._log.users], split), starts, "chance", f"the half of the users for {split}")

    def describe(self, start: float, say: Callable[[str], None]) -> None:
        """Tell what an episode from `start` makes of the log."""
        users = self._present(start)
        end = start + self._length
        if len(users) < len(self._begins) or start > 0 or end < self.duration:
            span = f"the time from {start:g} to {end:g}" if self._length else f"the moment {start:g}"
            taken = f"{len(users):,} of its {counted(len(self._begins), 'user')}"
            say(
                f"of the log's {self.duration:g} {self.unit}, {span} is taken, with {taken}; --start-time names another"
            )

        num_partial = np.count_nonzero((self._begins[users] > start) | (self._ends[users] < end))
        if num_partial:
            say(
                f"users who come or go within the episode ({num_partial:,}) rest at their first or last place meanwhile"
            )

        is_taken = (np.diff(self._users) == 0) & (self._times[1:] > start) & (self._times[:-1] < end)
        gaps = np.diff(self._times)[is_taken & np.isin(self._users[1:], users)]
        if len(gaps) and (not self._log.counts_steps or gaps.max() > 1):
            say(f"the tracks are resampled along straight lines between rows up to {gaps.max():g} {self.unit} apart")

    def _present(self, start: float) -> Array:
        users, begins, ends = self._stays
        return np.unique(users[(begins <= start + self._length) & (ends >= start)])

    def _stride(self, clock: Clock) -> float:
        return 1.0 if self._log.counts_steps else clock.step_duration

    def _offsets_of(self, clock: Clock) -> Array:
        return np.arange(-clock.history_length, clock.num_steps) * self._stride(clock)

    def _fit_clock(self, clock: Clock, request: Request) -> dict[str, Any]:
        """A file of steps sets their number, unless it is mostly gaps. Any other log can only shorten the episode."""
        remaining = max(self.duration - (request.options.start_time or 0), 0)
        num_steps = math.floor(remaining / self._stride(clock) + 1e-9) + 1
        is_dense = num_steps * len(self._begins) <= 10 * len(self._times)
        is_whole = self._log.counts_steps and is_dense and not request.options.window

        counts = {}
        if "num_steps" not in request.settings and (is_whole or num_steps < clock.num_steps):
            counts["num_steps"] = num_steps
        if "history_length" not in request.settings and is_whole and self._times.min() <= -3:
            counts["history_length"] = int(-self._times.min())
        return counts


def _without_repeats(table: Survey, points: Array, log: Log) -> Array:
    """The rows by user and time. Of several with one user and time, the first is kept."""
    order = np.lexsort((log.times, log.users))
    repeats = np.append(False, (np.diff(log.users[order]) == 0) & (np.diff(log.times[order]) == 0))
    differs = repeats & (points[order] != np.roll(points[order], 1, axis=0)).any(axis=1)

    if differs.any():
        row = int(order[differs].min())
        if log.counts_steps:
            raise table.fault(row, f"user {quote(log.names[log.users[row]])} appears twice in step {log.times[row]}")
        count = np.count_nonzero(differs)
        table.note(f"{count:,} rows repeat a user and a time, and are left out, the first at {table.name_row(row)}")
    return order[~repeats]


def _random_half(numbers: Array, split: str) -> Array:
    """Which rows belong to a split. Those of one number stay together."""
    # The legacy generator's stream is frozen, so that no release of NumPy can move a point to the other half.
    is_training = np.random.RandomState(0).permutation(numbers.max() + 1) % 2 == 1
    return is_training[numbers] == (split == "training")
