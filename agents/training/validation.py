"""The figures of a policy on the validation seeds, and the choice of the best checkpoint by them."""

from typing import TypeAlias

import numpy as np
from stable_baselines3.common.policies import BasePolicy

from uavgym.agents.networks.policy import act
from uavgym.core.engine.batch import Batch
from uavgym.core.scenario import Metric
from uavgym.core.seeds import validation_seeds

Point: TypeAlias = dict[str, float]  # the figures of one checkpoint, and one row of the learning curve


def validate(batch: Batch, policy: BasePolicy) -> Point:
    """The average figures of the policy, without exploration. The batch must give the shaped reward."""
    batch.reset(seeds=validation_seeds(batch.size))
    shaped_return = 0.0
    cost = 0.0
    for _ in range(batch.config.num_steps):
        batch.load_actions(act(policy, batch.rows.observations))
        shaped_return += batch.step().mean()
        cost += batch.rows.outcomes[:, 2].mean()

    results = [batch.result(b) for b in range(batch.size)]
    headline = batch.scenario.headline
    average = getattr(np, headline.average)
    return {
        "headline": float(average([headline(result) for result in results])),
        "feasible": float(np.mean([result["feasible"] for result in results])),
        "shaped_return": float(shaped_return),
        "cost": float(cost),
    }


def best_point(points: list[Point], headline: Metric, min_feasible: float | None) -> Point:
    """The best checkpoint, and of equals the first.

    Those that are feasible as often as `min_feasible` rank first, by their headline. The others rank by their
    shaped return, in which violations have their price.
    """

    def rank(point: Point) -> tuple[bool, float]:
        if min_feasible is not None and point["feasible"] >= min_feasible:
            return True, headline.sign * point["headline"]
        return False, point["shaped_return"]

    return max(points, key=rank)
