"""Positions on the ground, from a table in any format to the points of each seed.

`survey` finds the coordinates, `logs` the users and times, and `frame` turns degrees into metres. `placing` then
puts the points into the scenario's `area`, or refuses them with the `mends` that `trials` has found to work.
"""

from collections.abc import Callable, Iterator
from copy import copy
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from uavgym.core.config import Config
from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.files.advice import Refusal
from uavgym.files.positions.area import Area, Clock, Scene, longer_flight, round_up
from uavgym.files.positions.options import Request
from uavgym.files.positions.placing import ConfigT, Placed, Placer
from uavgym.files.positions.survey import Survey

__all__ = ["Area", "Clock", "Draw", "Loaded", "Placed", "Positions", "Scene", "longer_flight", "round_up"]

Draw: TypeAlias = Callable[..., Iterator[dict[str, Any]]]  # settings -> the random instance of each seed
Loaded: TypeAlias = tuple[list[dict[str, Any]], dict[str, Any]]  # instances, and the settings that they need

_LITTLE_REACH = 0.1  # of the area


class Positions(Survey):
    """The table that a scenario's `from_table` gets.

    Attributes:
        placed: What `place` gave.
    """

    placed: Placed[Any] | None = None
    _request: Request

    def for_request(self, request: Request) -> Self:
        """A copy to place, so that the file is parsed once for all the requests that are tried."""
        table = copy(self)
        table._request = request
        return table

    def place(self, config: ConfigT, area_of: Callable[[ConfigT], Area]) -> Placed[ConfigT]:
        """The points of each seed, placed as the user has asked.

        Args:
            config: The user's config.
            area_of: Gives the scenario's area under a config.

        Raises:
            InputError: If points lie outside the area. It names the options that would get them in.
        """
        self.placed = Placer(self, self._request, config, area_of).place()
        return self.placed

    def points(self, low: ArrayLike, high: ArrayLike, setting: str, reach: ArrayLike = 0.0) -> Array:
        """The x and y of every row, in m. This is the short form of `place`, which takes an origin but no crop.

        Args:
            low: The area's lower left corner.
            high: Its upper right corner.
            setting: What to raise for a larger area.
            reach: How far each point may lie outside it.
        """
        options = self._request.options
        if options.fit or options.crop or options.draws_points or options.start_time is not None:
            raise InputError("this scenario takes every row as it is, so it has no fit, crop, window or subset")

        west, south = np.broadcast_to(low, 2)
        east, north = np.broadcast_to(high, 2)
        area = Area((west, south), (east, north), "", margins=np.broadcast_to(reach, len(self)))

        at_rest = copy(self)  # the scenario may read steps of its own
        at_rest.name({"time": None, "step": None})
        at_rest.notes = self.notes
        try:
            return next(Placer(at_rest, self._request, Config(), lambda _: area).place().scenes).points
        except Refusal as refusal:
            raise Refusal(f"{refusal.cause}: move them, or raise {setting}", refusal.mends) from None

    def warn_of_reach(self, share: float) -> None:
        """Warn if the UAVs can serve only this small share of the area."""
        if share < _LITTLE_REACH:
            self.warn(f"the area is so large that only about {100 * share:.2g}% of it is in the UAVs' reach")
