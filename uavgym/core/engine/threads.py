"""Threads that share the rows of a batch.

A batched step takes about 100 µs, which is also what it costs to wake a sleeping thread and wait for it.
OpenMP avoids that cost by spinning, but does not survive a fork and stalls when torch holds the other cores.
So helpers here spin briefly between steps, and claim blocks of rows from a board. The caller claims blocks
too and waits only for those already begun: a helper that is asleep, busy or lost in a fork is not missed.
"""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from uavgym.core.engine.compiling import inline, specialize
from uavgym.core.engine.interpreting import INTERPRETED
from uavgym.core.engine.intrinsics import atomic_raise, atomic_read
from uavgym.core.layout import Array

# The board holds round numbers, a cache line apart: the open round, the last failed one, and for each block
# the last round in which it was claimed and finished.
_LINE = 16
_OPEN = 0
_FAILED = 1
_CLAIMED = _LINE
_FINISHED = _LINE + 1

_PATIENCE = 1_000_000  # looks at the board before a helper goes to sleep: about 0.3 ms
_BLOCKS_PER_THREAD = 8


@inline
def num_blocks(board: Array) -> int:
    return len(board) // _LINE - 1


@inline
def open_round(board: Array) -> int:
    """Start a round, and return its number."""
    number = atomic_read(board, _OPEN) + 1
    atomic_raise(board, _OPEN, number)
    return number


@inline
def await_round(board: Array, last: int) -> int:
    """The number of a round after `last`, or 0 if none opens soon."""
    for _ in range(_PATIENCE):
        number = atomic_read(board, _OPEN)
        if number > last:
            return number
    return 0


@inline
def claim(board: Array, block: int, number: int) -> bool:
    """Whether this thread is the first of the round to ask for `block`."""
    return atomic_raise(board, _CLAIMED + block * _LINE, number) < number


@inline
def finish(board: Array, block: int, number: int) -> None:
    atomic_raise(board, _FINISHED + block * _LINE, number)


@inline
def await_blocks(board: Array, number: int) -> bool:
    """Wait for the end of the round. False if a helper failed."""
    for block in range(num_blocks(board)):
        while atomic_read(board, _FINISHED + block * _LINE) < number:
            if atomic_read(board, _FAILED):
                return False
    return True


class ThreadTeam:
    """Runs `work(*arguments, board, first_block, leads)` on the calling thread and on `threads - 1` helpers."""

    def __init__(self, work: Callable[..., bool], arguments: tuple[Any, ...], threads: int) -> None:
        self._arguments = arguments
        self._threads = 1 if INTERPRETED else threads
        self._assemble()
        self._work = specialize(work, *arguments, self._board, 0, True)

    def run(self) -> None:
        """One round over all rows. An error on any thread is raised here."""
        if self._threads > 1:
            self._wake()

        try:
            done = self._work(*self._arguments, self._board, 0, True)
        except BaseException:
            self.close()
            raise

        if not done:
            for helper in self.close():
                helper.result()

    def close(self) -> list[Future[None]]:
        """Let the helpers end, and return their outcomes. The next round starts new ones."""
        helpers = list(self._helpers.values())
        if self._process == os.getpid():
            wait(helpers)
            self._pool.shutdown()
        self._assemble()
        return helpers

    def _assemble(self) -> None:
        blocks = self._threads * _BLOCKS_PER_THREAD if self._threads > 1 else 1
        self._board = np.zeros((blocks + 1) * _LINE, np.int64)
        self._pool = ThreadPoolExecutor(self._threads, "uavgym")
        self._helpers: dict[int, Future[None]] = {}
        self._process = os.getpid()
        self._calls = 0

    def _wake(self) -> None:
        if self._process != os.getpid():
            self._assemble()

        self._calls += 1
        for thread in range(1, self._threads):
            helper = self._helpers.get(thread)
            if helper is None or (helper.done() and helper.exception() is None):
                self._helpers[thread] = self._pool.submit(self._help, thread * _BLOCKS_PER_THREAD)

    def _help(self, first_block: int) -> None:
        answered = 0
        try:
            while answered != self._calls:  # a call can come while this thread waits for the GIL to leave
                answered = self._calls
                self._work(*self._arguments, self._board, first_block, False)
        except BaseException:
            self._board[_FAILED] = 1
            raise
