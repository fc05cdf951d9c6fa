"""One writer for a folder at a time.

The lock is the system's, on a hidden file in the folder, so it ends with the process that holds it. The file itself
means nothing, and one that a kill has left behind is in nobody's way.
"""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from uavgym.core.errors import InputError
from uavgym.files.storage import DRAFT_SUFFIX

_SUFFIX = ".uavgym-lock"
_ATTEMPTS = 100  # each is lost only to a writer that leaves at that very moment

_held: set[int] = set()  # the descriptors of this process's locks


@contextmanager
def locked(folder: Path | None, part: str = "") -> Iterator[None]:
    """Keep other writers out of a folder within the block. A folder that is made for this and stays empty is removed.

    Args:
        folder: The folder, or None if nothing is written.
        part: Reserves only this name in the folder, against others who reserve it.

    Raises:
        InputError: If another process or thread holds the lock, or the folder cannot be written.
    """
    if folder is None:
        yield
        return

    file = Path(os.path.realpath(folder), f".{quote(part, safe='')}{_SUFFIX}" if part else _SUFFIX)
    new_folders = [parent for parent in file.parents if not os.path.lexists(parent)]
    try:
        descriptor = _acquire(file)
    except OSError as error:
        verb = "make" if new_folders or not os.path.isdir(folder) else "write to"  # noqa: PTH112 (it never raises)
        raise InputError(f"cannot {verb} the folder {str(folder)!r} ({error.strerror}): choose another") from None
    if descriptor is None:
        raise InputError(f"{folder / part} is in use by another command: wait for it to end, or choose another")

    _held.add(descriptor)
    try:
        yield
    finally:
        if descriptor in _held:  # and this is no forked child
            _release(file, descriptor)
            with suppress(OSError):
                for parent in new_folders:
                    parent.rmdir()


def is_unused(folder: Path) -> bool:
    """Whether the folder is missing, or holds nothing but locks and drafts."""
    if not folder.exists():
        return True
    return folder.is_dir() and all(map(is_scratch, folder.iterdir()))


def is_scratch(path: Path) -> bool:
    """Whether this is the file of a lock, or a draft. A kill may leave either behind."""
    return path.name.endswith((_SUFFIX, DRAFT_SUFFIX))


def _acquire(file: Path) -> int | None:
    """The descriptor of the locked file, or None if someone else holds it."""
    for attempts_left in reversed(range(_ATTEMPTS)):
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
        except (FileNotFoundError, FileExistsError):  # the last writer may just have removed its empty folder
            if attempts_left:
                continue
            raise

        if not _try_lock(file, descriptor):
            os.close(descriptor)
            return None
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), file.stat()):
                return descriptor
        os.close(descriptor)  # the last writer has just removed this file, so a lock on it keeps nobody out
    return None


def _try_lock(file: Path, descriptor: int) -> bool:
    try:
        _lock(descriptor)
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:  # some network drives have no locks
        warnings.warn(f"cannot lock {file.parent} ({error.strerror}): start no second command on it", stacklevel=1)
    return True


def _release(file: Path, descriptor: int) -> None:
    _held.remove(descriptor)
    if sys.platform == "win32":  # it removes a file only when nobody has it open
        os.close(descriptor)
    with suppress(OSError):
        file.unlink()
    if sys.platform != "win32":
        os.close(descriptor)


def _forget_locks() -> None:
    """A forked child shares its parent's locks, and would hold them after the parent is killed."""
    while _held:
        os.close(_held.pop())


if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    os.register_at_fork(after_in_child=_forget_locks)
