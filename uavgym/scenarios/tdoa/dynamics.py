"""`tdoa` step by step: action, rewards, costs and observation."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import copy, norm, shorten
from uavgym.scenarios.tdoa import shield
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.model import Plan, disc_crlb, endurance_speed, fill_disc, power, rate


class State(NamedTuple):
    crlb: Annotated[Array, Shape("num_sensors")]  # the best so far
    log_crlb: Annotated[Array, Shape("num_sensors")]
    owed: Annotated[Array, Shape("num_sensors")]
    used: Annotated[Array, Shape("num_uavs")]
    potential: Annotated[Array, Shape()]  # of the shaped reward
    charged: Annotated[Array, Shape(2)]  # the energy and data costs so far
    disc: Annotated[Array, Shape("num_disc_points", 2)]
    endurance_speed: Annotated[Array, Shape()]


class Action(NamedTuple):
    move: Annotated[Array, Shape(2, doc="UAV 0's move over the longest move, clipped to the unit disc")]
    offsets: Annotated[
        Array, Shape("num_auxiliaries", 2, doc="Target offset from UAV 0's new position over `max_range`, likewise")
    ]
    shares: Annotated[Array, Shape("num_sensors", doc="Share (a + 1)/2 of the slot; scaled down to sum to 1")]


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(doc="Share of the episode left")]
    position: Annotated[Array, Shape(2, doc="UAV 0 relative to the goal, over `area_size`")]
    offsets: Annotated[Array, Shape("num_auxiliaries", 2, doc="Offsets from UAV 0 over `max_range`")]
    energy_left: Annotated[Array, Shape("num_uavs", doc="Share of `max_energy` left; negative once overspent")]
    sensors: Annotated[Array, Shape("num_sensors", 2, doc="Positions relative to UAV 0, over `area_size`")]
    crlb: Annotated[Array, Shape("num_sensors", doc="1 + ln(best CRLB so far / `max_crlb`)/10")]
    owed: Annotated[Array, Shape("num_sensors", doc="Share of `min_data_bits` still to upload")]


class Outcome(NamedTuple):
    paper: float
    shaped: float
    cost: float
    cost_energy: float
    cost_data: float


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    for n in range(config.num_uavs):
        copy(instance.start, plan.paths[0, n])
    state.crlb[:] = config.max_crlb
    state.log_crlb[:] = state.potential[()] = math.log(config.max_crlb)
    state.owed[:] = config.min_data_bits
    state.used[:] = state.charged[:] = 0.0
    fill_disc(config, state.disc)
    state.endurance_speed[()] = endurance_speed(config)


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    previous, uavs = plan.paths[t], plan.paths[t + 1]
    move_x, move_y = shorten(action.move[0], action.move[1], 1.0)
    uavs[0, 0], uavs[0, 1] = (previous[0, 0] + move_x * config.max_move, previous[0, 1] + move_y * config.max_move)
    shield.follow(config, previous, action.offsets, uavs)
    shield.stay_homeward(config, instance.goal, config.num_steps - t, previous, uavs)
    for n in range(config.num_uavs):
        speed = norm(uavs[n, 0] - previous[n, 0], uavs[n, 1] - previous[n, 1]) / config.step_duration
        state.used[n] += config.step_duration * power(config, speed)
    _collect(config, instance, state, uavs[0], action.shares, plan.schedule[t])

    drop = mean = mean_log = 0.0
    for m in range(config.num_sensors):
        value = disc_crlb(config, state.disc, uavs, instance.sensors[m], state.crlb[m])
        if value < state.crlb[m]:
            drop += (state.crlb[m] - value) / config.num_sensors
            state.crlb[m], state.log_crlb[m] = value, math.log(value)
        mean += state.crlb[m] / config.num_sensors
        mean_log += state.log_crlb[m] / config.num_sensors
    # The mean of logs credits each sensor early; the log of the mean ranks whole plans as the paper does.
    elapsed, before = (t + 1) / config.num_steps, state.potential.item()
    state.potential[()] = (1 - elapsed) * mean_log + elapsed * math.log(mean)

    energy, data = _costs(config, instance, state, uavs, (config.num_steps - t - 1) * config.step_duration)
    return Outcome(
        paper=drop, shaped=before - state.potential.item(), cost=energy + data, cost_energy=energy, cost_data=data
    )


@kernel
def _collect(config: Config, instance: Instance, state: State, leader: Array, wanted: Array, shares: Array) -> None:
    total = 0.0
    for m in range(config.num_sensors):
        shares[m] = (wanted[m] + 1) / 2
        total += shares[m]
    for m in range(config.num_sensors):
        shares[m] /= max(total, 1.0)
        if state.owed[m] > 0:
            ground = norm(leader[0] - instance.sensors[m, 0], leader[1] - instance.sensors[m, 1])
            state.owed[m] = max(0.0, state.owed[m] - config.step_duration * shares[m] * rate(config, ground))


@kernel
def _costs(config: Config, instance: Instance, state: State, uavs: Array, seconds_left: float) -> tuple[float, float]:
    """The rise of the energy and data excesses that no flight from here can avoid."""
    energy = owed = 0.0
    for n in range(config.num_uavs):
        way_home = norm(instance.goal[0] - uavs[n, 0], instance.goal[1] - uavs[n, 1])
        speed = max(way_home / seconds_left if seconds_left else 0.0, state.endurance_speed[()])
        energy += max(0.0, (state.used[n] + seconds_left * power(config, speed)) / config.max_energy - 1)
    for m in range(config.num_sensors):
        owed += state.owed[m]
    data = (owed - seconds_left * rate(config, 0.0)) / (config.num_sensors * config.min_data_bits) if owed else 0.0
    energy, data = max(0.0, energy - state.charged[0]), max(0.0, data - state.charged[1])
    state.charged[0] += energy
    state.charged[1] += data
    return energy, data


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    uavs, log_cap = plan.paths[t], math.log(config.max_crlb)
    seen.time_left[()] = 1 - t / config.num_steps
    for axis in range(2):
        seen.position[axis] = (uavs[0, axis] - instance.goal[axis]) / config.area_size
        for n in range(config.num_auxiliaries):
            seen.offsets[n, axis] = (uavs[n + 1, axis] - uavs[0, axis]) / config.max_range
        for m in range(config.num_sensors):
            seen.sensors[m, axis] = (instance.sensors[m, axis] - uavs[0, axis]) / config.area_size
    for n in range(config.num_uavs):
        seen.energy_left[n] = 1 - state.used[n] / config.max_energy
    for m in range(config.num_sensors):
        seen.crlb[m] = 1 + (state.log_crlb[m] - log_cap) / 10
        seen.owed[m] = state.owed[m] / config.min_data_bits


def steer(config: Config, instance: Instance, plan: Plan, state: State, t: int, target: Plan, action: Action) -> None:
    uavs = target.paths[t + 1]
    x, y = (uavs[0] - plan.paths[t, 0]) / config.max_move
    action.move[:] = shorten(x, y, 1.0)
    action.offsets[:] = (uavs[1:] - uavs[0]) / config.max_range
    action.shares[:] = 2 * target.schedule[t] - 1


def local(config: Config, seen: Observation, action: Action, uav: int) -> tuple[Array, Array]:
    """UAV 0 sets its move and the shares, an auxiliary its offset. Each sees its own energy only."""
    blocks = seen._replace(energy_left=seen.energy_left[uav : uav + 1])
    if uav:
        blocks = blocks._replace(offsets=np.roll(seen.offsets, 1 - uav, axis=0))
    controls = action.offsets[uav - 1] if uav else np.concatenate([action.move, action.shares])
    return np.concatenate([block.ravel() for block in blocks]), controls
