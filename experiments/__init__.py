"""Evaluation, reports, the papers reproduced, the speed benchmark and the command line."""

from uavgym.experiments.evaluation.evaluate import evaluate
from uavgym.experiments.evaluation.recording import record
from uavgym.experiments.evaluation.sources import trained_in
from uavgym.experiments.multi_seed import train_seeds
from uavgym.experiments.protocol.running import compare
from uavgym.experiments.protocol.tasks import Task
from uavgym.experiments.reporting.animation import render
from uavgym.experiments.reporting.results import Results

__all__ = ["Results", "Task", "compare", "evaluate", "record", "render", "train_seeds", "trained_in"]
