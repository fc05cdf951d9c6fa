"""`positions.json`: the file that instances were made of, and how. Run folders and results keep one."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from uavgym.files.storage import replacing

FORMAT = "uavgym-positions"
VERSION = 1
NAME = "positions.json"


@dataclass(frozen=True)
class Source:
    """How `read_instances` made instances of a file of positions.

    Attributes:
        file: Its path, as it was given.
        sha256: The digest of its bytes.
        options: The keywords that placed its points. `split` is among them if each seed drew its own.
        settings: The settings that the file gave.
        parted_by: "chance", "place" or "time", if training and evaluation were held apart.
        notes: What was assumed, moved or left out.
    """

    file: str
    sha256: str
    options: dict[str, Any]
    settings: dict[str, Any]
    parted_by: str | None
    notes: list[str]

    def overlaps(self, other: "Source") -> bool:
        """Whether both may hold the same points."""
        if (self.sha256, self.options.get("sheet")) != (other.sha256, other.options.get("sheet")):
            return False
        is_parted_alike = self.parted_by is not None and self.parted_by == other.parted_by
        return not (is_parted_alike and self.options.get("split") != other.options.get("split"))


class SourcedInstances(list[dict[str, Any]]):
    """A list of instances that remembers its source."""

    def __init__(self, instances: Iterable[dict[str, Any]], source: Source) -> None:
        super().__init__(instances)
        self.source = source


def source_of(instances: object) -> Source | None:
    return instances.source if isinstance(instances, SourcedInstances) else None


def write_source(folder: Path, instances: object) -> None:
    """Record where `instances` came from, or else that it was from no file of positions."""
    source = source_of(instances)
    if source is None:
        if read_source(folder) is not None:
            (folder / NAME).unlink()
        return

    with replacing(folder / NAME) as file:
        file.write(json.dumps({"format": FORMAT, "version": VERSION, **asdict(source)}, indent=2) + "\n")


def read_source(folder: Path) -> Source | None:
    """The source that a folder records. Nothing depends on it but a note, so one that cannot be read counts as none."""
    try:
        stored = json.loads((folder / NAME).read_bytes())
        if stored.pop("format") != FORMAT or stored.pop("version") > VERSION:
            return None
        return Source(**stored | {"options": dict(stored["options"])})
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
