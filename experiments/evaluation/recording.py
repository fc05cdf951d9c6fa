"""A policy's episodes as a Minari dataset."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from uavgym.core.errors import InputError
from uavgym.core.registry import get_scenario
from uavgym.core.seeds import evaluation_seeds
from uavgym.experiments.evaluation.policies import ResolvedPolicy, resolve
from uavgym.files.storage import versions

_FORMAT = 1


def record(scenario: str, policy: Any, dataset_id: str, *, episodes: int = 100, seed: int = 0, **settings: Any) -> Any:
    """Fly a policy, store its episodes among Minari's local datasets, and return the `MinariDataset`.

    The dataset appears once it is whole. An episode of T steps has T + 1 observations and infos, the first from
    the reset, so `infos["cost"][1:]` lines up with the rewards.

    Args:
        policy: A baseline's name, "pretrained", a run folder, a model with `predict`, or a function.
        dataset_id: A new Minari id, such as "uavgym/tdoa/tour-v0".
        seed: Episode k has the instance of `seed + k`, and gives that seed to a baseline.
        settings: `preset`, and any field of the scenario's config.
    """
    minari, problem = _import_minari(), get_scenario(scenario)
    config, seeds = problem.configure(**settings), evaluation_seeds(seed, episodes)
    root, namespace = minari.storage.get_dataset_path(), _namespace(minari, dataset_id)
    _require_new(root, dataset_id)
    player = resolve(problem, config, policy)
    with (
        gym.make(problem.env_id, **player.config.replace(reward=config.reward).model_dump()) as env,
        tempfile.TemporaryDirectory(prefix=".partial-", dir=root) as scratch,  # Minari lists no hidden folder
    ):
        folder = Path(scratch, "dataset")
        folder.mkdir()
        storage = minari.dataset.minari_storage.MinariStorage.new(folder / "data", env_spec=env.spec)
        about = {"dataset_id": dataset_id, "minari_version": minari.__version__, "algorithm_name": player.name}
        about["description"] = f"{player.name} on {problem.env_id}" + (f" ({player.note})" if player.note else "")
        storage.update_metadata(about | {"uavgym": {"format": _FORMAT, "versions": versions()}})
        scores: list[dict[str, Any]] = []
        flown = _fly(env, player, seeds, scores)
        storage.update_episodes(minari.data_collector.EpisodeBuffer(**episode) for episode in flown)
        storage.update_episode_metadata(scores)
        _require_new(root, dataset_id)
        if namespace is not None and namespace not in minari.namespace.list_local_namespaces():
            minari.namespace.create_namespace(namespace)
        folder.rename(root / dataset_id)
    return minari.load_dataset(dataset_id)


def _import_minari() -> Any:
    try:
        import h5py  # noqa: F401
        import minari
    except ImportError as error:
        raise InputError(f"{error.name} is not installed: add the extra with pip install '.[minari]'") from None
    return minari


def _namespace(minari: Any, dataset_id: str) -> str | None:
    try:
        return minari.dataset.minari_dataset.parse_dataset_id(dataset_id)[0]
    except (TypeError, ValueError):
        raise InputError(f"{dataset_id!r} is no Minari id: give one such as 'my-group/my-name-v0'") from None


def _require_new(root: Path, dataset_id: str) -> None:
    if (root / dataset_id).exists():
        raise InputError(f"the dataset {dataset_id!r} exists in {root}: raise its version, or delete it with Minari")


def _fly(env: Any, player: ResolvedPolicy, seeds: range, scores: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """The fields of each episode's EpisodeBuffer. Its score is appended to `scores`."""
    batch = env.unwrapped._batch
    for seed in seeds:
        observation, info = env.reset(seed=seed)
        actor, observations, infos, actions, rewards = player.bind(env.unwrapped, seed), [observation], [info], [], []
        for _ in range(batch.config.num_steps):
            batch.load_actions(actor(observations[-1].copy()), env.action_space.shape)
            actions.append(batch.rows.actions[0].clip(-1, 1).astype(np.float32))  # flown as stored, so replays match
            observation, reward, _, _, info = env.step(actions[-1])
            observations.append(observation)
            rewards.append(reward)
            infos.append(info)
        result = batch.result(0)
        scores.append({key: result[key] for key in ("objective", "feasible")})
        yield {
            "seed": seed,
            "observations": np.array(observations),
            "actions": np.array(actions),
            "rewards": np.array(rewards),
            "terminations": np.arange(len(rewards)) == len(rewards) - 1,
            "truncations": np.zeros(len(rewards), bool),
            "infos": {key: np.array([info[key] for info in infos]) for key in info},
        }
