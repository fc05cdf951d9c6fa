"""The compiled loop that runs a scenario's one-episode kernels over a batch."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from uavgym.core.engine import threads
from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.intrinsics import row, shifted
from uavgym.core.engine.streams import scramble, successor
from uavgym.core.layout import Array
from uavgym.core.scenario import Scenario

OBSERVATION_LIMIT = 10.0

# What a round does to a row: nothing, a step, start on a random instance, or start on the one in place.
SKIP, STEP, DRAW, BEGIN = range(4)


class Rows(NamedTuple):
    """What the core keeps for each episode of a batch."""

    orders: Array
    clocks: Array  # steps taken
    seeds: Array  # of the next episode
    streams: Array
    actions: Array
    observations: Array
    outcomes: Array


@cache
def compile_loop(scenario: Scenario) -> Callable[..., bool]:
    """The work of a ThreadTeam for `scenario`: carry out the order of each row."""
    draw, begin, step, observe = scenario.draw, scenario.begin, scenario.step, scenario.observe

    def work(configs: Array, rows: Rows, layouts: Any, board: Array, first_block: int, leads: bool) -> bool:
        instances, plans, states, first_action, first_observation = layouts
        orders, clocks, seeds, streams, actions, observations, outcomes = rows
        config, blocks = configs[0], threads.num_blocks(board)
        number = threads.open_round(board) if leads else threads.await_round(board, 0)
        while number:
            for turn in range(blocks):
                block = (first_block + turn) % blocks
                if not threads.claim(board, block, number):
                    continue
                for b in range(len(orders) * block // blocks, len(orders) * (block + 1) // blocks):
                    if orders[b] == SKIP:
                        continue
                    instance, plan, state = row(instances, b), row(plans, b), row(states, b)
                    if orders[b] == STEP:
                        _clip(actions[b], 1.0)
                        action = shifted(first_action, b * actions.strides[0])
                        outcome = step(config, instance, plan, state, clocks[b], action)
                        for i, value in enumerate(outcome):
                            outcomes[b, i] = value
                        clocks[b] += 1
                    else:
                        if orders[b] == DRAW:
                            streams[b, 0] = scramble(seeds[b])
                            draw(config, streams[b], instance)
                        begin(config, instance, plan, state)
                        seeds[b], clocks[b], outcomes[b] = successor(seeds[b]), 0, 0.0
                    observation = shifted(first_observation, b * observations.strides[0])
                    observe(config, instance, plan, state, clocks[b], observation)
                    _clip(observations[b], OBSERVATION_LIMIT)
                threads.finish(board, block, number)
            if leads:
                return threads.await_blocks(board, number)
            number = threads.await_round(board, number)
        return True

    return kernel(work)


@kernel
def _clip(values: Array, limit: float) -> None:
    for i in range(len(values)):
        values[i] = min(max(values[i], -limit), limit)


@kernel
def first_nan(actions: Array) -> int:
    """The first row that holds a NaN, or -1."""
    flat, found = actions.reshape(-1), False
    for i in range(len(flat)):
        found |= flat[i] != flat[i]
    if found:
        for i in range(len(flat)):
            if flat[i] != flat[i]:
                return i // actions.shape[1]
    return -1
