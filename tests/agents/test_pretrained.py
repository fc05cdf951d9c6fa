import gymnasium as gym
import numpy as np
import pytest

import uavgym
from uavgym import agents
from uavgym.agents.recipes.recipe import find_recipe
from uavgym.agents.training.validation import validate
from uavgym.core.engine.batch import Batch
from uavgym.core.errors import InputError
from uavgym.core.registry import BUILT_IN, get_scenario
from uavgym.experiments import evaluate

IN_A_CITY = "capacity", "reliability", "tdoa"
SHIPPED = [*((name, "paper") for name in BUILT_IN), ("gathering", "hard"), *((name, "city") for name in IN_A_CITY)]


def interface_of(preset):
    return "guided" if preset == "city" else "direct"


@pytest.mark.parametrize(("name", "preset"), SHIPPED)
def test_a_shipped_agent_is_small_and_was_made_by_todays_recipe(name, preset):
    agent = agents.load(name, preset=preset)
    assert sum(path.stat().st_size for path in agent.folder.iterdir()) < 1_000_000
    assert agent._run.recipe == find_recipe(name, preset, "ppo", None, False, {}, interface_of(preset) == "guided")
    assert agent.settings == get_scenario(name).configure(preset, interface=interface_of(preset)).model_dump()
    assert agent.record["command"].startswith(f"python train.py train {name}")


@pytest.mark.parametrize(("name", "preset"), SHIPPED)
def test_a_shipped_agent_still_scores_what_it_recorded(name, preset):
    agent, scenario = agents.load(name, preset=preset), get_scenario(name)
    config = scenario.configure(preset, reward="shaped", interface=interface_of(preset))
    batch = Batch(scenario, config, agent.record["recipe"]["validation_episodes"])
    now, then = validate(batch, agent._policy), agent.record["checkpoint"]
    assert now["headline"] == pytest.approx(then["headline"], rel=2e-3)
    assert now["feasible"] == pytest.approx(then["feasible"], abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "preset", "paper", "episodes"),
    [
        ("localization", "paper", "prtsa", 12),
        ("gathering", "hard", "mes-ilb", 10),
        ("capacity", "paper", "gsda-predict", 1),
        ("capacity", "city", "gsda", 1),
    ],
)
def test_a_shipped_agent_leads_the_papers_method(name, preset, paper, episodes):
    summary = evaluate(name, [paper, "pretrained"], episodes=episodes, bound=False, preset=preset).summary
    assert get_scenario(name).headline.sign * (summary["pretrained"]["headline"] - summary[paper]["headline"]) > 0


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [("reliability", 1.03 * 13_100), ("tdoa", 10.0)])
def test_a_constrained_agent_is_feasible_and_good_on_many_unseen_instances(name, most):
    """A median or a share of 100 instances moves too much between samples to show this."""
    agent, envs = agents.load(name), gym.make_vec(BUILT_IN[name], 500)
    observations, _ = envs.reset(seed=50_000)
    for _ in range(envs.config.num_steps):
        observations = envs.step(agent.predict(observations)[0])[0]
    results = [uavgym.score(name, *flown) for flown in zip(envs.instances, envs.plans, strict=True)]
    assert np.mean([result["feasible"] for result in results]) >= 0.97
    assert getattr(np, get_scenario(name).headline.average)([result["objective"] for result in results]) < most


@pytest.mark.slow
def test_the_city_agent_of_tdoa_leads_the_tour_in_a_kind_of_city_that_it_never_saw():
    summary = evaluate("tdoa", ["tour", "pretrained"], episodes=20, bound=False, preset="city", city="urban").summary
    assert summary["pretrained"]["headline"] < min(summary["tour"]["headline"] - 10, 11)


def test_a_city_picks_the_city_agent_whatever_the_other_settings():
    assert agents.load("tdoa", gym.make("uavgym/TDoAGuided-v0", city="urban")).settings["city"] == "dense-urban"


def test_the_environment_picks_the_agent_or_is_refused():
    assert agents.load("gathering", gym.make("uavgym/Gathering-v0", preset="hard")).settings["layout"] == "clustered"
    with pytest.raises(InputError, match=r"observation='compact' \(not 'full'\)"):
        agents.load("gathering", gym.make("uavgym/Gathering-v0", observation="full"))
    with pytest.raises(InputError, match=r"zones_per_side=3 \(not 4\)"):
        agents.load("capacity", gym.make("uavgym/Capacity-v0", preset="hard"))
    with pytest.raises(InputError, match=r"only for: paper, city\)"):
        agents.load("tdoa", preset="hard")
