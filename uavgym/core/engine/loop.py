"""The compiled loop that runs a scenario's one-episode kernels over a batch."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from uavgym.core.engine import threads
from uavgym.core.engine.compiling import kernel
from uavgym.core.engine.intrinsics import row, shifted
from uavgym.core.engine.streams import scramble, successor
from uavgym.core.layout import Array, Layout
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
    draw = scenario.draw
    begin = scenario.begin
    step = scenario.step
    observe = scenario.observe

    # It is one function, since every call that hands on the layouts copies the header of each of their arrays.
    def work(configs: Array, rows: Rows, layouts: Layout, board: Array, first_block: int, leads: bool) -> bool:
        instances, plans, states, first_action, first_observation = layouts
        orders, clocks, seeds, streams, actions, observations, outcomes = rows
        config = configs[0]
        num_blocks = threads.num_blocks(board)

        round_number = threads.open_round(board) if leads else threads.await_round(board, 0)
        while round_number:
            for turn in range(num_blocks):
                block = (first_block + turn) % num_blocks
                if not threads.claim(board, block, round_number):
                    continue

                first_row = len(orders) * block // num_blocks
                end_row = len(orders) * (block + 1) // num_blocks
                for b in range(first_row, end_row):
                    if orders[b] == SKIP:
                        continue
                    instance = row(instances, b)
                    plan = row(plans, b)
                    state = row(states, b)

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
                        seeds[b] = successor(seeds[b])
                        clocks[b] = 0
                        outcomes[b] = 0.0

                    observation = shifted(first_observation, b * observations.strides[0])
                    observe(config, instance, plan, state, clocks[b], observation)
                    _clip(observations[b], OBSERVATION_LIMIT)

                threads.finish(board, block, round_number)

            if leads:
                return threads.await_blocks(board, round_number)
            round_number = threads.await_round(board, round_number)
        return True

    return kernel(work)


@kernel
def _clip(values: Array, limit: float) -> None:
    for i in range(len(values)):
        values[i] = min(max(values[i], -limit), limit)


@kernel
def has_nan(actions: Array) -> bool:
    flat = actions.reshape(-1)
    found = False
    for i in range(len(flat)):  # with no early exit, this runs on vector units
        found |= flat[i] != flat[i]
    return found
