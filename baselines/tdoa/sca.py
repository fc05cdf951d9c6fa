"""The convex steps of `bcd-pso`: UAV 0's path for a given schedule, and the repair of an auxiliary's spline.

Both use successive convex approximation (SCA): what is not convex is replaced by its tangent at a known path.
CVXPY is imported on first use, since it is slow to load.
"""

from typing import TYPE_CHECKING

import numpy as np

from uavgym.baselines.solvers import solve_convex
from uavgym.core.layout import Array
from uavgym.physics.propulsion.rotary_wing import induced_ratio, induced_tangent
from uavgym.scenarios.tdoa import link
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance

if TYPE_CHECKING:
    from cvxpy import Constraint, Problem, Variable

_UNIT = 100.0  # of the solver's lengths, in m
_OFF_POP = 1e-3  # the weight of keeping to the spline between observation points


def improve_path(config: Config, instance: Instance, path: Array, shares: Array) -> Array | None:
    """sP1-2: the path that raises a lower bound on λ, which is tight at `path`. None if the solver fails.

    The paper's rate is convex in the squared distance to the far edge of a disc, so its tangent lies below it.
    """
    import cvxpy as cp

    # Each link is a slot and a sensor that has a share of it.
    slots, sensors = np.nonzero(shares > 1e-9)
    positions = instance.sensors[sensors]
    known_squares = (np.linalg.norm(path[slots + 1] - positions, axis=1) + config.uncertainty_radius) ** 2
    known_rates = link.rates(config.record, instance, path[:, None].copy())[slots, sensors]
    declines = link.paper_rate_decline(config, known_rates, known_squares)

    # `weights` sums the links' rates to each sensor's data, in units of the mean data on `path`.
    is_link_of = sensors == np.arange(config.num_sensors)[:, None]
    weights = is_link_of * shares[slots, sensors]
    weights /= (weights @ known_rates).mean()

    points, limits = _flight(config, path)
    far_edges = cp.norm(points[slots + 1] - positions / _UNIT, axis=1) + config.uncertainty_radius / _UNIT
    intercepts = weights @ (known_rates + declines * known_squares)
    data = intercepts - (weights * declines * _UNIT**2) @ cp.square(far_edges)
    return _solution(cp.Problem(cp.Maximize(cp.min(data)), limits), points, path)


def repair(config: Config, lead: Array, spline: Array, pops: Array, guess: Array) -> Array | None:
    """The flyable path in range of `lead` that is nearest to `spline`, above all at `pops`. None on failure."""
    import cvxpy as cp

    points, limits = _flight(config, guess)
    limits.append(cp.norm(points - lead / _UNIT, axis=1) <= config.max_range / _UNIT)

    weights = np.full(len(spline), _OFF_POP)
    weights[pops] = 1.0
    departure = weights @ cp.norm(points - spline / _UNIT, axis=1)
    return _solution(cp.Problem(cp.Minimize(departure), limits), points, guess)


def _flight(config: Config, guess: Array) -> tuple["Variable", list["Constraint"]]:
    """A path with the ends of `guess`, under the speed limit and a bound on the energy that is tight at `guess`."""
    import cvxpy as cp

    # Velocities and speeds are shares of the top speed.
    top = config.max_speed
    points = cp.Variable(guess.shape)
    ratios = cp.Variable(config.num_steps)  # of the induced power to that in hover
    speeds = cp.Variable(config.num_steps)
    velocities = cp.diff(points, axis=0) * (_UNIT / config.max_move)

    known_velocities = np.diff(guess, axis=0) / config.step_duration
    known_squares = (known_velocities**2).sum(axis=1)
    known_ratios = induced_ratio(config.record, np.sqrt(known_squares))
    tangent = induced_tangent(
        config,
        known_ratios,
        known_squares,
        ratio_products=cp.multiply(known_ratios, ratios),
        velocity_products=top * cp.sum(cp.multiply(known_velocities, velocities), axis=1),
    )

    # Eq. 18, in terms that CVXPY knows to be convex.
    blade = config.blade_power * (1 + 3 * (top / config.tip_speed) ** 2 * cp.square(speeds))
    parasitic = config.parasitic_coefficient * top**3 * cp.power(speeds, 3)
    powers = blade + parasitic + config.induced_power * ratios

    return points, [
        points[[0, config.num_steps]] == guess[[0, -1]] / _UNIT,
        cp.norm(velocities, axis=1) <= speeds,
        speeds <= 1,
        # 1/ς² ≤ tangent, scaled so that both sides are near 1
        cp.power(cp.multiply(1 / known_ratios, ratios), -2) <= cp.multiply(known_ratios**2, tangent),
        cp.sum(powers) * config.step_duration / config.max_energy <= 1,
    ]


def _solution(problem: "Problem", points: "Variable", guess: Array) -> Array | None:
    """The solved path in m, with the exact ends of `guess`."""
    if not solve_convex(problem):
        return None
    return np.vstack([guess[0], points.value[1:-1] * _UNIT, guess[-1]])
