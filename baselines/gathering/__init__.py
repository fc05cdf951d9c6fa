"""The baselines of `gathering` (Kuo et al. 2021)."""

from uavgym.baselines.gathering import best, bound, ilb, rings, schemes
from uavgym.baselines.suite import Baseline, Growth, Suite
from uavgym.scenarios.gathering.config import Config

__all__: list[str] = []


def _own_phases(config: Config) -> dict[str, str]:
    """The needs of a method that is collision-free whatever the config asks."""
    return {"association": "agent", "scheduling": "agent"}


def _own_association(config: Config) -> dict[str, str]:
    """The needs of a method that associates the devices itself."""
    return _own_phases(config) if config.scheduled else {"association": "agent"}


def _own_orbits(config: Config) -> dict[str, str]:
    """The needs of a method that associates as the environment does."""
    return _own_phases(config) if config.scheduled else {}


SUITE = Suite(
    {
        "random-kmeans": Baseline(
            "K-means orbits, random association",
            schemes.random_kmeans,
            needs=_own_association,
        ),
        "mes-kmeans": Baseline(
            "K-means orbits, association by knapsacks (MES)",
            schemes.mes_kmeans,
            needs=_own_association,
        ),
        "random-ilb": Baseline(
            "Random association, then ILB moves the orbits",
            schemes.random_ilb,
            ilb.Options,
            needs=_own_association,
        ),
        "mes-ilb": Baseline(
            "MES, then ILB moves the orbits",
            schemes.mes_ilb,
            ilb.Options,
            needs=_own_association,
        ),
        "mes-ilb-orbits": Baseline(
            "The orbits of `mes-ilb`, with the environment's association",
            schemes.mes_ilb_orbits,
            ilb.Options,
            needs=_own_orbits,
        ),
        "mes-ilb-scheduled": Baseline(
            "`mes-ilb` with the collision-free phases of Eq. 28",
            schemes.mes_ilb_scheduled,
            ilb.Options,
            needs=_own_phases,
        ),
        "greedy-conflict": Baseline(
            "`mes-ilb` made collision-free by dropping devices",
            schemes.greedy_conflict,
            ilb.Options,
            needs=_own_phases,
        ),
        "mes-ilb-fresh": Baseline(
            "Fixed orbits, and MES on freshness-weighted profits each cycle",
            schemes.mes_ilb_fresh,
            ilb.Options,
            needs=_own_association,
        ),
        "fixed-rings": Baseline(
            "Constant concentric orbits, whatever the devices",
            rings.solve,
            needs=_own_orbits,
        ),
        "best": Baseline(
            "Random-restart circle fitting and the exact MILP association",
            best.solve,
            best.Options,
            needs=_own_association,
        ),
    },
    bound.bound,
    naive="random-kmeans",
    paper="mes-ilb",
    rival="mes-ilb-orbits",
    more_steps=Growth({}, {"num_steps": 100}),
    more_users=Growth({}, {"num_devices": 5000}),
)
