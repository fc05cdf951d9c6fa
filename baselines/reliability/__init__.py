"""The baselines of `reliability` (Zhou et al. 2024)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from uavgym.baselines.reliability import best, bound, jom, simple, tradeoff
from uavgym.baselines.reliability.city import adaptive
from uavgym.baselines.reliability.tradeoff import frontier
from uavgym.baselines.suite import Baseline, Growth, Suite, reacting_baseline
from uavgym.core.config import Settings
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan

__all__ = ["frontier"]

_WIDE_BITS = {"bits_range": 64.0}  # wide enough for any sensible schedule


def _ours(summary: str, solve: Callable[..., Plan], options: type[Settings] = Settings) -> Baseline:
    """A method that plans on the chosen channel."""
    return Baseline(summary, solve, options, prefers=_WIDE_BITS)


def _published(summary: str, solve: Callable[..., Plan], options: type[Settings] = jom.Options) -> Baseline:
    """A method of the paper. It is derived from Eq. 6, and so plans on that whatever the channel."""
    return Baseline(summary, partial(_on_formula, solve), options, prefers=_WIDE_BITS, formula_only=True)


def _on_formula(
    solve: Callable[..., Plan], config: Config, instance: Instance, rng: np.random.Generator, options: Settings
) -> Plan:
    return solve(config.on_paper_channel(), instance, rng, options)


SUITE = Suite(
    {
        "straight": _ours("Constant velocity, full power, water-filled bits", simple.straight),
        "tour": _ours("The flight that sets the threshold: it lingers over one station", simple.tour),
        "adt": _published("`jom` with even bits", partial(jom.solve, free_bits=False)),
        "mat": _published("`jom` with even bits and full power", partial(jom.solve, free_bits=False, free_power=False)),
        "mpt": _published("`jom` at full power", partial(jom.solve, free_power=False)),
        "wt": _published("Least ωE − (1 − ω)R; ignores the threshold", tradeoff.weighted, tradeoff.Options),
        "ft": _published("Least E/R; ignores the threshold", tradeoff.fractional, jom.Budget),
        "jom": _published("SQP on flight, power and bits together", jom.solve),
        "adaptive": reacting_baseline(
            "reliability", "In a city, replans on what it measures", adaptive.Pilot, adaptive.Options, adaptive.needs
        ),
        "best": replace(_ours("`mpt` from nine starts; in a city, annealing", best.solve, jom.Budget), knows_map=True),
    },
    bound.bound,
    naive="tour",
    paper="jom",
    more_steps=Growth({}, {"num_steps": 600, "step_duration": 0.05}),
    more_users=Growth({}, {"mean_users": 1390, "max_users": 2500, "bandwidth": 100e6}),
)
