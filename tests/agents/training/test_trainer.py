"""When the trainer validates, which weights it keeps, and what it writes of them."""

import json
from itertools import count
from unittest.mock import Mock

import numpy as np
import pytest

from tests.agents.runs import contents, curve, weights
from uavgym.agents.global_state import CPU
from uavgym.agents.training import trainer
from uavgym.agents.training.trainer import Trainer


@pytest.fixture
def script(monkeypatch):
    """Dictates the figures of the validations to come, and lists the weights that each of them saw."""
    seen = []

    def dictate(*figures):
        left = iter(figures)

        def validate(batch, policy):
            seen.append({f"policy/{name}": tensor.numpy().copy() for name, tensor in policy.state_dict().items()})
            return {"headline": 0.0, "feasible": 1.0, "shaped_return": 0.0, "cost": 0.0} | next(left)

        monkeypatch.setattr(trainer, "validate", validate)
        return seen

    return dictate


def returns(*values):
    return [{"shaped_return": value} for value in values]


def last_state(folder):
    with np.load(folder / "last.npz") as file:
        return json.loads(file["state"].tobytes())


@pytest.mark.parametrize(
    ("steps", "validations", "expected"),
    [
        (144, 3, [0, 48, 96, 144]),
        (144, 4, [0, 48, 72, 120, 144]),  # the first rollout to end at or after 36, 72 and 108
        (60, 100, [0, 24, 48, 72]),  # a rollout is never cut short
        (1, 1, [0, 24]),
        (0, 2, [0]),
    ],
)
def test_validations_are_spread_evenly_over_rollouts_of_24_steps(train_toy, steps, validations, expected):
    agent = train_toy(steps=steps, options={"validations": validations})
    assert [point["steps"] for point in curve(agent.folder)] == expected


@pytest.mark.parametrize(
    ("shaped_returns", "best"),
    [((0, 1, 3, 2), 2), ((0, 3, 3, 3), 1), ((0, 1, 2, 3), 3), ((9, 2, 1, 0), 1)],  # the untrained policy never wins
)
def test_the_agent_has_the_weights_and_figures_of_the_best_validation(train_toy, script, shaped_returns, best):
    seen = script(*returns(*shaped_returns))
    agent = train_toy(steps=72, options={"validations": 3})

    np.testing.assert_equal(weights(agent.folder, "best.npz"), seen[best])
    assert agent.record["checkpoint"] == curve(agent.folder)[best]
    assert [point["shaped_return"] for point in curve(agent.folder)] == list(shaped_returns)
    distinct = {snapshot["policy/mlp_extractor.actor.0.weight"].tobytes() for snapshot in seen}
    assert len(distinct) == 3  # the learning rate is 0 in the last update


def test_a_worse_first_checkpoint_replaces_the_untrained_policy(train_toy, script):
    script(*returns(9, 2))
    assert train_toy(steps=24).record["checkpoint"]["shaped_return"] == 2


def test_the_recipes_least_feasible_share_decides(train_toy, script):
    script({}, {"headline": 1, "feasible": 0.5, "shaped_return": 9}, {"headline": 3}, {"headline": 4})
    agent = train_toy(steps=72, options={"validations": 3, "min_feasible": 0.9})
    assert agent.record["checkpoint"]["headline"] == 3


def test_the_best_checkpoint_outlives_a_resume(train_toy, script):
    seen = script(*returns(0, 5, 1, 4, 6, 2))
    train_toy()
    agent = train_toy(steps=72, resume=True)
    np.testing.assert_equal(weights(agent.folder, "best.npz"), seen[1])

    agent = train_toy(steps=144, resume=True)
    assert [point["steps"] for point in curve(agent.folder)] == [0, 24, 48, 72, 144]
    np.testing.assert_equal(weights(agent.folder, "best.npz"), seen[4])


def test_a_fine_tuning_that_only_does_harm_keeps_its_start(train_toy, script):
    seen = script(*returns(0, 1, 2, 9, 1, 2))
    agent = train_toy("tuned", start=train_toy())
    assert agent.record["checkpoint"]["steps"] == 0
    np.testing.assert_equal(weights(agent.folder, "best.npz"), seen[3])


def test_validation_poses_the_users_problem_and_not_the_training_settings(train_toy, monkeypatch):
    """Standing still at 0 misses by 3 in each of 5 steps, and is 1 beyond no fence."""
    monkeypatch.setattr("uavgym.agents.training.validation.act", lambda policy, seen: np.zeros((len(seen), 1)))
    options = {"training_settings": {"num_steps": 1}}
    agent = train_toy(instances=[{"target": 3}], num_steps=5, options=options)
    assert (agent.record["checkpoint"]["headline"], agent.record["checkpoint"]["shaped_return"]) == (15, -15)


def test_validation_prices_the_cost_as_the_scenario_does(train_toy, monkeypatch):
    """Walking to 3 misses by 2 + 1 and ends 1 beyond the fence, whatever reward and penalty the run has."""
    monkeypatch.setattr("uavgym.agents.training.validation.act", lambda policy, seen: np.ones((len(seen), 1)))
    settings = {"interface": "guided", "reward": "paper", "num_steps": 3}
    point = train_toy(instances=[{"target": 3}], options={"penalty": 7.0}, **settings).record["checkpoint"]
    assert (point["shaped_return"], point["cost"], point["multiplier"]) == (-3.5, 1, 7)


def test_the_multiplier_starts_at_the_interfaces_penalty_and_moves_once_for_each_batch_of_episodes(train_toy):
    options = {"constraint": "lagrangian", "cost_limit": 1e9, "multiplier_rate": 0.1}
    agent = train_toy(interface="guided", options=options)
    assert [point["multiplier"] for point in curve(agent.folder)[1:]] == pytest.approx(
        curve(agent.folder)[0]["multiplier"] * np.exp([-0.1, -0.2])
    )
    assert curve(agent.folder)[0]["multiplier"] == pytest.approx(0.5 * np.exp(-0.1))  # after the normaliser's flights


def test_the_clock_runs_on_through_a_resume(train_toy, monkeypatch):
    monkeypatch.setattr(trainer, "time", type("Clock", (), {"perf_counter": count(1, 1.26).__next__}))
    train_toy()
    agent = train_toy(steps=72, resume=True)
    assert [point["seconds"] for point in curve(agent.folder)] == [1.3, 2.5, 3.8, 5.1]


@pytest.mark.parametrize("algo", ["ppo", "sac"])
def test_a_resume_restores_all_that_the_last_checkpoint_saved(train_toy, monkeypatch, algo):
    options = {"constraint": "lagrangian", "penalty": 2.0, "batch_size": 8}
    folder = train_toy(algo=algo, steps=1010 if algo == "sac" else 48, options=options).folder
    tensors = weights(folder)
    state = last_state(folder)
    table = (folder / "curve.csv").read_text()
    (folder / "curve.csv").unlink()

    monkeypatch.setattr(Trainer, "finish", Trainer._save_last)
    monkeypatch.setattr(trainer, "seed_generators", seeding := Mock())
    train_toy(steps=None, resume=True)

    np.testing.assert_equal(weights(folder), tensors)
    assert any(key.startswith("optimizer") for key in tensors)
    assert (folder / "curve.csv").read_text() == table

    rng = np.random.default_rng()
    rng.bit_generator.state = state["rng"]
    seeding.assert_called_with(rng.integers(1 << 31), CPU)
    assert last_state(folder) == state | {"rng": rng.bit_generator.state}
    assert state["calibrated"] and state["weights"]["scale"] != 1
    assert (state["log_entropy_weight"] is None) == (algo == "ppo")


@pytest.mark.parametrize("steps", [30, 48])
def test_a_resume_with_nothing_left_to_do_changes_no_file(train_toy, steps):
    folder = train_toy(steps=30).folder  # which ends with the rollout that reaches 48
    before = contents(folder)
    train_toy(steps=steps, resume=True, imports=["mine"])
    assert contents(folder) == before


def test_a_resume_records_its_larger_budget(train_toy):
    train_toy()
    assert train_toy(steps=49, resume=True).record["recipe"]["steps"] == 49


def test_the_noise_is_capped_on_a_geometric_schedule(train_toy, script):
    """The cap is set as a rollout starts, after the validation, and one tiny update follows."""
    seen = script(*returns(0, 0, 0, 0, 0))
    train_toy(steps=96, options={"validations": 4, "std": 0.8, "final_std": 0.05, "learning_rate": 1e-9})
    noise = [np.exp(snapshot["policy/log_std"].item()) for snapshot in seen]
    assert noise == pytest.approx([0.8, 0.8, 0.4, 0.2, 0.1], rel=1e-5)


def test_only_the_critic_learns_during_the_warmup(train_toy, script):
    seen = script(*returns(0, 0, 0, 0, 0))
    train_toy(steps=96, options={"validations": 4, "warmup": 0.5})

    def changed(name):
        return [not np.array_equal(snapshot[f"policy/{name}"], seen[0][f"policy/{name}"]) for snapshot in seen[1:]]

    assert changed("mlp_extractor.critic.0.weight") == [True] * 4
    assert changed("mlp_extractor.actor.0.weight") == changed("log_std") == [False, False, True, True]
