"""What the tests of the baselines share."""

from weakref import WeakSet

import pytest

from uavgym.core.engine import cache


@pytest.fixture(autouse=True)
def _without_earlier_tests_kernels(monkeypatch):
    """Every solve and score looks for edits to the users' kernels of its process, and these tests make thousands."""
    earlier = cache._own_kernels
    monkeypatch.setattr(cache, "_own_kernels", WeakSet())
    yield
    earlier |= cache._own_kernels
