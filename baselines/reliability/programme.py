"""The paper's Eq. 21 in scaled variables. SciPy's SLSQP is its Algorithm 1 in all essentials.

The variables are the inner velocities in m/s, the powers in units of 10 dB below the most, and the bits in tenths
of an even share above it. Left in bit, the last never move, and the solver reports success at even bits.
"""

import math

import numpy as np

from uavgym.baselines.reliability import gradient, simple
from uavgym.baselines.solvers import Differentiable, Solution, linear, slsqp
from uavgym.core.layout import Array
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan

_TRIES = 3  # SLSQP can stall where the nearest station changes; starting again from there resets its Hessian


class Programme:
    """The optimisation problem of one instance.

    The flight is always free. Powers that are not free stay at the most, and bits at an even share. A point
    `x` holds the free variables only: the velocities, then the powers, then the bits.
    """

    def __init__(
        self, config: Config, instance: Instance, iterations: int, free_power: bool = True, free_bits: bool = True
    ) -> None:
        self._config = config
        self._record = config.record
        self._instance = instance
        self._iterations = iterations

        steps = config.num_steps
        self._sizes = (2 * (steps - 1), steps, steps)
        self._free = np.repeat([True, free_power, free_bits], self._sizes)
        self._straight = simple.straight_velocities(config, instance)
        self._even_share = float(instance.data_bits) / steps

        power_span = (config.max_power_dbm - config.min_power_dbm) / 10
        self._low = self._join(-config.max_velocity, -power_span, -10)
        self._high = self._join(config.max_velocity, 0, np.inf)

        # The way flown on each axis, and the data sent, must stay what they are at the start.
        rows = [self._join(np.tile(axis, steps - 1), 0, 0) for axis in np.eye(2)]
        if free_bits:
            rows.append(self._join(0, 0, 1))
        sums = np.array(rows)
        self._totals = linear(sums, -sums @ self.start())

    def start(self, sideways: Array | float = 0.0) -> Array:
        """The straight flight with `sideways` m/s added along y, at full power and even bits."""
        inner = self._straight[1:-1, :2].copy()
        inner[:, 1] += sideways
        return self._join(inner.ravel(), 0, 0)

    def adopt(self, other: "Programme", x: Array) -> Array:
        """A point of a programme with fewer freedoms, in this one's variables."""
        return other._all_variables(x)[self._free]

    def energy(self, x: Array) -> tuple[float, Array]:
        """The energy in J, and its gradient."""
        plan, velocities = self._unpack(x)
        value, slopes = gradient.energy(self._record, plan, velocities)
        return value, self._gradient(slopes)

    def log_reliability(self, x: Array) -> tuple[float, Array]:
        """ln R, and its gradient."""
        plan, _ = self._unpack(x)
        value, slopes = gradient.log_reliability(self._record, self._instance, plan)
        return value, self._gradient(slopes)

    def meets_threshold(self, x: Array) -> bool:
        """Whether the plan as flown is reliable enough."""
        log_reliability, _ = gradient.log_reliability(self._record, self._instance, self.plan(x))
        return bool(math.exp(log_reliability) >= self._instance.min_reliability - 1e-6)

    def least_energy(self, start: Array) -> Solution:
        """Solve Eq. 21."""
        log_threshold = math.log(max(float(self._instance.min_reliability), 1e-300))

        def surplus(x: Array) -> tuple[Array, Array]:
            value, slopes = self.log_reliability(x)
            return np.array([1e3 * (value - log_threshold)]), 1e3 * slopes[None]

        return self.minimise(_scaled(self.energy, 0.1), start, surplus)

    def most_reliable(self, start: Array) -> Solution:
        """Solve Eq. 20."""
        objective = _scaled(self.log_reliability, -1e4)
        return self.minimise(objective, start, limit_acceleration=True, tolerance=1e-2)

    def minimise(
        self,
        objective: Differentiable,
        start: Array,
        *limits: Differentiable,
        limit_acceleration: bool = False,
        tolerance: float = 1e-4,
    ) -> Solution:
        """A local minimum at which every one of `limits` is at least zero.

        The rows that limit the acceleration are many and mostly idle, so they join only once they are broken.
        """
        iterations = 0
        for _ in range(_TRIES):
            rows = list(limits)
            if limit_acceleration:
                rows.append(self._acceleration_rows())
            end = slsqp(objective, start, self._low, self._high, rows, [self._totals], tolerance, self._iterations)
            iterations += end.iterations

            too_abrupt = self._breaks_acceleration_limit(end.x)
            converged = end.converged and not too_abrupt
            hopeless = any(limit(end.x)[0].min() < -1 for limit in limits)
            if converged or hopeless:
                break
            start = end.x
            limit_acceleration |= too_abrupt
        return Solution(end.x, end.value, converged, iterations)

    def plan(self, x: Array) -> Plan:
        """The plan of `x`, held to every constraint but the threshold even if the solver stopped short."""
        plan, velocities = self._unpack(x)
        accelerations = simple.follow(self._record, self._instance, velocities)
        bits = plan.bits * self._instance.data_bits / plan.bits.sum()
        return Plan(accelerations, plan.powers, bits)

    def _join(self, velocities: Array | float, powers: Array | float, bits: Array | float) -> Array:
        """A point from its three blocks. A number fills its block."""
        blocks = zip((velocities, powers, bits), self._sizes, strict=True)
        whole = np.concatenate([np.broadcast_to(block, size) for block, size in blocks])
        return whole[self._free]

    def _all_variables(self, x: Array) -> Array:
        """`x` with zeros for the variables that are not free."""
        whole = np.zeros(len(self._free))
        whole[self._free] = x
        return whole

    def _unpack(self, x: Array) -> tuple[Plan, Array]:
        """The plan that `x` stands for, and its velocities."""
        whole = self._all_variables(x)
        num_inner, steps, _ = self._sizes

        velocities = self._straight.copy()
        velocities[1:-1, :2] = whole[:num_inner].reshape(-1, 2)
        accelerations = np.diff(velocities, axis=0) / self._config.step_duration
        powers = self._config.max_power * 10 ** whole[num_inner:-steps]
        bits = self._even_share * (1 + whole[-steps:] / 10)
        return Plan(accelerations, powers, bits), velocities

    def _gradient(self, slopes: gradient.Slopes) -> Array:
        """The slopes in the free, scaled variables."""
        blocks = (slopes.velocities[1:-1].ravel(), 10 * slopes.powers, self._even_share / 10 * slopes.bits)
        return np.concatenate(blocks)[self._free]

    def _breaks_acceleration_limit(self, x: Array) -> bool:
        plan, _ = self._unpack(x)
        return float(np.abs(plan.accelerations).max()) > self._config.max_acceleration + 1e-6

    def _acceleration_rows(self) -> Differentiable:
        """The room that each change of velocity has to its limit, in both directions."""
        num_inner = self._sizes[0]
        shape = (num_inner + 2, len(self._low))
        changes = np.eye(*shape) - np.eye(*shape, k=-2)
        changes[:, num_inner:] = 0

        # The first and the last velocity are no variables, so they enter as constants.
        ends = np.concatenate([-self._straight[0, :2], np.zeros(num_inner - 2), self._straight[-1, :2]])
        limit = self._config.max_acceleration * self._config.step_duration
        return linear(np.vstack([changes, -changes]), limit + np.concatenate([ends, -ends]))


def _scaled(function: Differentiable, factor: float) -> Differentiable:
    def scaled_function(x: Array) -> tuple[float, Array]:
        value, slopes = function(x)
        return factor * value, factor * slopes

    return scaled_function
