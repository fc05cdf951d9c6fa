"""The baselines of `localization` (Zhao et al. 2021)."""

from uavgym.baselines.localization import best, bound, pga, prtsa, rdua, tdua
from uavgym.baselines.suite import Baseline, Growth, Suite

__all__: list[str] = []

SUITE = Suite(
    {
        "rdra": Baseline("Random positions and random powers", rdua.rdra),
        "rdua": Baseline("Random positions, equal powers", rdua.rdua),
        "tdua": Baseline("Evenly round the AoI's inscribed circle, equal powers", tdua.solve, tdua.Options),
        "pga": Baseline("A genetic algorithm on positions and powers", pga.solve, pga.Options),
        "gaua": Baseline("The positions of `pga`, equal powers", pga.gaua, pga.Options),
        "prtsa": Baseline("The positions of `pga`, then optimal powers", prtsa.solve, prtsa.Options),
        "best": Baseline("Multi-start SQP on positions and powers together", best.solve, best.Options),
    },
    bound.bound,
    naive="tdua",
    paper="prtsa",
    more_steps=Growth({"num_steps": 3}, {"num_steps": 30}),
    more_users=Growth({"num_steps": 3}, {"points_per_side": 35}),
)
