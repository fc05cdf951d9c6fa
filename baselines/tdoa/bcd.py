"""`bcd-pso`, the paper's method: UAV 0's path by block coordinate descent, then the auxiliaries by a swarm."""

from operator import itemgetter
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.interpolate import CubicSpline

from uavgym.baselines.solvers import stopped_short
from uavgym.baselines.tdoa import pso, sca, schedule, tour
from uavgym.core.layout import Array
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.model import Plan
from uavgym.scenarios.tdoa.positioning import best_fixes, make_disc

_RESERVES = 0.0, 0.04, 0.08  # shares of `max_energy`
_REPAIR_LOSS = 1.02  # the factor on the swarm's CRLB that the repair may cost
_LEAST_GAIN = 1e-4  # the relative gain in λ below which Algorithm 1 stops


class Options(schedule.Options):
    first_path: Literal["tour", "straight"] = Field(
        default="tour", description="Where Algorithm 1 starts; the paper is silent"
    )
    rounds: int = Field(default=30, ge=0, description="The most rounds of Algorithm 1")
    particles: int = Field(default=50, ge=1, le=100_000, description="Particles of Algorithm 2")
    swarm_rounds: int = Field(default=200, ge=1, le=1_000_000, description="Its rounds")


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    """The baseline `bcd-pso`. Its path step is derived from the paper's law, so it plans on that law."""
    config = config.on_paper_channel()
    lead, _ = lead_path(config, instance, options)

    # The swarm judges straight legs, but keeping in range of UAV 0 takes more energy. Where the repair must give up
    # observation points for that, the swarm runs again with some energy held back.
    tries = []
    for reserve in _RESERVES:
        frugal = tour.with_reserve(config, reserve)
        waypoints, knots, fitness = pso.place(frugal, instance, lead, rng, options.particles, options.swarm_rounds)
        paths = _paths_through(config, lead, waypoints, knots)

        crlbs, _ = best_fixes(config.record, make_disc(config), instance.sensors, paths)
        tries.append((crlbs.mean(), paths))
        if crlbs.mean() <= _REPAIR_LOSS * fitness[-1]:
            break

    _, best_paths = min(tries, key=itemgetter(0))
    return schedule.with_schedule(config, instance, best_paths, options)


def lead_path(config: Config, instance: Instance, options: Options) -> tuple[Array, list[float]]:
    """Algorithm 1: the schedule and the path in turn. Returns UAV 0's path, and λ after each round."""
    first_paths = tour.tour_paths if options.first_path == "tour" else tour.straight_paths
    path = first_paths(config, instance)[:, 0].copy()
    shares, ratio = schedule.max_min(config, instance, path[:, None].copy())
    ratios = [ratio]

    for _ in range(options.rounds):
        improved = sca.improve_path(config, instance, path, shares)
        if improved is None:
            stopped_short(f"round {len(ratios)} of BCD was not solved accurately: the path is that of the round before")
            break

        previous_ratio = ratios[-1]
        shares, ratio = schedule.max_min(config, instance, improved[:, None].copy())
        if ratio >= previous_ratio:
            path = improved
            ratios.append(ratio)
        if ratio < previous_ratio * (1 + _LEAST_GAIN):
            break

    return path, ratios


def _paths_through(config: Config, lead: Array, waypoints: Array, knots: Array) -> Array:
    """UAV 0 flies `lead`, and each auxiliary a repaired spline through its knots."""
    splines = CubicSpline(waypoints, knots, bc_type="natural")
    paths = splines(np.arange(config.num_waypoints))
    paths[:, 0] = lead
    for uav in range(1, config.num_uavs):
        paths[:, uav] = _repaired(config, lead, paths[:, uav], waypoints[1:-1])
    return paths


def _repaired(config: Config, lead: Array, spline: Array, pops: Array) -> Array:
    """The paper's splines break the range, speed and energy limits. A copy of UAV 0's path keeps them all."""
    path = lead
    for _ in range(2):  # the energy is linearised at UAV 0's path, then at the result
        improved = sca.repair(config, lead, spline, pops, path)
        if improved is None:
            stopped_short("the repair of an auxiliary's spline was not solved accurately: it keeps its last sound path")
            break
        path = improved
    return path
