"""Built-in kernels are linked from parts. They must treat memory, errors and users' code as Numba's own do."""

import gc
import tracemalloc

import numba
import numpy as np
import pytest

from uavgym.core.engine.compiling import kernel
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
