"""Drawing and scoring outside an environment."""

from collections.abc import Mapping
from typing import Any

from uavgym.core.engine.batch import Batch
from uavgym.core.layout import from_mapping
from uavgym.core.registry import get_scenario


def sample(scenario: str, seed: int | None = None, **settings: Any) -> dict[str, Any]:
    """The instance that `env.reset(seed=seed)` draws.

    Args:
        scenario: The scenario's name.
        seed: A whole number from 0. Without one, each call gives another instance.
        settings: `preset`, and any field of the scenario's config.

    Returns:
        A dict of arrays, which the scenario's page describes.

    Raises:
        InputError: If the scenario or a setting is unknown, or a value is out of range.

    Example:
        >>> uavgym.sample("tdoa", seed=0, num_sensors=8)["sensors"].shape
        (8, 2)
    """
    problem = get_scenario(scenario)
    batch = Batch(problem, problem.configure(**settings))
    batch.reset(seeds=[seed])
    return batch.instance(0)


def score(scenario: str, instance: Mapping[str, Any], plan: Mapping[str, Any], **settings: Any) -> dict[str, Any]:
    """Score a plan on an instance, as environments and result tables do.

    Args:
        scenario: The scenario's name.
        instance: A dict of arrays or lists, as from `sample`.
        plan: A dict of arrays or lists, as from `baselines.solve` or `env.unwrapped.plan`.
        settings: `preset`, and any field of the scenario's config.

    Returns:
        A dict with the paper's `objective`, whether the plan is `feasible`, the excess over each constraint in
        `violations`, and the scenario's other metrics.

    Raises:
        InputError: If an array is missing, has the wrong shape or is not finite.

    Example:
        >>> instance = uavgym.sample("tdoa", seed=0)
        >>> plan = baselines.solve("tdoa", "tour", instance)
        >>> uavgym.score("tdoa", instance, plan)["objective"]
    """
    problem = get_scenario(scenario)
    config = problem.fit(problem.configure(**settings), instance)
    return problem.result(config, problem.read_instance(config, instance), from_mapping(problem.plan, config, plan))
