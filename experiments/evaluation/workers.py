"""Runs tasks in this process, in local worker processes, or on a Ray cluster."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

import cloudpickle
from joblib import Parallel, delayed
from joblib.externals.loky import get_reusable_executor

from uavgym.core.engine.limits import usable_cores
from uavgym.core.errors import InputError, check_whole
from uavgym.core.registry import BUILT_IN, register
from uavgym.core.scenario import Scenario
from uavgym.experiments.evaluation.identity import is_users_module
from uavgym.physics.channels.registry import registered_channels

Result = TypeVar("Result")
Task = tuple[Any, ...]

_RETRIES = 3  # of a task whose Ray worker or node is lost
_TASKS_PER_CPU = 4  # that wait on a cluster at one time
_POLL_SECONDS = 1.0  # after which new nodes get tasks, even if none has finished
_WATCH_SECONDS = 0.2  # between a local worker's looks at its parent

# The user's modules as they were when the local workers last ran. A module gets a new spec when it is reloaded.
_modules_seen: dict[str, tuple[object, int]] = {}
_places_seen: list[str] = []


class WorkerLostError(RuntimeError):
    """A task took its process down with it."""


class _Parcel(NamedTuple):
    """What a worker needs, pickled apart, since the function may need the others to be registered first."""

    scenario: bytes
    channels: bytes
    function: bytes


class Workers:
    """`map` gives the same results whichever of the three does the work."""

    def __init__(self, scenario: Scenario, count: int, ray: ModuleType | None) -> None:
        self._scenario = scenario
        self._count = count
        self._ray = ray

    @property
    def share_disk(self) -> bool:
        return self._ray is None

    def map(self, function: Callable[..., Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """`function(*task)` for each task, in the order in which they finish. A worker unpacks `function` once."""
        if self._ray is not None:
            yield from _map_on_cluster(self._ray, self._pack(function), iter(tasks))
        elif self._count > 1:
            yield from _map_on_processes(self._count, self._pack(function), tasks)
        else:
            yield from (function(*task) for task in tasks)

    def _pack(self, function: Callable[..., object]) -> _Parcel:
        users_scenario = None if self._scenario.name in BUILT_IN else self._scenario
        try:
            return _Parcel(*map(cloudpickle.dumps, (users_scenario, registered_channels(), function)))
        except Exception as error:
            raise InputError(f"this cannot be sent to a worker ({error}): use one worker") from None


@contextmanager
def open_workers(scenario: Scenario, count: int, address: str | None) -> Iterator[Workers]:
    """`count` local workers or, with an `address`, those of that Ray cluster. An open Ray session is used as it is."""
    count = check_whole("workers", count, 1, 1024)
    if address is None:
        if count > 1:
            _retire_stale_workers()
        with _torch_within_quota():
            yield Workers(scenario, count, None)
        return

    if count > 1:
        raise InputError("a Ray cluster brings its own workers: give `workers` or `ray`, not both")
    try:
        import ray
    except ImportError:
        raise InputError("Ray is not installed: add the extra with pip install '.[ray]'") from None

    connects = not ray.is_initialized()
    try:
        if connects:
            ray.init(address=address, logging_level="ERROR")
    except (ConnectionError, ValueError) as error:
        raise InputError(f"cannot join a Ray cluster at {address!r}: {error}") from None

    try:
        yield Workers(scenario, count, ray)
    finally:
        if connects:
            ray.shutdown()


def _torch_within_quota() -> AbstractContextManager[None]:
    """Torch counts the machine's cores, also in a container. joblib limits it in the workers, and this does here."""
    if "torch" not in sys.modules or sys.modules["torch"].get_num_threads() <= usable_cores():
        return nullcontext()
    from uavgym.agents.global_state import limited_threads

    return limited_threads(usable_cores())


def _retire_stale_workers() -> None:
    """Local workers outlive a call. End them if they may hold an older form of a user's module, or miss its folder."""
    modules = {}
    for name, module in list(sys.modules.items()):
        if name != "__main__" and is_users_module(module):
            with suppress(OSError):
                modules[name] = module.__spec__, Path(str(module.__file__)).stat().st_mtime_ns
    places = [os.fspath(Path.cwd()), *sys.path]

    is_stale = bool(_places_seen) and places != _places_seen
    for name in modules.keys() & _modules_seen.keys():
        spec, modified = modules[name]
        is_stale |= spec is not _modules_seen[name][0] or modified != _modules_seen[name][1]
    if is_stale:
        get_reusable_executor(reuse=True).shutdown()

    _modules_seen.update(modules)
    _places_seen[:] = places


def _map_on_processes(count: int, parcel: _Parcel, tasks: Iterable[Task]) -> Iterator[Any]:
    pool = Parallel(count, "loky", return_as="generator_unordered", batch_size=1, max_nbytes=None)
    try:
        yield from pool(delayed(_call_for)(os.getpid(), parcel, task) for task in tasks)
    except BrokenExecutor as error:
        raise WorkerLostError("its worker process died") from error


def _map_on_cluster(ray: ModuleType, parcel: _Parcel, tasks: Iterator[Task]) -> Iterator[Any]:
    remote_call = ray.remote(max_retries=_RETRIES)(_call)
    stored_parcel = ray.put(parcel)

    pending: list[object] = []
    try:
        while True:
            cpus = max(int(ray.cluster_resources().get("CPU", 0)), 1)  # a cluster that scales may have none yet
            room = max(_TASKS_PER_CPU * cpus - len(pending), 0)
            pending += [remote_call.remote(stored_parcel, task) for task in islice(tasks, room)]
            if not pending:
                return

            done, pending = ray.wait(pending, timeout=_POLL_SECONDS)
            if done:
                yield ray.get(done[0])
    except ray.exceptions.RayTaskError as error:
        raise error.cause from None
    except ray.exceptions.RayError as error:
        raise WorkerLostError(f"its Ray worker died, and again on {_RETRIES} retries") from error
    finally:
        for reference in pending:
            ray.cancel(reference)


def _call_for(parent: int, parcel: _Parcel, task: Task) -> Any:
    if os.name == "posix" and os.getpid() != parent:
        _end_with(parent)
    return _call(parcel, task)


@cache
def _end_with(parent: int) -> None:
    """End this worker once its parent is killed, or it would go on writing to a folder, and hold its lock."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _call(parcel: _Parcel, task: Task) -> Any:
    return _unpack(parcel)(*task)


@lru_cache(maxsize=1)  # the registries hold what the last parcel put there
def _unpack(parcel: _Parcel) -> Callable[..., Any]:
    scenario = cloudpickle.loads(parcel.scenario)
    if scenario is not None:
        register(scenario)
    for channel in cloudpickle.loads(parcel.channels):
        channel.register()
    return cloudpickle.loads(parcel.function)
