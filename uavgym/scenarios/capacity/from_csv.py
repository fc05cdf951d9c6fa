"""Instances of `capacity` from a table of users, at rest or on tracks."""

import numpy as np

from uavgym.core.layout import Array
from uavgym.files.decoding import quote
from uavgym.files.delimited import Column
from uavgym.files.positions import Draw, Loaded, Positions
from uavgym.scenarios.capacity import zones
from uavgym.scenarios.capacity.config import Config

_STEP = Column(("step", "slot", "timestep"), lookalikes=("time", "t", "timestamp", "frame"))
_USER = Column(("user", "userid"))
_ID = Column(("id",))  # the user, unless a column says so outright
_MAX_STEP = 100_000


def from_table(config: Config, table: Positions, draw: Draw) -> Loaded:
    """Negative steps are the history. Without any, users have rested where they begin."""
    points = _points(config, table)
    if table.has(_STEP):
        past, users = _tracks(table, points)
        counts = {"num_users": users.shape[1], "num_steps": len(users)}
        counts |= {"history_length": len(past)} if len(past) else {}
    else:
        _check_at_rest(table)
        past, users, counts = points[:0], points[None], {"num_users": len(table)}
    config = config.replace(**counts)
    given = {
        "users": np.broadcast_to(users, (config.num_steps, config.num_users, 2)),
        "history": np.broadcast_to(past if len(past) else users[0], (config.history_length, config.num_users, 2)),
    }
    return [drawn | given for drawn in draw(**counts)], counts


def _points(config: Config, table: Positions) -> Array:
    corner = zones.make_grid(config).centers.max(axis=0) + np.array([config.zone_size / 2, config.half_height])
    points = table.points(0.0, corner, setting := "zones_per_side or zone_size")
    if config.hexagonal:
        record = config.record
        table.refuse(
            np.array([zones.outside(record, x, y) > 1e-2 for x, y in points]),
            lambda row: (
                f"the point ({points[row, 0]:g}, {points[row, 1]:g}) is in no zone: move it, or raise {setting}"
            ),
        )
    return points


def _names(table: Positions) -> list[str]:
    return table.texts(_ID if table.headings(_ID) and not table.headings(_USER) else _USER)


def _repeats(keys: Array) -> Array:
    """Which rows have the key of an earlier one."""
    return ~np.isin(np.arange(len(keys)), np.unique(keys, return_index=True)[1])


def _check_at_rest(table: Positions) -> None:
    """Tracks whose steps go by another name would pass for a crowd."""
    if table.headings(_USER) or table.headings(_ID):
        names = _names(table)
        table.refuse(
            _repeats(np.array(names, object)),
            lambda row: f"user {quote(names[row])} appears twice: for tracks, add a column step that counts from 0",
        )


def _tracks(table: Positions, points: Array) -> tuple[Array, Array]:
    """The positions before step 0 and from it on, by step and user. Users keep the order in which they appear."""
    steps, names = table.whole_numbers(_STEP, -_MAX_STEP, _MAX_STEP), _names(table)
    numbers = {name: i for i, name in enumerate(dict.fromkeys(names))}
    users, first, last = np.array([numbers[name] for name in names]), int(steps.min()), int(steps.max())
    if first > 1 or first in (-1, -2) or last < 0:
        mend = "count from 0 or 1, after three or more negative steps if you give a history"
        raise table.fault(int(steps.argmin()), f"the steps run from {first} to {last}: {mend}")
    places = (steps - first) * len(numbers) + users
    table.refuse(_repeats(places), lambda row: f"user {quote(names[row])} appears twice in step {steps[row]}")
    if (short := np.bincount(users)[users] <= last - first).any():
        row = int(short.argmax())
        missing = np.setdiff1d(np.arange(first, last + 1), steps[users == users[row]])[0]
        raise table.fault(row, f"user {quote(names[row])} lacks step {missing}: give every user in every step")
    tracks = points[places.argsort()].reshape(-1, len(numbers), 2)
    return tracks[: max(-first, 0)], tracks[max(-first, 0) :]
