import pytest

from tests import toy
from uavgym.experiments.evaluation.episode import EpisodeRunner


@pytest.fixture
def guided_toy(add_toy):
    add_toy(**toy.GUIDED)


@pytest.fixture
def flights(monkeypatch):
    """The seeds that are really flown."""
    flown = []
    fly = EpisodeRunner.__call__

    def watched(self, seed, *rest):
        flown.append(seed)
        return fly(self, seed, *rest)

    monkeypatch.setattr(EpisodeRunner, "__call__", watched)
    return flown


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("uavgym.experiments.reporting.page.write_report", lambda *arguments: None)
