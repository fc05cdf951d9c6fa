"""Draws the README's first picture: each shipped agent for cities, on the first instance of the results."""

from pathlib import Path

import gymnasium as gym
from matplotlib.figure import Figure

from uavgym import agents
from uavgym.core.layout import from_mapping
from uavgym.core.registry import get_scenario

SEED = 10_000
STEPS = {"capacity": 40, "reliability": 45, "tdoa": 58}  # the last two are shown under way

figure = Figure(figsize=(16, 5.9), layout="constrained")
for axes, (name, steps) in zip(figure.subplots(1, 3), STEPS.items(), strict=True):
    scenario = get_scenario(name)
    agent = agents.load(name, preset="city")
    env = gym.make(scenario.env_id, **agent.settings).unwrapped

    observation, _ = env.reset(seed=SEED)
    for _ in range(env.config.num_steps):
        observation, *_ = env.step(agent.predict(observation)[0])

    instance = scenario.read_instance(env.config, env.instance)
    scenario.view(axes, env.config, instance, from_mapping(scenario.plan, env.config, env.plan), steps)
    axes.set_title(f"$\\mathbf{{{name}}}$\n{axes.get_title()}", fontsize=12)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=85)
