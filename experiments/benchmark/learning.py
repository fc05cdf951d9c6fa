"""The speed of training, and of evaluating an agent."""

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from uavgym.baselines.suite import get_suite
from uavgym.core.layout import Array
from uavgym.core.registry import BUILT_IN, get_scenario
from uavgym.core.vector import VectorEnv
from uavgym.experiments.benchmark.stepping import BATCH
from uavgym.experiments.evaluation.evaluate import evaluate
from uavgym.experiments.reporting.tables import Table, figure

if TYPE_CHECKING:
    from stable_baselines3.common.base_class import BaseAlgorithm

_ROLLOUT_STEPS = 32
_QUICK_ROLLOUT_STEPS = 4


def training(scenarios: Sequence[str], quick: bool) -> Table:
    from uavgym.agents.global_state import borrowed_generators, default_threads, limited_threads

    rows = []
    with borrowed_generators(), limited_threads(default_threads()):
        for name in scenarios:
            models = {
                "default MLP": _default_model(name, quick),
                "train --plain": _recipe_model(name, quick, plain=True),
                "train": _recipe_model(name, quick),
            }
            if get_scenario(name).guided is not None:
                models["train, guided"] = _recipe_model(name, quick, interface="guided")
            rows += [[name, label, *_time_learning(model, quick)] for label, model in models.items()]

    title = f"PPO of Stable-Baselines3; the first two learners have {BATCH} episodes and 4 epochs of batches of 1024"
    return Table(title, ["scenario", "learner", "samples per second", "share in the environment"], rows)


def _default_model(name: str, quick: bool) -> "BaseAlgorithm":
    from stable_baselines3 import PPO

    from uavgym.agents import make_vec_env

    envs = make_vec_env(name, BATCH, seed=0, episode_info=False, reward="shaped")
    steps = _QUICK_ROLLOUT_STEPS if quick else _ROLLOUT_STEPS
    return PPO("MlpPolicy", envs, n_steps=steps, batch_size=1024, n_epochs=4, device="cpu")


def _recipe_model(name: str, quick: bool, plain: bool = False, interface: str = "direct") -> "BaseAlgorithm":
    """The model that `train` builds."""
    from uavgym.agents.global_state import default_threads
    from uavgym.agents.networks.models import build_model, hyperparameters
    from uavgym.agents.recipes.recipe import find_recipe
    from uavgym.agents.training.env import RewardWeights, TrainingEnv

    recipe = find_recipe(name, "paper", "ppo", None, plain, {}, guided=interface == "guided")
    if quick:
        recipe = recipe.replace(rollout=min(recipe.rollout, _QUICK_ROLLOUT_STEPS))

    scenario = get_scenario(name)
    config = scenario.configure(interface=interface, **recipe.training_settings)
    batch = VectorEnv(name, recipe.num_envs, threads=default_threads(), **config.model_dump())
    envs = TrainingEnv(batch, recipe, RewardWeights(scenario.under(config).penalty), np.random.default_rng(0))
    return build_model(scenario, config, recipe, envs, **hyperparameters(recipe))


def _time_learning(model: "BaseAlgorithm", quick: bool) -> list[str]:
    """Rollouts and their updates, without validation."""
    envs = model.env
    assert envs is not None
    model.learn(1)  # to warm up

    plain_step = envs.step
    step_times = []

    def timed_step(actions: Array) -> Any:
        start = time.perf_counter()
        outcome = plain_step(actions)
        step_times.append(time.perf_counter() - start)
        return outcome

    envs.step = timed_step  # type: ignore[method-assign]
    start = time.perf_counter()
    model.learn(1 if quick else 4 * BATCH * _ROLLOUT_STEPS)
    seconds = time.perf_counter() - start

    envs.close()
    return [f"{len(step_times) * envs.num_envs / seconds:,.0f}", f"{sum(step_times) / seconds:.0%}"]


def evaluation(scenarios: Sequence[str], quick: bool) -> Table:
    episodes = 20 if quick else 100
    solved = 1 if quick else 5

    rows = []
    for name in filter(BUILT_IN.__contains__, scenarios):  # no agent ships for the others
        paper = str(get_suite(name).paper)
        agent = evaluate(name, "pretrained", episodes=episodes, bound=False).summary["pretrained"]
        method = evaluate(name, paper, episodes=solved, bound=False).summary[paper]

        times = (agent["seconds"], agent["seconds_alone"], method["seconds"])
        speed_up = method["seconds"] / agent["seconds"]
        rows.append([name, paper, *(figure(seconds, 2) for seconds in times), f"{speed_up:,.0f}"])

    header = ["scenario", "paper's method", f"agent, {episodes} together", "agent, alone", "method", "speed-up"]
    return Table("Seconds per episode in an evaluation, of the shipped agent and of the paper's method", header, rows)
