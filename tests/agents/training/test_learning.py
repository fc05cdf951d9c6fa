"""Short trainings really learn."""

import pytest

from uavgym import agents
from uavgym.core.registry import BUILT_IN
from uavgym.experiments import evaluate

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("quick_runs")]


def shaped_returns(scenario, policy):
    return [row["shaped_return"] for row in evaluate(scenario, [policy], episodes=10, bound=False).episodes]


def train(scenario, folder, steps, **options):
    options |= {"validations": 1, "validation_episodes": 16}
    return agents.train(
        scenario, folder, steps=steps, options=options, threads=1, progress=False, plain="teacher" not in options
    )


@pytest.mark.parametrize("scenario", BUILT_IN)
def test_plain_ppo_improves_on_random_and_on_its_own_start(tmp_path, scenario):
    agent = train(scenario, tmp_path, 60_000, width=64, learning_rate=3e-3, num_envs=64, batch_size=512)
    learned, random = shaped_returns(scenario, agent), shaped_returns(scenario, "random")
    assert sum(a > b for a, b in zip(learned, random, strict=True)) >= 9
    start = (tmp_path / "curve.csv").read_text().splitlines()[1].split(",")[4]
    assert agent.record["checkpoint"]["shaped_return"] > float(start)


def test_cloning_with_dagger_nears_its_teacher(tmp_path):
    options = {"teacher": "centroid", "demonstrations": 20, "rounds": 2, "imitation_updates": 150, "width": 32}
    agent = train("capacity", tmp_path, 0, **options)
    learned, teacher, naive = (
        evaluate("capacity", {"p": p}, episodes=5, bound=False).summary["p"] for p in (agent, "centroid", "center")
    )
    assert learned["objective"] == pytest.approx(teacher["objective"], rel=0.05)
    assert learned["objective"] > 1.3 * naive["objective"]
