"""Runs tasks in this process, in local worker processes, or on a Ray cluster."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from typing import Any

import cloudpickle
from joblib import Parallel, delayed

from uavgym.core.engine.batch import check_whole
from uavgym.core.errors import InputError
from uavgym.core.registry import BUILT_IN, register, scenario_names
from uavgym.core.scenario import Scenario

_RETRIES = 3  # of a task whose Ray worker or node is lost


class WorkerLostError(RuntimeError):
    """A task took its process down with it."""


class Workers:
    """`map` gives the same results whichever of the three does the work."""

    def __init__(self, scenario: Scenario, count: int, ray: Any) -> None:
        self._scenario, self._count, self._ray = scenario, count, ray

    @property
    def share_disk(self) -> bool:
        return self._ray is None

    def map(self, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        """`function(*task)` for each task, in the order in which they finish. A worker unpacks `function` once."""
        if self._ray is None and self._count == 1:
            yield from (function(*task) for task in tasks)
            return
        try:
            added = None if self._scenario.name in BUILT_IN else self._scenario
            parcel = cloudpickle.dumps(added), cloudpickle.dumps(function)
        except Exception as error:
            raise InputError(f"this cannot be sent to a worker ({error}): use one worker") from None
        if self._ray is not None:
            yield from self._on_cluster(parcel, iter(tasks))
            return
        try:
            pool = Parallel(self._count, return_as="generator_unordered", batch_size=1, max_nbytes=None)
            yield from pool(delayed(_call)(parcel, task) for task in tasks)
        except BrokenExecutor as error:
            raise WorkerLostError("its worker process died") from error

    def _on_cluster(self, parcel: tuple[bytes, bytes], tasks: Iterator[tuple[Any, ...]]) -> Iterator[Any]:
        ray, pending = self._ray, list[Any]()
        remote, window = ray.remote(max_retries=_RETRIES)(_call), 4 * int(ray.cluster_resources().get("CPU", 1))
        stored = ray.put(parcel)
        try:
            while pending := pending + [remote.remote(stored, task) for task in islice(tasks, window - len(pending))]:
                done, pending = ray.wait(pending)
                yield ray.get(done[0])
        except ray.exceptions.RayTaskError as error:
            raise error.cause from None
        except ray.exceptions.RayError as error:
            raise WorkerLostError(f"its Ray worker died, and again on {_RETRIES} retries") from error
        finally:
            for task in pending:
                ray.cancel(task)


@contextmanager
def open_workers(scenario: Scenario, count: int, address: str | None) -> Iterator[Workers]:
    """`count` local workers or, with an `address`, those of that Ray cluster. An open Ray session is used as it is."""
    count = check_whole("workers", count, 1, 1024)
    if address is None:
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


def _call(parcel: tuple[bytes, bytes], task: tuple[Any, ...]) -> Any:
    return _unpack(parcel)(*task)


@lru_cache(maxsize=2)
def _unpack(parcel: tuple[bytes, bytes]) -> Callable[..., Any]:
    scenario = cloudpickle.loads(parcel[0])
    if scenario is not None and scenario.name not in scenario_names():
        register(scenario)
    return cloudpickle.loads(parcel[1])
