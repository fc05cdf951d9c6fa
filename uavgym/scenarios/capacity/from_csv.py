"""Instances of `capacity` from a table of users, at rest or on tracks."""

import numpy as np

from uavgym.core.layout import Array
from uavgym.files.decoding import quote
from uavgym.files.delimited import Column
from uavgym.files.positions import Draw, Loaded, Positions
from uavgym.scenarios.capacity import zones
from uavgym.scenarios.capacity.config import Config
from uavgym.scenarios.capacity.instance import EDGE_TOLERANCE

_STEP = Column(("step", "slot", "timestep"), lookalikes=("time", "t", "timestamp", "frame"))
_USER = Column(("user", "userid"))
_ID = Column(("id",))  # the user, unless a column says so outright
_MAX_STEP = 100_000


def from_table(config: Config, table: Positions, draw: Draw) -> Loaded:
    """Negative steps are the history. Without any, users have rested where they begin."""
    points = _points(config, table)
    if table.has(_STEP):
        history, users = _tracks(table, points)
        counts = {"num_users": users.shape[1], "num_steps": len(users)}
    else:
        _check_at_rest(table)
        history = points[:0]
        users = points[None]
        counts = {"num_users": len(table)}

    if len(history):
        counts["history_length"] = len(history)
    else:
        history = users[0]

    config = config.replace(**counts)
    given = {
        "users": np.broadcast_to(users, (config.num_steps, config.num_users, 2)),
        "history": np.broadcast_to(history, (config.history_length, config.num_users, 2)),
    }
    return [drawn | given for drawn in draw(**counts)], counts


def _points(config: Config, table: Positions) -> Array:
    """The point of each row, which must lie in a zone."""
    settings = "zones_per_side or zone_size"
    last_center = zones.make_grid(config).centers.max(axis=0)
    corner = last_center + np.array([config.zone_size / 2, config.half_height])
    points = table.points(0.0, corner, settings)

    def in_no_zone(row: int) -> str:
        x, y = points[row]
        return f"the point ({x:g}, {y:g}) is in no zone: move it, or raise {settings}"

    if config.hexagonal:  # hexagons do not fill their bounding box
        record = config.record
        distances = np.array([zones.outside(record, x, y) for x, y in points])
        table.refuse(distances > EDGE_TOLERANCE, in_no_zone)
    return points


def _names(table: Positions) -> list[str]:
    """The user of each row."""
    if table.headings(_ID) and not table.headings(_USER):
        return table.texts(_ID)
    return table.texts(_USER)


def _repeats(keys: Array) -> Array:
    """Which rows have the key of an earlier one."""
    _, first_rows = np.unique(keys, return_index=True)
    return ~np.isin(np.arange(len(keys)), first_rows)


def _check_at_rest(table: Positions) -> None:
    """Refuse a user who appears twice. Tracks whose steps go by another name would pass for a crowd."""
    if table.headings(_USER) or table.headings(_ID):
        names = _names(table)
        table.refuse(
            _repeats(np.array(names, object)),
            lambda row: f"user {quote(names[row])} appears twice: for tracks, add a column step that counts from 0",
        )


def _tracks(table: Positions, points: Array) -> tuple[Array, Array]:
    """The positions before step 0 and from it on, by step and user. Users keep the order in which they appear."""
    steps = table.whole_numbers(_STEP, -_MAX_STEP, _MAX_STEP)
    names = _names(table)
    numbers = {name: i for i, name in enumerate(dict.fromkeys(names))}
    users = np.array([numbers[name] for name in names])

    first, last = int(steps.min()), int(steps.max())
    if first > 1 or first in (-1, -2) or last < 0:
        mend = "count from 0 or 1, after three or more negative steps if you give a history"
        raise table.fault(int(steps.argmin()), f"the steps run from {first} to {last}: {mend}")

    places = (steps - first) * len(numbers) + users
    table.refuse(_repeats(places), lambda row: f"user {quote(names[row])} appears twice in step {steps[row]}")

    incomplete = np.bincount(users)[users] <= last - first
    if incomplete.any():
        row = int(incomplete.argmax())
        missing = np.setdiff1d(np.arange(first, last + 1), steps[users == users[row]])[0]
        raise table.fault(row, f"user {quote(names[row])} lacks step {missing}: give every user in every step")

    tracks = points[places.argsort()].reshape(-1, len(numbers), 2)
    history_length = max(-first, 0)
    return tracks[:history_length], tracks[history_length:]
