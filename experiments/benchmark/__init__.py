"""The speed benchmark behind `python train.py bench`. It is no test: its figures depend on the machine."""

import platform
from collections.abc import Iterator, Sequence
from pathlib import Path

from uavgym.core.engine.limits import usable_cores
from uavgym.experiments.benchmark import footprint, learning, solving, stepping
from uavgym.experiments.reporting.tables import Table

__all__: list[str] = []


def run(scenarios: Sequence[str], quick: bool) -> Iterator[Table]:
    """Each table as it is measured. A quick run is noisier, and leaves out the cold start and the baselines' growth."""
    yield stepping.rates(scenarios, rounds=2 if quick else 10)
    yield learning.training(scenarios, quick)
    yield learning.evaluation(scenarios, quick)
    yield solving.solves(scenarios, instances=1 if quick else 5, with_growth=not quick)
    yield footprint.start_up(scenarios, quick)
    yield footprint.memory(scenarios, quick)
    yield footprint.growth(scenarios, rounds=1 if quick else 3)


def hardware() -> str:
    return f"{_processor()}, {usable_cores()} cores, {platform.system()}, Python {platform.python_version()}"


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    if info.exists():
        for line in info.read_text(encoding="utf-8").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
