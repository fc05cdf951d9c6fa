"""The random numbers of kernels against known values and distributions."""

import numpy as np
import pytest
from scipy import stats

from uavgym.core.engine import streams


def stream(state=1):
    return np.array([state], np.uint64)


def test_uniform_is_splitmix64():
    """The first outputs of the reference generator from the state 0."""
    source, known = stream(0), [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert [streams.uniform(source, 0.0, 1.0) for _ in known] == [(bits >> 11) / 2**53 for bits in known]


def test_integers_cover_both_ends_evenly():
    source = stream()
    values, counts = np.unique([streams.integer(source, -2, 4) for _ in range(14_000)], return_counts=True)
    assert values.tolist() == list(range(-2, 5))
    assert stats.chisquare(counts).pvalue > 1e-3


def test_polar_has_its_length_and_any_heading():
    source = stream()
    x, y = np.transpose([streams.polar(source, 3.0) for _ in range(5000)])
    np.testing.assert_allclose(np.hypot(x, y), 3)
    assert stats.kstest(np.arctan2(y, x), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3


def test_normals_are_standard_and_independent():
    values = np.empty(400_000)
    streams.fill_normal(stream(), values)
    assert stats.kstest(values, "norm").pvalue > 1e-3
    assert stats.binomtest(int((np.abs(values) > 3.5).sum()), len(values), 2 * stats.norm.sf(3.5)).pvalue > 1e-3
    for series in values, values**2:
        for lag in 1, 2:
            assert abs(np.corrcoef(series[:-lag], series[lag:])[0, 1]) < 4 / np.sqrt(len(values))


@pytest.mark.parametrize("length", [1, 3])
def test_every_place_of_an_odd_array_is_normal(length):
    source, rows = stream(), np.full((5000, length), np.nan)
    for row in rows:
        streams.fill_normal(source, row)
    assert min(stats.kstest(column, "norm").pvalue for column in rows.T) > 1e-3


def test_following_seeds_are_distinct_and_never_small():
    """So training, which follows on from its seed, never meets an evaluation seed."""
    seen = set()
    for first in range(50):
        seed = first
        for _ in range(50):
            seen.add(seed := int(streams.successor(np.uint64(seed))))
    assert len(seen) == 2500
    assert min(seen) >= 2**63
