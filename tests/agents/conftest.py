from dataclasses import replace
from unittest.mock import Mock

import pytest

from tests import toy
from uavgym import agents
from uavgym.agents.training import curves
from uavgym.core import registry

SMALL = {"width": 8, "depth": 1, "num_envs": 4, "rollout": 6, "epochs": 1, "validations": 2, "validation_episodes": 3}
# One object serves all tests, so that its machine code is loaded once.
TOY = replace(toy.SCENARIO, **toy.GUIDED, presets={"hard": {"fence": 1.0}})


@pytest.fixture
def guided_toy(add_toy):
    registry.register(TOY)
    return TOY


@pytest.fixture
def quick_runs(monkeypatch):
    """Leaves out the slow part of a tiny training, which is its picture."""
    monkeypatch.setattr(curves, "draw_curve", Mock())


@pytest.fixture
def train_toy(guided_toy, quick_runs, tmp_path):
    """A tiny `train` on the guided toy, into a named folder."""

    def train(name="run", steps=48, options=None, **keywords):
        if not keywords.get("resume"):
            options = SMALL | (options or {})
        return agents.train("toy", tmp_path / name, steps=steps, options=options, threads=1, progress=False, **keywords)

    return train
