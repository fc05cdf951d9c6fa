"""Trained models: the config and the wrappers under which each is flown, and whether it fits them."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import gymnasium as gym
import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.save_util import load_from_zip_file

from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch
from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.core.scenario import Scenario
from uavgym.experiments.evaluation.actors import Actor, Model
from uavgym.experiments.evaluation.training_env import TrainingEnv, read_env

Spaces = tuple[gym.Space, gym.Space]  # of observations and of actions

_MEND = "give `trained_in(model, env)` with the environment and the wrappers of its training"
_RANDOM_EPISODES = 32
_FEWEST_SIGNS = 3  # fewer prove nothing
_NEGATIVE_SHARE = 0.2  # normalising makes about half of the numbers negative


@dataclass(frozen=True)
class FittedModel:
    """What to call, under which config and behind which wrappers, and what its row must say."""

    policy: Model | Actor
    config: Config
    training_env: TrainingEnv | None
    notes: list[str]


def fit_model(
    scenario: Scenario, asked: Config, model: Model | Actor | Path, stated: TrainingEnv | None
) -> FittedModel:
    """How `model` flies the problem of `asked`: as in the `stated` environment, or else as in the one that it holds.

    Raises:
        InputError: If its spaces or its normalisation do not fit.
    """
    policy, saved = _unpack(model)
    env = stated
    if env is None and saved.get("env") is not None:
        env = read_env(saved["env"])
    spaces = (policy.observation_space, policy.action_space) if isinstance(policy, BasePolicy) else None

    if env is not None and spaces is not None:
        _require_spaces(spaces, env.spaces)
    if env is not None and env.config is not None:
        config = _config_as_trained(scenario, asked, env)
        notes = _differences(env.config, config)
    else:
        assert spaces is not None  # an environment that was stated has a config
        config = _config_that_fits(scenario, asked, env.batched.inner_spaces if env and env.batched else spaces)
        notes = ["its training environment is unknown, so any wrapper, normalisation or setting of it is missing"]

    notes += _check_normalisation(scenario, config, saved, env, is_stated=stated is not None)
    return FittedModel(policy, config, env, notes)


def _unpack(model: Model | Actor | Path) -> tuple[Model | Actor, dict[str, Any]]:
    """The part of a model that acts, and the attributes of its algorithm if that is of Stable-Baselines3."""
    if isinstance(model, Path):
        return _load_zip(model)
    if isinstance(model, BaseAlgorithm):
        return model.policy, vars(model)
    return model, {}


def _load_zip(path: Path) -> tuple[BasePolicy, dict[str, Any]]:
    """A zip does not name its algorithm, so only its policy is built."""
    try:
        saved, weights, _ = load_from_zip_file(path, device="cpu")
        assert saved is not None and weights is not None, "it holds no model"
        keywords = saved["policy_kwargs"] | ({"use_sde": True} if saved.get("use_sde") else {})
        policy = saved["policy_class"](saved["observation_space"], saved["action_space"], _no_learning, **keywords)
        policy.load_state_dict(weights["policy"])
    except Exception as error:
        raise InputError(f"cannot load {path} as a model of Stable-Baselines3: {error}") from error
    return policy, saved


def _no_learning(progress: float) -> float:
    return 0.0


def _config_as_trained(scenario: Scenario, asked: Config, env: TrainingEnv) -> Config:
    assert env.config is not None
    if env.scenario != scenario.name:
        raise InputError(f"the model was trained on {env.scenario}, not on {scenario.name}")

    trained = scenario.config.parse(env.config.model_dump())
    config = asked.replace(**trained.interface_for(asked), reward=trained.reward)  # a wrapper may show the reward
    if _spaces(scenario, config) != _spaces(scenario, trained):
        listed = ", ".join(f"{name}={getattr(trained, name)!r}" for name in _differing(trained, config))
        raise InputError(f"the model's spaces do not fit, since it was trained with {listed}: set that")
    return config


def _differing(trained: Config, config: Config) -> list[str]:
    return [name for name, value in trained.model_dump().items() if value != getattr(config, name)]


def _differences(trained: Config, config: Config) -> list[str]:
    return [f"trained with {name}={getattr(trained, name)}" for name in _differing(trained, config)]


def _config_that_fits(scenario: Scenario, asked: Config, spaces: Spaces) -> Config:
    """The config with these spaces that departs least from `asked` in its interface settings."""
    fitting = [config for config in _interfaces(asked) if _has_spaces(scenario, config, spaces)]
    changes = [len(_differing(config, asked)) for config in fitting]
    if not fitting:
        _require_spaces(spaces, _spaces(scenario, asked))
    if changes.count(min(changes)) > 1:
        raise InputError(f"the model's spaces fit several interface settings: {_MEND}")
    return fitting[changes.index(min(changes))]


def _interfaces(asked: Config) -> Iterator[Config]:
    """`asked` under each combination of those interface settings that are a choice."""
    options = {}
    for name in asked.interface_for(asked):
        annotation = type(asked).model_fields[name].annotation
        if annotation is bool:
            options[name] = (False, True)
        elif get_origin(annotation) is Literal:
            options[name] = get_args(annotation)

    for values in product(*options.values()):
        try:
            yield asked.replace(**dict(zip(options, values, strict=True)))
        except InputError:
            continue


def _has_spaces(scenario: Scenario, config: Config, spaces: Spaces) -> bool:
    try:
        return _spaces(scenario, config) == spaces
    except InputError:  # the scenario lacks this interface
        return False


def _spaces(scenario: Scenario, config: Config) -> Spaces:
    batch = Batch(scenario, config)
    return batch.observation_space(), batch.action_space()


def _require_spaces(own: Spaces, offered: Spaces) -> None:
    for kind, own_space, offered_space in zip(("observation", "action"), own, offered, strict=True):
        if own_space != offered_space:
            raise InputError(
                f"the model's {kind} space is {_brief(own_space)}, but the environment's is {_brief(offered_space)}. "
                f"A setting or a wrapper is missing, such as a rescaling, a normalisation or a frame stack: {_MEND}"
            )


def _brief(space: gym.Space) -> str:
    if isinstance(space, gym.spaces.Box):
        return f"Box({space.low.min():g}, {space.high.max():g}, {space.shape})"
    return str(space)


def _check_normalisation(
    scenario: Scenario, config: Config, saved: dict[str, Any], env: TrainingEnv | None, is_stated: bool
) -> list[str]:
    """Refuse a model whose observation statistics are plainly missing, and give a note where they may be."""
    snapshots = env.snapshots if env else []
    is_trained = saved.get("num_timesteps", 1) > 0
    if is_trained and any(snapshot.has_blank_statistics for snapshot in snapshots):
        raise InputError(
            "the wrapper that normalises the model's observations has seen none: restore the statistics of its "
            "training, with VecNormalize.load or by setting `obs_rms`"
        )

    # A model keeps the last observation that it met. Under VecNormalize it also keeps one as it was before.
    met, raw = saved.get("_last_obs"), saved.get("_last_original_obs")
    if raw is None or any(snapshot.has_vec_normalize for snapshot in snapshots):
        return []
    if env is None and met is not None and _looks_normalised(scenario, config, met, raw):
        raise InputError(
            f"the model was trained on normalised observations, and its file lacks the statistics: {_MEND}"
        )
    if "buffer_size" in saved:  # an off-policy model keeps both in any case
        return []

    note = "trained under VecNormalize, but flown on observations that are not normalised"
    if not is_stated:
        warnings.warn(f"a model was {note}: unless it scaled only rewards, {_MEND}", stacklevel=2)
    return [note]


def _looks_normalised(scenario: Scenario, config: Config, met: Array, raw: Array) -> bool:
    """Whether `met` has many more negative numbers than `raw` where random flights never observe one."""
    batch = Batch(scenario, config, _RANDOM_EPISODES)
    rng = np.random.default_rng(0)
    try:
        batch.reset(seeds=range(batch.size))
    except InputError:  # the config serves a user's own instances only
        return False

    never_negative = (batch.rows.observations >= 0).all(axis=0)
    for _ in range(config.num_steps):
        batch.load_actions([batch.actions.sample(rng) for _ in range(batch.size)])
        batch.step()
        never_negative &= (batch.rows.observations >= 0).all(axis=0)

    if never_negative.sum() < _FEWEST_SIGNS:
        return False
    surplus = np.mean(met[:, never_negative] < 0) - np.mean(raw[:, never_negative] < 0)
    return bool(surplus > _NEGATIVE_SHARE)
