import numpy as np

from uavgym.core.engine import lanes
from uavgym.core.engine.compiling import kernel


@kernel
def _combine(a, b):
    row = lanes.zeros(12)
    left, right = lanes.load(a, 1), lanes.load(b, 2)
    lanes.store(row, 3, lanes.larger(lanes.add(lanes.times(left, right), 0.5), lanes.times(2.0, left)))
    return row


def test_lanes_against_numpy():
    a, b = np.random.default_rng(0).normal(size=(2, 10))
    row = _combine(a, b)
    assert row.tolist() == [0, 0, 0, *np.maximum(a[1:9] * b[2:] + 0.5, 2 * a[1:9]), 0]
    assert row.ctypes.data % 64 == 0
