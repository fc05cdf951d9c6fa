"""Episodes written by hand, so that statistics and tables are tested without flying anything."""

import json

import numpy as np

from uavgym.baselines.suite import get_suite
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Metric
from uavgym.experiments.evaluation.statistics import summarise
from uavgym.experiments.reporting.results import Results


def as_stored(value):
    """A copy through JSON, in which equal strings are separate objects, as they are in what a file gives."""
    return json.loads(json.dumps(value, default=float))


def metric(label, better, average):
    return Metric(label, "J", as_stored(better), average=as_stored(average))


COST = metric("cost", "lower", "mean")
GAIN = metric("gain", "higher", "mean")
MEDIAN_COST = metric("median cost", "lower", "median")
MEDIAN_GAIN = metric("median gain", "higher", "median")
OUTAGE = Metric("outage", "%", "lower", {"outage": 1.0})


def rows(policy, values, feasible=None, run="", **columns):
    """One run's rows. Each of `columns` is one value for all rows, or a list with a value for each."""
    made = []
    for seed, value in enumerate(values):
        ok = True if feasible is None else bool(feasible[seed])
        row = {"scenario": "toy", "policy": policy, "run": run, "seed": seed, "objective": value, "headline": value}
        row |= {"feasible": ok, "cost": 0.0, "shaped_return": 0.0, "seconds": 1.0, "warning": ""}
        row["violation_stride"] = 0.0 if ok else 0.5
        made.append(row | {key: own[seed] if isinstance(own, list) else own for key, own in columns.items()})
    return made


def results_of(*runs, bounds=None, notes=None):
    """The Results of these runs in the toy scenario, in which "paper" and "rival" are the references."""
    suite = get_suite("toy")
    suite.paper, suite.rival = "paper", "rival"
    scenario = get_scenario("toy")

    episodes = as_stored([row for run in runs for row in run])
    summaries = summarise(scenario, episodes, "paper", None if bounds is None else np.array(bounds, float), "rival")
    summary = {s["policy"]: s | {"note": (notes or {}).get(s["policy"], "")} for s in summaries}
    return Results("toy", scenario.configure().model_dump(), episodes, summary, {"uavgym": "1"})
