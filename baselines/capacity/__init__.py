"""The baselines of `capacity` (Yan et al. 2023)."""

from functools import partial
from typing import Any

from uavgym.baselines.capacity import adaptive, best, bound, center, ga, gsda
from uavgym.baselines.capacity.gsda import signalling_overhead
from uavgym.baselines.suite import Baseline, Growth, Suite, reacting_baseline
from uavgym.scenarios.capacity.config import Config

__all__ = ["signalling_overhead"]


def _unshielded(config: Config) -> dict[str, bool]:
    """The environment's shield would move the UAVs off their plan."""
    return {"shield": False}


def _direct(config: Config) -> dict[str, Any]:
    return _unshielded(config) | {"interface": "direct", "actions": "continuous"}


_baseline = partial(Baseline, needs=_unshielded)

SUITE = Suite(
    {
        "center": _baseline("Zone centres, at the ceiling", center.solve),
        "centroid": _baseline("The users' centroid, as low as serves them", center.centroid),
        "gsda": _baseline(
            "Consensus gradient ascent, one coordinate at a time", gsda.solve, gsda.Options, formula_only=True
        ),
        "gsda-predict": _baseline(
            "`gsda` on the predicted users", gsda.solve_predicting, gsda.Options, formula_only=True
        ),
        "distributed-ga": _baseline("A genetic algorithm for one UAV at a time", ga.solve, ga.Options),
        "adaptive": reacting_baseline(
            "capacity", "Bayesian optimisation on the users' reports", adaptive.start, adaptive.Options, _direct
        ),
        "best": _baseline(
            "SQP on all UAVs, for the predicted users; in a city, a search on the map",
            best.solve,
            best.Options,
            formula_only=True,
            knows_map=True,
        ),
    },
    bound.bound,
    naive="center",
    paper="gsda",
    rival="gsda-predict",
    more_steps=Growth({"num_steps": 4}, {"num_steps": 40}),
    more_users=Growth({"num_steps": 2}, {"num_users": 1000}),
)
