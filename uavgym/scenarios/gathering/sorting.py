"""A sort for kernels: linear in practice, and compiled in a fraction of the time of NumPy's."""

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array

_DIGIT, _PASSES = 6, 3  # bits, and digits; larger tables cost more to clear and add up than they save


@kernel
def ascending(values: Array) -> Array:
    """The stable order of contiguous floats that are not negative.

    Such floats order as their bits do. Counting passes on the leading bits of their range leave the insertion sort
    next to nothing to do.
    """
    bits, count = values.view(np.int64), len(values)
    low, high, shift = np.iinfo(np.int64).max, 0, 0
    for i in range(count):
        low, high = min(low, bits[i]), max(high, bits[i])
    while (high - low) >> shift >= 1 << _PASSES * _DIGIT:
        shift += 1
    items, spare = np.empty(count, np.int64), np.empty(count, np.int64)
    for i in range(count):  # the leading bits, and below them the place
        items[i] = (bits[i] - low) >> shift << 32 | i
    for digit in range(_PASSES):
        _count_sort(items, 32 + digit * _DIGIT, spare)
        items, spare = spare, items
    order = np.empty(count, np.uint32)
    for i in range(count):
        item, place = np.uint32(items[i]), i
        while place and bits[order[place - 1]] > bits[item]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = item
    return order


@kernel
def _count_sort(items: Array, shift: int, ordered: Array) -> None:
    mask, starts, start = (1 << _DIGIT) - 1, np.zeros(1 << _DIGIT, np.uint32), 0
    for item in items:
        starts[item >> shift & mask] += 1
    for digit in range(mask + 1):
        starts[digit], start = start, start + starts[digit]
    for item in items:
        digit = item >> shift & mask
        ordered[starts[digit]] = item
        starts[digit] += 1
