"""A sort for kernels: linear in practice, and compiled in a fraction of the time of NumPy's."""

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array

_DIGIT_BITS = 6  # larger tables cost more to clear and add up than they save
_DIGITS = 3
_PLACE_BITS = 32


@kernel
def members(association: Array, uav: int, keys: Array) -> tuple[Array, Array]:
    """The devices of `uav` by rising key, and their keys."""
    devices = np.empty(len(keys), np.int64)
    own_keys = np.empty(len(keys))
    count = 0
    for m in range(len(keys)):
        if association[m] == uav:
            devices[count] = m
            own_keys[count] = keys[m]
            count += 1

    ordered = np.empty(count, np.int64)
    for i, place in enumerate(ascending(own_keys[:count])):
        ordered[i] = devices[place]
    for i in range(count):
        own_keys[i] = keys[ordered[i]]
    return ordered, own_keys[:count]


@kernel
def ascending(values: Array) -> Array:
    """The stable order of contiguous floats that are not negative.

    Such floats order as their bits do. Counting passes on the leading bits of their range leave the insertion sort
    next to nothing to do.
    """
    bits = values.view(np.int64)
    count = len(values)

    low, high = np.iinfo(np.int64).max, 0
    for i in range(count):
        low = min(low, bits[i])
        high = max(high, bits[i])
    shift = 0
    while (high - low) >> shift >= 1 << (_DIGITS * _DIGIT_BITS):
        shift += 1

    # An item holds the leading bits of a value, and below them its place.
    items = np.empty(count, np.int64)
    for i in range(count):
        leading = (bits[i] - low) >> shift
        items[i] = (leading << _PLACE_BITS) | i

    spare = np.empty(count, np.int64)
    for digit in range(_DIGITS):
        _count_sort(items, _PLACE_BITS + digit * _DIGIT_BITS, spare)
        items, spare = spare, items

    order = np.empty(count, np.uint32)
    for i in range(count):
        place = np.uint32(items[i])
        rank = i
        while rank and bits[order[rank - 1]] > bits[place]:
            order[rank] = order[rank - 1]
            rank -= 1
        order[rank] = place
    return order


@kernel
def _count_sort(items: Array, shift: int, ordered: Array) -> None:
    """Sort `items` into `ordered` by the digit that starts at the bit `shift`."""
    mask = (1 << _DIGIT_BITS) - 1
    starts = np.zeros(1 << _DIGIT_BITS, np.uint32)
    for item in items:
        starts[(item >> shift) & mask] += 1

    start = 0
    for digit in range(mask + 1):
        count = starts[digit]
        starts[digit] = start
        start += count

    for item in items:
        digit = (item >> shift) & mask
        ordered[starts[digit]] = item
        starts[digit] += 1
