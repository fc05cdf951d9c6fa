"""The cores and the memory that this process may use, which in a container or a batch job are not the machine's."""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numba

from uavgym.core.errors import InputError

_PROC = Path("/proc")
_CGROUPS = Path("/sys/fs/cgroup")
_SMALL_BYTES = 32 << 20  # not worth asking the system about


def usable_cores() -> int:
    """The cores that Numba counts or NUMBA_NUM_THREADS names, within the CPU quota of the process's control group."""
    cores = numba.config.NUMBA_NUM_THREADS
    for group in _control_groups("cpu"):
        quota = _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        if len(quota) == 2 and min(quota) > 0:
            allowed, period = quota
            cores = min(cores, allowed // period)  # rounded down, since a thread that is throttled stalls the others
    return max(cores, 1)


def free_memory() -> float:
    """The bytes that this process can still take. It is infinite where the system does not tell."""
    machine = _sizes(_PROC / "meminfo")
    process = _sizes(_PROC / "self/status")
    rooms = [math.inf]

    if "MemAvailable" in machine:
        rooms.append(machine["MemAvailable"] + machine.get("SwapFree", 0))
    elif sys.platform != "win32":
        rooms.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))

    for group in _control_groups("memory"):
        for limit in _numbers(group / "memory.max") or _numbers(group / "memory.limit_in_bytes"):
            rooms.append(limit - process.get("RssAnon", 0))

    if sys.platform != "win32":
        import resource

        for kind, used in (resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData"):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                rooms.append(limit - process.get(used, 0))
    return max(min(rooms), 0)


@contextmanager
def allocating(what: str, needed: int, mend: str) -> Iterator[None]:
    """A block that takes `needed` bytes. It is refused beforehand, since Linux kills a process that takes too much.

    Raises:
        InputError: If the memory is not there. The message names `what`, its size and the `mend`.
    """
    if needed > _SMALL_BYTES and needed > (free := free_memory()):
        raise InputError(f"{what} would take {_gib(needed)} of memory, and {_gib(free)} are free: {mend}")
    try:
        yield
    except MemoryError:
        raise InputError(f"{what} would take {_gib(needed)} of memory, which the system refuses: {mend}") from None


def _gib(size: float) -> str:
    return f"{size / 2**30:,.2f} GiB"


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of the process's control group and of those above it, each of whose limits holds."""
    for line in _read(_PROC / "self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if controller in controllers.split(","):  # version 1 has a tree for each controller
            root = _CGROUPS / controller
        elif not controllers:
            root = _CGROUPS
        else:
            continue

        group = Path(path.lstrip("/"))
        yield from (root / place for place in (group, *group.parents))


def _numbers(*files: Path) -> list[int]:
    """The whole numbers in these files. A limit that is not set reads "max" or -1."""
    return [int(word) for file in files for word in _read(file).split() if word.isdigit()]


def _sizes(file: Path) -> dict[str, int]:
    """The bytes of each line such as `MemAvailable: 1024 kB`."""
    return {name: int(size) << 10 for name, size in re.findall(r"(\w+):\s+(\d+) kB", _read(file))}


def _read(file: Path) -> str:
    with suppress(OSError):
        return os.fsdecode(file.read_bytes())
    return ""
