"""Start-up time, memory, and how both a step and a score grow with the problem."""

import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

import uavgym
from uavgym.core.errors import InputError
from uavgym.core.layout import shapes
from uavgym.core.registry import BUILT_IN, get_scenario
from uavgym.core.scenario import Scenario
from uavgym.core.vector import VectorEnv
from uavgym.experiments.benchmark.stepping import BATCH, NOT_MEASURED, batched, best_of
from uavgym.experiments.reporting.tables import Table

_FIRST_STEP = "import gymnasium, uavgym; e = gymnasium.make({!r}); e.reset(); e.step(e.action_space.sample())"
_LARGE_BATCH = 4096


def start_and_memory(scenarios: Sequence[str], quick: bool) -> Table:
    steps = 20_000 if quick else 1_000_000
    rows = []
    for name in scenarios:
        with _traced() as memory:
            _fly(VectorEnv(name, _LARGE_BATCH), 1)
            _, peak = memory()

        envs = VectorEnv(name, BATCH)
        _fly(envs, 2)
        with _traced() as memory:
            _fly(envs, steps // (BATCH * envs.config.num_steps) + 1)
            kept, _ = memory()

        rows.append([name, *_start_times(name, quick), f"{peak / 1e6:.0f}", f"{kept / 1e3:.0f}"])

    header = ["scenario", "to the first step (s)", "with compiling (s)"]
    header += [f"peak of {_LARGE_BATCH} episodes (MB)", f"kept after {steps:,} steps (kB)"]
    return Table("Start-up of a new process, and memory above the interpreter's", header, rows)


def _start_times(scenario: str, quick: bool) -> tuple[str, str]:
    """From a warm cache and from an empty one."""
    if scenario not in BUILT_IN:  # a new process does not know it
        return NOT_MEASURED, NOT_MEASURED

    warm = min(_start(scenario, {}) for _ in range(1 if quick else 3))
    if quick:
        return f"{warm:.2f}", NOT_MEASURED

    with tempfile.TemporaryDirectory() as empty:
        cold = _start(scenario, {"NUMBA_CACHE_DIR": empty})
    return f"{warm:.2f}", f"{cold:.1f}"


def _start(scenario: str, environment: dict[str, str]) -> float:
    command = [sys.executable, "-c", _FIRST_STEP.format(BUILT_IN[scenario])]
    start = time.perf_counter()
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    return time.perf_counter() - start


def growth(scenarios: Sequence[str], rounds: int) -> Table:
    """Each count of the instance or the plan in turn, where random instances can have ten times as many."""
    rows = []
    for name in scenarios:
        scenario = get_scenario(name)
        config = scenario.configure()
        for count in _counts(scenario):
            with suppress(InputError):
                small = _costs(name, {}, rounds)
                large = _costs(name, {count: 10 * getattr(config, count)}, rounds)
                rows.append([name, count, *(f"{ratio:.1f}" for ratio in np.divide(large, small))])

    header = ["scenario", "ten times the"]
    header += ["time of a step", "memory of a batch", "time of a score", "memory of a score"]
    return Table("Growth, as a multiple of the default config's", header, rows)


def _counts(scenario: Scenario) -> list[str]:
    """The settings that size an array of the instance or the plan."""
    arrays = [*shapes(scenario.instance).values(), *shapes(scenario.plan).values()]
    dims = dict.fromkeys(str(dim) for shape in arrays for dim in shape.dims)
    return [dim for dim in dims if dim in scenario.config.model_fields]


def _costs(scenario: str, settings: dict[str, Any], rounds: int) -> tuple[float, float, float, float]:
    """The time of a step, the memory of a batch, and the time and memory of a score."""
    timer = batched(VectorEnv(scenario, 64, "SameStep", threads=1, **settings))
    step_time = 1 / best_of({"step": timer}, rounds)["step"]
    with _traced() as memory:
        envs = VectorEnv(scenario, 64, threads=1, **settings)
        _fly(envs, 1)
        _, batch_memory = memory()

    score = partial(uavgym.score, scenario, envs.instances[0], envs.plans[0], **settings)
    score_time = min(timeit.repeat(score, number=1, repeat=1 + 4 * rounds))
    with _traced() as memory:
        score()
        _, score_memory = memory()

    return step_time, batch_memory, score_time, score_memory


def _fly(envs: VectorEnv, episodes: int) -> None:
    actions = np.random.default_rng(0).uniform(-1, 1, envs._batch.rows.actions.shape).astype(np.float32)
    for _ in range(episodes):
        envs.reset()
        for _ in range(envs.config.num_steps):
            envs.step(actions)


@contextmanager
def _traced() -> Iterator[Callable[[], tuple[int, int]]]:
    """Gives the bytes held now and at the peak. NumPy's and Numba's arrays are among them."""
    tracemalloc.start()
    try:
        yield tracemalloc.get_traced_memory
    finally:
        tracemalloc.stop()
