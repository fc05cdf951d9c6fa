"""The baselines of `tdoa` (Zhu et al. 2023)."""

from uavgym.baselines.suite import Baseline, Growth, Suite, reacting_baseline
from uavgym.baselines.tdoa import adaptive, bcd, best, bound, schedule, tour

__all__: list[str] = []

SUITE = Suite(
    {
        "straight": Baseline("The straight line, in a fixed formation", tour.straight, schedule.Options),
        "tour": Baseline("The shortest tour of the sensors, in a fixed formation", tour.solve, tour.Options),
        "bcd-pso": Baseline(
            "UAV 0 flies for the most data; a swarm places the auxiliaries", bcd.solve, bcd.Options, formula_only=True
        ),
        "adaptive": reacting_baseline(
            "tdoa",
            "A Bayesian search for clear links at each sensor",
            adaptive.policy,
            adaptive.Options,
            adaptive.needs,
        ),
        "best": Baseline("Optimises one observation point per sensor", best.solve, best.Options, knows_map=True),
    },
    bound.bound,
    naive="straight",
    paper="bcd-pso",
    more_steps=Growth({}, {"num_steps": 1000, "step_duration": 0.1}),
    more_users=Growth({"step_duration": 3, "max_energy": 75e3}, {"num_sensors": 50}),  # time to visit them all
)
