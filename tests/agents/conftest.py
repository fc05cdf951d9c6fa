from unittest.mock import Mock

import pytest

from tests import toy
from uavgym import agents
from uavgym.agents.training import curves

SMALL = {"width": 8, "depth": 1, "num_envs": 4, "rollout": 6, "epochs": 1, "validations": 2, "validation_episodes": 3}


@pytest.fixture
def train_toy(add_toy, tmp_path, monkeypatch):
    """`train` on the guided toy, into a named folder. It is quick, since it is small and draws no curve."""
    add_toy(**toy.GUIDED)
    monkeypatch.setattr(curves, "draw_curve", Mock())

    def train(name="run", steps=48, options=None, **keywords):
        if not keywords.get("resume"):
            options = SMALL | (options or {})
        return agents.train("toy", tmp_path / name, steps=steps, options=options, threads=1, progress=False, **keywords)

    return train
