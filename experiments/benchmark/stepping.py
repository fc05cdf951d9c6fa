"""Steps per second under random actions, resets included, beside Gymnasium's Pendulum."""

import time
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from importlib.util import find_spec
from itertools import cycle, islice
from typing import Any, TypeAlias, TypeVar

import gymnasium as gym
import numpy as np

from uavgym.core.registry import env_id_of, get_scenario
from uavgym.experiments.reporting.tables import Table
from uavgym.scenarios.cities.config import has_city

BATCH = 256
YARDSTICK = "Pendulum-v1"
PEER = "mobile-small-central-v0"
NOT_MEASURED = "–"

_SECONDS = 0.04  # of one timing, at least

Timer: TypeAlias = Callable[[], float]  # it runs for a moment, and gives the steps per second
Key = TypeVar("Key", bound=Hashable)


def rates(scenarios: Sequence[str], rounds: int) -> Table:
    best = best_of(_timers(scenarios), rounds)
    unit = best[YARDSTICK, "single"]

    rows = []
    for name in dict.fromkeys(name for name, _ in best):
        row = [name, f"{best[name, 'single']:,.0f}", f"{best[name, 'single'] / unit:.2g}"]
        if (name, "batch") in best:
            batch = best[name, "batch"]
            row += [f"{batch:,.0f}", f"{batch / unit:.3g}"]
            row += [f"{batch / best[name, 'one thread']:.2f}", f"{best[name, 'SB3'] / batch:.0%}"]
        else:
            row += [NOT_MEASURED] * 4
        rows.append(row)

    header = ["environment", "single", "× Pendulum"]
    header += [f"batch of {BATCH}", "× Pendulum", "2 threads / 1", "SB3 adapter / batch"]
    return Table(f"Steps per second, resets included; the best of {rounds} interleaved rounds", header, rows)


def _timers(scenarios: Sequence[str]) -> dict[tuple[str, str], Timer]:
    """By environment, and by the way in which it is stepped."""
    from uavgym.agents import make_vec_env

    timers = {(YARDSTICK, "single"): single(gym.make(YARDSTICK))}
    if find_spec("mobile_env"):
        with warnings.catch_warnings(action="ignore"):
            timers[PEER, "single"] = single(gym.make(f"mobile_env:{PEER}"))

    for name in scenarios:
        for label, env_id, settings in environments(name):
            timers[label, "single"] = single(gym.make(env_id))
            timers[label, "batch"] = batched(gym.make_vec(env_id, BATCH, autoreset_mode="SameStep", threads=2))
            timers[label, "one thread"] = batched(gym.make_vec(env_id, BATCH, autoreset_mode="SameStep", threads=1))
            timers[label, "SB3"] = batched(make_vec_env(name, BATCH, episode_info=False, threads=2, **settings))
    return timers


def environments(scenario: str) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The label, id and settings of the paper's preset and of those in a city, under each interface."""
    problem = get_scenario(scenario)
    for preset in "paper", *city_presets(scenario):
        label = scenario if preset == "paper" else f"{scenario}, {preset}"
        yield label, env_id_of(problem.env_id, preset), {"preset": preset}
        if problem.guided is not None:
            guided_id = env_id_of(problem.env_id, preset, guided=True)
            yield f"{label}, guided", guided_id, {"preset": preset, "interface": "guided"}


def city_presets(scenario: str) -> list[str]:
    problem = get_scenario(scenario)
    return [preset for preset in problem.presets if has_city(problem.configure(preset))]


def best_of(timers: Mapping[Key, Timer], rounds: int) -> dict[Key, float]:
    """Noise only ever slows a run, so the best round is the truest. The first also warms up."""
    timings = [{key: timer() for key, timer in timers.items()} for _ in range(rounds + 1)]
    return {key: max(timing[key] for timing in timings) for key in timers}


def single(env: gym.Env) -> Timer:
    env.action_space.seed(0)
    actions = cycle([env.action_space.sample() for _ in range(61)])
    env.reset(seed=0)

    def episode() -> int:
        for steps, action in enumerate(actions, 1):
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
                return steps
        return 0

    return lambda: _rate(episode)


def batched(envs: Any) -> Timer:
    """For a Gymnasium or SB3 batch that resets in the step that ends an episode, so that every call is a real step."""
    shape = envs.num_envs, envs.action_space.shape[-1]
    actions = cycle(np.random.default_rng(0).uniform(-1, 1, (7, *shape)).astype(np.float32))
    num_steps = envs.config.num_steps
    envs.reset()

    def episode() -> int:
        for action in islice(actions, num_steps):
            envs.step(action)
        return int(envs.num_envs * num_steps)

    return lambda: _rate(episode)


def _rate(episode: Callable[[], int]) -> float:
    start = time.perf_counter()
    steps = 0
    while time.perf_counter() - start < _SECONDS:
        steps += episode()
    return steps / (time.perf_counter() - start)
