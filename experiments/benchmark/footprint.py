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
from functools import cache, partial
from typing import Any

import numpy as np

import uavgym
from uavgym.core.errors import InputError
from uavgym.core.layout import shapes
from uavgym.core.registry import BUILT_IN, get_scenario
from uavgym.core.scenario import Scenario
from uavgym.core.vector import VectorEnv
from uavgym.experiments.benchmark.stepping import BATCH, NOT_MEASURED, batched, best_of, city_presets, environments
from uavgym.experiments.reporting.tables import Table
from uavgym.scenarios.cities.config import CityConfig

_FIRST_STEP = "import gymnasium, uavgym; e = gymnasium.make({!r}); e.reset(); e.step(e.action_space.sample())"
_LARGE_BATCH = 4096
_MAP_SIDE = 5000.0  # m
_MAP_CELL = 2.0  # m


def start_up(scenarios: Sequence[str], quick: bool) -> Table:
    rows = []
    for name in scenarios:
        if name not in BUILT_IN:  # a new process does not know it
            rows.append([name, NOT_MEASURED, NOT_MEASURED])
        elif quick:
            rows.append([name, f"{_start(BUILT_IN[name], {}):.2f}", NOT_MEASURED])
        else:
            rows += _cold_starts(name)

    title = "Seconds from a new process to the first step; a scenario's later rows reuse its kernels"
    return Table(title, ["environment", "once compiled", "with compiling"], rows)


def _cold_starts(scenario: str) -> Iterator[list[str]]:
    """The cache is empty at first, and each environment finds what those before it left."""
    with tempfile.TemporaryDirectory() as folder:
        for label, env_id, _ in environments(scenario):
            cold = _start(env_id, {"NUMBA_CACHE_DIR": folder})
            warm = _start(env_id, {"NUMBA_CACHE_DIR": folder})
            yield [label, f"{warm:.2f}", f"{cold:.1f}"]


def _start(env_id: str, environment: dict[str, str]) -> float:
    command = [sys.executable, "-c", _FIRST_STEP.format(env_id)]
    start = time.perf_counter()
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    return time.perf_counter() - start


def memory(scenarios: Sequence[str], quick: bool) -> Table:
    steps = 20_000 if quick else 1_000_000
    rows = []
    for name in scenarios:
        envs = VectorEnv(name, BATCH)
        _fly(envs, 2)
        with _traced() as held:
            _fly(envs, steps // (BATCH * envs.config.num_steps) + 1)
            kept, _ = held()

        peak = _peak(name, _LARGE_BATCH)
        rows.append([name, f"{peak / 1e6:.0f}", f"{kept / 1e3:.0f}", _on_the_large_map(name)])

    header = ["scenario", f"peak of {_LARGE_BATCH} episodes (MB)", f"kept after {steps:,} steps (kB)"]
    header.append(f"peak of {BATCH} episodes on the map, with it (MB)")
    map_size = f"{_MAP_SIDE / 1000:g} km of {_MAP_CELL:g} m cells"
    return Table(f"Memory above the interpreter's; the map has {map_size}", header, rows)


def _on_the_large_map(scenario: str) -> str:
    """A copy of the map for each episode would show here as gigabytes."""
    if not issubclass(get_scenario(scenario).config, CityConfig):
        return NOT_MEASURED

    preset, *_ = *city_presets(scenario), "paper"
    city = _large_map()
    _fly(VectorEnv(scenario, 1, preset=preset, city=city), 1)  # to compile
    peak = city.heights.nbytes + _peak(scenario, BATCH, preset=preset, city=city)
    return f"{peak / 1e6:.0f}"


@cache
def _large_map() -> uavgym.City:
    return uavgym.generate_city(size=_MAP_SIDE, cell_size=_MAP_CELL)


def _peak(scenario: str, num_envs: int, **settings: Any) -> int:
    """The most bytes that making a batch and flying one episode take."""
    with _traced() as held:
        _fly(VectorEnv(scenario, num_envs, **settings), 1)
        _, peak = held()
    return peak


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
    with _traced() as held:
        envs = VectorEnv(scenario, 64, threads=1, **settings)
        _fly(envs, 1)
        _, batch_memory = held()

    score = partial(uavgym.score, scenario, envs.instances[0], envs.plans[0], **settings)
    score_time = min(timeit.repeat(score, number=1, repeat=1 + 4 * rounds))
    with _traced() as held:
        score()
        _, score_memory = held()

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
