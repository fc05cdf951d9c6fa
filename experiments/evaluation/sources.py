"""Policies that come from outside the call: a user's module, a saved model, and a policy with its environment."""

import importlib
import re
import sys
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from uavgym.core.errors import InputError
from uavgym.experiments.evaluation.actors import Actor, Model

if TYPE_CHECKING:
    from uavgym.experiments.evaluation.training_env import AnyEnv, TrainingEnv

_REFERENCE = re.compile(r"(?P<module>.+\.py|[\w.]+):(?P<name>[^\W\d][\w.]*)")


@dataclass(frozen=True)
class TrainedPolicy:
    """What `trained_in` returns."""

    policy: Model | Actor | Path
    env: "TrainingEnv"


def trained_in(policy: Model | Actor | str | Path, env: "AnyEnv") -> TrainedPolicy:
    """State the environment that a policy was trained in, for `evaluate`, `render` and `record`.

    The policy is then flown with that environment's interface settings, behind copies of its wrappers as they are
    now. A model of Stable-Baselines3 that still holds its environment needs none of this.

    Args:
        policy: A model with `predict`, a torch module, a function, or the path of a Stable-Baselines3 zip. Loading
            a zip runs code from it.
        env: An environment made as in training, with all its wrappers and their statistics. It may be a single
            one or a batch, of Gymnasium or of Stable-Baselines3. It is never stepped.

    Returns:
        A policy that can be listed like any other.

    Raises:
        InputError: If `env` is no environment of uavgym, or `policy` is none of these kinds.

    Example:
        >>> envs = VecNormalize.load("statistics.pkl", agents.make_vec_env("tdoa", 1, interface="guided"))
        >>> evaluate("tdoa", {"mine": trained_in(PPO.load("model.zip"), envs), "paper": "bcd-pso"})
    """
    from uavgym.experiments.evaluation.training_env import read_env

    if isinstance(policy, str | Path) and is_zip(Path(policy)):
        policy = Path(policy)
    elif not (callable(policy) or hasattr(policy, "predict")):
        raise InputError(f"trained_in takes a model, a function or the path of a zip first, not {policy!r}")

    found = read_env(env)
    if found.config is None:
        raise InputError(
            "trained_in cannot reach a uavgym environment in this one: give it one from gym.make or make_vec_env, "
            "with your wrappers around it"
        )
    return TrainedPolicy(policy, found)


def is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


def is_reference(text: str) -> bool:
    """Whether `text` has the form MODULE:NAME or FILE.py:NAME."""
    return _REFERENCE.fullmatch(text) is not None


def import_reference(text: str) -> object:
    """The object that MODULE:NAME or FILE.py:NAME stands for."""
    source, _, name = text.rpartition(":")
    module = import_module(source)
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        raise InputError(f"{source} has no {name!r}") from None


def import_module(name: str) -> ModuleType:
    """Import a module by its name or its file. The working directory is searched too."""
    is_file = name.endswith(".py")
    folder = str((Path(name).parent if is_file else Path()).resolve())
    if sys.path[:1] != [folder]:
        sys.path.insert(0, folder)

    try:
        module = importlib.import_module(Path(name).stem if is_file else name)
    except (ImportError, SyntaxError, TypeError, ValueError) as error:
        raise InputError(f"cannot import {name}: {error}") from None

    if is_file and Path(getattr(module, "__file__", None) or "").resolve() != Path(name).resolve():
        raise InputError(f"cannot import {name}: another module is called {module.__name__!r}, so rename the file")
    return module
