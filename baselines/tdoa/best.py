"""`best`: only one observation per sensor counts, so it optimises these and flies straight legs between them."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from pydantic import Field

from uavgym.baselines.tdoa import bcd, knots, mapped, schedule, tour
from uavgym.baselines.tdoa.orders import route, shortest_orders
from uavgym.core.layout import Array
from uavgym.scenarios.tdoa import SCENARIO
from uavgym.scenarios.tdoa.config import Config
from uavgym.scenarios.tdoa.instance import Instance
from uavgym.scenarios.tdoa.model import Plan
from uavgym.scenarios.tdoa.positioning import HEADING

_FINALISTS = 2  # solutions that are rounded to whole slots and solved again


class Options(tour.Reserve):
    orders: int = Field(default=3, ge=1, description="The shortest orders of the sensors that are tried")
    headings: int = Field(default=2, ge=0, description="Random first headings for each order; 0 keeps that of `tour`")


def solve(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Plan:
    """The baseline `best`. The scorer vouches for whatever the solver gives."""
    if config.has_city:
        return mapped.solve(config, instance, rng, options, options.orders)

    scheduled = partial(schedule.with_schedule, config, instance, options=options)
    result = partial(SCENARIO.result, config, instance)

    frugal = tour.with_reserve(config, options.reserve)
    solved = [scheduled(paths) for paths in _knot_paths(frugal, instance, rng, options)]
    candidates = [plan for plan in solved if result(plan)["feasible"]]
    if not candidates:  # the knots ignore the data, which may bind
        straight = tour.straight_paths(config, instance)
        for_most_data = bcd.solve(config, instance, rng, bcd.Options()).paths
        candidates = [scheduled(straight), scheduled(for_most_data)]

    def rank(plan: Plan) -> tuple[bool, float]:
        score = result(plan)
        return not score["feasible"], score["objective"]

    toured = scheduled(tour.tour_paths(frugal, instance))
    return min([toured, *candidates], key=rank)


def _knot_paths(config: Config, instance: Instance, rng: np.random.Generator, options: Options) -> Iterator[Array]:
    """The paths of the best few solutions over several orders and first headings."""
    if config.num_steps <= config.num_sensors:  # each leg needs a slot
        return

    trials = []
    for order in shortest_orders(instance, options.orders):
        programme = knots.Programme(config, route(instance, order))
        headings = rng.uniform(0, 2 * np.pi, options.headings) if options.headings else [HEADING]
        for heading in headings:
            solution = programme.solve(programme.first_guess(heading))
            trials.append((solution.value, programme, solution.x))

    trials.sort(key=lambda trial: trial[0])
    for _, programme, stops in trials[:_FINALISTS]:
        yield programme.paths_in_whole_slots(stops)
