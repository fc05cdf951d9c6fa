"""The 3GPP channels as a scenario calls them: their statistics by Monte Carlo, and their settings."""

import numpy as np
import pytest
from scipy import stats

from tests.flying import configure
from uavgym import InputError
from uavgym.extend import kernel, register_channel
from uavgym.physics.channels.link import own_loss_db
from uavgym.physics.channels.registry import registered_channels
from uavgym.physics.channels.three_gpp.config import MastConfig

DRAWS = np.random.default_rng(0).random((10_000, 1))


@kernel
def sample(config, draws, mast, air):
    return np.array([own_loss_db(config, draws[k], mast, air) for k in range(len(draws))])


def losses(channel, air, site=(0, 0), **settings):
    """The loss in each of many instances. `air` is measured from the foot of the mast."""
    config = MastConfig.parse({"channel": channel, **settings})
    mast = np.array([*site, config.mast_height])
    return sample(config.record, DRAWS, mast, np.add(air, [*site, 0.0]))


@pytest.mark.parametrize(
    ("channel", "height", "distance", "probability", "clear", "blocked"),
    [  # from tests/vectors/city.json
        ("uma-av", 30, 1500, 0.56085, (103.895, 3.8065), (134.222, 6)),
        ("uma-av", 1.5, 200, 0.12805, (84.709, 4), (109.601, 6)),
        ("umi-av", 50, 400, 0.47056, (92.652, 3.0327), (117.297, 8)),
        ("rma-av", 11, 800, 0.46172, (93.290, 3.9928), (102.934, 6)),
        ("rma-av", 120, 1000, 1.0, (89.848, 2.4183), (89.848, 6)),
    ],
)
def test_a_loss_is_the_laws_mixture_of_two_normals(channel, height, distance, probability, clear, blocked):
    def distribution(loss):
        return probability * stats.norm.cdf(loss, *clear) + (1 - probability) * stats.norm.cdf(loss, *blocked)

    found = losses(channel, (0.6 * distance, -0.8 * distance, height), site=(-70, 300))
    assert stats.kstest(found, distribution).pvalue > 0.002


@pytest.mark.parametrize(
    ("channel", "distance", "height", "decorrelation"),
    [  # The links are clear for certain in the first three, and nearly always blocked in the others.
        ("uma-av", 500, 120, 37),
        ("umi-av", 100, 300, 10),
        ("rma-av", 500, 120, 37),
        ("uma-av", 4000, 1.5, 50),
        ("umi-av", 4000, 1.5, 13),
        ("rma-av", 9000, 1.5, 120),
    ],
)
def test_shadowing_decorrelates_exponentially(channel, distance, height, decorrelation):
    here = losses(channel, (distance, 0, height))
    for move in 0.25, 1, 3:
        there = losses(channel, (distance, move * decorrelation, height))
        usual = (abs(here - np.median(here)) < 27) & (abs(there - np.median(there)) < 27)  # both in the usual state
        assert np.corrcoef(here[usual], there[usual])[0, 1] == pytest.approx(np.exp(-move), abs=0.035)


@pytest.mark.parametrize("move", [5, 50, 200])
def test_the_state_is_a_normal_field_cut_at_the_laws_probability(move):
    threshold_db = 129  # over 3.5 deviations from both medians
    here = losses("uma-av", (4000, 0, 23)) < threshold_db
    there = losses("uma-av", (4000, move, 23)) < threshold_db

    correlation = np.exp(-move / 50)
    cut = stats.norm.ppf(here.mean())
    expected = stats.multivariate_normal.cdf([cut, cut], cov=[[1, correlation], [correlation, 1]])
    assert (here & there).mean() == pytest.approx(expected, abs=0.008)


def test_a_link_keeps_its_loss_and_other_sites_are_independent():
    air = (300, 0, 40)
    first = losses("umi-av", air)
    np.testing.assert_array_equal(losses("umi-av", air, site=(-0.0, 0)), first)
    others = [losses("umi-av", air, site) for site in [(1, 0), (0, 1), (-1, 0)]]
    np.testing.assert_allclose(np.corrcoef([first, *others]), np.eye(4), atol=0.035)


def test_the_carrier_and_the_antenna_shift_every_loss():
    air = (300, 0, 25 + 300 * np.tan(np.radians(10)))
    plain = losses("uma-av", air)
    np.testing.assert_allclose(losses("uma-av", air, carrier_frequency=4e9) - plain, 20 * np.log10(2))
    np.testing.assert_allclose(plain - losses("uma-av", air, antenna="sector"), 3.846515, atol=1e-5)
    np.testing.assert_allclose(plain - losses("uma-av", air, antenna="sector", downtilt=-10), 16.746876, atol=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"antenna": "sector"}, "antenna has no effect on the channel 'paper'"),
        ({"carrier_frequency": 2e9}, "carrier_frequency has no effect"),
        ({"channel": "uma-av", "downtilt": 5}, "set antenna='sector'"),
        ({"channel": "uma-av", "carrier_frequency": 2}, "carrier_frequency=2"),
        ({"channel": "uma-av", "carrier_frequency": 28e9}, "less than or equal"),
        ({"channel": "UMa_AV"}, "did you mean 'uma-av'"),
    ],
)
def test_a_setting_without_sense_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        MastConfig.parse(settings)


@pytest.mark.parametrize("scenario", ["gathering", "capacity", "tdoa"])
def test_a_scenario_without_masts_says_why_it_refuses(scenario):
    with pytest.raises(InputError, match="between a base station's mast and a flying terminal"):
        configure(scenario, channel="umi-av")


def test_the_names_are_taken_and_are_no_users_channels():
    with pytest.raises(InputError, match="is taken"):
        register_channel("uma-av", lambda ground, air: 1.0)
    losses("uma-av", (0, 0, 25))
    assert "uma-av" not in [channel.name for channel in registered_channels()]
