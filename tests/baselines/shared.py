"""What the tests of the baselines share. Each experiment of `reproduce` runs once, for all tests that read it.

Whichever of those tests comes first pays for the run, so all that read a long experiment are marked as slow.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from uavgym.baselines.solvers import one_thread
from uavgym.experiments.reproduction.running import experiments

PAGE = Path(__file__).parents[2] / "docs" / "reproduction.md"
MAY_STALL = pytest.mark.filterwarnings("ignore::uavgym.baselines.SolverWarning")


@cache
def finding(scenario, experiment, quick):
    with one_thread():
        return experiments(scenario)[experiment](quick)


def measured(scenario, experiment):
    return finding(scenario, experiment, False).data


def published_verdicts():
    """The verdict of each claim in the manual's table."""
    lines = PAGE.read_text(encoding="utf-8").replace("\\", "").splitlines()
    rows = [line[2:-2].split(" | ") for line in lines]
    return {row[0]: row[2] for row in rows if len(row) == 4}


def check_experiment(scenario, experiment, quick):
    """Its claims are in the manual, with the verdicts of a full run, and every plot has labels and something on it."""
    claims, figure, _ = finding(scenario, experiment, quick)
    verdicts = published_verdicts()

    assert claims
    for claim in claims:
        assert claim.text in verdicts
        assert quick or verdicts[claim.text] == claim.verdict
        for reading in claim.readings:
            assert np.isfinite([reading.value, *(reading.interval or ())]).all()

    assert all(axes.get_ylabel() and axes.has_data() for axes in figure.axes)


def differences(function, x, step):
    """Central differences, with the axes of `x` last."""
    nudges = (np.eye(x.size).reshape(-1, *x.shape) * step).astype(float)
    slopes = [(function(x + nudge) - function(x - nudge)) / (2 * nudge.sum()) for nudge in nudges]
    return np.moveaxis(slopes, 0, -1).reshape(*np.shape(slopes[0]), *x.shape)
