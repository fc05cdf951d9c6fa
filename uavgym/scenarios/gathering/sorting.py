"""A sort for kernels: linear in practice, and compiled in a fraction of the time of NumPy's."""

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array

_MAX_DIGIT_BITS = 14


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
    order = _order_by_leading_bits(bits)

    largest = 0
    for i in range(len(order)):
        place = order[i]
        if bits[place] >= largest:
            largest = bits[place]
            continue

        rank = i
        while rank and bits[order[rank - 1]] > bits[place]:
            order[rank] = order[rank - 1]
            rank -= 1
        order[rank] = place
    return order


@kernel
def _order_by_leading_bits(bits: Array) -> Array:
    """A radix sort on two digits, whose base grows with the count: a table of digits costs as much as a pass."""
    count = len(bits)
    digit_bits = 1
    while digit_bits < _MAX_DIGIT_BITS and 2 << digit_bits < count:
        digit_bits += 1
    base = 1 << digit_bits

    low, high = np.iinfo(np.int64).max, 0
    for i in range(count):
        low = min(low, bits[i])
        high = max(high, bits[i])
    shift = 0
    while (high - low) >> shift >= base * base:
        shift += 1

    scratch = np.empty(3 * count + 2 * base, np.uint32)
    minor, major, halfway = scratch[:count], scratch[count : 2 * count], scratch[2 * count : 3 * count]
    minor_starts, major_starts = scratch[3 * count : 3 * count + base], scratch[3 * count + base :]
    for i in range(count):
        leading = (bits[i] - low) >> shift
        minor[i] = leading & (base - 1)
        major[i] = leading >> digit_bits

    _find_starts(minor, major, minor_starts, major_starts)
    for place in range(count):
        digit = minor[place]
        start = minor_starts[digit]
        minor_starts[digit] = start + 1
        halfway[start] = place

    order = minor  # which is no longer needed
    for i in range(count):
        place = halfway[i]
        digit = major[place]
        start = major_starts[digit]
        major_starts[digit] = start + 1
        order[start] = place
    return order


@kernel
def _find_starts(minor: Array, major: Array, minor_starts: Array, major_starts: Array) -> None:
    """For each digit, how many smaller ones there are. Both places share the loops, so that neither waits."""
    for digit in range(len(minor_starts)):
        minor_starts[digit] = major_starts[digit] = 0
    for i in range(len(minor)):
        minor_starts[minor[i]] += 1
        major_starts[major[i]] += 1

    minor_sum = major_sum = 0
    for digit in range(len(minor_starts)):
        minor_count = minor_starts[digit]
        major_count = major_starts[digit]
        minor_starts[digit] = minor_sum
        major_starts[digit] = major_sum
        minor_sum += minor_count
        major_sum += major_count
