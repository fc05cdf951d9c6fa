"""With NUMBA_DISABLE_JIT=1, plain Python gives what the machine code gives. This file is also the script that runs."""

import math
import os
import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import uavgym
from tests import toy
from tests.baselines.test_extremes import BRIEF, SMALL
from tests.flying import draw_actions, fly, make, make_vec
from uavgym import baselines
from uavgym.baselines.suite import get_suite
from uavgym.core.config import setting
from uavgym.core.engine.compiling import kernel
from uavgym.core.registry import get_scenario
from uavgym.extend import register_channel

ROOT = Path(__file__).parents[3]
BASELINES = {
    "localization": "pga",
    "gathering": "fixed-rings",
    "capacity": "distributed-ga",
    "reliability": "tour",
    "tdoa": "tour",
}


def episode(scenario, **settings):
    env = make(scenario, **SMALL[scenario], **settings)
    flown = fly(env, draw_actions(env))
    return [*flown.seen, flown.rewards, *flown.costs.values(), *flown.plan.values(), flown.result["objective"]]


def batch_with_threads():
    envs = make_vec("tdoa", 3, threads=2, max_episode_steps=2)
    actions = np.linspace(-1, 1, math.prod(envs.action_space.shape)).reshape(envs.action_space.shape)
    return [envs.reset(seed=0)[0], *(envs.step(actions)[0] for _ in range(4))]  # into the next episodes


def patchy(ground, air, draws, shared_map):
    return 70.0 + shared_map[1, 2] * draws[1] + 0.01 * abs(air[0] - ground[0])


def own_channel():
    register_channel("patchy", patchy, num_draws=2, shared_map=np.arange(6).reshape(2, 3))
    return episode("tdoa", channel="patchy")


def baseline(scenario, name):
    settings = SMALL[scenario]
    fields = get_suite(scenario)[name].options.model_fields
    options = {key: value for key, value in (BRIEF | {"population": 6}).items() if key in fields}
    instance = uavgym.sample(scenario, 0, **settings)
    plan = baselines.solve(scenario, name, instance, 0, options, **settings)
    return [uavgym.score(scenario, instance, plan, **settings)["objective"]]


class Sized(toy.Config):
    size: float = setting(7.0, "m", "assumed", "A name that NumPy's records have too")


@kernel
def read_size(configs):
    return configs[0].size


CASES = {
    "batch": batch_with_threads,
    "own channel": own_channel,
    "3GPP channel": partial(episode, "reliability", channel="uma-av"),
    "city": partial(episode, "gathering", channel="buildings"),
    "field named size": lambda: [read_size(np.array([Sized().record]))],
}
for name in SMALL:
    CASES[f"{name} direct"] = partial(episode, name)
    CASES[f"{name} guided"] = partial(episode, name, interface="guided")
    CASES[f"{name} baseline"] = partial(baseline, name, BASELINES[name])
    if "city" in get_scenario(name).variants:  # a city swaps in other kernels
        CASES[f"{name} in a city"] = partial(episode, name, city="urban", interface="guided")


def traced(ground, air):
    traced.ends.append((ground, air))  # Numba could not compile this
    return 80.0


def interpret_all():
    traced.ends = []
    register_channel("traced", traced)
    episode("tdoa", channel="traced")
    return {"ends": traced.ends} | {name: case() for name, case in CASES.items()}


@pytest.fixture(scope="module")
def interpreted(tmp_path_factory):
    file = tmp_path_factory.mktemp("interpreted") / "figures.pickle"
    command = [sys.executable, "-W", "error::RuntimeWarning", "-m", "tests.core.engine.test_interpreting", file]
    done = subprocess.run(command, cwd=ROOT, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(file.read_bytes())


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_python_gives_what_machine_code_gives(interpreted, name, monkeypatch):
    monkeypatch.setattr("uavgym.physics.channels.registry._channels", {})
    for plain, compiled in zip(interpreted[name], CASES[name](), strict=True):
        tolerance = 1e-6 if np.asarray(compiled).dtype == np.float32 else 1e-8
        np.testing.assert_allclose(plain, compiled, rtol=tolerance, atol=tolerance)


@pytest.mark.slow
def test_a_kernel_runs_as_python(interpreted):
    ground, air = interpreted["ends"][0]
    assert ground[2] == 0 < air[2]


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(pickle.dumps(interpret_all()))
