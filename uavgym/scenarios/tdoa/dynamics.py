"""`tdoa` step by step: action, rewards, costs and observation."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import copy, norm, shorten
from uavgym.physics.propulsion.rotary_wing import endurance_speed, power
from uavgym.scenarios.tdoa import link, shield
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.model import Plan
from uavgym.scenarios.tdoa.positioning import disc_crlb, fill_disc


class State(NamedTuple):
    crlb: Annotated[Array, Shape("num_sensors", doc="The best so far, m²")]
    log_crlb: Annotated[Array, Shape("num_sensors", doc="Its logarithm")]
    owed: Annotated[Array, Shape("num_sensors", doc="Data still to upload, bit")]
    rates: Annotated[Array, Shape("num_sensors", doc="In the last slot, of the sensors that owed data, bit/s")]
    used: Annotated[Array, Shape("num_uavs", doc="Energy spent, J")]
    potential: Annotated[Array, Shape(doc="The shaped reward is its fall")]
    charged_energy: Annotated[Array, Shape(doc="The sum of `cost_energy` so far")]
    charged_data: Annotated[Array, Shape(doc="The sum of `cost_data` so far")]
    disc: Annotated[Array, Shape("num_disc_points", 2, doc="Where a sensor is judged, from its rough position")]
    endurance_speed: Annotated[Array, Shape(doc="The speed of the least power, m/s")]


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
    """All UAVs wait at the start, and no sensor is located."""
    for uav in range(config.num_uavs):
        copy(instance.start, plan.paths[0, uav])

    log_cap = math.log(config.max_crlb)
    state.crlb[:] = config.max_crlb
    state.log_crlb[:] = log_cap
    state.potential[()] = log_cap

    state.owed[:] = config.min_data_bits
    state.used[:] = 0.0
    state.charged_energy[()] = 0.0
    state.charged_data[()] = 0.0

    fill_disc(config, state.disc)
    state.endurance_speed[()] = endurance_speed(config)


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    """Shield the action, write slot `t` of the plan, and account for it."""
    fly(config, instance, plan, t, action)

    uavs = plan.paths[t + 1]
    link.fill_rates(config, instance.sensors, instance.channel_draws, uavs[0, 0], uavs[0, 1], state.owed, state.rates)
    crlb_fall = locate_all(config, instance.sensors, uavs, state)
    return account(config, instance, plan, state, t, crlb_fall)


@merged
def fly(config: Config, instance: Instance, plan: Plan, t: int, action: Action) -> None:
    """Write the shielded action into slot `t` of the plan."""
    previous = plan.paths[t]
    uavs = plan.paths[t + 1]

    move_x, move_y = shorten(action.move[0], action.move[1], 1.0)
    uavs[0, 0] = previous[0, 0] + move_x * config.max_move
    uavs[0, 1] = previous[0, 1] + move_y * config.max_move
    shield.follow(config, previous, action.offsets, uavs)
    shield.stay_homeward(config, instance.goal, config.num_steps - t, previous, uavs)

    _share_slot(action.shares, plan.schedule[t])


@merged
def locate_all(config: Config, sensors: Array, uavs: Array, state: State) -> float:
    """Keep each fix that beats a sensor's best. Returns the fall in the mean CRLB."""
    fall = 0.0
    for sensor in range(config.num_sensors):
        value = disc_crlb(config, state.disc, uavs, sensors[sensor], state.crlb[sensor])
        fall += keep_fix(config, state, sensor, value)
    return fall


@merged
def keep_fix(config: Config, state: State, sensor: int, value: float) -> float:
    """Keep a CRLB if it beats the sensor's best. Returns the fall in the mean CRLB."""
    best = state.crlb[sensor]
    if value >= best:
        return 0.0

    state.crlb[sensor] = value
    state.log_crlb[sensor] = math.log(value)
    return (best - value) / config.num_sensors


@merged
def account(config: Config, instance: Instance, plan: Plan, state: State, t: int, crlb_fall: float) -> Outcome:
    """Bring the state up to date with slot `t` of the plan and its `rates`, and give the rewards and costs."""
    cost_energy, cost_data = pay(config, instance, plan, state, t)

    previous_potential = state.potential.item()
    state.potential[()] = _potential(config, state.crlb, state.log_crlb, (t + 1) / config.num_steps)
    return Outcome(
        paper=crlb_fall,
        shaped=previous_potential - state.potential.item(),
        cost=cost_energy + cost_data,
        cost_energy=cost_energy,
        cost_data=cost_data,
    )


@merged
def pay(config: Config, instance: Instance, plan: Plan, state: State, t: int) -> tuple[float, float]:
    """Book the energy and the uploads of slot `t`. Returns its `cost_energy` and its `cost_data`."""
    uavs = plan.paths[t + 1]
    _spend(config, plan.paths[t], uavs, state.used)
    _collect(config, plan.schedule[t], state.rates, state.owed)

    seconds_left = (config.num_steps - t - 1) * config.step_duration
    overspend = _energy_excess(config, instance.goal, uavs, state.used, state.endurance_speed.item(), seconds_left)
    shortage = _data_excess(config, state.owed, seconds_left)
    return _charge(state.charged_energy, overspend), _charge(state.charged_data, shortage)


@merged
def _share_slot(wanted: Array, shares: Array) -> None:
    """Map the action's shares onto [0, 1], and scale them down if their sum is over 1."""
    total = 0.0
    for sensor in range(len(shares)):
        shares[sensor] = (wanted[sensor] + 1) / 2
        total += shares[sensor]
    for sensor in range(len(shares)):
        shares[sensor] /= max(total, 1.0)


@merged
def _spend(config: Config, previous: Array, uavs: Array, used: Array) -> None:
    """Add the slot's energy to what each UAV has used."""
    for uav in range(config.num_uavs):
        distance = norm(uavs[uav, 0] - previous[uav, 0], uavs[uav, 1] - previous[uav, 1])
        used[uav] += config.step_duration * power(config, distance / config.step_duration)


@merged
def _collect(config: Config, shares: Array, rates: Array, owed: Array) -> None:
    """Take the slot's uploads off what the sensors owe."""
    for sensor in range(config.num_sensors):
        upload = config.step_duration * shares[sensor] * rates[sensor]
        owed[sensor] = max(0.0, owed[sensor] - upload)


@merged
def _potential(config: Config, crlbs: Array, log_crlbs: Array, elapsed: float) -> float:
    """The mean of logs credits each sensor early. The log of the mean ranks whole plans as the paper does."""
    mean = mean_log = 0.0
    for sensor in range(config.num_sensors):
        mean += crlbs[sensor] / config.num_sensors
        mean_log += log_crlbs[sensor] / config.num_sensors
    return (1 - elapsed) * mean_log + elapsed * math.log(mean)


@merged
def _energy_excess(config: Config, goal: Array, uavs: Array, used: Array, slowest: float, seconds_left: float) -> float:
    """The UAVs' total overspend that no flight from here can avoid, as a share of `max_energy`."""
    excess = 0.0
    for uav in range(config.num_uavs):
        way_home = norm(goal[0] - uavs[uav, 0], goal[1] - uavs[uav, 1])
        needed_speed = way_home / seconds_left if seconds_left else 0.0
        speed = max(needed_speed, slowest)
        least_energy = used[uav] + seconds_left * power(config, speed)
        excess += max(0.0, least_energy / config.max_energy - 1)
    return excess


@merged
def _data_excess(config: Config, owed: Array, seconds_left: float) -> float:
    """The data that no flight from here can collect, as a share of the whole demand. Negative if time is to spare."""
    total = 0.0
    for sensor in range(config.num_sensors):
        total += owed[sensor]
    if total == 0:
        return 0.0
    return (total - link.most_data(config, seconds_left)) / (config.num_sensors * config.min_data_bits)


@merged
def _charge(charged: Array, excess: float) -> float:
    """The part of `excess` that earlier slots have not paid. It is added to `charged`."""
    cost = max(0.0, excess - charged.item())
    charged[()] += cost
    return cost


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    """Fill in what the policy sees after `t` slots."""
    uavs = plan.paths[t]
    seen.time_left[()] = 1 - t / config.num_steps

    for axis in range(2):
        leader = uavs[0, axis]
        seen.position[axis] = (leader - instance.goal[axis]) / config.area_size
        for auxiliary in range(config.num_auxiliaries):
            seen.offsets[auxiliary, axis] = (uavs[auxiliary + 1, axis] - leader) / config.max_range
        for sensor in range(config.num_sensors):
            seen.sensors[sensor, axis] = (instance.sensors[sensor, axis] - leader) / config.area_size

    for uav in range(config.num_uavs):
        seen.energy_left[uav] = 1 - state.used[uav] / config.max_energy

    log_cap = math.log(config.max_crlb)
    for sensor in range(config.num_sensors):
        seen.crlb[sensor] = 1 + (state.log_crlb[sensor] - log_cap) / 10
        seen.owed[sensor] = state.owed[sensor] / config.min_data_bits


def steer(config: Config, instance: Instance, plan: Plan, state: State, t: int, target: Plan, action: Action) -> None:
    """Fill in the action that follows the plan `target` from wherever the episode is."""
    uavs = target.paths[t + 1]
    move_x, move_y = (uavs[0] - plan.paths[t, 0]) / config.max_move
    action.move[:] = shorten(move_x, move_y, 1.0)
    action.offsets[:] = (uavs[1:] - uavs[0]) / config.max_range
    action.shares[:] = 2 * target.schedule[t] - 1


def local(config: Config, seen: Observation, action: Action, uav: int) -> tuple[Array, Array]:
    """UAV 0 sets its move and the shares, and an auxiliary its offset. Each sees its own energy only."""
    blocks = seen._replace(energy_left=seen.energy_left[uav : uav + 1])
    if uav == 0:
        controls = np.concatenate([action.move, action.shares])
    else:
        own_offset_first = np.roll(seen.offsets, 1 - uav, axis=0)
        blocks = blocks._replace(offsets=own_offset_first)
        controls = action.offsets[uav - 1]
    return np.concatenate([block.ravel() for block in blocks]), controls
