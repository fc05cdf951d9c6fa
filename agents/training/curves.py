"""Validation of a policy, and the learning curve that validations add up to."""

import csv
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from stable_baselines3.common.policies import BasePolicy

from uavgym.agents.agent import act
from uavgym.core.engine.batch import Batch
from uavgym.core.scenario import Metric
from uavgym.core.seeds import validation_seeds
from uavgym.files.storage import replacing
from uavgym.scenarios.drawing import PALETTE

CURVE = "curve.csv"
Point = dict[str, Any]


def validate(batch: Batch, policy: BasePolicy) -> Point:
    """The mean figures of the policy, without exploration, on the validation seeds."""
    batch.reset(seeds=validation_seeds(batch.size))
    shaped = cost = 0.0
    for _ in range(batch.config.num_steps):
        batch.load_actions(act(policy, batch.rows.observations), batch.rows.actions.shape)
        shaped += batch.step().mean()
        cost += batch.rows.outcomes[:, 2].mean()
    results, headline = [batch.result(b) for b in range(batch.size)], batch.scenario.headline
    return {
        "headline": float(getattr(np, headline.average)([headline(result) for result in results])),
        "feasible": float(np.mean([result["feasible"] for result in results])),
        "shaped_return": float(shaped),
        "cost": float(cost),
    }


def write_curve(folder: Path, curve: list[Point], headline: Metric) -> None:
    """`curve.csv` and `curve.png`."""
    with replacing(folder / CURVE) as file:
        writer = csv.DictWriter(file, list(curve[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(curve)
    figure, curve = Figure(figsize=(9, 3), layout="constrained"), worth_drawing(curve)
    steps = [point["steps"] for point in curve]
    labels = {
        "headline": f"{headline.label} ({headline.unit})",
        "shaped_return": "shaped return",
        "feasible": "feasible share",
    }
    for axes, (key, label) in zip(figure.subplots(1, 3), labels.items(), strict=True):
        values = [point[key] for point in curve]
        axes.plot(steps, values, ".-", color=PALETTE[0])
        axes.set(xlabel="environment steps", ylabel=label)
        if key == "headline" and 0 < 5 * min(values) < max(values):
            axes.set_yscale("log")
    with replacing(folder / "curve.png", binary=True) as file:
        figure.savefig(file, format="png", dpi=110)


def worth_drawing(curve: list[Point]) -> list[Point]:
    """After imitation, the untrained policy would flatten the rest."""
    return [point for point in curve if int(point["imitation_rounds"])] or curve


def log_point(folder: Path, curve: list[Point]) -> None:
    """Give the last point to TensorBoard, if that is installed."""
    if find_spec("tensorboard"):
        from torch.utils.tensorboard import SummaryWriter

        with SummaryWriter(str(folder / "tensorboard"), filename_suffix=f".{len(curve)}") as board:
            for key in ("headline", "shaped_return", "feasible", "cost", "multiplier"):
                board.add_scalar(f"validation/{key}", curve[-1][key], curve[-1]["steps"])
