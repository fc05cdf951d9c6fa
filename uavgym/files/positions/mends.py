"""The ways to get points into an area that does not hold them, in the order in which they are worth a try."""

from collections.abc import Callable

import numpy as np

from uavgym.files.advice import Mend, Refusal
from uavgym.files.decoding import fault
from uavgym.files.positions.area import Area, Scene
from uavgym.files.positions.survey import Survey

SUBSET = Mend("draw some of them for each episode", {"subset": True})
WIDEST_FIT = 10  # times the scenario's own area; a wider fit is never proposed, and gets a warning
NO_PLACE = {"origin": None, "fit": False, "start_time": None}

_NEARLY_ALL = 0.9  # a crop that keeps this share drops only strays
_SLIGHT_GROWTH = 1.5
_ENOUGH = 10  # points in a window, or else the scenario's own count


def growth_around(area: Area, scene: Scene) -> float:
    """The factor by which the area has to grow, if the points are centred in it."""
    low, high = scene.bounds
    return float(((high - low) / area.size).max())


def growth_in_place(area: Area, scene: Scene) -> float:
    """The same for points that stay where they are. An area grows about (0, 0), so this may be infinite."""
    needs = np.concatenate(scene.bounds) * (-1, -1, 1, 1)
    edges = np.abs([*area.low, *area.high])
    if ((needs > 0) & (edges == 0)).any():
        return np.inf
    return float((needs[edges > 0] / edges[edges > 0]).max())


def refuse_outsiders(
    table: Survey, area: Area, everyone: Scene, placed: Scene, wanted: int, window_count: Callable[[], int]
) -> Refusal:
    """The refusal of points that lie outside.

    Args:
        table: The table.
        area: The area.
        everyone: The points before they were shifted.
        placed: The points as they were placed.
        wanted: The number of points in the config.
        window_count: Gives the number that a window usually holds.
    """
    outside = ~area.holds(placed)
    distances = np.linalg.norm(placed.paths - np.median(placed.points, axis=0), axis=2).max(axis=0)
    farthest = int(placed.rows[np.argmax(np.where(outside, distances, -1))])

    low, high = everyone.bounds
    width, depth = np.ceil(high - low)
    count = f"{np.count_nonzero(outside):,} of {len(outside):,} points"
    cause = f"{count} are outside {area}. All together span {width:,.0f} m by {depth:,.0f} m"
    cause += f", and the one at {table.name_row(farthest)} lies farthest out"

    if area.resize is None:
        ways = [Mend("shift them into the area", {"origin": "auto"})]
    else:
        ways = _list_ways(area, everyone, 1 - outside.mean(), wanted, window_count)
    return Refusal(fault(table.path, None, cause), ways)


def for_too_few(area: Area, count: int, split: str) -> list[Mend]:
    """The ways out when a seed cannot draw as many points as the config has."""
    ways = [Mend(f"draw {count:,} instead", settings={area.counted_by: count})]
    if split != "all":
        ways.append(Mend("draw from all points, with none held apart", {"split": "all"}))
    return ways


def _list_ways(
    area: Area, scene: Scene, share_inside: float, wanted: int, window_count: Callable[[], int]
) -> list[Mend]:
    growth = growth_around(area, scene)
    fit = Mend("fit the area to all points", {"origin": None, "fit": True})
    drop = [Mend("leave out those that are outside", {"crop": True})] if share_inside >= _NEARLY_ALL else []

    if growth <= 1:
        shift = Mend("shift them into the area", {"origin": "auto"})
        has_spare = len(scene.rows) >= 2 * wanted
        return [shift, *([shift.then(SUBSET)] if has_spare else []), *drop, fit]

    fullest = area.fullest(scene)
    crop = Mend("keep the points in the fullest place", {"origin": "auto", "crop": True})
    crops = drop or [crop]
    if len(fullest) < min(wanted, _ENOUGH, len(scene.rows) // 2):
        crops = [*_enlarged(area, scene, len(fullest), crop), *crops]
    if len(fullest) >= 2 * wanted:
        crops.append(crop.then(SUBSET))

    count = min(window_count(), wanted)
    window = Mend("draw a window for each episode", {**NO_PLACE, "window": True}, {area.counted_by: count})
    windows = [window] if count >= min(wanted, 2) else []

    fits = [fit] if growth <= WIDEST_FIT else []
    if len(fullest) >= _NEARLY_ALL * len(scene.rows) and growth > _SLIGHT_GROWTH:
        return [*crops, *windows, *fits]
    ways = [*windows, *crops] if count >= min(wanted, _ENOUGH) else [*crops, *windows]
    keeps_all = growth <= _SLIGHT_GROWTH or len(scene.rows) <= max(wanted, _ENOUGH)
    return [*fits, *ways] if keeps_all else [*ways, *fits]


def _enlarged(area: Area, scene: Scene, num_held: int, crop: Mend) -> list[Mend]:
    """The crop of an area twice as wide, if that holds more points. In a wider one, few would be in reach."""
    doubled = area._replace(low=(0, 0), high=tuple(2 * area.size))
    if area.resize is None or area.is_tiled or len(doubled.fullest(scene)) <= num_held:
        return []
    return [Mend(f"{crop.purpose} of an area twice as wide", crop.options, area.resize(2))]
