"""The JSON formats of instances and plans."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from uavgym.core.errors import InputError, require_known
from uavgym.core.layout import MAX_MAGNITUDE, Array, shapes
from uavgym.core.registry import get_scenario
from uavgym.files.decoding import FilePath, fault, quote, read_text
from uavgym.files.documents import MAX_BYTES, MAX_INSTANCES, Document, check_size
from uavgym.files.maps.named import city_of
from uavgym.files.storage import replacing

VERSION = 1
TABLE_SUFFIXES = (".csv", ".tsv")


def read_plan(path: FilePath, *, encoding: str | None = None, scenario: str | None = None) -> dict[str, Any]:
    """The plan in a JSON file, as a dict of arrays for `score`.

    Args:
        path: A file from `write_plan`, or a bare JSON object that maps names to arrays.
        encoding: The file's code page. It is needed only if a value depends on it.
        scenario: If it is given, the plan must be one of this scenario.

    Raises:
        InputError: It names the file, the line and the cause.
    """
    layout = None if scenario is None else get_scenario(scenario).plan
    document = Document(path, read_text(path, encoding, MAX_BYTES))
    plan, *others = unwrap(document, "plan", scenario)
    if others:
        raise document.fault(others[0], f"the file holds {len(others) + 1} plans: keep one")

    try:
        return to_arrays("plan", plan, layout)
    except InputError as error:
        raise document.fault(plan, error) from None


def write_plan(path: FilePath, scenario: str, plan: Mapping[str, Any]) -> None:
    """Save a plan as JSON, to the last bit.

    Raises:
        InputError: If it is no plan of the scenario, or the file cannot be written. An old file then stays whole.

    Example:
        >>> uavgym.write_plan("plan.json", "tdoa", env.unwrapped.plan)
    """
    arrays = to_arrays("plan", plan, get_scenario(scenario).plan)
    _write(path, "plan", {"scenario": scenario}, _dump(arrays))


def write_instances(path: FilePath, scenario: str, instances: Iterable[Mapping[str, Any]]) -> None:
    """Save instances as JSON, to the last bit. The config is not saved with them, but their city is named.

    Raises:
        InputError: If one is no instance of the scenario, they lie in different cities, or the file cannot be
            written. An old file then stays whole.

    Example:
        >>> uavgym.write_instances("worlds.json", "tdoa", [uavgym.sample("tdoa", seed) for seed in range(10)])
    """
    layout = get_scenario(scenario).instance
    is_collection = isinstance(instances, Iterable) and not isinstance(instances, Mapping)
    listed = list(instances) if is_collection else []
    if not 1 <= len(listed) <= MAX_INSTANCES:
        raise InputError(f"instances must be a list of 1 to {MAX_INSTANCES:,} instances")

    checked = [to_arrays("instance", instance, layout) for instance in listed]
    city, *others = dict.fromkeys(map(city_of, checked))
    if others:
        first, second = (name or "no city" for name in (city, others[0]))
        raise InputError(f"the instances were drawn in {first} and in {second}: put each city in its own file")

    head = {"scenario": scenario} if city is None else {"scenario": scenario, "city": city}
    _write(path, "instances", head, f"[{', '.join(map(_dump, checked))}]")


def unwrap(document: Document, kind: str, scenario: str | None) -> list[dict[str, Any]]:
    """The mappings in a file of the `kind` "instances" or "plan", with or without the format's head."""
    root = document.root
    content = root
    if isinstance(root, dict) and root.keys() & {"format", kind}:
        try:
            _check_head(root, kind, scenario)
        except InputError as error:
            raise document.fault(root, error) from None
        content = root[kind]

    mappings = content if isinstance(content, list) else [content]
    if not mappings or not all(isinstance(mapping, dict) and mapping for mapping in mappings):
        raise document.fault(root, f"expected the {kind} as objects that map names to arrays, one or a list of them")
    return mappings


def to_arrays(kind: str, mapping: Mapping[str, Any], layout: type | None) -> dict[str, Array]:
    """The checks that need no config: finite numbers in whole rows, under the names of the layout if there is one."""
    if not isinstance(mapping, Mapping):
        raise InputError(f"the {kind} must be a mapping, not {type(mapping).__name__}")

    if layout is not None:
        require_known(f"{kind} key", mapping, shapes(layout))
        for name, shape in shapes(layout).items():
            if shape.absent is None and mapping.get(name) is None:
                raise InputError(f"the {kind} lacks {name!r}: {shape.doc}")

    return {name: _array(f"{kind}[{name!r}]", value) for name, value in mapping.items() if value is not None}


def _check_head(head: dict[str, Any], kind: str, scenario: str | None) -> None:
    if head.get("format") != f"uavgym-{kind}":
        raise InputError(f"the 'format' must be 'uavgym-{kind}', not {quote(str(head.get('format', '')))}")

    version = head.get("version")
    if not isinstance(version, int | float) or version % 1 != 0 or version < 1:
        raise InputError("the 'version' must be a whole number from 1")
    if version > VERSION:
        raise InputError(f"the 'version' is {version}: upgrade uavgym, which reads up to {VERSION}")

    keys = ("format", "version", "scenario", kind)
    require_known("key", head, [*keys, "city"] if kind == "instances" else keys)
    for key in keys:
        if key not in head:
            raise InputError(f"the file lacks {key!r}")

    if scenario is not None and head["scenario"] != scenario:
        raise InputError(f"the file's 'scenario' is {quote(str(head['scenario']))}, not {scenario!r}")


def _array(label: str, value: Any) -> Array:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{label} has rows of different lengths") from None
    if array.dtype.kind not in "iuf" or not (np.abs(array, dtype=float) <= MAX_MAGNITUDE).all():
        raise InputError(f"{label} must hold finite numbers only, up to {MAX_MAGNITUDE:g}")
    return array


def _dump(arrays: Mapping[str, Array]) -> str:
    """One array a line."""
    lines = (f'  "{name}": {json.dumps(array.tolist(), separators=(",", ":"))}' for name, array in arrays.items())
    return "{\n" + ",\n".join(lines) + "\n}"


def _write(path: FilePath, kind: str, about: Mapping[str, str], body: str) -> None:
    head = json.dumps({"format": f"uavgym-{kind}", "version": VERSION, **about})
    text = f'{head.removesuffix("}")}, "{kind}": {body}}}\n'

    target = Path(path)
    if target.suffix.lower() in TABLE_SUFFIXES or target.is_dir():
        raise fault(path, None, "cannot write JSON there: name a file that ends in .json")
    check_size(path, text)  # what is written can be read again

    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as file:
            file.write(text)
    except OSError as error:
        raise fault(path, None, f"cannot write it: {str(error.strerror).lower()}") from None
