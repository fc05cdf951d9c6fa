"""The progress display of the long commands. It also shows the pauses in which kernels compile."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from numba.core import event
from rich.console import Console
from rich.markup import escape
from rich.progress import Progress, TaskID, TimeElapsedColumn

_LINE_INTERVAL = 10.0  # seconds, at least, between two lines in a pipe or a file


class ProgressBars(Progress):
    """Bars on the standard error. What cannot be redrawn gets a plain line now and then.

    That is a pipe, a file, or a notebook without ipywidgets.

    Args:
        shown: Whether to show anything.
        transient: Whether the bars vanish at the end.
    """

    def __init__(self, shown: bool, transient: bool = False) -> None:
        console = Console(stderr=True)
        can_redraw = find_spec("ipywidgets") is not None if console.is_jupyter else console.is_interactive
        columns = (*self.get_default_columns(), TimeElapsedColumn())
        super().__init__(*columns, console=console, transient=transient, disable=not (shown and can_redraw))

        self._writes_lines = shown and not can_redraw
        self._last_line = time.monotonic()
        self._compiling = _CompilingBar(self)

    def start(self) -> None:
        super().start()
        event.register("numba:compile", self._compiling)

    def stop(self) -> None:
        event.unregister("numba:compile", self._compiling)
        if not self.disable:  # or some versions of Rich print an empty line
            super().stop()

    @contextmanager
    def stage(self, description: str) -> Iterator[None]:
        """A pulsing bar, for work whose length is unknown."""
        task = self.add_task(description, total=None)
        try:
            yield
        finally:
            self.remove_task(task)

    def advance(self, task_id: TaskID, advance: float = 1) -> None:
        super().advance(task_id, advance)
        if self._writes_lines and time.monotonic() - self._last_line >= _LINE_INTERVAL:
            task = next(task for task in self.tasks if task.id == task_id)
            self.console.print(f"{task.description}: {task.percentage:.0f}%", highlight=False, soft_wrap=True)
            self._last_line = time.monotonic()


class _CompilingBar(event.Listener):
    """Names the kernel that is compiling. One compilation holds those of all that the kernel calls."""

    def __init__(self, bars: Progress) -> None:
        self._bars = bars
        self._depth = 0

    def on_start(self, compilation: Any) -> None:
        if self._depth == 0:
            self._task = self._bars.add_task("compiling", total=None)
        self._depth += 1

        name = compilation.data["dispatcher"].py_func.__name__
        self._bars.update(self._task, description=f"compiling, on first use only: {escape(name):24.24}")

    def on_end(self, compilation: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._bars.remove_task(self._task)
