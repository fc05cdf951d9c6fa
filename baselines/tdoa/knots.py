"""The programme of `best`: sequential quadratic programming (SQP) places one knot for each sensor.

A knot holds all UAVs' positions as they observe a sensor. Straight legs between the knots keep the range limit,
since it is convex. A table of `stops` has a row for the start, for each knot and for the goal: every UAV's x and y,
the slot of arrival, and a bound on the logarithm of the CRLB. Only the energy ties distant stops together.
"""

import math
from functools import partial

import numpy as np
from scipy import sparse

from uavgym.baselines import sqp
from uavgym.baselines.banded import Rows
from uavgym.baselines.solvers import Solution
from uavgym.baselines.tdoa import slopes
from uavgym.baselines.tdoa.schedule import apportion
from uavgym.baselines.tdoa.slopes import ARRIVAL, LOG_CRLB, SCALE
from uavgym.baselines.tdoa.tour import resample
from uavgym.core.layout import Array
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.model import moves
from uavgym.scenarios.tdoa.positioning import make_disc, make_formation

_ITERATIONS = 150
_LEAST_CURVATURE = 1e-3
_MOST_SHORTFALL = 0.1  # of a row; it is the scorer's tolerance


class Programme:
    """The least log of the mean CRLB along one `route`: the start, the sensors in order, and the goal."""

    def __init__(self, config: Config, route: Array) -> None:
        self._config = config
        self._record = config.record
        self._route = route
        self._disc = make_disc(config)

    def first_guess(self, heading: float) -> Array:
        """The stops of the fixed formation centred on each sensor, flown at one speed."""
        config, route = self._config, self._route
        offsets = make_formation(config, heading)
        knots = route[:, None].repeat(config.num_uavs, axis=1)
        knots[1:-1] += offsets - offsets.mean(axis=0)

        legs = moves(route) + 1e-6
        slots = 1 + (config.num_steps - len(legs)) * legs / legs.sum()
        arrivals = np.append(0, slots.cumsum())

        log_crlbs = np.zeros(len(route))  # the solver sets them
        return np.column_stack([knots.reshape(len(route), -1), arrivals, log_crlbs])

    def solve(self, stops: Array, free_arrivals: bool = True) -> Solution:
        """A local optimum near `stops`, as a table of stops too. Its value is infinite if it breaks a limit."""
        free = np.zeros(stops.shape, bool)
        free[1:-1] = True
        free[:, ARRIVAL] &= free_arrivals

        # A leg sees the two stops at its ends.
        places = np.arange(stops.size).reshape(stops.shape)
        ends = np.hstack([places[:-1], places[1:]]).ravel()
        to_ends = sparse.eye_array(stops.size, format="csr")[ends][:, free.ravel()]

        problem = partial(self._point, stops, free, to_ends)
        end = sqp.minimise(problem, stops[free], _ITERATIONS)

        is_met = problem(end.x).rows.values.min() > -_MOST_SHORTFALL
        solved = stops.copy()
        solved[free] = end.x
        return end._replace(x=solved, value=end.value if is_met else math.inf)

    def paths_in_whole_slots(self, stops: Array) -> Array:
        """Round each leg to whole slots, at least one, and place the knots again."""
        config = self._config
        extra = np.maximum(np.diff(stops[:, ARRIVAL]) - 1, 1e-12)
        extra_in_all = config.num_steps - len(extra)
        slots = 1 + apportion(extra * extra_in_all / extra.sum())

        rounded = stops.copy()
        rounded[1:, ARRIVAL] = slots.cumsum()
        placed = self.solve(rounded, free_arrivals=False).x
        knots = placed[:, :ARRIVAL].reshape(len(stops), -1, 2)
        return resample(placed[:, ARRIVAL], knots, np.arange(config.num_waypoints))

    def _point(self, stops: Array, free: Array, to_ends: sparse.csr_array, x: Array) -> sqp.Point:
        stops = stops.copy()
        stops[free] = x
        slopes.mend(self._record, self._disc, self._route, stops)

        log_crlbs = stops[1:-1, LOG_CRLB]
        relative = np.exp(log_crlbs - log_crlbs.max())
        value = SCALE * (log_crlbs.max() + math.log(relative.mean()))
        gradient = np.zeros(stops.shape)
        gradient[1:-1, LOG_CRLB] = SCALE * relative / relative.sum()

        leg_values, leg_slopes, spare, spare_slopes = slopes.legs(self._record, stops)
        knot_values, knot_slopes = slopes.knots(self._record, self._disc, self._route, stops)
        values = np.hstack([leg_values, knot_values])
        local = sqp.block_diagonal(np.hstack([leg_slopes, knot_slopes])) @ to_ends
        rows = Rows(np.append(values, spare), local, spare_slopes[:, free])

        def curvature(multipliers: Array) -> sparse.csr_array:
            by_leg = multipliers[: values.size].reshape(values.shape)
            of_legs, of_knots = map(np.ascontiguousarray, np.hsplit(by_leg, [leg_values.shape[1]]))
            leg_roots = slopes.leg_roots(self._record, stops, of_legs, multipliers[values.size :])
            hessians = slopes.knot_hessians(self._record, self._disc, self._route, stops, of_knots, gradient)

            at_end = _convex_roots(hessians)
            knot_roots = np.concatenate([np.zeros_like(at_end), at_end], axis=-1)
            return sqp.block_diagonal(np.hstack([leg_roots, knot_roots])) @ to_ends

        return sqp.Point(stops[free], value, gradient[free], rows, curvature)


def _convex_roots(hessians: Array) -> Array:
    """For each lower triangle, the root of the nearest matrix that is positive definite."""
    eigenvalues, vectors = np.linalg.eigh(hessians)
    lengths = np.sqrt(np.maximum(eigenvalues, _LEAST_CURVATURE / len(hessians)))
    return lengths[..., None] * vectors.swapaxes(1, 2)
