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
from typing import Any

import numpy as np

import uavgym
from uavgym.core.errors import InputError
from uavgym.core.layout import shapes
from uavgym.core.registry import BUILT_IN, get_scenario
from uavgym.core.vector import VectorEnv
from uavgym.experiments.benchmark.stepping import BATCH, batched, best_of
from uavgym.experiments.reporting.tables import Table

_FIRST_STEP = "import gymnasium, uavgym; e = gymnasium.make({!r}); e.reset(); e.step(e.action_space.sample())"
_LARGE_BATCH = 4096


def start_and_memory(scenarios: Sequence[str], quick: bool) -> Table:
    rows, steps = [], 20_000 if quick else 1_000_000
    for name in scenarios:
        warm = cold = "–"
        if name in BUILT_IN:  # a new process does not know the others
            warm = f"{min(_start(name, {}) for _ in range(1 if quick else 3)):.2f}"
            with tempfile.TemporaryDirectory() as empty:
                cold = "–" if quick else f"{_start(name, {'NUMBA_CACHE_DIR': empty}):.1f}"
        with _traced() as traced:
            _fly(VectorEnv(name, _LARGE_BATCH), 1)
            peak = traced()[1]
        _fly(envs := VectorEnv(name, BATCH), 2)
        with _traced() as traced:
            _fly(envs, steps // (BATCH * envs.config.num_steps) + 1)
            rows.append([name, warm, cold, f"{peak / 1e6:.0f}", f"{traced()[0] / 1e3:.0f}"])
    header = ["scenario", "to the first step (s)", "with compiling (s)", f"peak of {_LARGE_BATCH} episodes (MB)"]
    return Table(
        "Start-up of a new process, and memory above the interpreter's",
        [*header, f"kept after {steps:,} steps (kB)"],
        rows,
    )


def growth(scenarios: Sequence[str], rounds: int) -> Table:
    """Each count of the instance or the plan in turn, where random instances can have ten times as many."""
    rows = []
    for name in scenarios:
        scenario = get_scenario(name)
        config, arrays = scenario.configure(), [*shapes(scenario.instance).values(), *shapes(scenario.plan).values()]
        counts = dict.fromkeys(d for shape in arrays for d in shape.dims if d in scenario.config.model_fields)
        for count in map(str, counts):
            with suppress(InputError):
                cases: list[dict[str, Any]] = [{}, {count: 10 * getattr(config, count)}]
                small, large = np.array([_costs(name, settings, rounds) for settings in cases])
                rows.append([name, count, *(f"{ratio:.1f}" for ratio in large / small)])
    header = [
        "scenario",
        "ten times the",
        "time of a step",
        "memory of a batch",
        "time of a score",
        "memory of a score",
    ]
    return Table("Growth, as a multiple of the default config's", header, rows)


def _costs(scenario: str, settings: dict[str, Any], rounds: int) -> tuple[float, float, float, float]:
    step = 1 / best_of({0: batched(VectorEnv(scenario, 64, "SameStep", threads=1, **settings))}, rounds)[0]
    with _traced() as traced:
        _fly(envs := VectorEnv(scenario, 64, threads=1, **settings), 1)
        batch_memory = traced()[1]
    instance, plan = envs.instances[0], envs.plans[0]
    score = min(
        timeit.repeat(lambda: uavgym.score(scenario, instance, plan, **settings), number=1, repeat=1 + 4 * rounds)
    )
    with _traced() as traced:
        uavgym.score(scenario, instance, plan, **settings)
        return step, batch_memory, score, traced()[1]


def _start(scenario: str, environment: dict[str, str]) -> float:
    command, start = [sys.executable, "-c", _FIRST_STEP.format(BUILT_IN[scenario])], time.perf_counter()
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    return time.perf_counter() - start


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
