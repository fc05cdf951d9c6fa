"""The paper's Algorithm 2: a particle swarm places the auxiliaries at the positioning observation points (POPs).

A knot is a waypoint at which all UAVs' positions are chosen: the start, each POP, and the goal.
"""

import math

import numpy as np

from uavgym.baselines.search import swarm
from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.physics.geometry import norm
from uavgym.physics.propulsion.rotary_wing import endurance_speed, power
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.positioning import disc_crlb, make_disc


def place(
    config: Config, instance: Instance, lead: Array, rng: np.random.Generator, particles: int, rounds: int
) -> tuple[Array, Array, Array]:
    """The waypoints that are knots, every UAV's position at each, and the best fitness after each round."""
    pops = _observation_points(config, instance, lead)
    waypoints = np.unique([0, *pops, config.num_steps])
    knot_of = np.searchsorted(waypoints, pops)
    leg_seconds = np.diff(waypoints) * config.step_duration

    record = config.record
    disc = make_disc(config)
    slowest = endurance_speed(record)

    def positions(polar: Array) -> Array:
        """A particle holds each auxiliary's distance and angle from UAV 0 at each POP."""
        distances, angles = polar[..., :1], polar[..., 1:]
        offsets = np.zeros((len(polar), len(waypoints), config.num_uavs, 2))
        offsets[:, 1:-1, 1:] = distances * np.concatenate([np.cos(angles), np.sin(angles)], axis=-1)
        return offsets + lead[waypoints, None]

    def fitness(polar: Array) -> Array:
        return _fitness(record, disc, instance.sensors, knot_of, leg_seconds, slowest, positions(polar))

    high = np.tile([config.max_range, 2 * np.pi], (len(waypoints) - 2, config.num_auxiliaries, 1))
    low = np.zeros_like(high)
    found, history = swarm(fitness, low, high, rng, particles, rounds, angles=np.array([False, True]))
    return waypoints, positions(found[None])[0], history


def _observation_points(config: Config, instance: Instance, lead: Array) -> Array:
    """For each sensor, the waypoint at which UAV 0 is nearest. The formation needs some slots to open and close."""
    opening = min(math.ceil(config.max_range / config.max_move), config.num_steps // 2)
    nearest = np.linalg.norm(lead - instance.sensors[:, None], axis=-1).argmin(axis=1)
    return nearest.clip(opening, config.num_steps - opening)


@kernel
def _fitness(
    config: Config, disc: Array, sensors: Array, knot_of: Array, leg_seconds: Array, slowest: float, particles: Array
) -> Array:
    """The mean CRLB, plus a flag and the relative excess for each limit that straight legs between the knots break."""
    values = np.zeros(len(particles))
    for particle, knots in enumerate(particles):
        for sensor in range(len(sensors)):
            uavs = knots[knot_of[sensor]]
            values[particle] += disc_crlb(config, disc, uavs, sensors[sensor], config.max_crlb) / len(sensors)

        for uav in range(1, config.num_uavs):
            fastest = used = 0.0
            for leg, seconds in enumerate(leg_seconds):
                speed = leg_length(knots, leg, uav) / seconds
                fastest = max(fastest, speed)
                used += seconds * power(config, max(speed, slowest))

            for share_of_limit in (fastest / config.max_speed, used / config.max_energy):
                if share_of_limit > 1:
                    values[particle] += 10 * config.max_crlb * share_of_limit
    return values


@kernel
def leg_length(knots: Array, leg: int, uav: int) -> float:
    """The distance that a UAV flies from knot `leg` to the next."""
    return norm(knots[leg + 1, uav, 0] - knots[leg, uav, 0], knots[leg + 1, uav, 1] - knots[leg, uav, 1])
