"""The plan of `tdoa` (Zhu et al. 2023) and its score. `positioning` has the CRLB, and `link` the rate."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from uavgym.core.layout import Array, Shape
from uavgym.physics.propulsion.rotary_wing import power
from uavgym.physics.units import to_db
from uavgym.scenarios.cities.queries import COLLISION
from uavgym.scenarios.tdoa import buildings
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.link import rates
from uavgym.scenarios.tdoa.positioning import best_fixes, make_disc


class Plan(NamedTuple):
    paths: Annotated[Array, Shape("num_waypoints", "num_uavs", 2, doc="The start, then one row per slot, m")]
    schedule: Annotated[Array, Shape("num_steps", "num_sensors", doc="Each sensor's share of each slot")]


def moves(paths: Array) -> Array:
    """The length of each UAV's move in each slot, in m."""
    return np.linalg.norm(np.diff(paths, axis=0), axis=-1)


def energy(config: Config, paths: Array) -> Array:
    """Eqs. 18 and 19a: the energy of each UAV, in J."""
    speeds = moves(paths) / config.step_duration
    return config.step_duration * power(config.record, speeds).sum(axis=0)


def data(config: Config, instance: Instance, plan: Plan) -> Array:
    """Eq. 17: the upload of each sensor, in bit."""
    shared_rates = plan.schedule * rates(config.record, instance, plan.paths)
    return config.step_duration * shared_rates.sum(axis=0)


def fixes(config: Config, instance: Instance, paths: Array) -> tuple[Array, Array]:
    """Each sensor's least CRLB along `paths`, and the waypoint that gives it (0 if none does)."""
    if config.has_city:
        return buildings.best_clear_fixes(config.record, make_disc(config), instance, paths)
    return best_fixes(config.record, make_disc(config), instance.sensors, paths)


def tolerances(config: Config, instance: Instance) -> dict[str, float]:
    """The excess up to which each constraint counts as met."""
    limits = {
        "speed": 1e-2,
        "range": 1e-2,
        "start": 1e-2,
        "goal": 1e-2,
        "schedule": 1e-5,
        "data": 1e-4 * config.min_data_bits,
        "energy": 1e-4 * config.max_energy,
    }
    if config.has_city:
        limits[COLLISION] = 0.0
    return limits


def score(config: Config, instance: Instance, plan: Plan) -> dict[str, Any]:
    """The objective of Eq. 19, the worst excess of each of its constraints, and the figures behind them."""
    paths, schedule = plan
    crlbs, waypoints = fixes(config, instance, paths)
    uploads = data(config, instance, plan)
    energies = energy(config, paths)
    ranges = np.linalg.norm(paths - paths[:, :1], axis=-1)

    violations = {
        "speed": max(0.0, moves(paths).max() - config.max_move),
        "range": max(0.0, ranges.max() - config.max_range),
        "start": np.linalg.norm(paths[0] - instance.start, axis=-1).max(),
        "goal": np.linalg.norm(paths[-1] - instance.goal, axis=-1).max(),
        "schedule": max(0.0, -schedule.min(), schedule.sum(axis=1).max() - 1),
        "data": max(0.0, config.min_data_bits - uploads.min()),
        "energy": max(0.0, energies.max() - config.max_energy),
    }
    result = {
        "objective": crlbs.mean(),
        "violations": violations,
        "rmse": math.sqrt(crlbs.mean()),
        "crlb": crlbs,
        "data": uploads,
        "data_ratio": uploads.min() / config.min_data_bits,
        "energy": energies,
    }
    if config.has_city:
        violations[COLLISION] = buildings.deepest_intrusion(config.record, instance.channel_draws, paths)
        result["unlocated"] = np.mean(waypoints == 0)
        result["charged_db"] = to_db(crlbs.mean() + _charge(config, instance, violations, uploads))
    return result


def _charge(config: Config, instance: Instance, violations: dict[str, float], uploads: Array) -> float:
    """What the headline of a city adds to the objective, in m². With it, every feasible plan beats every other."""
    limits = tolerances(config, instance)
    if all(excess <= limits[name] for name, excess in violations.items()):
        return 0.0

    missing_share = np.maximum(1 - uploads / config.min_data_bits, 0.0).mean()
    return config.max_crlb * (1 + missing_share)


def uav_positions(config: Config, instance: Instance, plan: Plan, steps: int) -> Array:
    """The (x, y, z) of each UAV after `steps` slots."""
    return np.column_stack([plan.paths[steps], np.full(config.num_uavs, config.altitude)])


def paper_return(config: Config, objective: float) -> float:
    """The return under the paper's reward: every sensor's CRLB starts at the cap."""
    return config.max_crlb - objective
