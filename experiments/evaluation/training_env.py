"""What the environment that a policy was trained in holds: a scenario, its config, and wrappers."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import cloudpickle
import gymnasium as gym
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecEnv

from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch, RewardFunction
from uavgym.core.env import Env
from uavgym.core.errors import InputError
from uavgym.experiments.evaluation.batch_of_one import BatchWrappers
from uavgym.experiments.evaluation.snapshot import Snapshot

AnyEnv: TypeAlias = gym.Env | gym.vector.VectorEnv | VecEnv

_LEFT_BY_PROBE = "_uavgym_training_env"


@dataclass(frozen=True)
class TrainingEnv:
    """A picklable description of an environment.

    Attributes:
        spaces: The observation space and the action space that the policy met.
        scenario: The name of the scenario at its bottom. None if that cannot be reached.
        config: The config of that scenario, likewise.
        reward_fn: The user's own reward, which a wrapper may show to the policy.
        single: The wrappers around one environment.
        batched: The wrappers around a batch of them.
    """

    spaces: tuple[gym.Space, gym.Space]
    scenario: str | None = None
    config: Config | None = None
    reward_fn: RewardFunction | None = None
    single: Snapshot | None = None
    batched: BatchWrappers | None = None

    @property
    def snapshots(self) -> list[Snapshot]:
        found = [self.single, self.batched.snapshot if self.batched else None]
        return [snapshot for snapshot in found if snapshot is not None]

    def around(self, env: Env) -> gym.Env:
        """Fresh copies of all the wrappers around `env`."""
        wrapped = env if self.single is None else self.single.around(env)
        return wrapped if self.batched is None else self.batched.around(wrapped)


def read_env(env: AnyEnv) -> TrainingEnv:
    """Describe a single environment or a batch, Gymnasium's or Stable-Baselines3's. Of a batch, the first counts."""
    if isinstance(env, gym.Env):
        return _read_single(env)
    if not isinstance(env, gym.vector.VectorEnv | VecEnv):
        raise InputError(f"expected an environment of Gymnasium or Stable-Baselines3, not {type(env).__name__}")

    found = _read_batch(env.unwrapped)
    if env is env.unwrapped:
        return found
    return replace(found, spaces=_spaces(env), batched=BatchWrappers(env, found.spaces))


def _read_single(env: gym.Env) -> TrainingEnv:
    bottoms = [env.unwrapped] if isinstance(env.unwrapped, Env) else []

    def is_bottom(value: object) -> bool:
        if isinstance(value, Env) and not bottoms:  # a user's environment that holds one of ours
            bottoms.append(value)
        return bool(bottoms) and value is bottoms[0]

    snapshot = Snapshot(env, is_bottom)
    if not bottoms or type(bottoms[0]) is not Env:  # what a subclass changes cannot be copied
        return TrainingEnv(_spaces(env))
    return replace(_describe(bottoms[0]._batch, _spaces(env)), single=snapshot)


def _read_batch(envs: gym.vector.VectorEnv | VecEnv) -> TrainingEnv:
    if isinstance(envs, DummyVecEnv | gym.vector.SyncVectorEnv):
        return _read_single(envs.envs[0])
    if isinstance(envs, SubprocVecEnv) and not envs.closed:
        return _read_subprocess(envs)
    if isinstance(batch := getattr(envs, "_batch", None), Batch):
        return _describe(batch, _spaces(envs))
    return TrainingEnv(_spaces(envs))


def _read_subprocess(envs: SubprocVecEnv) -> TrainingEnv:
    (is_wrapped,) = envs.env_is_wrapped(_Probe(), indices=0)  # type: ignore[arg-type]
    if is_wrapped:
        found = cloudpickle.loads(envs.get_attr(_LEFT_BY_PROBE, indices=0)[0])
        if isinstance(found, Exception):
            raise InputError(f"cannot copy the wrappers out of a SubprocVecEnv ({found}): use `trained_in`")
        return found
    if envs.has_attr("_batch"):
        return TrainingEnv(_spaces(envs), envs.get_attr("scenario", 0)[0], envs.get_attr("config", 0)[0])
    return TrainingEnv(_spaces(envs))


class _Probe:
    """Reads a subprocess's environment from within.

    A SubprocVecEnv shows its outermost wrapper to nothing but the class given to `env_is_wrapped`, so this poses as
    one. It leaves its findings as bytes, since a failure to pickle would end the user's subprocess.
    """

    def __instancecheck__(self, outermost: Any) -> bool:
        try:
            findings = cloudpickle.dumps(_read_single(outermost))
        except Exception as error:
            findings = cloudpickle.dumps(RuntimeError(str(error)))
        setattr(outermost.unwrapped, _LEFT_BY_PROBE, findings)
        return True


def _describe(batch: Batch, spaces: tuple[gym.Space, gym.Space]) -> TrainingEnv:
    return TrainingEnv(spaces, batch.scenario.name, batch.config, batch._reward_fn)


def _spaces(env: AnyEnv) -> tuple[gym.Space, gym.Space]:
    if isinstance(env, gym.vector.VectorEnv):
        return env.single_observation_space, env.single_action_space
    return env.observation_space, env.action_space
