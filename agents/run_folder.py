"""The run folder: `run.json` and two checkpoints. Nothing in it is pickled, and every file is replaced whole.

A checkpoint is an `.npz` of tensors, with its other state as JSON under the key "state". The normaliser's statistics
are among the policy's tensors. A record of version 1 lacks some keys, settings and options; all have defaults.
"""

import json
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import torch
from torch import nn

from uavgym.agents.recipes.recipe import Recipe
from uavgym.core.config import Config
from uavgym.core.errors import InputError
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Metric, Scenario
from uavgym.files.storage import replacing

FORMAT = "uavgym-run"
VERSION = 2

RECORD = "run.json"
BEST = "best.npz"
LAST = "last.npz"
INSTANCES = "instances.json"
START = "start"  # a folder with the agent that a fine-tuning started from

_MAX_BYTES = 4 << 30  # of a checkpoint, unpacked

Optimizers: TypeAlias = Mapping[str, torch.optim.Optimizer]


@dataclass
class Run:
    """What `run.json` holds. `record` is all of it, as written."""

    scenario: Scenario
    config: Config
    recipe: Recipe
    record: dict[str, Any]

    @property
    def seed(self) -> int:
        return self.record["seed"]

    @property
    def is_fine_tuned(self) -> bool:
        return self.record.get("start") is not None

    @classmethod
    def read(cls, folder: Path) -> Self:
        """The run in `folder`, or an InputError that says what is wrong with it."""
        path = folder / RECORD
        if not path.is_file():
            raise InputError(f"{folder} is not a run folder: it has no {RECORD}")
        try:
            return cls._parse(json.loads(path.read_text(encoding="utf-8-sig")))
        except KeyError as error:
            raise InputError(f"cannot read {path}: it lacks {error}") from None
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(f"cannot read {path}: {error}") from None

    def write(self, folder: Path) -> None:
        self.record = {"format": FORMAT, "version": VERSION, "scenario": self.scenario.name} | self.record
        self.record["version"] = VERSION
        self.record["config"] = self.config.model_dump()
        self.record["recipe"] = self.recipe.model_dump(mode="json")
        with replacing(folder / RECORD) as file:
            file.write(json.dumps(self.record, indent=2) + "\n")

    @property
    def headline(self) -> Metric:
        return self.scenario.under(self.config).headline

    def describe(self, checkpoint: Mapping[str, float]) -> str:
        """A checkpoint's validation figures in words."""
        metric = self.headline
        return f"{metric.label} {checkpoint['headline']:.5g} {metric.unit}, {checkpoint['feasible']:.1%} feasible"

    @classmethod
    def _parse(cls, record: dict[str, Any]) -> Self:
        if record["format"] != FORMAT:
            raise InputError(f"its format is {record['format']!r}, not {FORMAT!r}")
        if record["version"] > VERSION:
            raise InputError(f"it has format version {record['version']}: upgrade uavgym, which reads up to {VERSION}")

        scenario = get_scenario(record["scenario"])
        config = scenario.config.parse(record["config"])
        recipe = Recipe.parse(record["recipe"], "option")
        return cls(scenario, config, recipe, record)


def save(path: Path, policy: nn.Module, state: Mapping[str, Any], optimizers: Optimizers | None = None) -> None:
    """Write a checkpoint. Its keys are "state", "policy/NAME" and "OPTIMIZER/PARAMETER/MOMENT"."""
    arrays: dict[str, Any] = {"state": np.frombuffer(json.dumps(state).encode(), np.uint8)}
    for name, tensor in policy.state_dict().items():
        arrays[f"policy/{name}"] = tensor.cpu().numpy()

    for name, optimizer in (optimizers or {}).items():
        for parameter, moments in optimizer.state_dict()["state"].items():
            for moment, tensor in moments.items():
                arrays[f"{name}/{parameter}/{moment}"] = tensor.cpu().numpy()

    with replacing(path, binary=True) as file:
        np.savez(file, **arrays)


def restore(path: Path, policy: nn.Module, optimizers: Optimizers | None = None) -> dict[str, Any]:
    """Load a checkpoint into `policy` and `optimizers`, and return its state."""
    try:
        state, tensors = _read_checkpoint(path)
        policy.load_state_dict(tensors["policy"])
        for name, optimizer in (optimizers or {}).items():
            _load_moments(optimizer, tensors[name])
    except RuntimeError:
        raise InputError(f"cannot read {path}: its weights do not fit the network that {RECORD} describes") from None
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    return state


def _read_checkpoint(path: Path) -> tuple[dict[str, Any], dict[str, dict[str, torch.Tensor]]]:
    """The state, and the tensors by their owner: the policy or an optimiser."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
            raise ValueError(f"it unpacks to over {_MAX_BYTES >> 30} GiB")

    with np.load(path, allow_pickle=False) as file:
        arrays = dict(file)
    state = dict(json.loads(arrays.pop("state").tobytes()))

    tensors: dict[str, dict[str, torch.Tensor]] = defaultdict(dict)
    for key, array in arrays.items():
        if not np.isfinite(array).all():
            raise ValueError("it holds NaN or infinity")
        owner, _, name = key.partition("/")
        tensors[owner][name] = torch.tensor(array)
    return state, tensors


def _load_moments(optimizer: torch.optim.Optimizer, tensors: Mapping[str, torch.Tensor]) -> None:
    moments: dict[int, dict[str, torch.Tensor]] = {}
    for key, tensor in tensors.items():
        parameter, moment = key.split("/")
        moments.setdefault(int(parameter), {})[moment] = tensor
    optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})
