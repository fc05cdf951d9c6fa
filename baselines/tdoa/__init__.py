"""The baselines of `tdoa` (Zhu et al. 2023)."""

from uavgym.baselines.suite import Baseline, Suite
from uavgym.baselines.tdoa import bcd, best, bound, schedule, tour

__all__: list[str] = []

SUITE = Suite(
    {
        "straight": Baseline("The straight line, in a fixed formation", tour.straight, schedule.Options),
        "tour": Baseline("The shortest tour of the sensors, in a fixed formation", tour.solve, tour.Options),
        "bcd-pso": Baseline(
            "UAV 0 flies for the most data; a swarm places the auxiliaries", bcd.solve, bcd.Options, formula_only=True
        ),
        "best": Baseline("SQP on one observation point per sensor", best.solve, best.Options),
    },
    bound.bound,
    naive="straight",
    paper="bcd-pso",
)
