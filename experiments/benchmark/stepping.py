"""Steps per second under random actions, resets included, beside Gymnasium's Pendulum."""

import time
import warnings
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from itertools import cycle, islice
from typing import Any

import gymnasium as gym
import numpy as np

from uavgym.core.registry import get_scenario
from uavgym.experiments.reporting.tables import Table

BATCH, YARDSTICK, PEER = 256, "Pendulum-v1", "mobile-small-central-v0"
_SECONDS = 0.08  # of one timing, at least
Timer = Callable[[], float]


def rates(scenarios: Sequence[str], rounds: int) -> Table:
    from uavgym.agents import make_vec_env

    timers: dict[tuple[str, str], Timer] = {(YARDSTICK, "single"): single(gym.make(YARDSTICK))}
    if find_spec("mobile_env"):
        with warnings.catch_warnings(action="ignore"):
            timers[PEER, "single"] = single(gym.make(f"mobile_env:{PEER}"))
    for name in scenarios:
        env_id = get_scenario(name).env_id
        timers[name, "single"] = single(gym.make(env_id))
        timers[name, "batch"] = batched(gym.make_vec(env_id, BATCH, autoreset_mode="SameStep", threads=2))
        timers[name, "one thread"] = batched(gym.make_vec(env_id, BATCH, autoreset_mode="SameStep", threads=1))
        timers[name, "SB3"] = batched(make_vec_env(name, BATCH, threads=2))
    best = best_of(timers, rounds)
    unit, rows = best[YARDSTICK, "single"], []
    for name in dict.fromkeys(name for name, _ in best):
        row = [name, f"{best[name, 'single']:,.0f}", f"{best[name, 'single'] / unit:.2g}", *"––––"]
        if batch := best.get((name, "batch")):
            row[3:] = (
                f"{batch:,.0f}",
                f"{batch / unit:.1f}",
                f"{batch / best[name, 'one thread']:.2f}",
                f"{best[name, 'SB3'] / batch:.0%}",
            )
        rows.append(row)
    header = [
        "environment",
        "single",
        "× Pendulum",
        f"batch of {BATCH}",
        "× Pendulum",
        "2 threads / 1",
        "SB3 adapter / batch",
    ]
    return Table(f"Steps per second, resets included; the best of {rounds} interleaved rounds", header, rows)


def best_of(timers: dict[Any, Timer], rounds: int) -> dict[Any, float]:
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
    """For a batch that resets in the step that ends an episode, so that every call is a real step."""
    shape = envs.num_envs, envs.action_space.shape[-1]
    actions = cycle(np.random.default_rng(0).uniform(-1, 1, (7, *shape)).astype(np.float32))
    envs.reset()

    def episode() -> int:
        for action in islice(actions, envs.config.num_steps):
            envs.step(action)
        return int(envs.num_envs * envs.config.num_steps)

    return lambda: _rate(episode)


def _rate(episode: Callable[[], int]) -> float:
    start, steps = time.perf_counter(), 0
    while time.perf_counter() - start < _SECONDS:
        steps += episode()
    return steps / (time.perf_counter() - start)


def training(scenarios: Sequence[str], rollouts: int) -> Table:
    rows = [[name, *_ppo(name, rollouts)] for name in scenarios]
    title = f"Stable-Baselines3's PPO with its default MLP, on {BATCH} episodes × 32 steps, 4 epochs of batches of 1024"
    return Table(title, ["scenario", "samples per second", "share in the environment"], rows)


def _ppo(scenario: str, rollouts: int) -> list[str]:
    from stable_baselines3 import PPO

    from uavgym.agents import make_vec_env

    envs: Any = make_vec_env(scenario, BATCH, seed=0, reward="shaped")
    step, spent = envs.step, list[float]()

    def timed_step(actions: Any) -> Any:
        start = time.perf_counter()
        outcome = step(actions)
        spent.append(time.perf_counter() - start)
        return outcome

    model = PPO("MlpPolicy", envs, n_steps=32, batch_size=1024, n_epochs=4, device="cpu").learn(1)
    envs.step, start = timed_step, time.perf_counter()
    model.learn(rollouts * BATCH * 32)
    seconds = time.perf_counter() - start
    return [f"{len(spent) * BATCH / seconds:,.0f}", f"{sum(spent) / seconds:.0%}"]
