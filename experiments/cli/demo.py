"""The demo: train an agent from scratch, and compare it with the paper's method on unseen instances."""

from pathlib import Path

import uavgym
from uavgym.baselines.suite import get_suite
from uavgym.core.progress import ProgressBars
from uavgym.experiments import Results, evaluate

_STEPS = 500_000
_EPISODES = 50


def run_demo(folder: Path, out: Path) -> Results:
    """Train into `folder`, and write the tables and the report to `out`."""
    scenario = uavgym.scenario_names()[0]
    suite = get_suite(scenario)

    print(f"Training PPO from scratch on the guided interface of {scenario}, for {_STEPS:,} steps.", flush=True)
    with ProgressBars(shown=True, transient=True) as bars, bars.stage("loading torch"):
        from uavgym import agents
    agent = agents.train(scenario, folder, steps=_STEPS, interface="guided")

    print(f"Comparing it with the paper's method, {suite.paper}, on {_EPISODES} unseen instances.", flush=True)
    rivals = {name: name for name in (suite.naive, "constant", suite.paper, "best") if name}
    return evaluate(scenario, rivals | {"agent": agent}, episodes=_EPISODES, out=out, bound=False, progress=True)
