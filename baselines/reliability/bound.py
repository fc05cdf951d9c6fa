"""A bound on the energy that drops the route and the link, and keeps only the speeds.

It is valid because a change of speed needs at least as much acceleration, and convex in the speeds.
"""

import numpy as np

from uavgym.baselines.solvers import SolverError, solve_convex
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance


def bound(config: Config, instance: Instance) -> float:
    import cvxpy as cp

    unit = config.max_velocity  # of the speeds below
    steps = config.num_steps
    end_speeds = np.linalg.norm([instance.start_velocity, instance.goal_velocity], axis=1)

    speeds = cp.Variable(steps + 1)
    loads = cp.Variable(steps)
    flown = speeds[:-1]
    constraints = [
        speeds[[0, steps]] == np.maximum(end_speeds, config.speed_floor) / unit,
        speeds >= config.speed_floor / unit,
        speeds <= np.sqrt(2),  # along a diagonal
        cp.SOC(loads + flown, cp.vstack([2 * cp.diff(speeds), loads - flown])),  # load ≥ change² / speed
    ]

    # The three terms of the fixed-wing model, in units of the induced power at `max_velocity`.
    power_unit = config.induced_coefficient / unit
    parasitic = config.parasitic_coefficient * unit**3 / power_unit * cp.power(flown, 3)
    induced = cp.inv_pos(flown)
    accelerating = (unit / (config.gravity * config.step_duration)) ** 2 * loads

    problem = cp.Problem(cp.Minimize(cp.sum(parasitic + induced + accelerating)), constraints)
    if not solve_convex(problem):
        raise SolverError("the bound on the energy was not solved accurately")
    return float(config.energy_weight * power_unit * problem.value)
