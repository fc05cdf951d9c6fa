"""The paper's Algorithm 2: a particle swarm places the auxiliaries at the positioning observation points (POPs)."""

import math

import numpy as np

from uavgym.baselines.search import swarm
from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import norm
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.model import disc_crlb, endurance_speed, make_disc, power


def place(
    config: Config, instance: Instance, lead: Array, rng: np.random.Generator, particles: int, rounds: int
) -> tuple[Array, Array, Array]:
    """The waypoints of the start, the POPs and the goal; every UAV's position there; and the fitness by round."""
    opening = min(math.ceil(config.max_range / config.max_move), config.num_steps // 2)  # slots that a formation needs
    nearest = np.linalg.norm(lead - instance.sensors[:, None], axis=-1).argmin(axis=1)
    pops = nearest.clip(opening, config.num_steps - opening)
    waypoints = np.unique([0, *pops, config.num_steps])
    record, disc, knot_of = config.record, make_disc(config), np.searchsorted(waypoints, pops)
    seconds, slowest = np.diff(waypoints) * config.step_duration, endurance_speed(record)

    def positions(polar: Array) -> Array:
        offsets = np.zeros((len(polar), len(waypoints), config.num_uavs, 2))
        offsets[:, 1:-1, 1:] = polar[..., :1] * np.concatenate([np.cos(polar[..., 1:]), np.sin(polar[..., 1:])], -1)
        return offsets + lead[waypoints, None]

    def fitness(polar: Array) -> Array:
        return _fitness(record, disc, instance.sensors, knot_of, seconds, slowest, positions(polar))

    high = np.tile([config.max_range, 2 * np.pi], (len(waypoints) - 2, config.num_auxiliaries, 1))
    found, history = swarm(fitness, 0 * high, high, rng, particles, rounds, angles=np.array([False, True]))
    return waypoints, positions(found[None])[0], history


@kernel
def _fitness(
    config: Config, disc: Array, sensors: Array, knot_of: Array, seconds: Array, slowest: float, particles: Array
) -> Array:
    """The mean CRLB, plus a flag and the relative excess for each limit that straight legs between the POPs break."""
    values = np.zeros(len(particles))
    for p, knots in enumerate(particles):
        for m in range(len(sensors)):
            values[p] += disc_crlb(config, disc, knots[knot_of[m]], sensors[m], config.max_crlb) / len(sensors)
        for n in range(1, config.num_uavs):
            fastest = used = 0.0
            for leg in range(len(seconds)):
                speed = (
                    norm(knots[leg + 1, n, 0] - knots[leg, n, 0], knots[leg + 1, n, 1] - knots[leg, n, 1])
                    / seconds[leg]
                )
                fastest, used = max(fastest, speed), used + seconds[leg] * power(config, max(speed, slowest))
            for ratio in (fastest / config.max_speed, used / config.max_energy):
                values[p] += 10 * config.max_crlb * ratio if ratio > 1 else 0.0
    return values
