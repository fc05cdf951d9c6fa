"""Which policy a table marks as the best, and which of its figures need a warning."""

import math
from collections.abc import Sequence

from uavgym.core.scenario import Metric
from uavgym.experiments.evaluation.statistics import TIE, Summary
from uavgym.experiments.reporting.tables import figure

_FAR_TAIL = 100  # a tail this many medians away from the median is one of instances that were given up


class Ranking:
    """The verdicts on the policies of one table.

    Attributes:
        infeasible: The policies whose headline includes infeasible plans, and does not charge for them.
        flattered: For each policy whose median hides bad episodes, the reason to think so.
        best: The policies to mark: those with the best headline of all that are always feasible, unless it flatters.
    """

    def __init__(self, headline: Metric, summaries: Sequence[Summary]) -> None:
        sound = [summary for summary in summaries if not summary["failed"]]
        self.infeasible = {s["policy"] for s in sound if s["feasible"] < 1 and not headline.penalised}

        scores = {s["policy"]: headline.sign * s["headline"] for s in sound if s["policy"] not in self.infeasible}
        leaders = {name for name, score in scores.items() if math.isclose(score, max(scores.values()), rel_tol=TIE)}

        self.flattered: dict[str, str] = {}
        for summary in sound:
            name = summary["policy"]
            if _has_far_tail(summary):
                self.flattered[name] = f"its worst tenth averages {figure(summary['tail'])}, far beyond its median"
            elif name in leaders and summary.get("beaten_in_mean_by"):
                self.flattered[name] = f"its median leads, but {summary['beaten_in_mean_by']} has a better mean"

        self.best = leaders.difference(self.flattered) if len(summaries) > 1 else set()


def lead_hides_losses(headline: Metric, summary: Summary, prefix: str) -> bool:
    """Whether a policy is level with a reference or ahead of it in the median, but behind it in the mean."""
    mean = summary.get(f"{prefix}mean_difference")
    if mean is None:
        return False
    return headline.sign * mean < 0 <= headline.sign * summary[f"{prefix}difference"]


def _has_far_tail(summary: Summary) -> bool:
    if "tail" not in summary:
        return False
    return abs(summary["tail"] - summary["headline"]) > _FAR_TAIL * abs(summary["headline"])
