"""Stable-Baselines3 uses the global generators and the threads of torch. We borrow both, and give them back."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from uavgym.core.engine.limits import usable_cores

# ruff: noqa: NPY002 (NumPy's global generator is the subject here)

CPU = torch.device("cpu")
_DEFAULT_THREADS = 2


@contextmanager
def borrowed_generators(device: torch.device = CPU) -> Iterator[None]:
    """Put the global generators of Python, NumPy, torch and `device` back as they were, however the block ends."""
    python_state = random.getstate()
    numpy_state = np.random.get_state(legacy=False)
    torch_state = torch.get_rng_state()
    device_state = None if device == CPU else torch.get_device_module(device).get_rng_state(device)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
        torch.set_rng_state(torch_state)
        if device_state is not None:
            torch.get_device_module(device).set_rng_state(device_state, device)


def seed_generators(seed: int, device: torch.device = CPU) -> None:
    """Seed the generators that `borrowed_generators` restores. Those of other devices are left alone."""
    random.seed(seed)
    np.random.seed(seed)
    torch.default_generator.manual_seed(seed)
    if device != CPU:
        seeded = torch.Generator(device).manual_seed(seed)
        torch.get_device_module(device).set_rng_state(seeded.get_state(), device)


def default_threads() -> int:
    return min(_DEFAULT_THREADS, torch.get_num_threads(), usable_cores())


@contextmanager
def limited_threads(threads: int) -> Iterator[None]:
    """Run torch and linear algebra on so many threads within the block."""
    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        with threadpool_limits(threads, "blas"):
            yield
    finally:
        torch.set_num_threads(before)
