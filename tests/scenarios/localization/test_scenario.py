"""`localization` against plain linear algebra and the paper's figures, and its shield."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import pdist

import uavgym
from tests.flying import SEEDS, STYLES, draw_actions, fly, make, replay, samples
from uavgym.scenarios.localization import paper_instance

RIM = [1500.0, 1000.0, 350.0]  # of the paper's zone


def plain_speb(instance, plan, t, tangent=False):
    """The mean SPEB of slot `t`, by inverting each point's information matrix."""
    side = np.linspace(-1000, 1000, 11)
    center, spebs = instance["aoi_center"] + t * instance["aoi_velocity"], []
    uavs = plan["positions"][t] + (instance["position_error"][t] if "position_error" in instance else 0)
    for point in [np.append(center + np.array([x, y]), 0) for x in side for y in side]:
        to_uavs = uavs - point
        ground = np.hypot(*to_uavs[:, :2].T)
        term = to_uavs[:, 2] / np.maximum(ground, 1) if tangent else np.arctan2(to_uavs[:, 2], ground)
        vectors = np.vstack([instance["satellites"] + t * instance["satellite_velocities"] - point, to_uavs])
        intensities = np.append(
            [2] * len(instance["satellites"]), 1e9 * term * plan["powers"][t] / (to_uavs**2).sum(axis=1)
        )
        units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        spebs.append(np.trace(np.linalg.inv(units.T * intensities @ units)))
    return np.mean(spebs)


def towards(points, power=0.0):
    """The action of these targets."""
    units = (np.array(points, float) - [1500, 1500, 350]) / [1500, 1500, 150]
    return np.column_stack([units, np.full(len(units), power)]).ravel()


@pytest.mark.parametrize("elevation", ["angle", "tangent"])
def test_shaped_reward_is_the_log_of_the_plain_speb(elevation):
    env = make(
        "localization", num_steps=2, position_noise=20, satellite_speed=7500, elevation=elevation, reward="shaped"
    )
    flight = fly(env, draw_actions(env))
    expected = [plain_speb(flight.instance, flight.plan, t, elevation == "tangent") for t in range(2)]
    np.testing.assert_allclose(flight.rewards, -np.log(expected) / 2, rtol=1e-9)
    assert flight.result["mean_speb"] == pytest.approx(np.mean(expected), rel=1e-9)


def test_the_papers_uniform_deployment():
    """Its Table I gives TDUA an ALAI of 170.52 m²."""
    plan = {"positions": [[[1000, 2366, 200], [1000, 500, 200], [2500, 1500, 200]]], "powers": [[0.05 / 3] * 3]}
    result = uavgym.score("localization", paper_instance(), plan, num_steps=1)
    assert result["feasible"]
    assert [result["satellite_speb"], result["objective"]] == pytest.approx([172.18, 170.52], abs=0.01)


def test_each_violation_by_hand():
    first = [[1000, 1300, 300], [2000, 2000, 510], [2000, 2030, 470]]
    plan = {"positions": [first, np.add(first, [0, 30, 0])], "powers": [[0.02, 0.021, 0.02], [0, 0, -0.003]]}
    result = uavgym.score("localization", paper_instance(), plan, num_steps=2, min_separation=70)
    expected = {"box": 10, "no_fly": 200, "separation": 20, "move": 10, "power": 0.003, "total_power": 0.011}
    assert result["violations"] == pytest.approx(expected)


def test_a_fourth_satellite_needs_a_given_instance():
    instance = paper_instance()
    instance["satellites"] = np.vstack([instance["satellites"], [400e3, 300e3, 700e3]])
    instance["satellite_velocities"] = np.zeros((4, 3))
    env = make("localization", num_satellites=4, num_steps=1)
    flight = fly(env, draw_actions(env), instance=instance)
    assert flight.result["mean_speb"] == pytest.approx(plain_speb(instance, flight.plan, 0), rel=1e-9)
    with pytest.raises(uavgym.InputError, match="num_satellites=3"):
        env.reset(seed=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"no_fly_zones": [[0, 0, -1]]}, "negative radius"),
        ({"satellites": [[0, 0, 0], [1, 0, 9], [0, 1, 9]]}, "not above the ground"),
        ({"satellites": [[0, 0, 7e5]] * 3}, "one plane"),
        ({"no_fly_zones": [[1500, 1500, 9000]]}, "no room"),
    ],
)
def test_senseless_instances_are_refused(change, message):
    env = make("localization")
    with pytest.raises(uavgym.InputError, match=message):
        fly(env, draw_actions(env), instance=paper_instance() | change)


@given(SEEDS, STYLES, st.integers(1, 10), st.integers(0, 4), st.sampled_from([20, 400]), st.sampled_from([50, 300]))
def test_shield_keeps_every_limit_and_passes_what_it_made(seed, style, uavs, zones, speed, separation):
    env = make("localization", num_uavs=uavs, num_no_fly_zones=zones, max_speed=speed, min_separation=separation)
    flight = fly(env, draw_actions(env, style, seed), seed)
    positions, powers, discs = *flight.plan.values(), flight.instance["no_fly_zones"]
    assert (positions > [-2e-3, -2e-3, 199.998]).all()
    assert (positions < [3000.002, 3000.002, 500.002]).all()
    assert (np.linalg.norm(positions[..., None, :2] - discs[:, :2], axis=-1) > discs[:, 2] - 2e-3).all()
    assert all((pdist(slot) > separation - 2e-3).all() for slot in positions)
    assert np.linalg.norm(np.diff(positions, axis=0), axis=-1).max() < speed + 2e-3
    assert powers.sum(axis=1).max() < 0.05 + 2e-8
    again = replay(env, flight.instance, flight.plan)
    np.testing.assert_allclose(again.plan["positions"], positions, rtol=0, atol=5e-3)
    np.testing.assert_allclose(again.plan["powers"], powers, rtol=0, atol=1e-8)


def test_costs_are_the_shields_corrections():
    env = make("localization", num_steps=2)
    targets = [[1200, 1000, 350], [2500, 2500, 350], [2500, 2500, 350]]
    away = [[3000, 1000, 350], [2500, 3000, 350], [0, 3000, 350]]
    flight = fly(env, [towards(targets, 1), towards(away)], instance=paper_instance())
    np.testing.assert_allclose(flight.plan["positions"][:, 0], [RIM, np.add(RIM, [20, 0, 0])])
    np.testing.assert_allclose(flight.plan["powers"], [[0.05 / 3] * 3, [0.01] * 3])
    costs = [flight.costs[f"cost_{name}"][0] for name in ("no_fly", "separation", "total_power")]
    assert costs == pytest.approx([300, 50, 0.01])
    assert flight.costs["cost_no_fly"][1] == 0  # a distant target is no violation


def test_observation():
    env = make("localization", num_uavs=1, num_steps=2, position_noise=50)
    seen = fly(env, [towards([RIM])] * 2, instance=paper_instance()).seen
    np.testing.assert_allclose([seen.elapsed, seen.placed], [[0, 0.5, 1], [0, 1, 1]])
    np.testing.assert_allclose(seen.uavs[:2, 0], [[0, 0, 0], [0, -1 / 3, 0]], atol=1e-6)
    np.testing.assert_allclose(seen.aoi_center[1], [10 / np.sqrt(2) / 1500] * 2, rtol=1e-6)
    np.testing.assert_allclose(seen.no_fly_zones[0], [[-1 / 3, -1 / 3, 1 / 3]], rtol=1e-6)
    np.testing.assert_allclose(np.linalg.norm(seen.satellites, axis=-1), 1, rtol=1e-6)


def test_random_instances():
    drawn = samples("localization", 1000, preset="hard", num_steps=1, satellite_speed=7500)
    zones, satellites, known = drawn["no_fly_zones"], drawn["satellites"], paper_instance()["satellites"]
    np.testing.assert_allclose(satellites @ satellites.mT, [known @ known.T] * 1000)  # a rigid rotation
    np.testing.assert_allclose(np.linalg.norm(drawn["satellite_velocities"], axis=-1), 7500)
    assert 300 <= zones[..., 2].min() < zones[..., 2].max() <= 600
    assert (np.abs(zones[..., :2] - 1500) + zones[..., 2:] <= 1500).all()
    others = np.roll(zones, 1, axis=1)
    assert (np.linalg.norm((zones - others)[..., :2], axis=-1) >= (zones + others)[..., 2]).all()
    assert stats.kstest(drawn["aoi_center"].ravel(), stats.uniform(1250, 500).cdf).pvalue > 1e-3
    assert stats.kstest(np.hypot(*drawn["aoi_velocity"].T), stats.uniform(5, 10).cdf).pvalue > 1e-3
    assert "position_error" not in drawn


@pytest.mark.parametrize(("kind", "law"), [("gaussian", stats.norm(0, 30)), ("uniform", stats.uniform(-30, 60))])
def test_position_errors(kind, law):
    errors = samples("localization", 50, position_noise=30, noise_kind=kind)["position_error"]
    assert stats.kstest(errors.ravel(), law.cdf).pvalue > 1e-3
