"""Checks that a seed and the actions fix an episode, wherever and however it runs."""

import copy
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np

from uavgym.core.api import sample
from uavgym.core.guided import is_discrete
from uavgym.core.layout import Array
from uavgym.core.registry import BUILT_IN, get_scenario, register, scenario_names
from uavgym.core.vector import VectorEnv
from uavgym.experiments.contract.case import Case, Episode, difference, require, require_same, step_through
from uavgym.physics.channels.registry import registered_channels

_ROWS = 3


def seeding(case: Case) -> None:
    """A seed names one episode, whatever came before it, and a reset without one draws a new instance."""
    env = case.make()
    actions = case.actions()
    episode = case.fly(actions, 7, env)
    require_same(episode["instance"], sample(case.problem.name, 7, **case.settings), "sample differs from reset")

    env.reset()
    following = env.instance
    require(difference(following, episode["instance"]) is not None, "a reset without a seed repeats the instance")

    step_through(env, case.actions("corner"))
    require_same(case.fly(actions, 7, env), episode, "an earlier episode leaks into the next")
    env.reset()
    require_same(env.instance, following, "the instance after a seeded one is not fixed by the seed")

    given = env.reset(options={"instance": episode["instance"]}), step_through(env, actions)
    require_same(given, (episode["reset"], episode["steps"]), "a given instance plays differently from a drawn one")


def new_process(case: Case) -> None:
    """The same seed and actions give the same episode in a new interpreter."""
    (episode,) = fly_in_new_process([case])
    require_same(episode, case.fly(case.actions()), "its episode differs")


def fly_in_new_process(cases: Sequence[Case]) -> list[Episode]:
    """The episode of each case's random actions. They share one interpreter, since its start takes the most time."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": "random"}

    with TemporaryDirectory() as folder:
        file = Path(folder) / "episodes.pickle"
        file.write_bytes(cloudpickle.dumps([_task(case) for case in cases]))

        command = [sys.executable, "-c", f"from {__name__} import _fly_elsewhere; _fly_elsewhere()", str(file)]
        child = subprocess.run(command, env=environment, capture_output=True, errors="replace", check=False)
        require(child.returncode == 0, f"the new process fails:\n{child.stderr}")
        return pickle.loads(file.read_bytes())


def _task(case: Case) -> tuple[Any, ...]:
    name = case.problem.name
    own_scenario = None if name in BUILT_IN else case.problem  # it may come from a script
    own_channels = [channel for channel in registered_channels() if channel.name == case.settings.get("channel")]
    return name, own_scenario, own_channels, case.settings


def _fly_elsewhere() -> None:
    """The other half of `fly_in_new_process`. It replaces the tasks in the file with their episodes."""
    file = Path(sys.argv[1])
    episodes = []
    for name, own_scenario, own_channels, settings in pickle.loads(file.read_bytes()):
        if name not in scenario_names():  # unpickling may have imported the module that registers it
            register(own_scenario)
        for channel in own_channels:
            channel.register()

        problem = get_scenario(name)
        case = Case(problem, problem.configure(**settings))
        episodes.append(case.fly(case.actions()))
    file.write_bytes(pickle.dumps(episodes))


def batch(case: Case) -> None:
    """Sub-environment i equals a single environment seeded with seed + i, across two ends, on any threads."""
    length = 2 * (case.config.num_steps + 1) + 1
    columns = [np.concatenate([case.actions(seed=i)] * 5)[:length] for i in range(_ROWS)]
    actions = np.stack(columns, axis=1)

    expected = _run_batch(case, actions, vectorization_mode="sync")
    for threads in 1, 2, _ROWS:
        require_same(_run_batch(case, actions, threads=threads), expected, f"the batch differs on {threads} thread(s)")


def _run_batch(case: Case, actions: Array, **keywords: Any) -> dict[str, Any]:
    envs = gym.make_vec(case.problem.env_id, _ROWS, **keywords, **case.settings)
    try:
        return {"reset": envs.reset(seed=11), "steps": step_through(envs, actions)}
    finally:
        envs.close()


def copies(case: Case) -> None:
    """A deep copy or a pickle taken mid-episode continues identically, into the next episode too."""
    env = case.make()
    first_half, second_half = np.split(case.actions(), [case.config.num_steps // 2])
    env.reset(seed=0)
    step_through(env, first_half)

    twins = {"original": env, "deep copy": copy.deepcopy(env), "pickle": pickle.loads(pickle.dumps(env))}
    rests = {kind: (step_through(twin, second_half), twin.plan, twin.reset()) for kind, twin in twins.items()}
    for kind in "deep copy", "pickle":
        require_same(rests[kind], rests["original"], f"a {kind} continues differently")


def aliasing(case: Case) -> None:
    """No later call changes an array that was handed out or passed in, and no step changes the instance."""
    env = case.make()
    envs = VectorEnv(case.problem.name, **case.settings)
    actions = case.actions()
    if not is_discrete(case.config):
        actions *= 3  # so that clipping them in place would show

    handed_out = []
    snapshots = []

    def watch(*values: object) -> None:
        handed_out.append(values)
        snapshots.append(copy.deepcopy(values))

    watch(actions)
    for seed in 0, 1:
        watch(env.reset(seed=seed), envs.reset(seed=seed))
        instance = env.instance
        watch(instance)
        for action in actions:
            watch(env.step(action), envs.step(action[None]))
        watch(env.plan, envs.plans, envs.instances)
        require_same(env.instance, instance, "a step changes the instance")

    envs.close()
    require_same(handed_out, snapshots, "an array changed after it was handed out")
