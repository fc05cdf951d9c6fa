"""Our results under the protocol, as the package keeps them: for each task, its table and every episode's headline."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from uavgym.core.layout import Array
from uavgym.experiments.evaluation.episode import Row
from uavgym.experiments.protocol.scores import Figures, credit
from uavgym.experiments.protocol.tasks import Protocol, Task, scenario_of
from uavgym.files.storage import replacing

FILE = Path(__file__).with_name("published.json")
FORMAT = "uavgym-published"
VERSION = 1

# The parts that a policy can have in a task, as the columns of the suite's table name them.
NAIVE = "naive"
CONSTANT = "constant"
PAPER = "paper's method"
RIVAL = "fair rival"
RECIPE = "our recipe"
SHIPPED = "shipped agent"
BEST = "best"

_DIGITS = 7


class Headlines(NamedTuple):
    """A policy's episodes on one task, with a row for each training run."""

    values: list[list[float]]
    infeasible: list[list[int]]  # the places of the episodes that may not be compared

    @staticmethod
    def of(task: Task, runs: Sequence[Sequence[Row]]) -> "Headlines":
        values = [[float(f"{row['headline']:.{_DIGITS}g}") for row in run] for run in runs]
        if scenario_of(task).headline.penalised:
            return Headlines(values, [[] for _ in runs])
        return Headlines(values, [[k for k, row in enumerate(run) if not row["feasible"]] for run in runs])


class TaskResults(NamedTuple):
    table: str  # in Markdown
    headlines: dict[str, Headlines]  # by part
    training_seconds: float  # the median CPU time of one run of our recipe
    hardware: str

    def figures(self, task: Task, headlines: Headlines) -> Figures:
        """Any policy's episodes, beside those of the two baselines that fix the scale."""
        naive = np.array(self.headlines[NAIVE].values)

        def credited(own: Headlines) -> Array:
            valid = [~np.isin(np.arange(naive.size), places) for places in own.infeasible]
            return credit(scenario_of(task).headline, np.array(own.values), np.array(valid), naive)

        return Figures(credited(headlines), credited(self.headlines[NAIVE])[0], credited(self.headlines[BEST])[0])


Published: TypeAlias = Mapping[str, TaskResults]  # by task


def read_published(protocol: Protocol) -> dict[str, TaskResults]:
    """Those of this version of the protocol."""
    stored = json.loads(FILE.read_bytes())
    if stored["protocol"] != protocol.version:
        return {}

    published = {}
    for name, values in stored["tasks"].items():
        headlines = {part: Headlines(*own) for part, own in values["headlines"].items()}
        published[name] = TaskResults(**values | {"headlines": headlines})
    return published


def write_published(protocol: Protocol, published: Published) -> None:
    """One task a line, so that a diff shows which tasks have changed."""
    head = json.dumps({"format": FORMAT, "version": VERSION, "protocol": protocol.version})
    lines = [f'"{name}": {json.dumps(own._asdict(), separators=(",", ":"))}' for name, own in published.items()]
    with replacing(FILE) as file:
        file.write(head.removesuffix("}") + ', "tasks": {\n' + ",\n".join(lines) + "\n}}\n")
