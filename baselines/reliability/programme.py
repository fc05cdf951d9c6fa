"""The paper's Eq. 21, in variables that make it banded.

A flight under Eq. 1 is a quadratic spline. Its control points lie half a slot ahead of the UAV: the mean of two
neighbours is a position, their difference gives a velocity, and that of three an acceleration. So each slot has four
variables: the x and y of its control point, its power, and the data sent by its end. All count from the straight
flight at full power with even bits. The motion, the goal and the total of the data then hold by themselves, and
only the reliability ties distant slots together.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import sparse

from uavgym.baselines import sqp
from uavgym.baselines.banded import Rows
from uavgym.baselines.reliability import gradient, simple
from uavgym.baselines.reliability.gradient import ACCELERATION, BITS, POSITION, POWER, VELOCITY, WIDTH, Figure
from uavgym.baselines.solvers import Solution
from uavgym.core.layout import Array
from uavgym.scenarios.reliability import flight
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan

# From the energy and ln R: the figure to minimise, and its slope in each of the two.
Objective: TypeAlias = Callable[[float, float], tuple[float, float, float]]

_SCALE = 1e3  # of the objective and of ln R, as the solver sees them
_NO_THRESHOLD = -1e3  # below any ln R


class Programme:
    """The optimisation problem of one instance.

    The flight is always free. Powers that are not free stay at the most, and bits at an even share. A point
    `x` holds the free variables only, slot by slot.
    """

    def __init__(
        self,
        config: Config,
        instance: Instance,
        iterations: int,
        free_power: bool = True,
        free_bits: bool = True,
        watch: sqp.Watch | None = None,
    ) -> None:
        self._config = config
        self._record = config.record
        self._instance = instance
        self._iterations = iterations
        self._watch = watch

        self._free = np.zeros((config.num_steps, 4), bool)
        self._free[1:-1, :2] = True  # the start and the goal fix the outer control points
        self._free[:, 2] = free_power and config.min_power_dbm < config.max_power_dbm
        self._free[:-1, 3] = free_bits

        self._even_share = float(instance.data_bits) / config.num_steps
        self._straight = simple.straight_velocities(config, instance)
        self._origin = self._straight_slots()
        self._lift = _lift(config, self._even_share)[:, self._free.ravel()]
        self._lower = self._lift.T  # takes slopes in the slots' rows to slopes in x
        self._limits, self._room = self._box_rows()
        self._least_roots = _least_roots(config, self._even_share)
        self.energy_unit, _ = self.energy(self.start())

    def start(self, sideways: Array | float = 0.0) -> Array:
        """The straight flight with `sideways` m/s added along y, as the shield lets it be flown."""
        wanted = self._straight.copy()
        wanted[1:-1, 1] += sideways
        accelerations = simple.follow(self._record, self._instance, wanted)
        _, velocities = flight.integrate(self._record, self._instance, accelerations)

        whole = np.zeros(self._free.shape)
        whole[:, :2] = self._config.step_duration * np.cumsum(velocities - self._straight, axis=0)[:-1, :2]
        return whole[self._free]

    def adopt(self, other: "Programme", x: Array) -> Array:
        """A point of a programme with fewer freedoms, in this one's variables."""
        whole = np.zeros(self._free.shape)
        whole[other._free] = x
        return whole[self._free]

    def energy(self, x: Array) -> tuple[float, Array]:
        """The energy in J, and its gradient."""
        energy, _ = self._figures(x)
        return energy.value, self._lower @ energy.slopes.ravel()

    def log_reliability(self, x: Array) -> tuple[float, Array]:
        """ln R, and its gradient."""
        _, log_reliability = self._figures(x)
        return log_reliability.value, self._lower @ log_reliability.slopes.ravel()

    def meets_threshold(self, x: Array) -> bool:
        """Whether the plan as flown is reliable enough."""
        plan = self.plan(x)
        positions, _ = flight.integrate(self._record, self._instance, plan.accelerations)
        log_reliability = gradient.log_reliability(self._record, self._instance, plan, positions).value
        return bool(math.exp(log_reliability) >= self._instance.min_reliability - 1e-6)

    def least_energy(self, start: Array) -> Solution:
        """Solve Eq. 21."""

        def objective(energy: float, log_reliability: float) -> tuple[float, float, float]:
            return energy / self.energy_unit, 1 / self.energy_unit, 0

        return self.minimise(objective, start, float(self._instance.min_reliability))

    def most_reliable(self, start: Array) -> Solution:
        """Solve Eq. 20."""
        return self.minimise(lambda _, log_reliability: (-log_reliability, 0, -1), start)

    def minimise(
        self, objective: Objective, start: Array, threshold: float = 0.0, memory: int = sqp.MEMORY
    ) -> Solution:
        """A local minimum of `objective` among the plans that are as reliable as `threshold`."""
        log_threshold = math.log(threshold) if threshold > 0 else _NO_THRESHOLD
        problem = partial(self._point, objective, log_threshold)
        return sqp.minimise(problem, start, self._iterations, memory, self._watch)

    def plan(self, x: Array) -> Plan:
        """The plan of `x`, held to every constraint but the threshold even if the solver stopped short."""
        plan, _, velocities = self._unpack(x)
        accelerations = simple.follow(self._record, self._instance, np.vstack([velocities, self._straight[-1]]))
        powers = plan.powers.clip(self._config.min_power, self._config.max_power)
        bits = plan.bits.clip(0)
        return Plan(accelerations, powers, bits * self._instance.data_bits / bits.sum())

    def _point(self, objective: Objective, log_threshold: float, x: Array) -> sqp.Point:
        energy, log_reliability = self._figures(x)
        value, per_energy, per_log = _SCALE * np.array(objective(energy.value, log_reliability.value))
        energy_slopes = self._lower @ energy.slopes.ravel()
        log_slopes = self._lower @ log_reliability.slopes.ravel()

        surplus = _SCALE * (log_reliability.value - log_threshold)
        rows = Rows(np.append(self._room + self._limits @ x, surplus), self._limits, _SCALE * log_slopes[None])

        def curvature(multipliers: Array) -> sparse.csr_array:
            per_hazard = _SCALE * multipliers[-1] - per_log
            parts = math.sqrt(per_energy) * energy.roots, math.sqrt(per_hazard) * log_reliability.roots
            return sqp.block_diagonal(np.hstack([*parts, self._least_roots])) @ self._lift

        return sqp.Point(x, value, per_energy * energy_slopes + per_log * log_slopes, rows, curvature)

    def _figures(self, x: Array) -> tuple[Figure, Figure]:
        """The energy and ln R."""
        plan, positions, velocities = self._unpack(x)
        energy = gradient.energy(self._record, plan, velocities)
        return energy, gradient.log_reliability(self._record, self._instance, plan, positions)

    def _unpack(self, x: Array) -> tuple[Plan, Array, Array]:
        """The plan that `x` stands for, and the position and velocity at the start of each slot."""
        slots = self._origin + (self._lift @ x).reshape(-1, WIDTH)
        vectors = np.zeros((3, len(slots), 3))
        vectors[..., :2] = slots[:, :POWER].reshape(-1, 3, 2).swapaxes(0, 1)
        positions, velocities, accelerations = vectors
        positions[:, 2] = self._instance.start_position[2]

        powers = self._config.max_power * 10 ** (slots[:, POWER] / 10)
        return Plan(accelerations, powers, slots[:, BITS].copy()), positions, velocities

    def _straight_slots(self) -> Array:
        """The row of each slot at `x` = 0."""
        accelerations = np.diff(self._straight, axis=0) / self._config.step_duration
        positions, velocities = flight.integrate(self._record, self._instance, accelerations)

        slots = np.zeros((len(accelerations), WIDTH))
        slots[:, :POWER] = np.hstack([positions[:-1, :2], velocities[:-1, :2], accelerations[:, :2]])
        slots[:, BITS] = self._even_share
        return slots

    def _box_rows(self) -> tuple[sparse.csr_array, Array]:
        """The limits of Eq. 23 as `matrix @ x + room ≥ 0`, each in units of its own size."""
        config = self._config
        speed, push = config.max_velocity, config.max_acceleration
        span = config.max_power_dbm - config.min_power_dbm
        low = np.array([-np.inf, -np.inf, -speed, -speed, -push, -push, -span, 0])
        high = np.array([np.inf, np.inf, speed, speed, push, push, 0, np.inf])
        units = np.array([1, 1, speed, speed, push, push, 10, self._even_share])

        scaled = sparse.diags_array(np.tile(1 / units, config.num_steps)) @ self._lift
        matrix = sparse.vstack([scaled, -scaled], format="csr")
        room = (np.vstack([self._origin - low, high - self._origin]) / units).ravel()
        can_bind = np.isfinite(room) & (np.diff(matrix.indptr) > 0)
        return matrix[can_bind], room[can_bind]


def _lift(config: Config, even_share: float) -> sparse.csr_array:
    """The matrix that takes the four variables of all slots to their rows in gradient.py."""
    dt = config.step_duration
    stencil = np.zeros((WIDTH, 4, 3))  # the last axis is the slot before, the slot itself, and the next
    for axis in range(2):
        stencil[POSITION + axis, axis] = 1 / 2, 1 / 2, 0
        stencil[VELOCITY + axis, axis] = -1 / dt, 1 / dt, 0
        stencil[ACCELERATION + axis, axis] = 1 / dt**2, -2 / dt**2, 1 / dt**2
    stencil[POWER, 2] = 0, 1, 0
    stencil[BITS, 3] = -even_share, even_share, 0

    shifts = [sparse.eye_array(config.num_steps, k=k) for k in (-1, 0, 1)]
    return sum(sparse.kron(shift, stencil[..., k], format="csr") for k, shift in enumerate(shifts))


def _least_roots(config: Config, even_share: float) -> Array:
    """A slight curvature in every variable, which keeps the Hessian positive definite where both figures are flat."""
    roots = np.zeros((config.num_steps, 4, WIDTH))
    roots[:, 0, VELOCITY] = roots[:, 1, VELOCITY + 1] = 1 / config.max_velocity
    roots[:, 2, POWER] = 3e-4
    roots[:, 3, BITS] = 0.03 / even_share
    return roots / math.sqrt(config.num_steps)
