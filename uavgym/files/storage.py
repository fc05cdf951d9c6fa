"""Writing what users keep."""

import os
import platform
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import IO, Any, TypeVar

Result = TypeVar("Result")

DRAFT_SUFFIX = ".uavgym-draft"

_PACKAGES = ("uavgym", "gymnasium", "numpy", "numba", "scipy", "cvxpy", "stable-baselines3", "torch")
_TEXT: dict[str, Any] = {"encoding": "utf-8", "errors": "backslashreplace", "newline": ""}  # a path may not be Unicode
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0, 1.0)  # s, between the tries of a file that is held open


@contextmanager
def replacing(path: Path, binary: bool = False) -> Iterator[IO[Any]]:
    """A file that takes the place of `path` once it is whole, so that a kill leaves the old or the new.

    Each writer has a draft of its own, so two at once do not mix. An error of the system names `path`.
    """
    draft = path.with_name(f".{secrets.token_hex(8)}{DRAFT_SUFFIX}")
    try:
        with naming(path, draft):
            with draft.open("wb") if binary else draft.open("w", **_TEXT) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            patiently(lambda: draft.replace(path), path)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def naming(path: Path, draft: Path | None = None) -> Iterator[None]:
    """Have an error of the system name `path`, if it names no file or only the `draft` that is to become `path`."""
    try:
        yield
    except OSError as error:
        named = Path(str(error.filename))
        if error.filename is None:
            error.strerror = error.strerror or str(error)
            error.filename = str(path)
        elif draft is not None and named.is_relative_to(draft):
            raise OSError(error.errno, error.strerror, str(path / named.relative_to(draft))) from error
        raise


def patiently(action: Callable[[], Result], path: Path) -> Result:
    """Do something to a file, and try again for three seconds if that is denied.

    Windows denies changes to a file that another program has open. A virus scanner soon lets go, unlike an editor.
    """
    for pause in _PAUSES:
        with suppress(PermissionError):
            return action()
        time.sleep(pause)

    try:
        return action()
    except PermissionError as error:
        reason = f"{error.strerror or 'Permission denied'}. If another program has it open, close it and try again"
        raise PermissionError(error.errno, reason, str(path)) from error


def versions() -> dict[str, str]:
    """The versions of Python and of the packages that results depend on."""
    return {"python": platform.python_version()} | {name: _version_of(name) for name in _PACKAGES}


@cache  # looking them up takes longer than a short evaluation
def _version_of(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
