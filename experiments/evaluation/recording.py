"""A policy's episodes as a Minari dataset."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from uavgym.core.errors import InputError
from uavgym.core.layout import Array
from uavgym.core.registry import get_scenario
from uavgym.core.seeds import evaluation_seeds
from uavgym.experiments.evaluation.flight import Flight
from uavgym.experiments.evaluation.policies import Policy, ResolvedPolicy, resolve
from uavgym.files.locks import locked
from uavgym.files.storage import naming, patiently, versions

if TYPE_CHECKING:
    from minari import MinariDataset

_FORMAT = 1


def record(
    scenario: str, policy: Policy, dataset_id: str, *, episodes: int = 100, seed: int = 0, **settings: Any
) -> "MinariDataset":
    """Fly a policy, and store its episodes among Minari's local datasets.

    The dataset holds what the environment itself saw and gave, under the policy's interface settings and below any
    wrappers, so it replays in the environment that Minari recovers. It appears once it is whole. An episode of T
    steps has T + 1 observations and infos, the first from the reset, so `infos["cost"][1:]` lines up with the rewards.

    Args:
        scenario: The scenario's name.
        policy: One policy, of any kind that `evaluate` takes.
        dataset_id: A new Minari id, such as "uavgym/tdoa/tour-v0".
        episodes: How many to fly.
        seed: Episode k has the instance of `seed + k`, and gives that seed to a baseline.
        settings: `preset`, and any field of the scenario's config.

    Returns:
        The dataset, loaded.

    Raises:
        InputError: If Minari is not installed, the id is taken or malformed, or the policy does not fit.

    Example:
        >>> dataset = record("tdoa", "tour", "uavgym/tdoa/tour-v0", episodes=10)
    """
    minari = _import_minari()
    problem = get_scenario(scenario)
    config = problem.configure(**settings)
    seeds = evaluation_seeds(seed, episodes)

    root = minari.storage.get_dataset_path()
    namespace = _namespace(minari, dataset_id)
    _require_new(root, dataset_id)

    resolved = resolve(problem, config, policy)
    own_settings = resolved.config.model_dump(exclude={"reward"})
    stored_config = problem.configure(**settings | own_settings)  # unless one is given, its interface's own reward
    with (
        locked(root, dataset_id),
        naming(root / dataset_id),
        gym.make(problem.env_id, **stored_config.model_dump()) as env,
        tempfile.TemporaryDirectory(prefix=".partial-", dir=root) as scratch,  # Minari lists no hidden folder
    ):
        folder = Path(scratch, "dataset")
        folder.mkdir()
        storage = minari.dataset.minari_storage.MinariStorage.new(folder / "data", env_spec=env.spec)
        about = {"dataset_id": dataset_id, "minari_version": minari.__version__}
        storage.update_metadata(about | _describe(resolved, problem.env_id))

        scores: list[dict[str, Any]] = []
        flown = _fly(_StoredFlight(scenario, resolved), env, seeds, scores)
        storage.update_episodes(minari.data_collector.EpisodeBuffer(**episode) for episode in flown)
        storage.update_episode_metadata(scores)

        _require_new(root, dataset_id)
        if namespace is not None and namespace not in minari.namespace.list_local_namespaces():
            minari.namespace.create_namespace(namespace)
        patiently(lambda: folder.rename(root / dataset_id), root / dataset_id)
    return minari.load_dataset(dataset_id)


class _StoredFlight(Flight):
    """Flies each action as it will be stored, within the bounds and in the type of its space, so that replays match."""

    def step(self, action: ArrayLike) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        self._batch.load_actions(action, self._batch.actions.shape)  # a bad one is refused before it is converted
        if isinstance(self.action_space, gym.spaces.Box):
            action = np.clip(action, -1, 1)
        return super().step(np.asarray(action).astype(self.action_space.dtype))


def _fly(flight: Flight, env: gym.Env, seeds: range, scores: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """The fields of each episode's EpisodeBuffer. Its score is appended to `scores`."""
    for seed in seeds:
        flight.fly(seed)
        result = flight._batch.result(0)
        scores.append({"objective": result["objective"], "feasible": result["feasible"]})
        yield _replay(env, seed, flight.actions)


def _replay(env: gym.Env, seed: int, actions: Sequence[Array]) -> dict[str, Any]:
    first_observation, first_info = env.reset(seed=seed)
    observations, rewards, terminations, truncations, infos = zip(*map(env.step, actions), strict=True)
    return {
        "seed": seed,
        "observations": np.array([first_observation, *observations]),
        "actions": np.array(actions),
        "rewards": np.array(rewards),
        "terminations": np.array(terminations),
        "truncations": np.array(truncations),
        "infos": {key: np.array([info[key] for info in (first_info, *infos)]) for key in first_info},
    }


def _describe(policy: ResolvedPolicy, env_id: str) -> dict[str, Any]:
    description = f"{policy.name} on {env_id}"
    if notes := ", ".join(filter(None, policy.notes)):
        description += f" ({notes})"
    return {
        "algorithm_name": policy.name,
        "description": description,
        "uavgym": {"format": _FORMAT, "versions": versions()},
    }


def _import_minari() -> ModuleType:
    try:
        import h5py  # noqa: F401
        import minari
    except ImportError as error:
        raise InputError(f"{error.name} is not installed: add the extra with pip install '.[minari]'") from None
    return minari


def _namespace(minari: ModuleType, dataset_id: str) -> str | None:
    try:
        return minari.dataset.minari_dataset.parse_dataset_id(dataset_id)[0]
    except (TypeError, ValueError):
        raise InputError(f"{dataset_id!r} is no Minari id: give one such as 'my-group/my-name-v0'") from None


def _require_new(root: Path, dataset_id: str) -> None:
    if (root / dataset_id).exists():
        raise InputError(f"the dataset {dataset_id!r} exists in {root}: raise its version, or delete it with Minari")
