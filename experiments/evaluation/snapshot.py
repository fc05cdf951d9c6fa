"""A copy of a stack of wrappers that can be put around another environment, here or on a worker.

The stack is pickled with a gap in place of the environment at its bottom. So every reference to that environment
follows, also one in a lambda, and the user's own stack is never stepped or changed.
"""

import inspect
import io
import pickle
from collections.abc import Callable
from multiprocessing.connection import Connection
from types import FunctionType, ModuleType
from typing import Any, TypeAlias

import cloudpickle
import gymnasium as gym
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnvWrapper, VecMonitor, VecNormalize, VecVideoRecorder

from uavgym.core.errors import InputError
from uavgym.wrappers import SeparateCost, VectorSeparateCost

Wrapper: TypeAlias = gym.Wrapper | gym.vector.VectorWrapper | VecEnvWrapper

_GAP = -1  # the persistent id of the bottom; the others are places in a list

# How Stable-Baselines3's wrappers, Gymnasium's and those modelled on them are told to freeze their statistics.
_LEARNING_SWITCHES = ("training", "_update_running_mean", "update_running_mean")

# These change neither observation nor action, and a copy of some would write to the user's logs and videos.
_LEFT_OUT = (
    gym.wrappers.Autoreset,
    gym.wrappers.HumanRendering,
    gym.wrappers.OrderEnforcing,
    gym.wrappers.PassiveEnvChecker,
    gym.wrappers.RecordEpisodeStatistics,
    gym.wrappers.RecordVideo,
    gym.wrappers.RenderCollection,
    gym.wrappers.TimeLimit,
    gym.wrappers.vector.HumanRendering,
    gym.wrappers.vector.RecordEpisodeStatistics,
    gym.wrappers.vector.RecordVideo,
    Monitor,
    SeparateCost,
    VecMonitor,
    VectorSeparateCost,
    VecVideoRecorder,
)


class Snapshot:
    """The wrappers from `outermost` down to the object for which `is_bottom` holds, as they are at this moment.

    Attributes:
        wrappers: The names of the wrappers' classes.
        has_blank_statistics: Whether a wrapper normalises observations, and has never seen one.
        has_vec_normalize: Whether one of them is a VecNormalize.
    """

    def __init__(self, outermost: object, is_bottom: Callable[[object], bool]) -> None:
        file = io.BytesIO()
        pickler = _Pickler(file, is_bottom)
        try:
            pickler.dump(outermost)
        except Exception as error:
            raise InputError(f"cannot copy the wrappers of the policy's environment: {error}") from error

        self._pickled = file.getvalue()
        self._shared = pickler.shared
        self.wrappers = [type(wrapper).__name__ for wrapper in pickler.wrappers]
        self.has_blank_statistics = any(map(_has_blank_statistics, pickler.wrappers))
        self.has_vec_normalize = any(isinstance(wrapper, VecNormalize) for wrapper in pickler.wrappers)

    def around(self, bottom: object) -> Any:
        """A fresh copy of the stack around `bottom`, with its running statistics frozen."""
        return _Unpickler(self._pickled, self._shared, bottom).load()


class _Pickler(cloudpickle.Pickler):
    """Leaves the gap, and lists in `shared` what is passed on as it is: classes, modules, open files, locks."""

    def __init__(self, file: io.BytesIO, is_bottom: Callable[[object], bool]) -> None:
        super().__init__(file)
        self._is_bottom = is_bottom
        self.shared: list[object] = []
        self.wrappers: list[Wrapper] = []

    def persistent_id(self, value: object) -> int | None:
        if self._is_bottom(value):
            return _GAP
        if not self._must_share(value):
            return None
        self.shared.append(value)
        return len(self.shared) - 1

    def reducer_override(self, value: object) -> Any:
        if not isinstance(value, Wrapper):
            return super().reducer_override(value)
        if type(value) in _LEFT_OUT:
            return _same, (value.venv if isinstance(value, VecEnvWrapper) else value.env,)

        # A wrapper's own pickling is bypassed, since VecNormalize's would cut the stack.
        self.wrappers.append(value)
        attributes = {name: item for name, item in vars(value).items() if name != "class_attributes"}
        return _blank, (type(value),), attributes, None, None, _fill

    def _must_share(self, value: object) -> bool:
        if isinstance(value, type | ModuleType | io.IOBase | Connection):
            return True
        if isinstance(value, Wrapper | FunctionType | str | bytes | int | float | list | tuple | dict | None):
            return False
        if type(value) in self.dispatch_table:
            return False
        try:
            value.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        except Exception:
            return True
        return False


class _Unpickler(pickle.Unpickler):
    def __init__(self, pickled: bytes, shared: list[object], bottom: object) -> None:
        super().__init__(io.BytesIO(pickled))
        self._shared = shared
        self._bottom = bottom

    def persistent_load(self, place: int) -> object:
        return self._bottom if place == _GAP else self._shared[place]


def _same(inner: object) -> object:
    return inner


def _blank(cls: type) -> object:
    return object.__new__(cls)


def _fill(wrapper: Wrapper, attributes: dict[str, Any]) -> None:
    vars(wrapper).update(attributes)
    if isinstance(wrapper, VecEnvWrapper):
        wrapper.class_attributes = dict(inspect.getmembers(type(wrapper)))
    for switch in _LEARNING_SWITCHES:
        if isinstance(attributes.get(switch), bool):
            setattr(wrapper, switch, False)


def _has_blank_statistics(wrapper: Wrapper) -> bool:
    attributes = vars(wrapper)
    statistics = attributes.get("obs_rms")
    if statistics is None or not attributes.get("norm_obs", True) or not hasattr(statistics, "count"):
        return False
    return bool(statistics.count < 1 and not statistics.mean.any())
