"""Whether a table is a log, in which each user has many rows, and which columns then give the user and the time."""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from typing import NamedTuple

import numpy as np

from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.files.advice import Mend, Refusal
from uavgym.files.decoding import quote
from uavgym.files.positions.survey import Survey
from uavgym.files.positions.times import DATE, TIME, is_stamp, read_times
from uavgym.files.tables.columns import Column

EACH_ROW = Mend("read each row as a point at rest", {"columns": {"time": None}})

_STEP = Column(("step", "slot", "timestep"))
_MOVERS = "user|ue|node|vehicle|veh|car|taxi|bus|person|pedestrian|ped|walker|agent|track|trajectory|device|sensor|tag"
_USER = Column(("user", "userid"), pattern=rf"(?:{_MOVERS})(?:id|name|no|nr|number)?|uid|mmsi|imei|imsi")
_ID = Column(("id",))  # the user, unless a column says so outright
_HOW_TO_NAME = "name the user and the time or step with --columns"
_MAX_STEP = 100_000
_MOSTLY = 0.8  # of a log's rows have a user and a time that no other row has
_SHORT_HOP = 0.25  # a user's usual move from one row to the next, over the usual distance between any two rows
_GUESSED_ROWS = 5000
_GUESSED_COLUMNS = 30


class Log(NamedTuple):
    """The user and the time of each row.

    Attributes:
        users: Numbered from 0, in the order in which they appear.
        names: The name of each user.
        times: In s since the earliest, or in steps as the file counts them.
        counts_steps: Which of the two.
    """

    users: Array
    names: list[str]
    times: Array
    counts_steps: bool


def find_log(table: Survey, users_move: bool) -> Log | None:
    """The log in a table, or None if each row stands for itself. A table that may be either is refused."""
    clocks = {table.named[name] for name in ("time", "step") if name in table.named}
    if clocks == {None}:
        return None

    user = _find_user(table)
    counts_steps = table.named.get("time") is None and bool(table.find(_STEP))
    if not (counts_steps or table.find(TIME)) and user is not None and len(table.find(DATE)) == 1:
        table.name({"time": table.find(DATE)[0] + 1})
    has_clock = counts_steps or bool(table.find(TIME))

    if has_clock and (user is not None or "user" in table.named):
        names = [""] * len(table) if user is None else table.texts(user)
        if len(set(names)) == len(names) and not counts_steps:
            return None

        times = table.whole_numbers(_STEP, -_MAX_STEP, _MAX_STEP) if counts_steps else read_times(table)
        log = Log(_numbered(names), list(dict.fromkeys(names)), times, counts_steps)
        if counts_steps or clocks or _has_own_times(log.users, times):
            return log

    _refuse_doubt(table, user, users_move)
    return None


def _find_user(table: Survey) -> Column | None:
    """Of the columns that are called like a user, the first in which a name comes again."""
    found = [k for column in (_USER, _ID) for k in table.find(column)]
    if "user" in table.named:
        found = table.find(_USER)
    elif table.find(_USER, loosely=False):
        found = table.find(_USER, loosely=False)

    if not found:
        return None
    repeating = [k for k in found if len(set(table.cells(k))) < len(table)]
    table.name({"user": (repeating or found)[0] + 1})
    return _USER


def _refuse_doubt(table: Survey, user: Column | None, users_move: bool) -> None:
    """Look at the numbers, since the headings show no log."""
    if (guess := next(_guess_columns(table, user), None)) is not None:
        cause = f"this seems to be a log of tracks, but its headings do not say so: {_HOW_TO_NAME}"
        if users_move or guess.options["columns"]["user"] is not None:
            raise Refusal(table.fault(None, cause), [guess, EACH_ROW])
        table.note("the rows follow one another like a track, but each is read as a point at rest")

    names = [] if user is None else table.cells(table.index(user))
    _, first_rows = np.unique(_numbered(names), return_index=True)
    if len(first_rows) < len(names):
        row = int(np.setdiff1d(np.arange(len(names)), first_rows)[0])
        cause = f"user {quote(names[row])} appears twice, without a time or step of its own"
        if users_move:
            raise Refusal(table.fault(row, f"{cause}: for tracks, {_HOW_TO_NAME}"), [EACH_ROW])
        table.note(f"{cause}, so each row is read as a point at rest")
    elif guess is None and user is None:
        _doubt_unused_clock(table, users_move)


def _doubt_unused_clock(table: Survey, users_move: bool) -> None:
    for k in (table.find(_STEP) + table.find(TIME))[:1]:
        cause = f"{table.describe([k])} gives times, but no column gives the user"
        if users_move and _are_snapshots(_numbered(table.cells(k))):
            raise Refusal(table.fault(None, f"{cause}: for tracks, {_HOW_TO_NAME}"), [EACH_ROW])
        table.note(f"{cause}, so each row is read as a point at rest")


def _guess_columns(table: Survey, known_user: Column | None) -> Iterator[Mend]:
    """The pairs of a user and a time under which the rows form tracks."""
    points = table.coordinates[:_GUESSED_ROWS]
    unread = table.unread()[:_GUESSED_COLUMNS]
    clocks = table.find(_STEP) + table.find(TIME) + [k for k in unread if is_stamp(table.cells(k, 1)[0])]
    times_in = {k: times for k in [*clocks, *unread] if (times := _rough_times(table, k)) is not None}

    known = table.find(known_user) if known_user else []
    groups = {k: _numbered(table.cells(k, _GUESSED_ROWS)) for k in [*known, *unread] if k not in clocks}
    groups = {k: users for k, users in groups.items() if 0 < users.max() < len(users) / 2}

    for user, users in [*groups.items(), (None, np.zeros(len(points), int))]:
        for k, times in times_in.items():
            is_clock = k in clocks or (user is not None and _rises_for_each(users, times))
            is_track = k != user and is_clock and _has_own_times(users, times)
            is_evident = user in known or (k in clocks and _are_snapshots(times))
            if is_track and (is_evident or _has_short_hops(points, users, times)):
                yield _naming(table, user, k, times)


def _naming(table: Survey, user: int | None, clock: int, times: Array) -> Mend:
    is_counter = not is_stamp(table.cells(clock, 1)[0]) and (np.diff(np.unique(times)) == 1).all()
    name = "step" if clock in table.find(_STEP) or (is_counter and clock not in table.find(TIME)) else "time"
    if user is not None:
        return table.naming(**{"user": user, name: clock})
    return Mend("read it as the track of one user", {"columns": {"user": None, name: table.label(clock)}})


def _rough_times(table: Survey, k: int) -> Array | None:
    """The first rows of a column as times, if they can be."""
    trial = copy(table)
    trial.keep(range(min(len(table), _GUESSED_ROWS)))
    trial.name({"time": k + 1})
    with suppress(InputError):
        return read_times(trial)
    return None


def _numbered(names: list[str]) -> Array:
    numbers = {name: i for i, name in enumerate(dict.fromkeys(names))}
    return np.array([numbers[name] for name in names], int)


def _has_own_times(users: Array, times: Array) -> bool:
    return len(np.unique(users + 1j * times)) > _MOSTLY * len(users)


def _are_snapshots(times: Array) -> bool:
    """Whether there are several times, each with several rows."""
    return 1 < len(np.unique(times)) <= len(times) / 2


def _rises_for_each(users: Array, times: Array) -> bool:
    """Whether a column rises within each user's rows, and is no mere count of the rows."""
    order = np.argsort(users, kind="stable")
    rises = np.diff(times[order])[np.diff(users[order]) == 0] > 0
    return bool(len(rises) >= 4 and rises.all() and not (np.diff(times) == 1).all())


def _has_short_hops(points: Array, users: Array, times: Array) -> bool:
    order = np.lexsort((times, users))
    hops = np.linalg.norm(np.diff(points[order], axis=0), axis=1)[np.diff(users[order]) == 0]
    pairs = np.random.default_rng(0).integers(len(points), size=(2, 1000))
    distances = np.linalg.norm(points[pairs[0]] - points[pairs[1]], axis=1)
    return bool(len(hops) >= 4 and np.median(hops) < _SHORT_HOP * np.quantile(distances, 0.75))
