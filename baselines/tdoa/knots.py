"""The programme of `best`: sequential quadratic programming (SQP) places one knot for each sensor.

A knot holds all UAVs' positions as they observe a sensor. Straight legs between the knots keep the range limit,
since it is convex. The variables `x` are the knots, then the slots of each leg, and then for each sensor a bound
on the logarithm of its CRLB.
"""

import math

import numpy as np

from uavgym.baselines.solvers import Solution, linear, slsqp
from uavgym.baselines.tdoa.pso import leg_length
from uavgym.baselines.tdoa.schedule import apportion
from uavgym.baselines.tdoa.tour import resample
from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import norm
from uavgym.physics.propulsion.rotary_wing import power
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.model import moves
from uavgym.scenarios.tdoa.positioning import crlb, make_disc, make_formation

# The units of the variables.
_LENGTH = 100.0  # m
_SLOTS = 10.0

_STEP = 1e-6  # of the central differences
_LOG_LIMIT = 50  # on the size of a CRLB's logarithm
_NO_CAP = 1e15  # m²; `max_crlb` would leave a far sensor no slope


class Programme:
    """The least log of the mean CRLB along one `route`: the start, the sensors in order, and the goal."""

    def __init__(self, config: Config, route: Array) -> None:
        self._config = config
        self._route = route
        self._disc = make_disc(config)
        self._slots = slice(-2 * config.num_sensors - 1, -config.num_sensors)
        self._log_crlbs = slice(-config.num_sensors, None)

    def first_guess(self, heading: float) -> Array:
        """The fixed formation centred on each sensor, flown at one speed."""
        config, route = self._config, self._route
        offsets = make_formation(config, heading)
        knots = route[1:-1, None] + offsets - offsets.mean(axis=0)

        legs = moves(route) + 1e-6
        slots = 1 + (config.num_steps - len(legs)) * legs / legs.sum()

        overhead = crlb(config.record, knots[0], route[1, 0], route[1, 1], config.max_crlb)
        log_crlbs = np.full(config.num_sensors, math.log(overhead))
        return np.concatenate([knots.ravel() / _LENGTH, slots / _SLOTS, log_crlbs])

    def solve(self, start: Array, slots: Array | None = None) -> Solution:
        """A local optimum near `start`, with the legs' `slots` free or given."""
        low = np.full(len(start), -np.inf)
        high = np.full(len(start), np.inf)
        low[self._log_crlbs] = -_LOG_LIMIT
        high[self._log_crlbs] = _LOG_LIMIT

        equalities = []
        if slots is None:
            low[self._slots] = 1 / _SLOTS
            sum_of_slots = np.zeros((1, len(start)))
            sum_of_slots[0, self._slots] = 1
            equalities.append(linear(sum_of_slots, -self._config.num_steps / _SLOTS))
        else:
            low[self._slots] = high[self._slots] = slots / _SLOTS

        return slsqp(self._objective, start, low, high, [self._slack], equalities, tolerance=1e-6, iterations=150)

    def is_met(self, x: Array) -> bool:
        """Whether `x` keeps the constraints, up to the solver's accuracy."""
        slack, _ = self._slack(x)
        return bool(slack.min() > -1e-3)

    def paths_in_whole_slots(self, x: Array) -> Array:
        """Round each leg of `x` to whole slots, at least one, and place the knots again."""
        config = self._config
        _, slots = _unpack(config.record, self._route, x)
        extra = slots - 1
        extra_in_all = config.num_steps - len(slots)
        whole = 1 + apportion(extra * extra_in_all / max(extra.sum(), 1e-12))

        knots, _ = _unpack(config.record, self._route, self.solve(x, whole).x)
        arrivals = np.append(0, whole.cumsum())
        return resample(arrivals, knots, np.arange(config.num_waypoints))

    def _objective(self, x: Array) -> tuple[float, Array]:
        crlbs = np.exp(x[self._log_crlbs])
        gradient = np.zeros(len(x))
        gradient[self._log_crlbs] = crlbs / crlbs.sum()
        return math.log(crlbs.mean()), gradient

    def _slack(self, x: Array) -> tuple[Array, Array]:
        return _slack_and_jacobian(self._config.record, self._disc, self._route, x.copy())


@kernel
def _unpack(config: Config, route: Array, x: Array) -> tuple[Array, Array]:
    """Every UAV's position at the start, each knot and the goal; and the slots of each leg."""
    knots = np.empty((len(route), config.num_uavs, 2))
    place = 0  # in x
    for stop in range(len(route)):
        is_sensor = 0 < stop < len(route) - 1
        for uav in range(config.num_uavs):
            for axis in range(2):
                if is_sensor:
                    knots[stop, uav, axis] = x[place] * _LENGTH
                    place += 1
                else:
                    knots[stop, uav, axis] = route[stop, axis]

    slots = np.empty(len(route) - 1)
    for leg in range(len(slots)):
        slots[leg] = x[place + leg] * _SLOTS
    return knots, slots


@kernel
def _slack(config: Config, disc: Array, route: Array, x: Array) -> Array:
    """All that must not be negative: for each sensor its CRLBs and ranges, and for each UAV its speeds and energy."""
    knots, slots = _unpack(config, route, x)
    rows_per_sensor = len(disc) + config.num_auxiliaries
    rows_per_uav = len(slots) + 1
    slack = np.empty(config.num_sensors * rows_per_sensor + config.num_uavs * rows_per_uav)
    row = 0

    for sensor in range(config.num_sensors):
        uavs = knots[sensor + 1]
        log_bound = x[sensor - config.num_sensors]
        for point in disc:
            point_x, point_y = route[sensor + 1, 0] + point[0], route[sensor + 1, 1] + point[1]
            slack[row] = log_bound - math.log(crlb(config, uavs, point_x, point_y, _NO_CAP))
            row += 1
        for uav in range(1, config.num_uavs):
            distance = norm(uavs[uav, 0] - uavs[0, 0], uavs[uav, 1] - uavs[0, 1])
            slack[row] = 1 - (distance / config.max_range) ** 2
            row += 1

    for uav in range(config.num_uavs):
        used = 0.0
        for leg in range(len(slots)):
            length = leg_length(knots, leg, uav)
            seconds = slots[leg] * config.step_duration
            used += seconds * power(config, length / seconds)
            slack[row] = (seconds * config.max_speed - length) / _LENGTH
            row += 1
        slack[row] = 10 * (1 - used / config.max_energy)
        row += 1

    return slack


@kernel
def _slack_and_jacobian(config: Config, disc: Array, route: Array, x: Array) -> tuple[Array, Array]:
    """`_slack` and its central differences. `x` is nudged in place, and put back."""
    slack = _slack(config, disc, route, x)
    jacobian = np.empty((len(slack), len(x)))
    for column, middle in enumerate(x):
        x[column] = middle + _STEP
        above = _slack(config, disc, route, x)
        x[column] = middle - _STEP
        below = _slack(config, disc, route, x)
        x[column] = middle

        for row in range(len(slack)):
            jacobian[row, column] = (above[row] - below[row]) / (2 * _STEP)
    return slack, jacobian
