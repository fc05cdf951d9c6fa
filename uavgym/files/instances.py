"""Instances from a file, with the counts that it sets."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch
from uavgym.core.errors import InputError, check_whole
from uavgym.core.layout import counts, num_bytes, to_mapping
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario
from uavgym.core.seeds import LAST_SEED
from uavgym.files import delimited, documents
from uavgym.files.decoding import FileError, FilePath, fault, read_text
from uavgym.files.documents import MAX_INSTANCES
from uavgym.files.formats import TABLE_SUFFIXES, to_arrays, unwrap
from uavgym.files.positions import Loaded, Positions

MAX_MEMORY = 2 << 30  # bytes, of all instances from one file


def read_instances(
    scenario: str, path: FilePath, *, seeds: Iterable[int] = (0,), encoding: str | None = None, **settings: Any
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The instances in a file, and `settings` with the file's counts added: both are ready for `gym.make`.

    Args:
        scenario: The scenario's name.
        path: JSON with whole instances, or a CSV of positions.
        seeds: A CSV gives one instance for each, with what the file leaves out drawn from that seed.
        encoding: The file's code page. It is needed only if a value depends on it.
        settings: `preset`, and any config field. A count among them must agree with the file.

    Raises:
        InputError: It names the file, the line and the cause.

    Example:
        >>> instances, settings = uavgym.read_instances("tdoa", "sensors.csv")
        >>> env = gym.make("uavgym/TDoA-v0", instances=instances, **settings)
    """
    problem = get_scenario(scenario)
    config = problem.configure(**settings)

    suffix = Path(str(path)).suffix.lower()
    is_table = suffix in TABLE_SUFFIXES
    text = read_text(path, encoding, delimited.MAX_BYTES if is_table else documents.MAX_BYTES)
    is_json = suffix == ".json" or (not is_table and text.lstrip()[0] in "[{")

    if is_json:
        instances, found = _from_json(problem, config, settings, documents.Document(path, text))
    elif problem.from_table is None:
        raise fault(path, None, f"{scenario} reads no table of positions: give whole instances as JSON")
    else:
        instances, found = _from_table(problem, config, settings, Positions(path, text), _listed(seeds))
    return instances, settings | found


def _from_json(problem: Scenario, config: Config, settings: Mapping[str, Any], document: documents.Document) -> Loaded:
    mappings = unwrap(document, "instances", problem.name)
    found: dict[str, int] = {}
    instances: list[dict[str, Any]] = []
    for k, mapping in enumerate(mappings):
        try:
            arrays = to_arrays("instance", mapping, problem.instance)
            sizes = _settable_counts(problem, arrays)
            _require_same_sizes(sizes, found)

            if sizes.keys() - found.keys() or not instances:
                found |= sizes
                config = _fit(problem, config, settings, sizes, len(mappings))
            instances.append(to_mapping(problem.read_instance(config, arrays)))
        except InputError as error:
            cause = f"in instance {k}, {error}" if len(mappings) > 1 else error
            raise document.fault(mapping, cause) from None
    return instances, found


def _settable_counts(problem: Scenario, instance: Mapping[str, Any]) -> dict[str, int]:
    sizes = counts(problem.instance, instance)
    return {name: size for name, size in sizes.items() if name in problem.config.model_fields}


def _require_same_sizes(sizes: Mapping[str, int], earlier: Mapping[str, int]) -> None:
    for name, size in sizes.items():
        if earlier.get(name, size) != size:
            raise InputError(f"{name} is {size}, but {earlier[name]} before: put each size in its own file")


def _from_table(
    problem: Scenario, config: Config, settings: Mapping[str, Any], table: Positions, seeds: list[int]
) -> Loaded:
    def draw(**changes: Any) -> Iterator[dict[str, Any]]:
        batch = Batch(problem, _fit(problem, config, {}, changes, len(seeds)))
        for seed in seeds:
            batch.reset(seeds=[seed])
            yield batch.instance(0)

    assert problem.from_table is not None
    try:
        mappings, found = problem.from_table(config, table, draw)
        fitted = _fit(problem, config, settings, found, len(seeds))
        return [to_mapping(problem.read_instance(fitted, mapping)) for mapping in mappings], found
    except FileError:
        raise
    except InputError as error:
        raise fault(table.path, None, error) from None


def _fit(
    problem: Scenario, config: Config, settings: Mapping[str, Any], found: Mapping[str, int], copies: int
) -> Config:
    """`config` with a file's counts, if they agree with the user's own and that many instances fit in memory."""
    for name, count in found.items():
        if name in settings and getattr(config, name) != count:
            raise InputError(f"the file has {name}={count}, but the setting is {settings[name]}: leave the setting out")

    config = config.replace(**found)
    needed = copies * num_bytes(problem.instance, config)
    if needed > MAX_MEMORY:
        raise InputError(
            f"{copies} instance(s) of this size would take {needed / 2**30:.1f} GiB, over the limit of "
            f"{MAX_MEMORY >> 30} GiB: use fewer of them, or lower the counts or num_steps"
        )
    return config


def _listed(seeds: Iterable[int]) -> list[int]:
    listed = list(islice(seeds, MAX_INSTANCES + 1)) if isinstance(seeds, Iterable) else []
    if not 1 <= len(listed) <= MAX_INSTANCES:
        raise InputError(f"seeds must be a list of 1 to {MAX_INSTANCES:,} seeds, one for each instance")
    return [check_whole("seed", seed, 0, LAST_SEED) for seed in listed]
