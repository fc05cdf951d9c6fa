"""The scenarios' pages are complete, alike and current."""

import re

import pytest

from tests.flying import draw_actions, fly, make
from tests.scenarios import pages
from uavgym.core.registry import BUILT_IN


@pytest.mark.parametrize("scenario", BUILT_IN)
def test_tables_are_current(scenario):
    assert sorted(block[1] for block in pages.BLOCK.findall(pages.read(scenario))) == sorted(pages.tables(scenario))
    assert pages.read(scenario) == pages.refreshed(scenario), "run: python -m tests.scenarios.pages"


@pytest.mark.parametrize("scenario", BUILT_IN)
def test_every_result_and_cost_is_explained(scenario):
    env = make(scenario)
    flight, prose = fly(env, draw_actions(env)), pages.BLOCK.sub("", pages.read(scenario))
    assert not [key for key in [*flight.result, *flight.result["violations"], *flight.costs] if f"`{key}`" not in prose]


def test_all_pages_have_the_same_headings():
    assert len({tuple(re.findall(r"^## .*", pages.read(scenario), re.MULTILINE)) for scenario in BUILT_IN}) == 1
