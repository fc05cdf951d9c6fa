"""Scores against those of an independent scorer."""

import json
from pathlib import Path

import numpy as np
import pytest

import uavgym
from uavgym.core.registry import BUILT_IN

FILES = [Path(__file__).parents[1] / "vectors" / f"{name}.json" for name in sorted(BUILT_IN)]
CASES = {f"{file.stem}-{case['name']}": (file.stem, case) for file in FILES for case in json.loads(file.read_text())}


@pytest.mark.parametrize(("scenario", "case"), CASES.values(), ids=CASES)
def test_score_matches_vector(scenario, case):
    result = uavgym.score(scenario, case["instance"], case["plan"], **case["config"])
    expected = dict(case["expected"])
    assert result.keys() == expected.keys()
    assert result["feasible"] is expected.pop("feasible")
    assert result["violations"] == pytest.approx(expected.pop("violations"), rel=1e-6, abs=1e-7)
    for name, value in expected.items():
        np.testing.assert_allclose(result[name], value, rtol=1e-6, err_msg=name)
