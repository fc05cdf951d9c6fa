"""Each form of a user's policy, on a toy instance that is worked by hand."""

import numpy as np
import pytest
import torch

from uavgym import InputError
from uavgym.experiments import evaluate
from uavgym.experiments.cli import flags

pytestmark = pytest.mark.usefixtures("guided_toy")

# The target is at 2. Three steps of half the way leave misses of 1, 0.5 and 0.25.
HALF_WAY = 1.75
# Moves of 0.25, 0.5 and 0.75 leave misses of 1.75, 1.25 and 0.5.
SPEEDING_UP = 3.5


def run(policies, **settings):
    return evaluate("toy", policies, episodes=3, instances=[{"target": 2.0}], num_steps=3, **settings)


def objectives(policies, **settings):
    return [row.get("error") or row["objective"] for row in run(policies, **settings).episodes]


def half_way(observation):
    return observation[:1] / 2


def linear(weights, bias):
    layer = torch.nn.Linear(len(weights[0]), len(weights))
    layer.load_state_dict({"weight": torch.tensor(weights), "bias": torch.tensor(bias)})
    return layer


class Plain:
    def predict(self, state):
        return half_way(state)


class Greedy:
    def predict(self, observation, deterministic=False):
        return half_way(observation) * deterministic, None


class Regressor:
    def predict(self, rows):
        return rows[:, :1] / 2


class FromNumpy(torch.nn.Module):
    def forward(self, observation):
        return half_way(torch.from_numpy(observation))


@pytest.mark.parametrize(
    "policy",
    [
        half_way,
        Plain(),
        Greedy(),
        Greedy().predict,
        Regressor(),
        FromNumpy(),
        torch.nn.Sequential(torch.nn.Dropout(0.9), linear([[0.5, 0.0]], [0.0])),
        torch.nn.Sequential(torch.nn.Flatten(), linear([[0.5, 0.0]], [0.0])).double(),
    ],
)
def test_each_form_of_policy_flies(policy):
    assert objectives(policy) == [HALF_WAY] * 3
    assert getattr(policy, "training", True)


def test_discrete_actions_come_as_an_option_or_as_a_value_for_each():
    values = linear([[0.0]] * 4, [0.0, 3.0, 1.0, 2.0])  # option 1 goes half the way
    policies = {"function": lambda observation: 1, "network": values}
    assert objectives(policies, interface="guided", actions="discrete") == [HALF_WAY] * 6


class Forgetful:
    def __init__(self):
        self.moves = []

    def __call__(self, observation):
        self.moves.append(0.25)
        return [sum(self.moves)]

    act = __call__


class Resettable(Forgetful):
    def __init__(self):
        self.seeds = []

    def reset(self, seed):
        self.moves = []
        self.seeds.append(seed)


class Recurrent:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        state = (state or 0) + 0.25
        return np.array([state]), state


class RecurrentByOtherNames:
    def predict(self, observation, hidden, **options):
        return Recurrent().predict(observation, hidden)


class Flagged:
    def __init__(self):
        self.inner = Forgetful()

    def predict(self, observation, episode_start):
        if episode_start[0]:
            self.inner = Forgetful()
        return self.inner(observation)


class Accumulator(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.hidden = torch.zeros(1, requires_grad=True) * 1

    def forward(self, observation):
        self.hidden = self.hidden + 0.25
        return self.hidden


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "policy",
    [
        Forgetful(),
        Forgetful().act,
        Resettable(),
        Resettable().act,
        Recurrent(),
        RecurrentByOtherNames(),
        Flagged(),
        torch.nn.Sequential(Accumulator()),
    ],
)
def test_state_ends_with_its_episode(policy):
    assert objectives(policy) == [SPEEDING_UP] * 3


def test_reset_is_called_once_for_each_episode_with_its_seed():
    policy = Resettable()
    run(policy, seed=4)
    assert policy.seeds == [4, 5, 6]


def test_state_that_cannot_be_reset_is_named():
    inner = Forgetful()
    with pytest.warns(UserWarning, match=r"mine carries `inner.moves`.*reset\(\)"):
        results = run({"mine": lambda observation: inner(observation), "other": half_way})
    assert "without a reset" in results.summary["mine"]["note"]
    assert "reset" not in results.summary["other"]["note"]
    assert "lasting_state" not in results.episodes[0]


def test_a_network_with_several_outputs_is_told_what_to_do():
    assert "returns a tuple: wrap it in a function" in objectives(torch.nn.LSTMCell(2, 1))[0]


def test_the_command_line_names_a_users_policy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "walkers.py").write_text("class Kind: ...\ndef half(seen):\n    return seen[:1] / 2\n")
    (tmp_path / "json.py").touch()
    assert objectives(flags.read_policies("walkers.py:half, other=walkers:half")) == [HALF_WAY] * 6

    mistakes = {
        "walkers:whole": "no 'whole'",
        "walkers:Kind": "a class",
        "no:half": "import",
        "json.py:dumps": "rename",
    }
    for reference, cause in mistakes.items():
        with pytest.raises(InputError, match=cause):
            run(reference)
