"""Each framework's example runs, and its agent learns."""

import runpy
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from uavgym.core.registry import get_scenario
from uavgym.parallel import ParallelEnv

EXAMPLES = Path(__file__).parents[2] / "examples" / "frameworks"
PENALTY = get_scenario("capacity").penalty


def read(output):
    """Lines such as "ppo: steps=2560 return=-3.5", as a list of values for each name and key."""
    series = defaultdict(lambda: defaultdict(list))
    for name, _, rest in (line.partition(": ") for line in output.splitlines()):
        for key, value in (pair.split("=") for pair in rest.split() if name.isalpha()):
            series[name][key].append(float(value))
    return series


def run(name, folder):
    done = subprocess.run([sys.executable, EXAMPLES / f"with_{name}.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return read(done.stdout)


def require_learning(series, steps, gain=300):
    """A round's mean return has a standard error of about 17, so no agent gains this much by chance."""
    assert series["steps"][-1] == steps
    assert series["return"][-1] > series["return"][0] + gain


def require_true_costs(series):
    """The shaped return plus its penalty is the capacity. Losing one step's cost in 20 would take off about 100."""
    capacities = [total + PENALTY * cost for total, cost in zip(series["return"], series["cost"], strict=True)]
    assert 250 < capacities[0] < 340
    assert series["cost"][-1] < series["cost"][0]


def test_stable_baselines3(tmp_path):
    series = run("sb3", tmp_path)
    require_learning(series["native"], 20480)
    require_learning(series["workers"], 12800, gain=200)
    assert series["ppo"]["headline"][0] > series["random"]["headline"][0] + 1000


def test_a_cnn_learns_on_the_local_map(tmp_path):
    series = run("local_map", tmp_path)
    require_learning(series["cnn"], 20480, gain=7)  # in a city, that standard error is about 2.5
    assert series["ppo"]["headline"][0] > series["random"]["headline"][0] + 30


def test_sb3_contrib(tmp_path):
    series = run("sb3_contrib", tmp_path)
    require_learning(series["trpo"], 15360)
    require_learning(series["recurrent"], 15360)


@pytest.mark.parametrize("name", ["tianshou", "torchrl"])
def test_ppo_with_costs(name, tmp_path):
    series = run(name, tmp_path)["ppo"]
    require_learning(series, 20480)
    require_true_costs(series)


def test_rllib(ray_node, capsys):
    runpy.run_path(str(EXAMPLES / "with_rllib.py"), run_name="__main__")
    series = read(capsys.readouterr().out)["ppo"]
    require_learning(series, 20480)
    require_true_costs(series)


def test_pettingzoo(tmp_path):
    returns = run("pettingzoo", tmp_path)["team"]["return"]  # always on the same 20 instances
    assert returns[-1] > returns[0] + 10


def test_supersuit_trains_one_shared_policy(tmp_path):
    series = run("supersuit", tmp_path)["team"]  # always on the same 20 instances
    assert series["steps"][-1] == 43200
    assert series["return"][-1] > series["return"][0] + 10


@pytest.mark.parametrize("actions", ["continuous", "discrete"])
@pytest.mark.parametrize("scenario", ["localization", "gathering", "capacity", "tdoa"])
def test_supersuit_and_torchrl_take_guided_teams_as_they_are(scenario, actions):
    import supersuit
    from torchrl.envs import PettingZooWrapper

    env = ParallelEnv(scenario, interface="guided", actions=actions)
    num_uavs = env.config.num_uavs

    envs = supersuit.pettingzoo_env_to_vec_env_v1(env)
    envs.reset(seed=0)
    assert len(envs.step(np.array([envs.action_space.sample()] * num_uavs))[0]) == num_uavs

    rollout = PettingZooWrapper(env).rollout(1000)
    assert rollout["next", "uav", "reward"].shape == (env.config.num_steps, num_uavs, 1)


def test_the_rl_zoo_trains_on_a_guided_id(tmp_path):
    env_id = "uavgym/LocalizationGuided-v0"
    command = [sys.executable, "-m", "rl_zoo3.train", "--algo", "ppo", "--env", env_id, "--gym-packages", "uavgym"]
    command += ["--conf-file", EXAMPLES / "rl_zoo_ppo.yml", "--n-timesteps", "30000", "--seed", "0"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    (log,) = tmp_path.glob("logs/ppo/*/0.monitor.csv")
    returns = np.loadtxt(log, delimiter=",", skiprows=2)[:, 0]
    first, *_, last = np.array_split(returns, 5)
    assert stats.ttest_ind(last, first, alternative="greater").pvalue < 0.001


def test_the_multiplier_trades_return_for_cost(tmp_path):
    series = run("costs", tmp_path)
    free, constrained = series["free"], series["constrained"]
    assert free["cost"][-1] > 20
    assert constrained["cost"][-1] == pytest.approx(2, abs=1)
    assert free["return"][-1] > constrained["return"][-1]
