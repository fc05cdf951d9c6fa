import pytest

from tests import toy
from uavgym.experiments.evaluation import identity
from uavgym.experiments.evaluation.episode import EpisodeRunner
from uavgym.experiments.evaluation.together import BatchRunner


@pytest.fixture
def guided_toy(add_toy):
    add_toy(**toy.GUIDED)


@pytest.fixture
def flights(monkeypatch):
    """The seeds that are really flown."""
    flown = []
    fly = EpisodeRunner.__call__
    fly_together = BatchRunner.__call__

    def watched(self, seed, *rest):
        flown.append(seed)
        return fly(self, seed, *rest)

    def watched_together(self, *cases):
        flown.extend(seed for seed, _, _ in cases)
        return fly_together(self, *cases)

    monkeypatch.setattr(EpisodeRunner, "__call__", watched)
    monkeypatch.setattr(BatchRunner, "__call__", watched_together)
    return flown


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("uavgym.experiments.reporting.page.write_report", lambda *arguments: None)


@pytest.fixture
def unedited_sources(monkeypatch):
    """Spares each evaluation the reading of the whole package."""
    monkeypatch.setattr(identity, "_digest_our_sources", lambda: identity._SOURCES_AT_IMPORT)
