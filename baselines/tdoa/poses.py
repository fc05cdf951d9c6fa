"""The random search for a pose, by which `adaptive` and `best` place the UAVs at a sensor among buildings.

A pose holds each UAV's offset from the sensor. Sight ends abruptly at the edge of a roof, so there is no gradient.
"""

import math

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.streams import Stream, integer, polar, uniform
from uavgym.core.layout import Array
from uavgym.scenarios.tdoa.autopilot import center, pull_into_range
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.positioning import fill_formation

_FRESH_SHARE = 0.25  # of a search's trials, which are drawn afresh before the best is refined
_FIRST_STEP = 0.4  # over `max_range`
_LAST_STEP = 0.01


def stream_from(rng: np.random.Generator) -> Stream:
    """A random stream for kernels."""
    return rng.integers(1 << 63, size=1, dtype=np.uint64)


@kernel
def propose(config: Config, rng: Stream, progress: float, best: Array, pose: Array) -> None:
    """Fill in the next `pose` to try, in a search that has made a share `progress` of its trials."""
    if progress < _FRESH_SHARE:
        _draw(config, rng, pose)
    else:
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** ((progress - _FRESH_SHARE) / (1 - _FRESH_SHARE))
        _nudge(config, rng, step, best, pose)
    pull_into_range(config, pose)


@kernel
def _draw(config: Config, rng: Stream, pose: Array) -> None:
    """The fixed formation with any heading, beside the sensor, and often shrunk towards it."""
    fill_formation(config, uniform(rng, 0.0, 2 * math.pi), pose)
    center_x, center_y = center(pose)
    shift_x, shift_y = polar(rng, uniform(rng, 0.0, config.max_range))
    size = min(uniform(rng, 0.0, 1.3), 1.0)

    for uav in range(len(pose)):
        pose[uav, 0] = size * (pose[uav, 0] - center_x + shift_x)
        pose[uav, 1] = size * (pose[uav, 1] - center_y + shift_y)


@kernel
def _nudge(config: Config, rng: Stream, step: float, best: Array, pose: Array) -> None:
    """`best` with one UAV moved, or else with all of them shifted, turned and scaled together."""
    move_x, move_y = polar(rng, uniform(rng, 0.0, step * config.max_range))
    chosen = integer(rng, -2, len(pose) - 1)

    # The change of an offset p is the complex product of p and `twist`, plus the move.
    twist_x, twist_y = polar(rng, uniform(rng, 0.0, step) if chosen < 0 else 0.0)
    for uav in range(len(pose)):
        x, y = best[uav, 0], best[uav, 1]
        pose[uav, 0], pose[uav, 1] = x, y
        if chosen < 0 or chosen == uav:
            pose[uav, 0] += move_x + twist_x * x - twist_y * y
            pose[uav, 1] += move_y + twist_x * y + twist_y * x
