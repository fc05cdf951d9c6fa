"""`tdoa` step by step in a city. The action is that of the paper's problem, and the UAVs measure their links.

A place that is in sight of a sensor stays so on the way towards it, since the link grows steeper. So in each
direction the sensor's sight ends at one distance. The UAVs remember, sector by sector, what they know of that distance.
"""

import math
from typing import Annotated, NamedTuple, cast

import numpy as np

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.layout import Array, Shape
from uavgym.physics.geometry import norm
from uavgym.scenarios.tdoa import buildings, dynamics, link
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.dynamics import Action
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.model import Plan

NUM_SECTORS = 12  # round a sensor; the first is centred on +x, and they follow anticlockwise
SECTOR_ANGLE = 2 * math.pi / NUM_SECTORS

_FARTHEST = 2.0  # the distance up to which a sensor's sight is remembered, over `max_range`
_LOSS_UNIT = 20.0  # dB


class State(NamedTuple):
    direct: dynamics.State
    clear: Annotated[Array, Shape("num_sensors", "num_uavs", dtype=bool, doc="Which links are clear")]
    loss: Annotated[Array, Shape("num_sensors", doc="Of the link to UAV 0, dB")]
    sight: Annotated[Array, Shape("num_sensors", NUM_SECTORS, doc="As in the observation")]
    shadow: Annotated[Array, Shape("num_sensors", NUM_SECTORS, doc="As in the observation")]


class Observation(NamedTuple):
    time_left: Annotated[Array, Shape(doc="Share of the episode left")]
    position: Annotated[Array, Shape(2, doc="UAV 0 relative to the goal, over `area_size`")]
    offsets: Annotated[Array, Shape("num_auxiliaries", 2, doc="Offsets from UAV 0 over `max_range`")]
    energy_left: Annotated[Array, Shape("num_uavs", doc="Share of `max_energy` left; negative once overspent")]
    sensors: Annotated[Array, Shape("num_sensors", 2, doc="Positions relative to UAV 0, over `area_size`")]
    crlb: Annotated[Array, Shape("num_sensors", doc="1 + ln(best CRLB so far / `max_crlb`)/10")]
    owed: Annotated[Array, Shape("num_sensors", doc="Share of `min_data_bits` still to upload")]
    clear: Annotated[Array, Shape("num_sensors", "num_uavs", doc="1 for each link that is clear, and else 0")]
    loss: Annotated[
        Array, Shape("num_sensors", doc="Of the link to UAV 0, less the paper's right overhead, over 20 dB")
    ]
    sight: Annotated[Array, Shape("num_sensors", NUM_SECTORS, doc="The distance of the farthest clear link so far")]
    shadow: Annotated[Array, Shape("num_sensors", NUM_SECTORS, doc="1 minus that of the nearest blocked link so far")]


class Outcome(NamedTuple):
    paper: float
    shaped: float
    cost: float
    cost_energy: float
    cost_data: float
    cost_buildings: float


@kernel
def begin(config: Config, instance: Instance, plan: Plan, state: State) -> None:
    """Start as without a city, and measure the links at the start."""
    dynamics.begin(config, instance, plan, state.direct)
    state.sight[:] = 0.0
    state.shadow[:] = 0.0
    _measure(config, instance, plan.paths[0], state)


@kernel
def step(config: Config, instance: Instance, plan: Plan, state: State, t: int, action: Action) -> Outcome:
    """Shield the action, write slot `t` of the plan, and account for it."""
    dynamics.fly(config, instance, plan, t, action)
    return account(config, instance, plan, state, t)


@kernel
def account(config: Config, instance: Instance, plan: Plan, state: State, t: int) -> Outcome:
    """Measure the links where slot `t` of the plan ends, bring the state up to date, and give the rewards and costs."""
    uavs = plan.paths[t + 1]
    _measure(config, instance, uavs, state)

    direct = state.direct
    crlb_fall = 0.0
    for sensor in range(config.num_sensors):
        best = direct.crlb[sensor]
        value = buildings.clear_crlb(config, direct.disc, uavs, state.clear[sensor], instance.sensors[sensor], best)
        crlb_fall += dynamics.keep_fix(config, direct, sensor, value)

    outcome = dynamics.account(config, instance, plan, direct, t, crlb_fall)
    depth = buildings.deepest_intrusion(config, instance.channel_draws, plan.paths[t : t + 2])
    cost_buildings = 1.0 if depth > 0 else 0.0
    return Outcome(
        paper=outcome.paper,
        shaped=outcome.shaped,
        cost=outcome.cost + cost_buildings,
        cost_energy=outcome.cost_energy,
        cost_data=outcome.cost_data,
        cost_buildings=cost_buildings,
    )


@kernel
def _measure(config: Config, instance: Instance, uavs: Array, state: State) -> None:
    """Find which links are clear where the UAVs are, and the loss of UAV 0's. All that a policy learns enters here."""
    draws = instance.channel_draws
    for sensor in range(config.num_sensors):
        x, y = instance.sensors[sensor, 0], instance.sensors[sensor, 1]
        state.loss[sensor] = link.channel_loss_db(config, draws, x, y, uavs[0, 0], uavs[0, 1])
        state.direct.rates[sensor] = link.rate_at_loss(config, state.loss[sensor])

        buildings.fill_clear(config, draws, instance.sensors[sensor], uavs, state.clear[sensor])
        for uav in range(config.num_uavs):
            _remember(config, state, sensor, uavs[uav, 0] - x, uavs[uav, 1] - y, state.clear[sensor, uav])


@merged
def _remember(config: Config, state: State, sensor: int, x: float, y: float, is_clear: bool) -> None:
    """Note a link that ends at the offset (x, y) from a sensor."""
    distance = min(norm(x, y) / (_FARTHEST * config.max_range), 1.0)
    if is_clear:
        sector = sector_of(x, y)
        state.sight[sensor, sector] = max(state.sight[sensor, sector], distance)
    elif distance < 1:
        sector = sector_of(x, y)
        state.shadow[sensor, sector] = max(state.shadow[sensor, sector], 1 - distance)


@merged
def sector_of(x: float, y: float) -> int:
    """The sector that holds a direction."""
    return math.floor(math.atan2(y, x) / SECTOR_ANGLE + 0.5) % NUM_SECTORS


@merged
def seen_loss(config: Config, loss_db: float) -> float:
    """A loss as a policy sees it."""
    return (loss_db - config.overhead_loss) / _LOSS_UNIT


def loss_seen_as(config: Config, seen: Array) -> Array:
    """The inverse of `seen_loss`."""
    return config.overhead_loss + _LOSS_UNIT * seen


@kernel
def observe(config: Config, instance: Instance, plan: Plan, state: State, t: int, seen: Observation) -> None:
    """Fill in what the policy sees without a city, and then what the UAVs have measured."""
    dynamics.observe(config, instance, plan, state.direct, t, _without_links(seen))

    for sensor in range(config.num_sensors):
        seen.loss[sensor] = seen_loss(config, state.loss[sensor])
        for uav in range(config.num_uavs):
            seen.clear[sensor, uav] = state.clear[sensor, uav]
        for sector in range(NUM_SECTORS):
            seen.sight[sensor, sector] = state.sight[sensor, sector]
            seen.shadow[sensor, sector] = state.shadow[sensor, sector]


@merged
def _without_links(seen: Observation) -> dynamics.Observation:
    time_left, position, offsets, energy_left, sensors, crlb, owed, _, _, _, _ = seen
    return dynamics.Observation(time_left, position, offsets, energy_left, sensors, crlb, owed)


def local(config: Config, seen: Observation, action: Action, uav: int) -> tuple[Array, Array]:
    """As without a city. Every UAV sees all links, in the order of its `offsets`: UAV 0's, then its own."""
    if uav > 0:
        own_link_first = np.roll(seen.clear[:, 1:], 1 - uav, axis=1)
        seen = seen._replace(clear=np.hstack([seen.clear[:, :1], own_link_first]))
    return dynamics.local(config, cast(dynamics.Observation, seen), action, uav)
