"""The run folder: `run.json` and two checkpoints. Nothing in it is pickled, and every file is replaced whole.

A checkpoint is an `.npz` of tensors, with its other state as JSON under the key "state". The normaliser's statistics
are among the policy's tensors.
"""

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import torch
from torch import nn

from uavgym.agents.recipes.recipe import Recipe
from uavgym.core.config import Config
from uavgym.core.errors import InputError
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario
from uavgym.files.storage import replacing

FORMAT, VERSION = "uavgym-run", 1
RECORD, BEST, LAST, INSTANCES = "run.json", "best.npz", "last.npz", "instances.json"
_MAX_BYTES = 4 << 30  # of a checkpoint, unpacked


@dataclass
class Run:
    """What `run.json` holds. `record` is all of it, as written."""

    scenario: Scenario
    config: Config
    recipe: Recipe
    record: dict[str, Any]

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / RECORD
        if not path.is_file():
            raise InputError(f"{folder} is not a run folder: it has no {RECORD}")
        try:
            record = json.loads(path.read_text(encoding="utf-8-sig"))
            if record["format"] != FORMAT:
                raise InputError(f"its format is {record['format']!r}, not {FORMAT!r}")
            if record["version"] > VERSION:
                raise InputError(
                    f"it has format version {record['version']}: upgrade uavgym, which reads up to {VERSION}"
                )
            scenario = get_scenario(record["scenario"])
            return cls(
                scenario, scenario.config.parse(record["config"]), Recipe.parse(record["recipe"], "option"), record
            )
        except KeyError as error:
            raise InputError(f"cannot read {path}: it lacks {error}") from None
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(f"cannot read {path}: {error}") from None

    def write(self, folder: Path) -> None:
        head = {"format": FORMAT, "version": VERSION, "scenario": self.scenario.name}
        tail = {"config": self.config.model_dump(), "recipe": self.recipe.model_dump(mode="json")}
        self.record = head | self.record | tail
        with replacing(folder / RECORD) as file:
            file.write(json.dumps(self.record, indent=2) + "\n")


def save(
    path: Path,
    policy: nn.Module,
    state: Mapping[str, Any],
    optimizers: Mapping[str, torch.optim.Optimizer] | None = None,
) -> None:
    tensors = {f"policy/{name}": tensor for name, tensor in policy.state_dict().items()}
    for name, optimizer in (optimizers or {}).items():
        for index, moments in optimizer.state_dict()["state"].items():
            tensors |= {f"{name}/{index}/{key}": tensor for key, tensor in moments.items()}
    arrays: dict[str, Any] = {name: tensor.numpy() for name, tensor in tensors.items()}
    with replacing(path, binary=True) as file:
        np.savez(file, state=np.frombuffer(json.dumps(state).encode(), np.uint8), **arrays)


def restore(
    path: Path, policy: nn.Module, optimizers: Mapping[str, torch.optim.Optimizer] | None = None
) -> dict[str, Any]:
    """Load a checkpoint into `policy` and `optimizers`, and return its state."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
                raise ValueError(f"it unpacks to over {_MAX_BYTES >> 30} GiB")
        with np.load(path, allow_pickle=False) as file:
            state = json.loads(file["state"].tobytes())
            tensors = {tuple(name.split("/")): torch.tensor(file[name]) for name in file.files if name != "state"}
        if not all(tensor.isfinite().all() for tensor in tensors.values()):
            raise ValueError("it holds NaN or infinity")
        policy.load_state_dict({key[1]: tensor for key, tensor in tensors.items() if key[0] == "policy"})
        for name, optimizer in (optimizers or {}).items():
            moments: dict[int, dict[str, torch.Tensor]] = {}
            for key in (key for key in tensors if key[0] == name):
                moments.setdefault(int(key[1]), {})[key[2]] = tensors[key]
            optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})
    except RuntimeError:
        raise InputError(f"cannot read {path}: its weights do not fit the network that {RECORD} describes") from None
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    return dict(state)
