"""Built-in kernels are linked from parts. They must treat memory, errors and users' code as Numba's own do."""

import gc
import itertools
import math
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from uavgym.core.engine.compiling import deferred, kernel
from uavgym.core.engine.linking import LinkedKernel
from uavgym.physics.geometry import clip


def built_in(function):
    function.__module__ = "uavgym.core.engine.linking"
    return kernel(function)


@built_in
def tail(values):
    return values[1:]


@built_in
def first_of_tail(values):
    if len(values) < 2:
        raise ValueError("too short")
    return tail(values)[0]


@built_in
def scratch_tail(size):
    scratch = np.empty(size)
    scratch[1] = 3.0
    scratch[2] = first_of_tail(scratch) + 1
    return tail(scratch)


def test_a_scratch_array_lives_as_long_as_a_view_of_it_and_no_longer():
    assert isinstance(scratch_tail, LinkedKernel)
    scratch_tail(3)

    tracemalloc.start()
    view = scratch_tail(1_000_000)
    held, _ = tracemalloc.get_traced_memory()
    assert view[:2].tolist() == [3, 4]
    del view
    left, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    assert held > 8e6
    assert left < 1e5


def test_an_error_in_a_part_reaches_python():
    with pytest.raises(ValueError, match="too short"):
        first_of_tail(np.zeros(1))


def test_a_plain_numba_function_can_call_a_built_in_kernel():
    assert numba.njit(lambda x: clip(x, 0.0, 1.0))(3.0) == 1


def test_a_users_kernel_can_print_from_inside_a_built_in_one(capsys):
    speak = kernel(lambda x: print(x))
    built_in(lambda x: speak(2 * x))(21)
    assert capsys.readouterr().out == "42\n"


def test_the_garbage_collector_runs_again_after_a_failed_compilation():
    with pytest.raises(numba.TypingError):
        built_in(lambda x: x.missing)(1.0)
    assert gc.isenabled()


@pytest.mark.parametrize(
    "allocate",
    [lambda values, places: values[places][0, 0], lambda values, places: (-values)[0, 0]],
    ids=["indexing", "arithmetic"],
)
def test_a_kernel_that_borrows_its_arguments_frees_its_own_arrays(allocate):
    allocate = built_in(allocate)
    arguments = np.ones((2, 100_000)), np.array([1, 0])
    allocate(*arguments)

    tracemalloc.start()
    allocate(*arguments)
    left, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert left < 1e5 < peak


@built_in
def move_element(table, i, j):
    table[-1, 0] = table[i, j] + 0.75
    return table[-1, 0]


@pytest.mark.parametrize("order", ["C", "F"])
def test_elements_are_indexed_and_converted_as_in_numpy(order):
    for i, j in [(0, 2), (-2, 1), (1, -3), (-1, -1)]:
        table = np.array([[10, 20, 30], [40, 50, 60]], np.int16, order=order)
        expected = table.copy()
        assert move_element(table, i, j) == move_element.py_func(expected, i, j)
        assert (table == expected).all()


@built_in
def arithmetic(a, b, count, cell):
    cell[()] = cell[()] + a**2 + b**3
    return min(a, b), max(a, b, count), max(*(b, a)), float(min(count, 2) // 2)


def test_extrema_and_powers_are_those_of_python():
    for a, b in itertools.product([-1.5, 0.0, -0.0, 4.0, math.nan], repeat=2):
        cell, expected = np.array(0.5), np.array(0.5)
        wanted = tuple(map(float, arithmetic.py_func(a, b, 3, expected)))
        assert repr(arithmetic(a, b, 3, cell)) == repr(wanted)
        np.testing.assert_equal(cell, expected)


@built_in
def flat_scratch(size):
    table = np.zeros((size, 2))
    flat = table.reshape(-1)
    table[1, 0] = 7.0
    return flat


def test_a_flattened_array_is_a_view_that_keeps_its_memory():
    first, second = flat_scratch(2), flat_scratch(2)
    second[:] = 1
    assert first.tolist() == [0, 0, 7, 0]


def test_a_kernel_can_use_linear_algebra():
    assert kernel(lambda a: a @ a)(np.array([3.0, 4.0])) == 25


def built_in_deferred(function):
    function.__module__ = "uavgym.core.engine.linking"
    return deferred(function)


@built_in_deferred
def ends(values) -> tuple[float, float]:
    if len(values) == 0:
        raise ValueError("no values")
    return values[0], len(values)


@built_in_deferred
def broken(values) -> float:
    return values.missing


@built_in
def choose(values, branch):
    if branch == 1:
        return ends(values)[0] + ends(values)[1]
    if branch == 2:
        return broken(values)
    return 0.0


def test_a_deferred_kernel_is_compiled_when_it_is_reached_and_its_errors_arrive():
    assert choose(np.full(2, 0.5), 0) == 0
    assert not ends.overloads

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(choose, np.full((2, 2), 0.5), [1, 1])) == [2.5, 2.5]
    with pytest.raises(ValueError, match="no values"):
        choose(np.zeros(0), 1)
    with pytest.raises(numba.TypingError, match="missing"):
        choose(np.zeros(1), 2)


@built_in
def walk(start, stride):
    """Too large to be merged into two callers."""
    x = start
    for _ in range(3):
        x += stride * math.sin(x) + math.tan(x + 1) + math.cos(2 * x) + math.atan(3 * x) + math.tanh(4 * x)
        x += stride * math.sin(5 * x) + math.tan(6 * x) + math.cos(7 * x) + math.atan(8 * x) + math.tanh(9 * x)
    return x


def test_a_part_that_was_trimmed_for_one_caller_serves_no_other():
    """The optimiser writes the first caller's constant into its copy of `walk`, and drops the argument."""
    twice = built_in(lambda x: walk(x, 1.0) + walk(-x, 1.0))
    users = kernel(lambda x, stride: walk(x, stride) + walk(-x, stride))

    expected = walk.py_func(0.5, 2.0)
    assert walk(0.5, 2.0) == pytest.approx(expected)
    twice(0.5)
    assert users(0.5, 2.0) == pytest.approx(expected + walk.py_func(-0.5, 2.0))
