"""From episodes to one summary per policy, with paired comparisons and seeded bootstrap intervals."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import stats

from uavgym.core.layout import Array
from uavgym.core.scenario import Scenario
from uavgym.experiments.evaluation.episode import Row

_RESAMPLES, _SEED = 2000, 0
_TIE = 1e-9  # relative
_AVERAGES: dict[str, Callable[..., Any]] = {"mean": np.nanmean, "median": np.nanmedian}


def estimate(values: Array, average: str = "mean") -> tuple[float | None, float | None, float | None]:
    """The mean over runs of each run's average over instances, and its 95% percentile bootstrap interval.

    `values` has a row per training run and a column per instance; NaN is left out. Runs and instances are both
    resampled, since two runs on one instance are not two independent episodes.
    """
    values = values[:, ~np.isnan(values).all(axis=0)]
    runs, instances = values.shape

    def statistic(columns: Array, rows: Array | None = None, axis: int = -1) -> Any:
        picked = values[0 if rows is None else rows[..., None], columns[..., None, :]]
        return np.nanmean(_AVERAGES[average](picked, axis=-1), axis=-1)

    if not instances:
        return None, None, None
    samples: Any = (np.arange(instances), np.arange(runs))[: 1 + (runs > 1)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a resample may hold NaN alone
        point = float(statistic(*samples))
        if instances < 2:
            return point, None, None
        batch = max(1, 5_000_000 // values.size)
        result = stats.bootstrap(
            samples, statistic, n_resamples=_RESAMPLES, batch=batch, method="percentile", rng=_SEED
        )
    low, high = np.nanpercentile(result.bootstrap_distribution, (2.5, 97.5))
    return point, float(low), float(high)


def summarise(scenario: Scenario, rows: Sequence[Row], paper: str | None, bounds: Array | None) -> list[dict[str, Any]]:
    """A summary for each policy. Every run has a row for each instance, in the same order."""
    groups: dict[str, dict[str, list[Row]]] = {}
    for row in rows:
        groups.setdefault(row["policy"], {}).setdefault(row["run"], []).append(row)
    errors = {
        name: [r["error"] for run in runs.values() for r in run if r.get("error")] for name, runs in groups.items()
    }
    sound = {name: _Episodes(scenario, list(runs.values())) for name, runs in groups.items() if not errors[name]}
    summaries = []
    for name, runs in groups.items():
        summary = {"policy": name, "runs": len(runs), "episodes": len(next(iter(runs.values())))}
        summary |= {"failed": len(errors[name]), "error": next(iter(errors[name]), "")}
        if name in sound:  # an average over the episodes that did not crash would flatter
            summary |= sound[name].figures() | sound[name].gaps(sound.get("best"), bounds)
            summary |= sound[name].against(sound[paper]) if paper in sound and paper not in (None, name) else {}
        summaries.append(summary)
    return summaries


class _Episodes:
    """One policy's figures as arrays [runs, instances]."""

    def __init__(self, scenario: Scenario, runs: list[list[Row]]) -> None:
        self._scenario, self._headline, self._runs = scenario, scenario.headline, runs
        self.counts = (self["feasible"] > 0) | scenario.headline.penalised  # which episodes may be compared

    def __getitem__(self, key: str) -> Array:
        return np.array([[row[key] for row in run] for run in self._runs], float)

    def figures(self) -> dict[str, Any]:
        figures = _interval("objective", self["objective"], self._scenario.objective.average)
        figures |= _interval("headline", self["headline"], self._headline.average)
        figures |= {key: float(self[key].mean()) for key in ("feasible", "cost", "shaped_return", "seconds")}
        figures["solver_warnings"] = sum(bool(row["warning"]) for run in self._runs for row in run)
        for key in (key for key in self._runs[0][0] if key.startswith("violation_")):
            figures |= {f"mean_{key}": float(self[key].mean()), f"max_{key}": float(self[key].max())}
        return figures

    def gaps(self, best: "_Episodes | None", bounds: Array | None) -> dict[str, Any]:
        """How much worse than `best` on the headline, as a share; and than the bound, in the objective's unit."""
        gaps: dict[str, Any] = {}
        if best is not None and best is not self:
            reference = best["headline"][:1]
            with np.errstate(divide="ignore", invalid="ignore"):
                behind = self._headline.sign * (reference - self["headline"]) / np.abs(reference)
            comparable = self.counts & best.counts[:1] & np.isfinite(behind)
            gaps |= _interval("gap_to_best", np.where(comparable, behind, np.nan), self._headline.average)
        if bounds is not None:
            behind = self._scenario.objective.sign * (bounds - self["objective"])
            gaps |= _interval("gap_to_bound", np.where(self.counts, behind, np.nan), self._headline.average)
        return gaps

    def against(self, paper: "_Episodes") -> dict[str, Any]:
        """The paired difference in the headline where both are feasible, and the share of wins; a tie is half a win."""
        reference, both = paper["headline"][:1], self.counts & paper.counts[:1]
        difference = self["headline"] - reference
        ahead = np.where(np.abs(difference) <= _TIE * np.abs(reference), 0.5, self._headline.sign * difference > 0)
        wins = np.where(both, ahead, self.counts)
        paired = _interval("difference", np.where(both, difference, np.nan), self._headline.average)
        return paired | {"pairs": int(both.sum())} | _interval("win_rate", wins.astype(float), "mean")


def _interval(name: str, values: Array, average: str) -> dict[str, Any]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate(values, average), strict=True))
