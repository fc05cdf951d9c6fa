"""Instances from a file, with the counts that it sets."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from uavgym.core.config import Config
from uavgym.core.engine.batch import Batch
from uavgym.core.errors import InputError, check_whole, require_known
from uavgym.core.layout import counts, num_bytes, to_mapping
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario
from uavgym.core.seeds import LAST_SEED
from uavgym.files import documents
from uavgym.files.advice import Mend, Refusal, changed
from uavgym.files.decoding import FileError, FilePath, fault, read_bytes, unpack, warn
from uavgym.files.documents import MAX_INSTANCES
from uavgym.files.formats import TABLE_SUFFIXES, to_arrays, unwrap
from uavgym.files.maps.named import check_stored_name
from uavgym.files.positions import Loaded, Positions
from uavgym.files.positions.mends import SUBSET
from uavgym.files.positions.options import Options, Request
from uavgym.files.positions.source import Source, SourcedInstances
from uavgym.files.positions.trials import Outcome, working_mends
from uavgym.files.tables import reading
from uavgym.files.tables.reading import Content

MAX_MEMORY = 2 << 30  # bytes, of all instances from one file

_TRIED_SEEDS = 5  # with which a way out of a refusal is tried


def read_instances(
    scenario: str,
    path: FilePath,
    *,
    seeds: Iterable[int] = (0,),
    encoding: str | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    sheet: str | None = None,
    crs: str | None = None,
    origin: Sequence[float] | Literal["auto"] | None = None,
    fit: bool | None = None,
    crop: bool | None = None,
    window: bool | None = None,
    subset: bool | None = None,
    split: Literal["training", "evaluation", "all"] | None = None,
    start_time: float | None = None,
    **settings: Any,
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The instances in a file, and `settings` with the file's counts added: both are ready for `gym.make`.

    Whatever is assumed, moved or left out is logged as a warning. Points are never scaled.

    Args:
        scenario: The scenario's name.
        path: JSON with whole instances, or positions as CSV, .xlsx, .npy, .mat, GeoJSON, GPX or SUMO's XML.
        seeds: Positions give one instance for each, with what the file leaves out drawn from that seed.
        encoding: The file's code page. It is needed only if a value depends on it.
        columns: For names such as "x", "latitude", "height", "user" and "time": the column's heading, its number
            from 1, or None to do without it.
        sheet: The sheet of a workbook, the variable of a .mat file, or "tracks", "waypoints" or "routes" of GPX.
        crs: The EPSG code of x and y, such as "EPSG:32633".
        origin: The file's point that becomes (0, 0), as x and y or as latitude and longitude. "auto" centres the
            points on the area, which is the default for degrees.
        fit: Set the size of the area to hold all points.
        crop: Leave out the points that lie outside the area, and the rows without a position.
        window: Give each seed its own window of the area's size, with as many points as the config counts.
        subset: Give each seed its own choice of as many points as the config counts.
        split: The half of the file that windows and subsets are drawn from: "evaluation" (the default) or
            "training". "all" holds nothing apart.
        start_time: When the episode starts, in s or steps after a log's start. By default, when the log is full.
        settings: `preset`, and any config field. A count among them must agree with the file.

    Raises:
        InputError: It names the file, the line and the cause, and the keywords that get past it, if any do.

    Example:
        >>> instances, settings = uavgym.read_instances("tdoa", "sensors.csv")
        >>> env = gym.make("uavgym/TDoA-v0", instances=instances, **settings)
        >>> windows, _ = uavgym.read_instances("tdoa", "city.csv", seeds=range(256), window=True, split="training")
    """
    problem = get_scenario(scenario)
    reading_options = {"columns": columns, "sheet": sheet, "crs": crs, "start_time": start_time}
    placing_options = {"origin": origin, "fit": fit, "crop": crop, "window": window, "subset": subset, "split": split}
    given = {name: value for name, value in (reading_options | placing_options).items() if value is not None}

    # A user's scenario may have a setting of the same name as an option.
    settings |= {name: given.pop(name) for name in list(given) if name in problem.config.model_fields}
    config = problem.configure(**settings)
    options = Options.parse(given, "option")

    suffix = Path(str(path)).suffix.lower()
    is_table = suffix in TABLE_SUFFIXES
    max_bytes = reading.MAX_BYTES if is_table else documents.MAX_BYTES
    content = Content.of(path, unpack(path, read_bytes(path, max_bytes), max_bytes), encoding)

    text = content.text
    if text is not None and not (is_table or content.is_geojson) and (suffix == ".json" or text.lstrip()[0] in "[{"):
        if unused := sorted(given.keys() - {"split"}):
            raise fault(path, None, f"it holds whole instances, so leave out {unused[0]}, which is for positions")
        instances, found = _from_json(problem, config, settings, documents.Document(path, text))
    elif problem.from_table is None:
        raise fault(path, None, f"{scenario} reads no table of positions: give whole instances as JSON")
    else:
        instances, found = _TableReader(problem, content).read(Request(options, settings, _listed(seeds)))
    return instances, settings | found


def _from_json(problem: Scenario, config: Config, settings: Mapping[str, Any], document: documents.Document) -> Loaded:
    mappings = unwrap(document, "instances", problem.name)
    if isinstance(document.root, dict) and "format" in document.root and "city" in document.root:
        check_stored_name(document.path, document.root["city"], getattr(config, "city", None))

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


class _TableReader:
    """Makes instances of one file of positions, for a request and for the changes to it that a refusal proposes."""

    def __init__(self, problem: Scenario, content: Content) -> None:
        self._problem = problem
        self._content = content
        self._parsed: dict[str, Positions] = {}

    def read(self, request: Request) -> Loaded:
        try:
            table, instances, found = self._attempt(request)
        except Refusal as refusal:
            mends = working_mends(refusal.mends, lambda mend: self._try(request, mend))
            raise Refusal(refusal.cause, [_without_idle_options(mend, request.options) for mend in mends]) from None

        for note in table.notes:
            warn(table.path, note)

        options = request.options.model_dump(mode="json", exclude_defaults=True, exclude={"split"})
        if request.options.draws_points:
            options["split"] = request.options.split
        digest = hashlib.sha256(self._content.data).hexdigest()
        parted_by = table.placed.parted_by if table.placed else None
        return SourcedInstances(
            instances, Source(str(table.path), digest, options, found, parted_by, table.notes)
        ), found

    def _try(self, request: Request, mend: Mend) -> Outcome:
        options = Options.parse(changed(request.options.model_dump(), mend.options), "option")
        settings = {**request.settings, **mend.settings}
        table, _, found = self._attempt(Request(options, settings, request.seeds[:_TRIED_SEEDS]))
        summary = ", ".join(f"{name}={value}" for name, value in found.items())
        return Outcome(summary, table.warning, [] if options.draws_points else [SUBSET])

    def _attempt(self, request: Request) -> tuple[Positions, list[dict[str, Any]], dict[str, Any]]:
        key = request.options.model_dump_json(include={"columns", "sheet", "crs", "crop"})
        try:
            if key not in self._parsed:
                self._parsed[key] = Positions(self._content, request.options)
            table = self._parsed[key].for_request(request)
            return table, *_from_table(self._problem, request, table)
        except FileError:
            raise
        except InputError as error:
            raise fault(self._content.path, None, error) from None


def _without_idle_options(mend: Mend, options: Options) -> Mend:
    return mend._replace(
        options={name: value for name, value in mend.options.items() if value != getattr(options, name)}
    )


def _from_table(problem: Scenario, request: Request, table: Positions) -> Loaded:
    config = problem.configure(**request.settings)
    seeds = request.seeds

    def draw(**changes: Any) -> Iterator[dict[str, Any]]:
        batch = Batch(problem, _fit(problem, config, {}, changes, len(seeds)))
        for seed in seeds:
            batch.reset(seeds=[seed])
            yield batch.instance(0)

    assert problem.from_table is not None
    mappings, found = problem.from_table(config, table, draw)
    require_known("column", request.options.columns, sorted(table.sought | {"user", "time", "step"}))

    unchecked = {} if table.placed else request.settings  # `place` has held its counts to the user's own
    fitted = _fit(problem, config, unchecked, found, len(seeds))
    return [to_mapping(problem.read_instance(fitted, mapping)) for mapping in mappings], found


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
