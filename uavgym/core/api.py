"""Drawing and scoring outside an environment."""

from collections.abc import Mapping
from typing import Any

from uavgym.core.engine.batch import Batch
from uavgym.core.layout import from_mapping
from uavgym.core.registry import get_scenario


def sample(scenario: str, seed: int | None = None, **settings: Any) -> dict[str, Any]:
    """The instance that `env.reset(seed=seed)` draws. `settings` are `preset` and any config field."""
    problem = get_scenario(scenario)
    batch = Batch(problem, problem.configure(**settings))
    batch.reset(seeds=[seed])
    return batch.instance(0)


def score(scenario: str, instance: Mapping[str, Any], plan: Mapping[str, Any], **settings: Any) -> dict[str, Any]:
    """The `objective`, `feasible`, `violations` and other metrics of `plan` on `instance`."""
    problem = get_scenario(scenario)
    config = problem.fit(problem.configure(**settings), instance)
    return problem.result(config, problem.read_instance(config, instance), from_mapping(problem.plan, config, plan))
