"""`journal.jsonl`: a header line, then each row as it finishes, from which an evaluation resumes."""

import json
from pathlib import Path
from typing import Any

from uavgym.core.errors import InputError
from uavgym.experiments.evaluation.episode import Row
from uavgym.files.storage import replacing

FORMAT, VERSION, NAME = "uavgym-journal", 1, "journal.jsonl"


class Journal:
    """Rows by a key that names the policy, the seed and the instance. Without a folder it keeps them in memory.

    A row of a policy that we cannot identify, such as a function, serves only to resume an unfinished evaluation.
    """

    def __init__(self, folder: Path | None, scenario: str, config: dict[str, Any]) -> None:
        self._rows: dict[str, Row] = {}
        self._path = None if folder is None else folder / NAME
        if self._path is None:
            return
        if self._path.exists():
            self._read(self._path, scenario, config)
            return
        if taken := [name for name in ("episodes.csv", "results.json") if self._path.with_name(name).exists()]:
            raise InputError(f"{folder} holds {taken[0]} but no {NAME} to go on from: choose another folder")
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(self._path) as file:
            file.write(
                json.dumps({"format": FORMAT, "version": VERSION, "scenario": scenario, "config": config}) + "\n"
            )

    def get(self, key: str) -> Row | None:
        return self._rows.get(key)

    def add(self, key: str, row: Row, identified: bool) -> None:
        self._rows[key] = row
        self._append({"key": key, "identified": identified, "row": row})

    def finish(self) -> None:
        self._append({"finished": True})

    def _append(self, entry: dict[str, Any]) -> None:
        if self._path is not None:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(json.dumps(entry) + "\n")

    def _read(self, path: Path, scenario: str, config: dict[str, Any]) -> None:
        whole, _, torn = path.read_bytes().rpartition(b"\n")
        number, unidentified = 1, list[str]()
        try:
            first, *lines = whole.split(b"\n")
            _check_header(path, json.loads(first), scenario, config)
            for line in lines:
                number += 1
                entry = json.loads(line)
                if entry.get("finished"):
                    while unidentified:
                        self._rows.pop(unidentified.pop(), None)
                elif "error" not in entry["row"]:  # a failed episode is tried again
                    self._rows[entry["key"]] = entry["row"]
                    unidentified += [] if entry["identified"] else [entry["key"]]
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError(f"{path}, line {number}, is damaged: delete that line, or choose another folder") from None
        if torn:  # the row that a kill cut short
            with path.open("r+b") as file:
                file.truncate(len(whole) + 1)


def _check_header(path: Path, header: dict[str, Any], scenario: str, config: dict[str, Any]) -> None:
    if header["format"] != FORMAT or header["version"] > VERSION:
        raise InputError(
            f"{path} is not a journal of version {VERSION} or lower: upgrade uavgym, or choose another folder"
        )
    stored, wanted = {"scenario": header["scenario"], **header["config"]}, {"scenario": scenario, **config}
    if changed := [key for key, value in stored.items() if wanted.get(key) != value]:
        raise InputError(
            f"{path.parent} holds an evaluation with {changed[0]}={stored[changed[0]]!r}: choose another folder"
        )
