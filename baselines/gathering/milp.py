"""The exact association for given orbits: a generalised assignment problem, solved by HiGHS."""

import numpy as np
from scipy import optimize, sparse

from uavgym.baselines.solvers import silenced, stopped_short
from uavgym.core.layout import Array

_SECONDS = 30.0


def associate(profits: Array, demands: Array, capacity: int, gap: float = 1e-4) -> Array:
    """Each device's UAV or -1, within a relative `gap` of the most profit. `profits` has a row per UAV."""
    association = np.full(len(demands), -1, np.int16)
    uavs, devices = np.nonzero(profits > 0)
    if not len(uavs):
        return association

    # There is a binary variable for each pair in reach.
    pairs = np.arange(len(uavs))
    loads = sparse.coo_array((demands[devices], (uavs, pairs)), shape=(len(profits), len(pairs)))
    choices = sparse.coo_array((np.ones(len(pairs)), (devices, pairs)), shape=(len(demands), len(pairs)))
    with silenced():
        result = optimize.milp(
            -profits[uavs, devices] / profits.max(),
            integrality=1,
            bounds=optimize.Bounds(0, 1),
            constraints=[optimize.LinearConstraint(loads, ub=capacity), optimize.LinearConstraint(choices, ub=1)],
            options={"mip_rel_gap": gap, "time_limit": _SECONDS},
        )

    if not result.success:
        stopped_short(f"the association is not proven optimal: {result.message}")
    if result.x is not None:
        chosen = result.x > 0.5
        association[devices[chosen]] = uavs[chosen]
    return association
