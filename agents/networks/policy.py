"""A recipe's networks as a policy of Stable-Baselines3."""

import math
from copy import deepcopy
from typing import Any, Self

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3.common.distributions import DiagGaussianDistribution
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.dqn.policies import DQNPolicy
from stable_baselines3.sac.policies import SACPolicy
from stable_baselines3.td3.policies import TD3Policy
from torch import nn
from torch.distributions import Normal

from uavgym.agents.networks import linear
from uavgym.agents.networks.features import Features, arrange, named_indices
from uavgym.agents.networks.layers import SetNetwork, mlp
from uavgym.agents.recipes.recipe import Recipe
from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch
from uavgym.core.errors import InputError
from uavgym.core.guided import is_discrete
from uavgym.core.layout import Array, indices
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario

_OFF_POLICY: dict[str, type[BasePolicy]] = {"sac": SACPolicy, "td3": TD3Policy, "dqn": DQNPolicy}
_ROWS_MULTIPLE = 32
_LEAST_ROUNDED_ROWS = 256  # in a smaller batch, rounding the weights costs more than it saves
_LEAST_ROUNDED_STD = 0.1  # bfloat16 moves an action by about a hundredth of this
_ACTION_GRID = 2.0**-24  # the finest that single precision holds throughout [-1, 1]


class _ActorCritic(nn.Module):
    """Stands where Stable-Baselines3 expects hidden layers, but ends in the value and the action's mean or logits."""

    latent_dim_vf = 1

    def __init__(self, features: Features, scenario: str, config: Config, recipe: Recipe) -> None:
        super().__init__()
        loose, tables = _output_places(get_scenario(scenario), config, recipe)
        self.latent_dim_pi = len(loose) + sum(table.size for table in tables)
        self._sees_repeats = recipe.siblings > 1 and recipe.gamma == 0  # such siblings seldom come to differ

        self.actor: nn.Module
        if recipe.network == "sets":
            self.actor = SetNetwork(features, loose, tables, recipe.width, recipe.depth)
        else:
            self.actor = mlp(features.features_dim, self.latent_dim_pi, recipe.width, recipe.depth)

        self.critic: nn.Module
        if recipe.siblings > 1:  # their mean is the baseline, which leaves a critic nothing to learn
            self.critic = mlp(features.features_dim, 1, recipe.width, depth=0)
        elif recipe.network == "sets":
            no_row_outputs = [np.empty((0, 0), int)] * len(tables)
            self.critic = SetNetwork(features, np.zeros(1, int), no_row_outputs, recipe.width, recipe.depth)
        else:
            self.critic = mlp(features.features_dim, 1, recipe.width, recipe.depth)

    def forward(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        if not self._sees_repeats:
            return self.actor(features), self.critic(features)

        distinct, places = _distinct_rows(features)
        return self.actor(distinct).index_select(0, places), self.critic(features)

    def forward_actor(self, features: torch.Tensor) -> torch.Tensor:
        return self.actor(features)

    def forward_critic(self, features: torch.Tensor) -> torch.Tensor:
        return self.critic(features)


class _Gaussian(DiagGaussianDistribution):
    """The library's distribution, with what depends on the noise alone computed once and not for each sample."""

    def proba_distribution(self, mean_actions: torch.Tensor, log_std: torch.Tensor) -> Self:
        self._std = log_std.exp()
        self._log_normaliser = log_std.sum() + self.action_dim * math.log(2 * math.pi) / 2
        self.distribution = Normal(mean_actions, self._std, validate_args=False)
        return self

    def log_prob(self, actions: torch.Tensor) -> torch.Tensor:
        deviations = (actions - self.distribution.loc) / self._std
        return -0.5 * (deviations * deviations).sum(-1) - self._log_normaliser

    def entropy(self) -> torch.Tensor:
        return (self._log_normaliser + self.action_dim / 2).expand(len(self.distribution.loc))


class OnPolicy(ActorCriticPolicy):
    """The policy of PPO and A2C."""

    def extract_features(self, obs: Any, features_extractor: Any = None) -> Any:
        """What rollouts and updates read. Features in bfloat16 take the hidden layers along, which is faster."""
        features: Any = super().extract_features(obs, features_extractor)
        return features.bfloat16() if self._may_round(features) else features

    def _may_round(self, features: torch.Tensor) -> bool:
        """Whether the exploration noise drowns the rounding. A recipe that narrows its noise never rounds."""
        recipe = self.features_extractor_kwargs["recipe"]
        is_plain = recipe.network == "mlp" and recipe.siblings == 1 and recipe.final_std is None
        is_faster = linear.IS_AVAILABLE and features.is_cpu and len(features) >= _LEAST_ROUNDED_ROWS
        if not (is_plain and is_faster and isinstance(self.action_space, Box)):
            return False
        return bool(self.log_std.min() >= math.log(_LEAST_ROUNDED_STD))

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = _ActorCritic(self.features_extractor, **self.features_extractor_kwargs)  # type: ignore[arg-type, assignment]

    def _build(self, lr_schedule: Schedule) -> None:
        if type(self.action_dist) is DiagGaussianDistribution:
            self.action_dist = _Gaussian(self.action_dist.action_dim)
        super()._build(lr_schedule)
        self.action_net = self.value_net = nn.Identity()  # type: ignore[assignment]
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5, fused=True)


def describe_policy(scenario: Scenario, config: Config, recipe: Recipe) -> tuple[type[BasePolicy], dict[str, Any]]:
    """The class of a recipe's policy, and its keywords."""
    keywords = {
        "features_extractor_class": Features,
        "features_extractor_kwargs": {"scenario": scenario.name, "config": config, "recipe": recipe},
    }
    if recipe.on_policy:
        return OnPolicy, keywords | {"log_std_init": math.log(recipe.std), "ortho_init": False}
    return _OFF_POLICY[recipe.algo], keywords | {"net_arch": [recipe.width] * recipe.depth}


def build_policy(scenario: Scenario, config: Config, recipe: Recipe) -> BasePolicy:
    """A policy with fresh weights. It leaves torch's random state as it was."""
    batch = Batch(scenario, config)
    policy_class, keywords = describe_policy(scenario, config, recipe)
    with torch.random.fork_rng(devices=[]):
        return policy_class(batch.observation_space(), batch.action_space(), lambda progress: 0.0, **keywords)


def normalisers(policy: BasePolicy) -> list[Features]:
    """All feature layers of a policy. Actors, critics and their targets may each have their own."""
    return [module for module in policy.modules() if isinstance(module, Features)]


def mean_action(policy: BasePolicy, observations: torch.Tensor) -> torch.Tensor:
    """The action without exploration. A continuous one is not clipped, and has its gradient."""
    if isinstance(policy, OnPolicy) and isinstance(policy.action_space, Box):
        return policy.mlp_extractor.forward_actor(policy.features_extractor(observations))
    return policy._predict(observations, deterministic=True)


def act(policy: BasePolicy, observations: Array) -> Array:
    """The policy's actions for a batch of observations, without exploration."""
    with torch.inference_mode():
        inputs = torch.tensor(observations, dtype=torch.float32, device=policy.device)
        actions = mean_action(policy, inputs).cpu().numpy()
    return actions.clip(-1, 1) if isinstance(policy.action_space, Box) else actions


class RepeatablePolicy:
    """Gives an observation the same action alone as in any batch, and on any number of threads.

    The order of a network's sums depends on both, and moves the last bits. So this computes in double precision and
    rounds those bits away. Only about one number in 10⁸ lies so near a boundary that it can be rounded either way.
    """

    def __init__(self, policy: BasePolicy) -> None:
        self._policy = deepcopy(policy).double()

    def act(self, observations: Array) -> Array:
        actions = act(self._policy, observations)
        if not isinstance(self._policy.action_space, Box):
            return actions
        return (np.rint(actions / _ACTION_GRID) * _ACTION_GRID).astype(np.float32)


def copy_weights(source: BasePolicy, target: BasePolicy) -> None:
    """Give `target` the networks and normalisers of `source`. Its exploration noise stays its own.

    Their sets may differ in length, since the weights of a set network belong to no single row. The stand-in for a
    critic that siblings have is a plain layer, so it then stays as it is.

    Raises:
        InputError: If other layers differ in size.
    """
    given = dict(source.named_parameters())
    needed = dict(target.named_parameters())
    fitting = {name: given[name] for name in given.keys() & needed.keys() if given[name].shape == needed[name].shape}
    fitting.pop("log_std", None)

    left_out = (given.keys() | needed.keys()) - fitting.keys()
    if not all(name.startswith(("log_std", "mlp_extractor.critic.")) for name in left_out):
        raise InputError("the networks differ in size")

    target.load_state_dict(fitting, strict=False)
    for own, theirs in zip(normalisers(target), normalisers(source), strict=True):
        own.copy_statistics(theirs)


def _distinct_rows(features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """Fewer rows that hold all of `features`, and the place among them of each row of `features`."""
    rows = features.detach().cpu().contiguous().numpy()
    as_bytes = rows.view(np.dtype((np.void, rows[0].nbytes))).ravel()
    _, firsts, places = np.unique(as_bytes, return_index=True, return_inverse=True)

    # Some are repeated, since oneDNN builds its code anew for each size that it meets.
    padded = np.pad(firsts, (0, -len(firsts) % _ROWS_MULTIPLE))
    return features[torch.from_numpy(padded)], torch.from_numpy(places).to(features.device)


def _output_places(scenario: Scenario, config: Config, recipe: Recipe) -> tuple[Array, list[Array]]:
    """The places in the actor's output of what belongs to no set, and a table [rows, columns] of each set's.

    A discrete action's outputs are the logits of each choice in turn. They belong to a set if its rows make like
    choices, each about nothing but that row.
    """
    scenario = scenario.under(config)
    layout = scenario.action
    loose, tables = arrange(layout, list(named_indices(layout, config).items()), recipe)
    if not is_discrete(config):
        return loose, tables

    assert scenario.guided is not None and scenario.guided.choices is not None
    choices = scenario.guided.choices(config, indices(layout, config))
    ends = np.cumsum([len(np.asarray(choice.values)) for choice in choices])
    logits = np.split(np.arange(ends[-1]), ends[:-1])

    def logits_about(row: Array) -> list[int]:
        about_row = [np.isin(choice.places, row).all() for choice in choices]
        return [place for k in np.flatnonzero(about_row) for place in logits[k]]

    logit_tables = []
    for table in tables:
        rows = [logits_about(row) for row in table]
        rows_are_alike = len({len(row) for row in rows}) == 1
        logit_tables.append(np.array(rows, int) if rows_are_alike else np.empty((0, 0), int))

    in_sets = [place for table in logit_tables for place in table.ravel()]
    return np.setdiff1d(np.arange(ends[-1]), in_sets), logit_tables
