"""What the buildings of a city do to `tdoa`: they hide sensors from UAVs, and stand in the way.

A blocked signal arrives by a longer way, so its time of arrival is of no use. A fix takes the clear links alone.
"""

import numpy as np

from uavgym.core.engine.compiling import kernel, merged
from uavgym.core.layout import Array
from uavgym.physics.geometry import copy
from uavgym.scenarios.cities.queries import has_sight, intrusion
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.positioning import disc_crlb

_FEWEST_LINKS = 3  # they give two differences, for two unknowns


@kernel
def fill_clear(config: Config, draws: Array, sensor: Array, uavs: Array, clear: Array) -> None:
    """Whether each UAV has a clear link to a sensor."""
    ground = sensor[0], sensor[1], config.sensor_height
    for uav in range(len(uavs)):
        clear[uav] = has_sight(config, draws, ground, (uavs[uav, 0], uavs[uav, 1], config.altitude))


@merged
def clear_crlb(config: Config, disc: Array, uavs: Array, clear: Array, sensor: Array, cap: float) -> float:
    """`disc_crlb` from the UAVs whose links are `clear`, of which the first is the reference."""
    count = 0
    for uav in range(len(uavs)):
        count += clear[uav]
    if count < _FEWEST_LINKS:
        return cap

    in_sight = np.empty((count, 2))
    count = 0
    for uav in range(len(uavs)):
        if clear[uav]:
            copy(uavs[uav], in_sight[count])
            count += 1
    return disc_crlb(config, disc, in_sight, sensor, cap)


@kernel
def best_clear_fixes(config: Config, disc: Array, instance: Instance, paths: Array) -> tuple[Array, Array]:
    """`best_fixes` through clear links."""
    sensors = instance.sensors
    least = np.full(len(sensors), config.max_crlb)
    waypoints = np.zeros(len(sensors), np.int64)
    clear = np.empty(config.num_uavs, np.bool_)

    for waypoint in range(1, len(paths)):
        for sensor in range(len(sensors)):
            fill_clear(config, instance.channel_draws, sensors[sensor], paths[waypoint], clear)
            value = clear_crlb(config, disc, paths[waypoint], clear, sensors[sensor], least[sensor])
            if value < least[sensor]:
                least[sensor] = value
                waypoints[sensor] = waypoint
    return least, waypoints


@kernel
def deepest_intrusion(config: Config, draws: Array, paths: Array) -> float:
    """How far any UAV passes below a roof on the straight ways between the waypoints of `paths`, in m."""
    deepest = 0.0
    for waypoint in range(1, len(paths)):
        for uav in range(paths.shape[1]):
            before = paths[waypoint - 1, uav, 0], paths[waypoint - 1, uav, 1], config.altitude
            after = paths[waypoint, uav, 0], paths[waypoint, uav, 1], config.altitude
            deepest = max(deepest, intrusion(config, draws, before, after))
    return deepest
