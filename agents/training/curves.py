"""The learning curve, which has a point for each validation: as a table, as a picture, and for TensorBoard."""

import csv
from importlib.util import find_spec
from pathlib import Path

from matplotlib.figure import Figure

from uavgym.agents.training.validation import Point
from uavgym.core.scenario import Metric
from uavgym.files.storage import replacing
from uavgym.scenarios.drawing import PALETTE

CURVE = "curve.csv"
_LOG_SCALE_RATIO = 5  # a headline that spans more than this gets a logarithmic axis


def write_curve(folder: Path, curve: list[Point]) -> None:
    """Write `curve.csv`."""
    with replacing(folder / CURVE) as file:
        writer = csv.DictWriter(file, list(curve[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(curve)


def write_picture(folder: Path, curve: list[Point], headline: Metric) -> None:
    """Write `curve.png`."""
    with replacing(folder / "curve.png", binary=True) as file:
        draw_curve(curve, headline).savefig(file, format="png", dpi=110)


def draw_curve(curve: list[Point], headline: Metric) -> Figure:
    """The headline, the shaped return and the feasible share against the steps."""
    points = worth_drawing(curve)
    steps = [point["steps"] for point in points]
    labels = {
        "headline": f"{headline.label} ({headline.unit})",
        "shaped_return": "shaped return",
        "feasible": "feasible share",
    }

    figure = Figure(figsize=(9, 3), layout="constrained")
    for axes, (key, label) in zip(figure.subplots(1, len(labels)), labels.items(), strict=True):
        values = [point[key] for point in points]
        axes.plot(steps, values, ".-", color=PALETTE[0])
        axes.set(xlabel="environment steps", ylabel=label)
        if key == "headline" and 0 < _LOG_SCALE_RATIO * min(values) < max(values):
            axes.set_yscale("log")
    return figure


def worth_drawing(curve: list[Point]) -> list[Point]:
    """After imitation, the untrained policy would flatten the rest."""
    taught = [point for point in curve if int(point["imitation_rounds"])]
    return taught or curve


def log_last_point(folder: Path, curve: list[Point]) -> None:
    """Give the last point to TensorBoard, if that is installed."""
    if find_spec("tensorboard") is None:
        return
    from torch.utils.tensorboard import SummaryWriter

    point = curve[-1]
    with SummaryWriter(str(folder / "tensorboard"), filename_suffix=f".{len(curve)}") as board:
        for key in ("headline", "shaped_return", "feasible", "cost", "multiplier"):
            board.add_scalar(f"validation/{key}", point[key], point["steps"])
