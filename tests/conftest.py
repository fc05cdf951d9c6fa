"""What every test shares: one thread for linear algebra, no windows, and repeatable property tests."""

import os
from dataclasses import replace

import pytest
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"

settings.register_profile("uavgym", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("uavgym")


@pytest.fixture
def own_registry(monkeypatch):
    """The scenarios that one test registers are gone after it."""
    import gymnasium as gym

    from uavgym.baselines.suite import load_suite
    from uavgym.core import registry

    monkeypatch.setattr(registry, "_added", dict(registry._added))
    monkeypatch.setattr(registry, "_ids", dict(registry._ids))
    known_ids = set(gym.registry)
    yield registry
    for env_id in gym.registry.keys() - known_ids:
        del gym.registry[env_id]
    load_suite.cache_clear()


@pytest.fixture
def add_toy(own_registry):
    """Registers the toy scenario, with some of its parts replaced, for one test."""
    from tests.toy import SCENARIO

    return lambda **parts: own_registry.register(replace(SCENARIO, **parts))
