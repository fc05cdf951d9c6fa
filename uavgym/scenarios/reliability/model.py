"""The plan of `reliability` and its score (Zhou et al. 2024).

The equations are in flight.py, link.py and fading.py.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array, Shape
from uavgym.scenarios.cities.queries import COLLISION
from uavgym.scenarios.reliability import fading, flight, link
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.instance import Instance


class Plan(NamedTuple):
    accelerations: Annotated[Array, Shape("num_steps", 3, doc="m/s²; the third is 0")]
    powers: Annotated[Array, Shape("num_steps", doc="Transmit powers, W")]
    bits: Annotated[Array, Shape("num_steps", doc="Data sent in each slot, bit")]


@kernel
def energies(config: Config, plan: Plan, velocities: Array) -> tuple[float, float]:
    """The two parts of Eq. 11: propulsion and transmission."""
    propulsion = 0.0
    transmission = 0.0
    for t in range(len(plan.powers)):
        propulsion += flight.propulsion(config, velocities[t], plan.accelerations[t])
        transmission += plan.powers[t] * config.step_duration
    return propulsion, transmission


def uav_positions(config: Config, instance: Instance, plan: Plan, steps: int) -> Array:
    """Where the UAV is after `steps` slots, as one row."""
    positions, _ = flight.integrate(config.record, instance, plan.accelerations[:steps])
    return positions[-1:]


def score(config: Config, instance: Instance, plan: Plan) -> dict[str, Any]:
    """The energy of a plan, its reliability, and its excess over each constraint of Eq. 21."""
    record = config.record
    positions, velocities = flight.integrate(record, instance, plan.accelerations)
    propulsion, transmission = energies(record, plan, velocities)
    scales = link.inverse_snrs(record, instance, positions, plan.powers)
    reliability = fading.reliability(record, scales, plan.bits)

    violations = {
        "acceleration": _box_excess(plan.accelerations, config.max_acceleration),
        "velocity": _box_excess(velocities[:-1], config.max_velocity),
        "goal_position": np.linalg.norm(positions[-1] - instance.goal_position),
        "goal_velocity": np.linalg.norm(velocities[-1] - instance.goal_velocity),
        "power": max(0.0, config.min_power - plan.powers.min(), plan.powers.max() - config.max_power),
        "bits": max(0.0, -plan.bits.min()),
        "data": abs(plan.bits.sum() - instance.data_bits),
        "reliability": max(0.0, float(instance.min_reliability) - reliability),
    }
    if config.has_city:
        violations[COLLISION] = flight.deepest_intrusion(record, instance, positions)
    return {
        "objective": propulsion + transmission,
        "violations": violations,
        "reliability": reliability,
        "propulsion_energy": propulsion,
        "transmit_energy": transmission,
    }


def _box_excess(vectors: Array, limit: float) -> float:
    """The most that a vector leaves a box of ±`limit` in x and y, which has no height."""
    return max(0.0, (np.abs(vectors) - [limit, limit, 0.0]).max())


def tolerances(config: Config, instance: Instance) -> dict[str, float]:
    """The excess up to which each constraint counts as met."""
    bits = 1e-6 * float(instance.data_bits)
    allowed = {
        "acceleration": 1e-4,
        "velocity": 1e-3,
        "goal_position": 1e-2,
        "goal_velocity": 1e-3,
        "power": 1e-6,
        "bits": bits,
        "data": bits,
        "reliability": 1e-5,
    }
    if config.has_city:
        allowed[COLLISION] = 1e-6
    return allowed
