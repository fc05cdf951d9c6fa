"""An id names one set of results. If a change moves these figures, raise the id's version and pin it afresh."""

import numpy as np
import pytest

from tests.flying import fly, make
from uavgym.core.registry import BUILT_IN

# The objective, the shaped return, the cost, and weighted sums of the observations and of the next instance.
PINNED = {
    ("uavgym/Localization-v0", "paper"): [165.169697, -1.81535054, 0.00153137871, 178.976867, -4.27323641],
    ("uavgym/Localization-v0", "hard"): [170.68176, -0.330397696, 201.907178, 353.461471, 86.8402825],
    ("uavgym/Gathering-v0", "paper"): [1.09290138, 1.09290138, 0, 220.072384, 14403.9106],
    ("uavgym/Gathering-v0", "hard"): [0.750129628, 0.750129628, 0, 193.973437, 16608.3627],
    ("uavgym/Capacity-v0", "paper"): [298.047543, -1753.69296, 410.3481, 6632.13751, 80564.4595],
    ("uavgym/Capacity-v0", "hard"): [332.703713, 151.071647, 36.3264132, 11312.1968, 149725.413],
    ("uavgym/Capacity-v0", "city"): [305.973768, 303.267595, 0.541234668, 21521.6072, 128428.936],
    ("uavgym/Reliability-v0", "paper"): [59572.5416, -235.403946, 0.879157024, 326.781333, 137.456212],
    ("uavgym/Reliability-v0", "hard"): [61411.9425, -228.758472, 0.836732647, 286.42949, 154.075736],
    ("uavgym/Reliability-v0", "city"): [59572.5416, -215.004388, 0.777159234, 465.130338, 251.094902],
    ("uavgym/TDoA-v0", "paper"): [616790.744, -8.2461346, 0.872936007, 1865.52069, 159.234303],
    ("uavgym/TDoA-v0", "hard"): [616790.744, -17.9284746, 1.84117001, 1775.39364, 159.234303],
    ("uavgym/TDoA-v0", "city"): [646432.597, -14.3266337, 1.476292, 2826.20359, 252.950692],
}
PINNED_GUIDED = {
    ("gathering", "paper"): [3.46709901, 6.79823336, 0, 301.590424, 14403.9106],
    ("gathering", "hard"): [2.52633087, 4.95358994, 0, 256.542942, 16608.3627],
    ("localization", "paper"): [168.079473, -1.36210462, 482.49871, 77.8328411, -4.27323641],
    ("localization", "hard"): [171.50331, 0.528992812, 121.257057, 133.759355, 86.8402825],
    ("capacity", "paper"): [392.102062, -90.3438853, 1.80661555, -495.391169, 80564.4595],
    ("capacity", "hard"): [480.377941, 19.3458389, 0.170242526, -1936.61156, 149725.413],
    ("capacity", "city"): [352.800411, 7.0602057, 0.578038895, 9562.86454, 128428.936],
    ("reliability", "paper"): [16653.9476, -15.5868579, 0, 932.14605, 137.456212],
    ("reliability", "hard"): [17120.8562, -16.14711, 0, 1139.57647, 154.075736],
    ("reliability", "city"): [27543.6152, -426.181236, 0.610235593, 777.144134, 251.094902],
    ("tdoa", "paper"): [63.2327482, -0.751850176, 0, 507.449339, 159.234303],
    ("tdoa", "hard"): [1177.52934, -2.22467359, 0, 943.119365, 159.234303],
    ("tdoa", "city"): [200031.857, -9.39260485, 0, 1278.23408, 252.950692],
}


def figures(scenario, preset, **settings):
    env = make(scenario, preset=preset, reward="shaped", **settings)
    size = env.config.num_steps, *env.action_space.shape
    actions = 0.9 * np.sin(np.arange(np.prod(size)) ** 1.5).reshape(size)  # NumPy may change its random streams
    flight = fly(env, actions, seed=1)
    env.reset()
    sums = [checksum(flight.seen), checksum(env.instance.values())]
    return [flight.result["objective"], flight.rewards.sum(), flight.costs["cost"].sum(), *sums]


def checksum(arrays):
    values = np.arcsinh(np.concatenate([np.ravel(array) for array in arrays], dtype=float))
    return values @ (2 + np.cos(np.arange(len(values))))


@pytest.mark.parametrize(("scenario", "preset"), PINNED_GUIDED)
def test_a_seeded_episode_is_unchanged(scenario, preset):
    assert figures(scenario, preset) == pytest.approx(PINNED[BUILT_IN[scenario], preset], rel=1e-6)


@pytest.mark.parametrize(("scenario", "preset"), PINNED_GUIDED)
def test_a_seeded_guided_episode_is_unchanged(scenario, preset):
    assert figures(scenario, preset, interface="guided") == pytest.approx(PINNED_GUIDED[scenario, preset], rel=1e-6)
