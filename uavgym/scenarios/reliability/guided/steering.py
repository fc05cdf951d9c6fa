"""The guided action of `reliability`, which pushes the UAV off the homeward flight, and the frame in which it does."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from uavgym.core.engine.compiling import inline, kernel, merged
from uavgym.core.guided import Choice
from uavgym.core.layout import Array, Layout, Shape
from uavgym.physics.geometry import clip
from uavgym.scenarios.reliability import dynamics
from uavgym.scenarios.reliability.config import Config
from uavgym.scenarios.reliability.guided import homeward
from uavgym.scenarios.reliability.instance import Instance
from uavgym.scenarios.reliability.model import Plan


class Helm(NamedTuple):
    along: Annotated[Array, Shape(2)]  # the unit vector from the start to the goal
    across: Annotated[Array, Shape(2)]  # the one at a right angle, on the side to which the UAV moves
    order: Annotated[Array, Shape("num_stations", dtype=np.int64)]  # of the stations, along the way
    easing: homeward.Easing


def choices(config: Config, action: Layout) -> list[Choice]:
    """Fifteen pushes: three along the way by five across it. The first is none."""
    pushes = [(along, across) for along in (0.0, -0.5, 0.5) for across in (0.0, -0.35, 0.35, -0.7, 0.7)]
    return [Choice([action.along, action.across], pushes)]


@kernel
def begin(config: Config, instance: Instance, helm: Helm) -> None:
    homeward.fill_easing(config, helm.easing)

    way_x = instance.goal_position[0] - instance.start_position[0]
    way_y = instance.goal_position[1] - instance.start_position[1]
    bearing = math.atan2(way_y, way_x)
    helm.along[0], helm.along[1] = math.cos(bearing), math.sin(bearing)
    helm.across[0], helm.across[1] = -math.sin(bearing), math.cos(bearing)
    mirror(helm, instance.start_velocity)

    places = np.empty(config.num_stations)
    for k in range(config.num_stations):
        places[k] = instance.base_stations[k, 0] * helm.along[0] + instance.base_stations[k, 1] * helm.along[1]
    dynamics.sort_stations(places, helm.order)


@inline
def mirror(helm: Helm, velocity: Array) -> None:
    """Turn `across` to the side to which the UAV moves, so that a bend to the left looks like one to the right."""
    across = helm.across
    if across[0] * velocity[0] + across[1] * velocity[1] < 0:
        across[0], across[1] = -across[0], -across[1]


@inline
def show(helm: Helm, x: float, y: float, unit: float, pair: Array) -> None:
    """Write the vector (x, y) in the agent's frame, and in the given unit."""
    pair[0] = (x * helm.along[0] + y * helm.along[1]) / unit
    pair[1] = (x * helm.across[0] + y * helm.across[1]) / unit


@merged
def pushed(
    config: Config, instance: Instance, helm: Helm, direct: dynamics.State, t: int, push: tuple[float, float]
) -> tuple[float, float]:
    """The acceleration of the homeward flight with a push, which is given along and across in g."""
    along, across = config.gravity * push[0], config.gravity * push[1]
    _, homeward_x = homeward_heading(instance, helm, direct, config.num_steps - t, 0)
    _, homeward_y = homeward_heading(instance, helm, direct, config.num_steps - t, 1)
    wanted_x = homeward_x + along * helm.along[0] + across * helm.across[0]
    wanted_y = homeward_y + along * helm.along[1] + across * helm.across[1]
    return wanted_x, wanted_y


@inline
def homeward_heading(
    instance: Instance, helm: Helm, direct: dynamics.State, slots: int, axis: int
) -> tuple[float, float]:
    """The cruise velocity and the acceleration of the homeward flight from the present state, on one axis."""
    way = instance.goal_position[axis] - direct.position[axis]
    return homeward.heading(helm.easing, slots, way, direct.velocity[axis], instance.goal_velocity[axis])


@merged
def plan_slot(
    config: Config,
    instance: Instance,
    plan: Plan,
    direct: dynamics.State,
    t: int,
    wanted: tuple[float, float],
    bits: float,
) -> None:
    """Write a slot at full power, with the wanted acceleration and bits held to their limits."""
    for axis in range(2):
        plan.accelerations[t, axis] = dynamics.allowed_acceleration(config, instance, direct, t, axis, wanted[axis])
    plan.accelerations[t, 2] = 0.0
    plan.powers[t] = config.max_power

    unsent = direct.unsent.item()
    is_last = t == config.num_steps - 1
    plan.bits[t] = unsent if is_last else clip(bits, 0.0, unsent)
