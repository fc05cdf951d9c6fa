"""`journal.jsonl`: a header line, then each row as it finishes, from which an evaluation resumes."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from uavgym.core.config import Config
from uavgym.core.errors import InputError
from uavgym.core.scenario import Scenario
from uavgym.experiments.evaluation.episode import Row
from uavgym.files.storage import naming, patiently, replacing

FORMAT = "uavgym-journal"
VERSION = 2  # the keys of version 1 hold no digest of the code, so they match no key of today
NAME = "journal.jsonl"


class Journal:
    """The rows of earlier evaluations in a folder, by a key that names the code, the seed and the instance.

    A user's policy may depend on what no digest shows, such as a file that it reads. So its rows do not last: they
    serve only to resume an evaluation that did not finish. Without a folder, a journal holds nothing.
    """

    def __init__(self, folder: Path | None, scenario: Scenario, config: Config) -> None:
        self._rows: dict[str, Row] = {}
        self._path = None if folder is None else folder / NAME
        if self._path is None:
            return
        if self._path.exists():
            with naming(self._path):
                self._read(self._path, scenario, config)
        else:
            _create(self._path, scenario, config)

    @property
    def is_on_disk(self) -> bool:
        return self._path is not None

    def get(self, key: str) -> Row | None:
        return self._rows.get(key)

    def add(self, key: str, row: Row, lasts: bool) -> None:
        self._append({"key": key, "identified": lasts, "row": row})

    def finish(self) -> None:
        self._append({"finished": True})

    def _append(self, entry: dict[str, Any]) -> None:
        if (path := self._path) is not None:
            with naming(path), patiently(lambda: path.open("a", encoding="utf-8"), path) as file:
                file.write(json.dumps(entry) + "\n")

    def _read(self, path: Path, scenario: Scenario, config: Config) -> None:
        whole_lines, _, torn_line = path.read_bytes().rpartition(b"\n")
        passing_keys: list[str] = []
        for number, line in enumerate(whole_lines.split(b"\n"), start=1):
            try:
                if number == 1:
                    _check_header(path, json.loads(line), scenario, config)
                else:
                    self._take(json.loads(line), passing_keys)
            except InputError:
                raise
            except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
                mend = "delete that line, or choose another folder"
                raise InputError(f"{path}, line {number}, is damaged: {mend}") from None

        if torn_line:  # a kill cut it short
            with path.open("r+b") as file:
                file.truncate(len(whole_lines) + 1)

    def _take(self, entry: dict[str, Any], passing_keys: list[str]) -> None:
        """Apply one line. `passing_keys` are those of the rows so far that do not last."""
        if entry.get("finished"):
            while passing_keys:
                self._rows.pop(passing_keys.pop(), None)
        elif "error" not in entry["row"]:  # a failed episode is tried again
            self._rows[entry["key"]] = entry["row"]
            if not entry["identified"]:
                passing_keys.append(entry["key"])


def _create(path: Path, scenario: Scenario, config: Config) -> None:
    for name in "episodes.csv", "results.json":
        if path.with_name(name).exists():
            raise InputError(f"{path.parent} holds {name} but no {NAME} to go on from: choose another folder")

    header = {"format": FORMAT, "version": VERSION, "scenario": scenario.name, "config": _settings(config)}
    with replacing(path) as file:
        file.write(json.dumps(header) + "\n")


def _check_header(path: Path, header: dict[str, Any], scenario: Scenario, config: Config) -> None:
    if header["format"] != FORMAT or header["version"] > VERSION:
        mend = "upgrade uavgym, or choose another folder"
        raise InputError(f"{path} is not a journal of version {VERSION} or lower: {mend}")

    stored = dict(header["config"])
    with suppress(InputError):  # what cannot be parsed differs from `config` in a setting that it names
        stored = _settings(scenario.config.parse(stored))  # a setting that it lacks has its default

    wanted = {"scenario": scenario.name, **_settings(config)}
    for name, value in {"scenario": header["scenario"], **stored}.items():
        if wanted.get(name) != value:
            raise InputError(f"{path.parent} holds an evaluation with {name}={value!r}: choose another folder")


def _settings(config: Config) -> dict[str, Any]:
    return config.model_dump(mode="json", exclude={"reward"})
